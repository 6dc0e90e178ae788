"""Measurements: long, with stations named in the rows, or wide, with a column for each."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hetnet._common.arrays import Floats, Ints, segments_of_equal
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import names, power
from hetnet._common.readers.meanings.located import Located
from hetnet._common.readers.meanings.logged_cells import read_cells
from hetnet._common.readers.meanings.positions import Positions, read_positions
from hetnet._common.readers.meanings.ranked_columns import RankedColumns, find_ranked_columns
from hetnet._common.readers.meanings.users import with_qos
from hetnet._common.tables import MeasurementTable, StationTable, UserTable

# What drive-test loggers write beside the levels. Some of it is negative, like a level.
_NOT_A_STATION = re.compile(
    r".*(rsrq|sinr|snr|rssi).*|(gps)?(alt|altitude|elevation|height|z)m?|floor|heading|speed"
    r"|noise(dbm)?|unnamed\d+|notes?|comments?|remarks?|"
)
_RANKED_CELL = re.compile(r"(n\d*)?(n?pci|cellid)\d+|n\d+(pci|cellid)")
# Headers that say what a level is, but not whose.
_NO_ONE_STATION = re.compile(r".*(serving|neighbou?r).*|(rx|signal)?(level|strength)(dbm)?|rxlev")
_UNIT_WORDS = r"(?:rsrp|rx[ _]?dbm|dbm)"
_UNIT_AROUND_NAME = re.compile(
    rf"(?i)^{_UNIT_WORDS}[\s_:.-]+|(?:[\s_:.(\[,-]+{_UNIT_WORDS}[)\]]?){{1,2}}$"
)
_LOOKS_LIKE_A_LEVEL = re.compile(r"\s*'?[-\u2212\u2013]\d+([.,]\d+)?(e[-+]?\d+)?\s*(dbm)?\s*", re.I)


@dataclass
class Measured:
    """A measurement file's own users and stations, and the levels between them."""

    users: Located[UserTable]
    stations: StationTable
    table: MeasurementTable
    user_rows: Ints  # where in the sheet each is first named
    station_rows: Ints | None  # None when the header names them


def read_measurements(sheet: Sheet, known_stations: Collection[str] = ()) -> Measured:
    """Read any layout. Columns named in `known_stations` are stations whatever they hold."""
    if (ranks := find_ranked_columns(sheet)) or _is_long(sheet):
        measured = _read_long(sheet, ranks or [_only_rank(sheet)])
    else:
        measured = _read_wide(sheet, known_stations)
    if not len(measured.table.rx_dbm):
        raise sheet.header_error("no station is heard by anyone. Give levels in dBm, such as -85.")
    if strong := int((measured.table.rx_dbm >= 0).sum()):
        sheet.note(
            f"{counted(strong, 'level')} of 0 dBm or more, used as given. "
            "Where nothing was heard, leave the cell empty."
        )
    return measured


def _is_long(sheet: Sheet) -> bool:
    if "rx_dbm" in sheet or "rsrp" in sheet or "station" in sheet.chosen:
        return True
    # A bare "id" names the row, and so the user.
    return "station" in sheet and sheet.key("station") not in ("id", "name")


def _only_rank(sheet: Sheet) -> RankedColumns:
    if "station" not in sheet:
        raise sheet.missing("the station", "Name it with --column station=NAME.")
    field = "rsrp" if "rsrp" in sheet.chosen or "rx_dbm" not in sheet else "rx_dbm"
    if field not in sheet:
        raise sheet.missing(
            "the received power",
            "Name it with --column rx_dbm=NAME (per block) or --column rsrp=NAME.",
        )
    return RankedColumns(sheet.column("station"), sheet.column(field), field, None)


