"""From a sheet's rows to samples: of a file of tracks, or of a log of measurements."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats, Ints, segment_of, segments_of_equal
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns, guesses
from hetnet._common.readers.column_names import LOG_USER, MOVER
from hetnet._common.readers.formats.movements import BONNMOTION, NS2
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.extent import check_extent
from hetnet._common.readers.meanings.filters import apply_filters
from hetnet._common.readers.meanings.located import attributes_of, filled, rows_of, taken
from hetnet._common.readers.meanings.positions import (
    Positions,
    degrees_or_metres,
    in_box,
    read_coordinates,
)
from hetnet._common.readers.meanings.users import with_qos
from hetnet._common.readers.tracks import area, sumo
from hetnet._common.readers.tracks.samples import TIME_DIGITS, Samples
from hetnet._common.readers.tracks.times import Times, leave_out_untimed, read_times, time_column
from hetnet._common.tables import UserTable

_MOST_IN_A_SECOND_M = 100.0
_SLOWEST_M_PER_S = 0.005  # in degrees, this would be faster than an airliner
_CRAWL_M_PER_S, _FASTEST_M_PER_S = 0.2, 300.0
_GAP_INTERVALS, _FAR_M = 10, 200.0


def read_tracks(sheet: Sheet) -> Samples:
    """Filter and read a file of tracks."""
    sumo.prepare(sheet)
    before = sheet.peek("user")
    apply_filters(sheet)
    had = Counter(before if len(before) > len(sheet) else ())
    if had and (cut := sum(n < had[name] for name, n in Counter(sheet.peek("user")).items())):
        outcome = "users go in a straight line between the samples that are left"
        sheet.note(f"--where removes a part of {counted(cut, 'track')}; {outcome}.")
    leave_out_untimed(sheet)
    samples, _ = _samples(sheet, read_coordinates(sheet, required=True), logged=False)
    samples = sumo.while_present(samples)
    _check_legs(samples)
    return area.clipped(samples) if sheet.spec.bbox else samples


def prepare_log(sheet: Sheet) -> Positions | None:
    """Leave out the rows that cannot be samples, and read the positions of the others."""
    if "user" not in sheet.chosen:
        _find_user(sheet)
    leave_out_untimed(sheet)
    if "date" in sheet:
        sheet.column("date")
    if ids := sheet.ids("user"):
        sheet.leave_out(~each(ids, bool), "no user")
    return read_coordinates(sheet, required=False, keep_unplaced=True)


def read_log(sheet: Sheet, positions: Positions | None) -> tuple[Samples, Ints]:
    """The samples of a log, and the sample of each row that is left in the sheet."""
    samples, of_row = _samples(sheet, positions, logged=True)
    if samples.positions and not (known := samples.positions.known()).all():
        # A logger goes on measuring in a tunnel.
        sheet.note("a sample with no position is placed between its user's others.")
        starts, time_s = segments_of_equal(samples.user), samples.time_s
        for user in np.intersect1d(samples.user[known], samples.user[~known]):
            own = slice(starts[user], starts[user + 1])
            for axis in (samples.positions.east, samples.positions.north):
                axis[own] = np.interp(time_s[own], time_s[own][known[own]], axis[own][known[own]])
    if not (sheet.spec.bbox and samples.positions):
        return samples, of_row
    inside = in_box(sheet, samples.positions)  # cut at its samples, so that no level is made up
    samples = area.pieces(samples, samples.positions, inside)
    sheet.leave_out(~inside[of_row], "outside --bbox")
    return samples, (np.cumsum(inside) - 1)[of_row[inside[of_row]]]


def _find_user(sheet: Sheet) -> None:
    keys = ["" if at in sheet.used else columns.key(name) for at, name in enumerate(sheet.header)]
    if found := list(filter(sheet.is_filled, columns.best_matches(LOG_USER, keys))):
        sheet.fields["user"] = found


def _samples(sheet: Sheet, positions: Positions | None, *, logged: bool) -> tuple[Samples, Ints]:
    """The samples, and the sample of each row of a log. A sheet without ids is one user's."""
    user = _users(sheet)
    times = read_times(sheet, user)
    while _numbers_the_samples(sheet, user, times.seconds):
        sheet.note(
            f"{sheet.name('user')} is new at every time, so it is taken to number the samples. "
            f"If it names users: --column user={sheet.column('user') + 1}."
        )
        sheet.used[sheet.fields.pop("user")[0]] = "sample number"
        _find_user(sheet)
        times = read_times(sheet, user := _users(sheet))
    if positions and guesses.check_users(sheet, user, times.seconds, positions):
        times = read_times(sheet, user := _users(sheet))
    if not (ids := sheet.ids("user")):
        sheet.note("no user ids, so it is read as one user's. To name them: --column user=NAME.")
    users = _one_row_each(sheet, with_qos(sheet, ids or ["u0"] * len(sheet)), user)
    if positions and positions.geographic and (wanted := in_box(sheet, positions)).any():
        check_extent(sheet, np.where(wanted, positions.east, np.nan), positions.north)
    time_s = times.seconds
    if time_s.min() or sheet.spec.bbox:
        # Times that a shift would make equal must be equal before they are compared.
        time_s = time_s.round(TIME_DIGITS)
    each_row = Samples(sheet, users, user, time_s, positions, np.arange(len(sheet)))
    samples, of_row = _one_at_a_time(each_row, times, logged=logged)
    if single := int((np.bincount(samples.user) == 1).sum()):
        sheet.note(f"{counted(single, 'user')} with one sample: present only at that time.")
    if times.may_be_ms:
        _doubt_the_unit(samples)
    return samples, of_row


