"""When each row was: seconds, epoch times, dates, clock times or a spreadsheet's day numbers."""

import re
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import SECONDS_IN, TIME
from hetnet._common.readers.formats.numbers import read_numbers
from hetnet._common.readers.formats.sheet import Sheet, each, is_missing
from hetnet._common.readers.tracks.timestamps import match_shape, read_stamps

_DAY_S = 86400.0
_EPOCH_S = (6.3e8, 4.1e9)  # the years 1990 to 2100
# The number that each kind of day count gives 1970-01-01. GeoLife counts as spreadsheets do.
_DAY_COUNTS = {"a spreadsheet's": 25569, "MATLAB's": 719529}
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_STAMP = re.compile(r"(?i).*\d(:|[-/.]\d+[-/.]|t\d|[-. ]*[a-z]{3,}\W*\d|\w\w \w{3}).*|[a-z]{3}.*\d")
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[ _-]?\d{6}([.,]\d+)?")
_SAY_UNIT = "--set input.time_unit=s (or ms, us, ns, min, h, days)"


class Times(NamedTuple):
    """Seconds on the file's own clock."""

    seconds: Floats
    by_calendar: bool  # read off a wall clock, as against counted from some start
    may_be_ms: bool = False  # whole numbers that nothing gives a unit


def looks_like_a_time(text: str) -> str:
    """As what: "clock", "date", "number", or not at all."""
    text = text.strip().lstrip("'")[:64]
    if (
        re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)? ?[a-zµ]{0,12}", text.lower())
        and text.count(".") < 2
    ):
        return "number"
    return (
        ""
        if not (match := match_shape(text))
        else "clock"
        if match.groupdict()["minutes"]
        else "date"
    )


def time_column(sheet: Sheet) -> int:
    """The column of times, which may be the one called a date."""
    if "time" not in sheet and "date" not in sheet:
        raise sheet.missing("the time", "Name it with --column time=NAME.")
    return sheet.column("time" if "time" in sheet else "date")


def leave_out_untimed(sheet: Sheet) -> None:
    """Leave out the rows with no time. A row of units hands its unit to the header."""
    column = time_column(sheet)
    first = columns.key(sheet.cells[column][0])
    if _seconds_in(first) or first in ("hhmmss", "utc"):
        sheet.header[column] += f" ({first})"
        sheet.leave_out(np.arange(len(sheet)) == 0, "units")
    if blank := {cell for cell in set(sheet.cells[column]) if is_missing(cell) or cell == "NaT"}:
        sheet.leave_out(each(sheet.cells[column], blank.__contains__), "no time")


def read_times(sheet: Sheet, user: Ints) -> Times:
    """The time of each row, together with its date if that has a column of its own."""
    column = time_column(sheet)
    first = sheet.cells[column][0].strip()[:64]
    has_dates = "time" in sheet and "date" in sheet
    if not (_STAMP.fullmatch(first) or _PACKED_DATE.fullmatch(first)):
        times = _from_numbers(sheet, column)
        if has_dates and times.seconds.max() <= _DAY_S and np.ptp(_days(sheet)):
            raise sheet.header_error(
                f"there are several dates, and {sheet.header[column]} may count from each "
                "midnight or from the start. Write clock times (14:05:09), or ignore the dates "
                "with --column date=."
            )
        return times
    if re.fullmatch(r"\d\d?[-.]\d\d[-.]\d\d", first):
        cause = "which may be a date or a clock time. Write 14:05:09 or 2025-01-31."
        raise sheet.cell_error(0, column, cause)
    if sheet.spec.time_unit:
        sheet.note(
            f"{sheet.header[column]} holds clock times, so their unit is not input.time_unit."
        )
    stamps = read_stamps(sheet, column)
    dated = ~np.isnan(stamps.day)
    if dated.any():
        sheet.refuse(~dated, column, "with no date, where other rows have one. Add it.")
        return Times(stamps.day * _DAY_S + stamps.clock_s, by_calendar=True)
    if has_dates:
        return Times(_days(sheet) * _DAY_S + stamps.clock_s, by_calendar=True)
    if not stamps.has_seconds:
        sheet.note(f"times like {first} read as hours and minutes.")
    return Times(_past_midnight(sheet, column, stamps.clock_s, user), by_calendar=True)


def _days(sheet: Sheet) -> Floats:
    column = sheet.column("date")
    if all(re.fullmatch(r"\s*\d{5}\s*", cell) for cell in set(sheet.cells[column])):
        return read_numbers(sheet, column) - _DAY_COUNTS["a spreadsheet's"]
    days = read_stamps(sheet, column).day
    sheet.refuse(np.isnan(days), column, "which is not a date. Write it like 2025-01-31.")
    return days


