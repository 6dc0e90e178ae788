"""A timestamp is not a complete scan: each cell keeps its last level for a while."""

import numpy as np
import pytest

from hetnet._common.readers import load_tables, write_tables


def log(*reports):
    """Of (time, cell). The level says when it was reported."""
    rows = (f"{at},{it},{-60 - at},\n" if it else f"{at},,,paging\n" for at, it in sorted(reports))
    return "time,pci,rx_dbm,event\n" + "".join(rows)


def heard_at(tables, time_s):
    """The levels of the sample that a step at this time would use."""
    levels, sample = tables.measurements, tables.tracks.time_s.searchsorted(time_s, "right") - 1
    own = levels.user == sample
    cells = [tables.stations.names[at] for at in levels.station[own]]
    return dict(zip(cells, levels.rx_dbm[own].round(3).tolist(), strict=True))


def every_second(cell, seconds):
    return [(time, cell) for time in seconds]


@pytest.mark.parametrize("apart_s", [0.004, 0.25])
def test_the_rows_of_a_scan_may_be_apart(load, apart_s):
    reports = [(scan + at * apart_s, cell) for scan in range(4) for at, cell in enumerate("789")]
    tables = load(measurements=log(*reports), over_time=True)
    assert heard_at(tables, 0) == {"7": -60, "8": -60 - apart_s, "9": -60 - 2 * apart_s}
    assert heard_at(tables, 2) == {"7": -62, "8": -61 - apart_s, "9": -61 - 2 * apart_s}


def test_an_event_is_no_outage_but_a_long_silence_is(load):
    reports = every_second("7", [0, 1, 2, 3, 12, 13]) + every_second("", [1.4, 13.6, *range(4, 12)])
    tables = load(measurements=log(*reports), over_time=True)
    assert [heard_at(tables, it) for it in (1.5, 4, 11, 13.7)] == [{"7": -61}, {}, {}, {"7": -73}]
    said = " ".join(tables.notes)
    assert "nothing is heard by 8 samples" in said
    assert "input.hold_s=9" in said


def test_a_row_with_nothing_else_to_say_is_an_outage_unless_a_time_is_stated(load):
    content = "time,pci,rx_dbm\n0,7,-60\n0.5,,\n1,7,-61\n"
    assert heard_at(load(measurements=content, over_time=True), 0.5) == {}
    assert heard_at(load(measurements=content, over_time=True, hold_s=1), 0.5) == {"7": -60}


def test_a_neighbour_that_is_reported_now_and_then_stays_until_it_is_overdue(load):
    content = log(*every_second("7", range(14)), *every_second("8", [0, 1, 5, 7]))
    tables = load(measurements=content, over_time=True)
    assert [heard_at(tables, it).get("8") for it in (4, 6, 10, 11)] == [-61, -65, -67, None]


@pytest.mark.parametrize(
    ("hold_s", "expected"), [(0, [None, None]), (2, [-60, None]), (9, [-60, -60])]
)
def test_a_stated_time_holds_for_every_level(load, hold_s, expected):
    content = log(*every_second("7", range(5)), (0, "8"))
    tables = load(measurements=content, over_time=True, hold_s=hold_s)
    assert [heard_at(tables, it).get("8") for it in (2, 3)] == expected


def test_levels_stay_with_their_user_and_a_stored_log_is_not_held_again(load, tmp_path):
    content = "user,time,A,B\na,0,-70,-80\na,1,-71,\na,2,-72,-82\nb,2,-60,\nb,3,-61,\n"
    tables = load(measurements=content, over_time=True, hold_s=30)
    assert tables.measurements.rx_dbm.tolist() == [-70, -80, -71, -80, -72, -82, -60, -61]
    literal = load(measurements=content, over_time=True, hold_s=0)
    stored = load_tables(write_tables(literal, tmp_path / "stored"), over_time=True)
    np.testing.assert_equal(vars(stored.measurements), vars(literal.measurements))