def _users(sheet: Sheet) -> Ints:
    """The number of each row's user, in the order of their first rows."""
    if not (ids := sheet.ids("user")):
        return np.zeros(len(sheet), np.int64)
    if not all(ids):
        cause = "but every sample needs its user. Fill it in."
        sheet.refuse(~each(ids, bool), sheet.column("user"), cause)
    return np.unique(names.first_of_equals(ids), return_inverse=True)[1]


def _numbers_the_samples(sheet: Sheet, user: Ints, time_s: Floats) -> bool:
    """Whether a vaguely named id, such as `id` or `point`, never lasts from one time to another."""
    if "user" not in sheet or "user" in sheet.chosen or re.fullmatch(MOVER, sheet.key("user")):
        return False
    first = np.unique(user, return_index=True)[1]
    return bool(np.ptp(time_s) and (time_s == time_s[first][user]).all())


def _one_row_each(sheet: Sheet, each_row: UserTable, user: Ints) -> UserTable:
    """A user's QoS may be given on any of its rows, but cannot change."""
    first, qos = np.unique(user, return_index=True)[1], dict[str, Any]()
    for name, column in attributes_of(each_row).items():
        values, given, source = np.asarray(column), filled(column), first.copy()
        owners, at = np.unique(user[given], return_index=True)
        source[owners] = np.flatnonzero(given)[at]
        field = {"qos_class": "class", "rate_bps": "rate"}.get(name, name)
        for row in np.flatnonzero(given & (values != values[source[user]]))[:1]:
            cause = (
                f"but user {each_row.names[row]!r} has another on "
                f"{sheet.place(source[user[row]])}. Make them equal, ignore the column with "
                f"--column {field}=, or name the users' ids with --column user=NAME."
            )
            raise sheet.cell_error(row, sheet.column(field), cause)
        qos[name] = taken(column, source)
    if {"gamma", "rate_bps"} <= qos.keys():
        both = filled(qos["gamma"] + qos["rate_bps"])[user]
        sheet.refuse(both, sheet.column("gamma"), "and the user has a rate too. Give one.")
    return replace(rows_of(each_row, first), **qos)


