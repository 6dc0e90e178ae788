"""Matches the ids in measurements and tracks with those in the station and user files."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnet._common.arrays import Bools, Ints
from hetnet._common.errors import suggestion
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import located
from hetnet._common.readers.meanings.located import Located, Table, filled, rows_of, taken
from hetnet._common.readers.meanings.names import picked
from hetnet._common.readers.meanings.users import read_users
from hetnet._common.readers.tracks.samples import Samples
from hetnet._common.tables import MeasurementTable, StationTable, UserTable


@dataclass
class Measured:
    """A measurement file's own users and stations, and the levels between them."""

    users: Located[UserTable] | Samples
    stations: StationTable
    table: MeasurementTable
    user_rows: Ints | None = None  # where in the sheet each is first named, if in a row
    station_rows: Ints | None = None


def joined(
    measured: Measured,
    stations: Located[StationTable] | None,
    station_ids: list[str],
    user_sheet: Sheet | None,
    unfiltered: Sheet | None,
) -> tuple[Located[StationTable], Located[UserTable] | Samples, MeasurementTable]:
    """The run's stations, users or samples, and levels, which are sorted by user and station."""
    users, own, table = measured.users, measured.stations, measured.table
    sheet, user, station = users.sheet, table.user, table.station
    if not len(user):
        raise sheet.header_error("no station is heard by anyone. Give levels in dBm, such as -85.")
    if stations:
        rows, source = _rows_in(stations, station_ids, sheet, own.names, measured.station_rows)
        station = rows[station]
        if own.carrier and stations.table.carrier:
            stations.sheet.note("its carriers are used, not those in the measurements.")
        elif own.carrier:
            stations.table = replace(stations.table, carrier=taken(own.carrier, source))
    if user_sheet and unfiltered and isinstance(users, Samples):
        use_ids_alone(user_sheet)
        use_ids_alone(unfiltered)
        users, kept = with_listed_qos(users, user_sheet, unfiltered)
        user = np.where(kept, np.cumsum(kept) - 1, -1)[user]
    elif user_sheet and unfiltered and isinstance(users, Located):
        listed = read_users(user_sheet, measured=True)
        before = unfiltered.peek("user")
        rows, source = _rows_in(listed, before, sheet, users.table.names, measured.user_rows)
        listed.table = _overlaid(listed.table, rows_of(users.table, source))
        if not listed.positions and (at := users.positions) and at.known()[rows >= 0].any():
            east, north = taken(at.east, source), taken(at.north, source)
            listed.positions = replace(at, east=east, north=north)
        users, user = listed, rows[user]
    if not len(order := np.flatnonzero((user >= 0) & (station >= 0))):
        raise sheet.header_error("the filters leave no level. Widen them.")
    order = order[np.argsort(user[order] << 32 | station[order], kind="stable")]
    table = replace(table, user=user[order], station=station[order], rx_dbm=table.rx_dbm[order])
    return stations or Located(own, None, sheet), users, table


def _find(listed: Iterable[str], wanted: list[str]) -> Ints:
    """The row of each id, or -1. Ids that look the same are the same."""
    row_of = {name: row for row, name in enumerate(listed)}
    if not all(map(row_of.__contains__, wanted)):
        as_seen = {columns.as_seen(name): row for name, row in row_of.items()}
        row_of = {name: as_seen.get(columns.as_seen(name), -1) for name in wanted} | row_of
    return np.array([row_of[name] for name in wanted], np.int64)


def _rows_in(
    listed: Located[Table], before: list[str], sheet: Sheet, wanted: list[str], first: Ints | None
) -> tuple[Ints, Ints]:
    """The row in its own file of each id that `sheet` names, and the reverse; -1 for none."""
    kind, path, ids = listed.sheet.role[:-1], listed.sheet.grid.path, listed.table.names
    rows, source = _find(ids, wanted), np.full(len(ids), -1)
    source[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    absent = np.flatnonzero(rows < 0)
    for at in absent[_find(before, picked(wanted, absent)) < 0][:1].tolist():
        hint = suggestion(wanted[at], ids) if len(ids) <= 2000 else ""
        message = f"{kind} {wanted[at]!r} is not in {path}. Add it there, or correct the id."
        message += f" {hint}" * (0 < len(hint) < 300)
        raise sheet.header_error(message) if first is None else sheet.error(first[at], message)
    if (rows >= 0).sum() > (source >= 0).sum():
        raise sheet.header_error(f"two of its {kind}s differ only in spacing. Spell them alike.")
    if len(absent):
        sheet.note(
            f"left out the levels of {counted(len(absent), kind)} that the filters removed "
            f"from {path}: {columns.listing(picked(wanted, absent), 3)}."
        )
    if unmeasured := int((source < 0).sum()):
        listed.sheet.note(f"{counted(unmeasured, kind)} with no measurement; kept.")
    return rows, source


def use_ids_alone(sheet: Sheet) -> None:
    """Beside samples, a user file's id may be named as in tracks, and positions do not count."""
    found = columns.map_fields("tracks", sheet.header, {}).get("user")
    if found and "user" not in sheet.chosen:
        sheet.fields["user"] = found
    if [sheet.fields.pop(field) for field in columns.POSITION_FIELDS if field in sheet]:
        sheet.note("its positions are not used: over time, the samples say where users are.")


def with_listed_qos(samples: Samples, sheet: Sheet, unfiltered: Sheet) -> tuple[Samples, Bools]:
    """The samples, less those of users that a filter removed from the list, and which are kept."""
    listed, ids, path = read_users(sheet, measured=True), samples.users.names, sheet.grid.path
    if ((rows := _find(listed.table.names, ids)) < 0).all():
        raise sheet.header_error(
            f"none of its ids ({columns.listing(listed.table.names, 3)}) is among those in use "
            f"from {samples.sheet.grid.path} ({columns.listing(ids, 3)}). Make them agree."
        )
    users = _overlaid(replace(rows_of(listed.table, rows), names=ids), samples.users)
    removed = (rows < 0) & (_find(unfiltered.peek("user"), ids) >= 0)
    for these, what in (
        (removed, f"left out, as the filters removed them from {path}"),
        ((rows < 0) & ~removed, f"not in {path}, so with no QoS from it"),
    ):
        if named := picked(ids, np.flatnonzero(these)):
            count = counted(len(named), "user")
            samples.sheet.note(f"{count} {what}: {columns.listing(named, 3)}.")
    listed.leave_out(~np.isin(np.arange(len(sheet)), rows), "no sample has this id")
    kept = ~removed[samples.user]
    return replace(samples, users=users).select(kept), kept


def _overlaid(listed: UserTable, own: UserTable) -> UserTable:
    """The user file's values, and the other file's where it has none."""
    given, changes = located.attributes_of(listed), dict[str, Any]()
    for name, values in located.attributes_of(own).items():
        # A gamma and a rate say the same thing, so either replaces the other.
        if (rival := {"gamma": "rate_bps", "rate_bps": "gamma"}.get(name)) in given:
            values = np.where(filled(given[rival]), np.nan, values)
        merged = np.where(filled(given.get(name, values)), given.get(name, values), values)
        changes[name] = merged.tolist() if isinstance(values, list) else merged
    return replace(listed, **changes)