def _read_long(sheet: Sheet, ranks: list[RankedColumns]) -> Measured:
    """With one rank, a user's levels span rows. With more, each row is a whole report."""
    spans_rows = len(ranks) == 1
    sheet.fields["station"] = [ranks[0].station]
    if sheet.fields.get("user") == sheet.fields["station"]:
        del sheet.fields["user"]
    for name in ("user", "station") if spans_rows else ():
        if ids := names.read_ids(sheet, name):
            sheet.leave_out(np.array([not text for text in ids]), f"no {name}")
    needs_position = spans_rows and names.read_ids(sheet, "user") is None
    if needs_position and not {"lat", "x", "lat_degrees", "wkt"} & sheet.fields.keys():
        raise sheet.missing("the user, or its position,", "Name it with --column user=NAME.")
    positions = read_positions(sheet, required=needs_position)
    users, user, user_rows = _users(sheet, positions, by_position=spans_rows)
    if spans_rows and names.read_ids(sheet, "station") is None:
        raise sheet.cell_error(0, sheet.column("station"), "as in every row. Fill in the stations.")
    cells = read_cells(sheet, ranks)
    heard = ~np.isnan(cells.rx_dbm)
    table = _one_per_pair(sheet, user[cells.rows[heard]], cells.station[heard], cells.rx_dbm[heard])
    return Measured(users, cells.stations, table, user_rows, cells.station_rows)


def _read_wide(sheet: Sheet, known_stations: Collection[str]) -> Measured:
    for axis in ("x", "y"):
        if axis in sheet and sheet.grid.header[sheet.fields[axis][0]] in known_stations:
            del sheet.fields[axis]
    positions = read_positions(sheet, required=False)
    station_columns = _station_columns(sheet, known_stations)
    users, user, user_rows = _users(sheet, positions, by_position=False)
    headers = [sheet.grid.header[column] for column in station_columns]
    stations = [_station_name(header, known_stations) for header in headers]
    for at in np.flatnonzero(names.repeats(names.first_of_equals(stations)))[:1]:
        raise sheet.header_error(f"two columns are named {stations[at]!r}. Rename or remove one.")

    is_rsrp = _wide_is_rsrp(sheet, headers, positions)
    rows, levels = [], []
    for column in station_columns:
        sheet.used[column] = "level"
        values = power.per_block(sheet, column, power.read_levels(sheet, column), is_rsrp=is_rsrp)
        rows.append(np.flatnonzero(~np.isnan(values)))
        levels.append(values[rows[-1]])
    station = np.repeat(np.arange(len(stations)), [len(heard) for heard in rows])
    table = _one_per_pair(sheet, user[np.concatenate(rows)], station, np.concatenate(levels))
    return Measured(users, StationTable(stations), table, user_rows, None)


def _station_name(header: str, known_stations: Collection[str]) -> str:
    return header if header in known_stations else _UNIT_AROUND_NAME.sub("", header) or header


def _station_columns(sheet: Sheet, known_stations: Collection[str]) -> list[int]:
    """The columns of levels. An unrecognised first column of labels becomes the user's id."""
    fields = [field for field in ("user", *columns.QOS_FIELDS) if field in sheet]
    taken = {*sheet.used, *(sheet.column(field) for field in fields)}
    if {"lat", "lon"} & set(sheet.used.values()) and "x" in sheet and "y" in sheet:
        taken.update(sheet.fields["x"] + sheet.fields["y"])
    found, ignored = [], []
    for column, cells in sheet.cells.items():
        header = sheet.grid.header[column]
        if column in taken:
            continue
        if header in known_stations or (
            not _NOT_A_STATION.fullmatch(columns.key(header)) and _holds_levels(sheet, column)
        ):
            found.append(column)
        elif column == 0 and "user" not in sheet and "user" not in sheet.chosen:
            sheet.fields["user"] = [column]
        elif any(map(str.strip, cells)):
            ignored.append(header)
    ranked = [header for header in ignored if _RANKED_CELL.fullmatch(columns.key(header))]
    for header in (sheet.grid.header[column] for column in found):
        if header not in known_stations and _NO_ONE_STATION.fullmatch(columns.key(header)):
            ranked.append(header)
    if ranked:
        raise sheet.header_error(
            f"{ranked[0]} suggests that a column's station changes from row to row. "
            "Give one row for each level (user,station,rsrp), one column for each station, "
            "or pairs such as PCI,RSRP,N1_PCI,N1_RSRP; --column station=NAME --column rsrp=NAME "
            "names one pair."
        )
    if not found:
        raise sheet.missing(
            "a station's levels in dBm",
            "Give user,station,rx_dbm, or one column for each station; "
            "--column station=NAME --column rx_dbm=NAME names them.",
        )
    if ignored:
        sheet.note(f"not read as stations, since they hold no levels: {columns.listing(ignored)}.")
    return found


