"""Measurements: long, with stations named in the rows, or wide, with a column for each.

Each row is of a user who stays where it is or, in a log, of one of a user's samples.
"""

import re
from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Ints, find, pair_key, segments_of_equal
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet, each, is_missing
from hetnet._common.readers.levels import decibels, wide
from hetnet._common.readers.levels.cells import read_cells
from hetnet._common.readers.levels.hold import held
from hetnet._common.readers.levels.join import Measured
from hetnet._common.readers.levels.ranks import Rank, find_ranks
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.located import Located, filled
from hetnet._common.readers.meanings.positions import Positions, read_positions
from hetnet._common.readers.meanings.users import with_qos
from hetnet._common.readers.tracks.read import prepare_log, read_log
from hetnet._common.readers.tracks.samples import Samples
from hetnet._common.tables import MeasurementTable, StationTable, UserTable


class _ChangingUserError(InputError):
    """An id recurs at another position or with another QoS, as it may in a log over time."""


def read_measurements(sheet: Sheet, station_ids: list[str], *, over_time: bool) -> Measured:
    """Read any layout. Columns named in `station_ids` are stations whatever they hold.

    A file with times is a log if the run is `over_time`, or if it makes no sense as a snapshot.
    """
    _leave_out_footer(sheet)
    ids = set(map(columns.as_seen, station_ids)) - {""}
    known = {at for at, name in enumerate(sheet.header) if columns.as_seen(name) in ids}
    timed = _has_times(sheet, known)
    if timed and not over_time:
        untouched = sheet.copy()
        try:
            return _read(sheet, known, as_log=False)
        except _ChangingUserError:
            vars(sheet).update(vars(untouched))
        snapshot = "For a snapshot in which each position is a user: --column user=."
        sheet.note(f"its users move, so it is read as a log over time. {snapshot}")
    return _read(sheet, known, as_log=timed)


def _leave_out_footer(sheet: Sheet) -> None:
    """Last rows with only a phrase or a path, unlike any id above, are not users."""
    first, *others = sheet.cells.values()
    end = len(sheet)
    phrase = re.compile(r"[^\W\d_].*[\s\\/]|[\\/][^\W\d_]")
    while end > 1 and others and phrase.search(first[end - 1].strip()[:200]):
        if any(column[end - 1].strip() for column in others):
            return
        end -= 1
    sheet.leave_out(np.arange(len(sheet)) >= end, "a footer")


def _has_times(sheet: Sheet, known: set[int]) -> bool:
    """Whether the rows are of several times. The days of a survey alone do not make it a log."""
    for field in (field for field in ("time", "date") if field in sheet):
        values = {cell.strip() for cell in set(sheet.peek(field)) if not is_missing(cell)}
        # A wide file may have a station called T.
        holds_levels = len(sheet.key(field)) <= 2 and all(it.startswith("-") for it in values)
        if holds_levels or not values or sheet.fields[field][0] in known:
            del sheet.fields[field]
        elif len(values) > 1 and (field == "time" or any(":" in it for it in values)):
            return True
    return False


def _read(sheet: Sheet, known: set[int], *, as_log: bool) -> Measured:
    if ranks := find_ranks(sheet):
        measured = _read_long(sheet, ranks, as_log)
    else:
        measured = _read_wide(sheet, known, as_log)
    if isinstance(users := measured.users, Samples):
        measured.table, count, who = held(users, measured.table), len(users.user), "sample"
    else:
        count, who = len(users.table.names), "user"
    if silent := int((np.bincount(measured.table.user, minlength=count) == 0).sum()):
        sheet.note(f"nothing is heard by {counted(silent, who)}, counted as out of coverage.")
    return measured


def _read_long(sheet: Sheet, ranks: list[Rank], as_log: bool) -> Measured:
    """With one rank, a user's levels span rows. With more, each row is a whole report."""
    spans_rows = len(ranks) == 1
    sheet.fields["station"] = [ranks[0].station]
    if sheet.fields.get("user") == sheet.fields["station"]:
        del sheet.fields["user"]
    sheet.column("station")
    if as_log:
        positions = prepare_log(sheet)
    else:
        if spans_rows and (ids := sheet.ids("user")):
            sheet.leave_out(~each(ids, bool), "no user")
        if spans_rows and (ids := sheet.ids("station")):
            sheet.leave_out(~each(ids, bool) & each(sheet.peek("pci"), is_missing), "no station")
        needs_position = spans_rows and sheet.ids("user") is None
        if needs_position and not {"lat", "x", "lat_degrees", "wkt"} & sheet.fields.keys():
            raise sheet.missing("the user, or its position,", "Name it with --column user=NAME.")
        positions = read_positions(sheet, required=needs_position)
    users, user, first = _read_users(sheet, positions, as_log=as_log, by_position=spans_rows)
    heard, stations, station_rows = read_cells(sheet, ranks, user)
    return Measured(users, stations, _one_per_pair(sheet, heard), first, station_rows)