def _past_midnight(sheet: Sheet, column: int, clock_s: Floats, user: Ints) -> Floats:
    """A short log that has both ends of the day ran through midnight."""
    distinct = np.unique(clock_s)
    waits = np.diff(distinct)
    if len(waits) and waits.max() > 20 * 3600 and distinct[-1] < _DAY_S:
        sheet.note("the clock times pass midnight; the early ones are taken for the next day.")
        return np.where(clock_s <= distinct[waits.argmax()], clock_s + _DAY_S, clock_s)
    order = np.argsort(user, kind="stable")
    steps = np.where(np.diff(user[order]) == 0, np.diff(clock_s[order]), 0)
    if (steps < 0).any() and (steps[steps < 0] < -_DAY_S / 2).all():
        row = int(order[steps.argmin() + 1])
        raise sheet.cell_error(row, column, "which may be on the next day. Add the dates.")
    return clock_s


def _seconds_in(unit: str | None) -> float | None:
    return next((it for name, it in SECONDS_IN.items() if re.fullmatch(name, unit or "")), None)


def _stated_unit(sheet: Sheet, column: int) -> str | None:
    """From the scenario, the first cell ("1.5 s") or the header."""
    header = sheet.header[column]
    in_cell = re.search(r"[^\W\d]+$", sheet.cells[column][0].strip())
    in_key = next(filter(None, (re.fullmatch(it, columns.key(header)) for it in TIME)), None)
    last_word = columns.key(re.split(r"[\W_]+", header.strip(" )]"))[-1])
    stated = (sheet.spec.time_unit, in_cell and in_cell[0].casefold(), in_key and in_key[1])
    return next((unit for unit in (*stated, last_word) if unit and _seconds_in(unit)), None)


def _from_numbers(sheet: Sheet, column: int) -> Times:
    unit = _stated_unit(sheet, column)
    values = read_numbers(sheet, column, unit=unit or "", large=True)
    sheet.refuse(~np.isfinite(values), column, "which is not a time. Correct it.")
    scale = _seconds_in(unit) or _unit_by_magnitude(sheet, column, values)
    if scale == _DAY_S:
        values = values - _DAY_COUNTS.get(_day_count(values), 0)
    # Dividing gives 0.007 for 7 ms, where multiplying may be off in the last digit.
    seconds = values * scale if scale >= 1 else values / round(1 / scale)
    if scale == _DAY_S:
        seconds = seconds.round(3)
    by_calendar = scale == _DAY_S or bool(seconds.min() > _EPOCH_S[0])
    return Times(seconds, by_calendar, not (unit or by_calendar or (values % 1).any()))


def _day_count(days: Floats) -> str:
    """The kind that puts these day numbers in the same years as epoch times, if any does."""
    years = np.array(_EPOCH_S) / _DAY_S
    fits = (
        name
        for name, it in _DAY_COUNTS.items()
        if years[0] < days.min() - it <= days.max() - it < years[1]
    )
    return next(fits, "")


def _unit_by_magnitude(sheet: Sheet, column: int, values: Floats) -> float:
    header, distinct = sheet.header[column], np.unique(values)
    least, most = distinct[0], distinct[-1]
    for name, scale in _EPOCH_UNITS.items():
        if _EPOCH_S[0] < least * scale and most * scale < _EPOCH_S[1]:
            sheet.note(f"{header} read as {name} since 1970. If not: {_SAY_UNIT}.")
            return scale
    if most > _EPOCH_S[0]:
        cause = (
            f"and the least is {least:.15g}: neither seconds from a start nor all times since 1970."
        )
        sheet.refuse(
            values == most, column, f"{cause} Correct them, or give their unit: {_SAY_UNIT}."
        )
    usual_step = np.median(np.diff(distinct)) if len(distinct) > 1 else np.inf
    if (distinct != distinct.round(3)).any():
        is_date = _day_count(distinct)
        on_whole_seconds = np.abs(distinct * _DAY_S - (distinct * _DAY_S).round()).max() < 0.01
        if (is_date and usual_step < 1e-3) or (on_whole_seconds and (is_date or most < 1)):
            sheet.note(f"{header} read as {is_date or 'a count of'} days. If not: {_SAY_UNIT}.")
            return _DAY_S
    skips_sixty_to_hundred = (distinct % 100 < 60).all() and least // 100 < most // 100
    if skips_sixty_to_hundred and least > 1000 and most < 240000 and usual_step <= 10:
        remedy = "Add them (14:05:09), or say that these are seconds: --set input.time_unit=s."
        raise sheet.cell_error(0, column, f"which may be a clock time without colons. {remedy}")
    return 1.0