def _holds_levels(sheet: Sheet, column: int) -> bool:
    """Some cell is a negative number, or the station is never heard."""
    if any(map(_LOOKS_LIKE_A_LEVEL.fullmatch, filter(None, sheet.cells[column]))):
        return True
    try:
        return bool(np.isnan(power.read_levels(sheet, column)).all())
    except InputError:
        return False


def _wide_is_rsrp(sheet: Sheet, headers: Sequence[str], positions: Positions | None) -> bool:
    """A wide file has no column to name its unit, so say what was assumed, and why."""
    words = columns.key(sheet.grid.title) + "".join(map(columns.key, headers))
    if sheet.spec.measured_as:
        is_rsrp, why = sheet.spec.measured_as == "rsrp", "as input.measured_as says"
    elif "rsrp" in words or "rxdbm" in words:
        is_rsrp, why = "rsrp" in words, "as the header says"
    elif positions and positions.geographic:
        is_rsrp = True
        why = "as usual for a drive test; if they are per block: --set input.measured_as=rx_dbm"
    else:
        is_rsrp, why = False, "by default; if they are RSRP: --set input.measured_as=rsrp"
    unit = f"RSRP (+{power.RSRP_TO_BLOCK_DB:.2f} dB for a block)" if is_rsrp else "dBm per block"
    sheet.note(f"levels read as {unit}, {why}.")
    return is_rsrp


def _users(
    sheet: Sheet, positions: Positions | None, *, by_position: bool
) -> tuple[Located[UserTable], Ints, Ints]:
    """The distinct users, the user of each row, and the first row of each user."""
    ids = names.read_ids(sheet, "user")
    users = Located(with_qos(sheet, ids or [""] * len(sheet)), positions, sheet)
    if ids:
        first = names.first_with_id(ids)
        if users.attributes() and names.repeats(first).any():
            _refuse_changing_users(users, first)
    elif by_position and positions:
        first = names.first_of_equal_rows([positions.east, positions.north])
    else:
        first = np.arange(len(sheet))
    rows, user = np.unique(first, return_inverse=True)
    users.select(rows)
    complete = names.complete(sheet, users.table.names if ids else None, "u", len(rows))
    users.table = replace(users.table, names=complete)
    return users, user, rows


def _refuse_changing_users(users: Located[UserTable], first: Ints) -> None:
    """Levels along a route must not be averaged into one user. Later rows may be left blank."""
    changed = np.zeros(len(first), np.bool_)
    for column in users.attributes():
        values = np.asarray(column)
        filled = values != "" if isinstance(column, list) else ~np.isnan(values)
        changed |= filled & (values != values[first])
    if changed.any():
        row, sheet = int(changed.argmax()), users.sheet
        raise sheet.cell_error(
            row,
            sheet.column("user"),
            f"whose position or QoS differs on {sheet.place(int(first[row]))}. "
            "To make each position a user of its own, give --column user=.",
        )


def _one_per_pair(sheet: Sheet, user: Ints, station: Ints, levels: Floats) -> MeasurementTable:
    order = np.lexsort((station, user))
    user, station, levels = user[order], station[order], levels[order]
    starts = segments_of_equal(user << 32 | station)
    if repeated := int((np.diff(starts) > 1).sum()):
        sheet.note(
            f"{counted(repeated, 'pair')} of user and station measured more than once: "
            "duplicates averaged in milliwatts."
        )
        levels = power.mean_dbm(levels, starts)
    return MeasurementTable(user[starts[:-1]], station[starts[:-1]], levels)