def _read_wide(sheet: Sheet, known: set[int], as_log: bool) -> Measured:
    for axis in (axis for axis in "xy" if known.intersection(sheet.fields.get(axis, ()))):
        del sheet.fields[axis]
    positions = prepare_log(sheet) if as_log else read_positions(sheet, required=False)
    found, lines = wide.find_station_columns(sheet, known, as_log=as_log), sheet.lines
    users, user, first = _read_users(sheet, positions, as_log=as_log, by_position=False)
    source = np.array([it.column for it in found])
    named = {at: decibels.without_quantity(sheet.header[at]) for at in source if at not in known}
    stations = [named.get(at, sheet.header[at]) for at in source]
    for at in np.flatnonzero(names.repeats(names.first_of_equals(stations)))[:1]:
        raise sheet.header_error(f"two columns are named {stations[at]!r}. Rename or remove one.")
    sheet.used |= dict.fromkeys(source.tolist(), "level")
    station = np.repeat(np.arange(len(found)), [len(it.rows) for it in found])
    rows = find(sheet.lines, lines)[np.concatenate([it.rows for it in found])]
    values = np.concatenate([it.values for it in found])
    station, values, rows = (it[rows >= 0] for it in (station, values, rows))  # --bbox, in a log
    said = next((it.quantity for it in found if it.quantity and it.look), None)
    readings = decibels.of_cells(sheet, values, rows, source[station])
    in_degrees = bool(positions and positions.geographic)
    levels = decibels.without_a_unit(sheet, readings, said, geographic=in_degrees)
    if not known:
        wide.note_if_sorted(sheet, rows, station, levels[0])
    table = _one_per_pair(sheet, MeasurementTable(user[rows], station, *levels))
    return Measured(users, StationTable(stations), table, first)


def _read_users(
    sheet: Sheet, positions: Positions | None, *, as_log: bool, by_position: bool
) -> tuple[Located[UserTable] | Samples, Ints, Ints | None]:
    """The distinct users or samples, that of each row, and the first row of each user."""
    if as_log:
        return *read_log(sheet, positions), None
    ids, first = sheet.ids("user"), np.arange(len(sheet))
    users = Located(with_qos(sheet, ids or [""] * len(sheet)), positions, sheet)
    if ids:
        first = names.first_with_id(ids)
    elif by_position and positions:
        first = names.first_of_equal_rows([positions.east, positions.north])
    # Levels along a route must not be averaged into one user. Later rows may be left blank.
    for column in map(np.asarray, users.attributes() if ids else ()):
        for row in np.flatnonzero(filled(column) & (column != column[first]))[:1].tolist():
            cause = (
                f"whose position or QoS differs on {sheet.place(first[row])}. To make each place a "
                "user, give --column user=. To play a log, name its times: --column time=NAME."
            )
            raise _ChangingUserError(str(sheet.cell_error(row, sheet.column("user"), cause)))
    rows, user = np.unique(first, return_inverse=True)
    users.select(rows)
    complete = names.complete(sheet, users.table.names if ids else None, "u", len(rows))
    users.table = replace(users.table, names=complete)
    return users, user, rows


def _one_per_pair(sheet: Sheet, table: MeasurementTable) -> MeasurementTable:
    """The levels that were heard, by user and station."""
    order = np.flatnonzero(~np.isnan(table.rx_dbm))
    pair = pair_key(table.user, table.station)
    order = order[np.argsort(pair[order], kind="stable")]
    levels, starts = table.rx_dbm[order], segments_of_equal(pair[order])
    if repeated := int((np.diff(starts) > 1).sum()):
        sheet.note(
            f"{counted(repeated, 'pair')} of user and station measured more than once: duplicates "
            "averaged in milliwatts. If they are several users': --column user=NAME."
        )
        strongest = np.maximum.reduceat(levels, starts[:-1])  # so that a lone level is unchanged
        relative = 10 ** ((levels - strongest.repeat(np.diff(starts))) / 10)
        levels = strongest + 10 * np.log10(np.add.reduceat(relative, starts[:-1]) / np.diff(starts))
    first = order[starts[:-1]]
    return MeasurementTable(table.user[first], table.station[first], levels, table.are_gains)