def _one_at_a_time(rows: Samples, times: Times, *, logged: bool) -> tuple[Samples, Ints]:
    """The rows of a log that share a user and a time are one sample.

    In a track they are repeats, or the fixes of a receiver that is quicker than its clock.
    """
    sheet, positions = rows.sheet, rows.positions
    newest_first = np.sign(np.diff(rows.time_s)[rows.legs()]).sum() < 0
    order = rows.rows[::-1] if newest_first and not logged else rows.rows
    if positions and logged:
        order = order[np.argsort(~positions.known()[order], kind="stable")]
    elif positions:
        place = [rows.user, rows.time_s, positions.east, positions.north]
        repeats = names.repeats(names.first_of_equal_rows(place))
        sheet.note_rows(repeats, "merged with an earlier duplicate.")
        order = order[~repeats[order]]
    order = order[np.lexsort((rows.time_s[order], rows.user[order]))]
    ordered = rows.select(order)
    is_first = np.append(True, ~ordered.legs() | (np.diff(ordered.time_s) != 0))
    starts = segments_of_equal(np.cumsum(is_first))
    moment, of_row, first = segment_of(starts), np.full(len(sheet), -1), rows.rows.copy()
    of_row[order], first[order] = moment, order[starts[moment]]
    if positions and not is_first.all():
        apart_m = positions.metres_to(positions[first])
        is_gps = positions.geographic and times.by_calendar and not (rows.time_s % 1).any()
        for row in np.flatnonzero(apart_m > _MOST_IN_A_SECOND_M * is_gps)[:1]:
            earlier, later = sorted((first[row], row))
            cause = (
                f"when user {rows.users.names[rows.user[row]]!r} is at another position on "
                f"{sheet.place(earlier)}. Remove one of the rows, or give finer times. If there "
                "are several users, name their ids: --column user=NAME."
            )
            raise sheet.cell_error(later, time_column(sheet), cause)
        outcome = "joined into one sample" if logged else "spread evenly over that second"
        sheet.note_rows(apart_m > 0, f"in the same second as another fix: {outcome}.")
    if logged:
        return ordered.select(is_first), of_row
    share = (np.arange(len(order)) - starts[moment]) / np.diff(starts)[moment]
    return replace(ordered, time_s=ordered.time_s + share), of_row


def _doubt_the_unit(samples: Samples) -> None:
    """Milliseconds taken for seconds leave long waits, in which users hardly move."""
    metres, seconds = (it[samples.legs()] for it in samples.hops())
    usual_s = np.median(seconds) if len(seconds) else 0
    if usual_s >= 10 and np.nansum(metres) < _CRAWL_M_PER_S * seconds.sum():
        found = f"the times have no unit and are read as seconds, {usual_s:,.0f} s apart"
        samples.sheet.note(f"{found}. If they are milliseconds: --set input.time_unit=ms.")


def _check_legs(samples: Samples) -> None:
    """A straight line is a poor guess across a hole in a recording, and hides a wrong unit."""
    sheet, positions, (metres, seconds) = samples.sheet, samples.positions, samples.hops()
    if not (positions and (moved := metres > 0).any()):
        return
    is_bare = not (positions.geographic or "x" in sheet.chosen) and sheet.key("x")[-1] == "x"
    crawls = np.median(metres[moved] / seconds[moved]) < _SLOWEST_M_PER_S
    if is_bare and crawls and positions.could_be_degrees() and (positions.east % 1).any():
        raise degrees_or_metres(sheet)
    if sheet.grid.facts.get("format") in (NS2, BONNMOTION):
        return
    is_gap = seconds > _GAP_INTERVALS * np.median(seconds[samples.legs()])
    for legs, noun, what in (
        (is_gap, "long gap", "between samples, crossed in a straight line"),
        (metres > _FASTEST_M_PER_S * seconds, "jump", f"faster than {_FASTEST_M_PER_S:g} m/s"),
    ):
        if len(rows := samples.rows[1:][legs & (metres > _FAR_M)]):
            first = sheet.place(rows.min())
            sheet.note(f"{counted(len(rows), noun)} {what} (first: before {first}).")
