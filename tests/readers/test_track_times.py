"""The ways to write a time."""

import datetime
import io

import openpyxl
import pytest


def table(header: str, *times: str) -> str:
    return f"{header};x;y\n" + "".join(f"{time};{9 * at};0\n" for at, time in enumerate(times))


@pytest.mark.parametrize(
    ("header", "first", "second", "seconds"),
    [
        ("time", "0,5", "2,25", 1.75),
        ("time_ms", "100", "1600", 1.5),
        ("Time (min)", "1", "2.5", 90),
        ("t [h]", "0", "0.5", 1800),
        ("time", "100 ms", "300 ms", 0.2),
        ("time", "1 min", "2 min", 60),
        ("timestamp", "1735689600.1", "1735689600.2", 0.1),
        ("timestamp", "1735689600000", "1735689601500", 1.5),
        ("ts", "1735689600000000000", "1735689602000000000", 2),
        ("time", "2024-12-31T23:59:59Z", "2025-01-01T00:00:01.25Z", 2.25),
        ("time", "2025-03-30 01:59:59+01:00", "2025-03-30 03:00:01+0200", 2),
        ("time", "2025-01-01T10:00:00-03:30", "2025-01-01 13:30:05 UTC", 5),
        ("time", "2019.12.14_10.16.30", "2019.12.14_10.16.32", 2),
        ("time", "20250101235959", "20250102000001", 2),
        ("time", "20250101T235959Z", "20250102T000001Z", 2),
        ("time", "31/01/2025 23:59", "01/02/2025 00:01", 120),
        ("time", "1/31/25 11:59:59 PM", "2/1/25 12:00:01 AM", 2),
        ("time", "01.02.2025 23:59:59", "02.02.2025 00:00:01", 2),
        ("time", "01/02/2025 10:00:00", "01/02/2025 10:00:07", 7),
        ("time", "31-Jan-2025 23:59:59", "Feb 1, 2025 00:00:01", 2),
        ("date", "2025-01-01", "2025-01-01 00:00:03", 3),
        ("time", "9:59:59", "10:00:01,5", 2.5),
        ("time", "23:59:59", "00:00:01", 2),
        ("time", "9:00", "9:01", 60),
        ("time", "00:59.5", "01:00.0", 0.5),
        ("time", "23:59:59", "1 day, 0:00:01", 2),
        ("time", "45658.5", "45658.500023148", 2),
        ("time", "0.5", "0.500023148", 2),
        ("time", "45658.5", "45658.6", 0.1),
        ("date;time", "2025-01-01;10:00:00", "2025-01-02;10:00:01", 86401),
    ],
)
def test_spellings(load, header, first, second, seconds):
    tracks = load(tracks=table(header, first, second)).tracks
    assert (tracks.time_s.tolist(), tracks.x_m.tolist()) == ([0, seconds], [0, 9])


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("01/02/2025 23:59", "02/02/2025 00:01"), "input.date_order"),
        (("25-01-30 23:59", "25-01-31 00:01"), "year may come first"),
        (("10.11.30", "10.11.31"), "a date or a clock time"),
        (("13/01/2025 10:00", "01/13/2025 10:01"), "not in the calendar"),
        (("2025-02-30 10:00", "2025-03-01 10:00"), "line 2"),
        (("2025-01-01 10:00:00Z", "2025-01-01 10:00:01"), "time zone"),
        (("2025-10-26 02:59:59 CEST", "2025-10-26 02:00:00 CET"), "time zone"),
        (("2025-01-01 10:00:00", "10:00:01"), "no date"),
        (("10:00:00", "10:61:00"), "no clock shows"),
        (("10:00:00", "soon"), "line 3: time is 'soon', which is not a time"),
        (("0", "inf"), "not a time"),
        (("0", "1735689600"), "input.time_unit"),
        (("123558", "123559", "123600", "123601"), "without colons"),
        (("14:00:00", "22:00:00", "06:00:00"), "next day"),
    ],
)
def test_doubtful_times_are_refused(refusal, times, cause):
    assert cause in refusal(tracks=table("time", *times))


def test_options_settle_the_doubt(load):
    dates = table("time", "01/02/2025 00:00", "02/02/2025 00:00")
    assert load(tracks=dates, date_order="dmy").tracks.time_s[1] == 86400
    assert load(tracks=dates, date_order="mdy").tracks.time_s[1] == 31 * 86400
    assert load(tracks=table("time", "0", "7"), time_unit="ms").tracks.time_s[1] == 0.007


def test_a_guessed_unit_is_noted(load):
    tables = load(tracks=table("time", "1735689600000", "1735689601500"))
    assert "milliseconds since 1970" in " ".join(tables.notes)


def test_a_row_of_units_and_rows_without_a_time(ways):
    text = "time,x,y\nms,m,m\n0,0,0\n,4,0\n500,9,0\n"
    assert ways(text) == {"u0": [(0, 0, 0), (0.5, 9, 0)]}


def test_dates_in_a_workbook(ways):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["user", "time", "x", "y"])
    for seconds in (0, 1.5):
        when = datetime.datetime(2025, 1, 1) + datetime.timedelta(seconds=seconds)
        book.active.append([7, when, 10 * seconds, 0])
    book.save(content)
    assert ways(content.getvalue()) == {"7": [(0, 0, 0), (1.5, 15, 0)]}
