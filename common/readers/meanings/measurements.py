"""Measurements: long, with stations named in the rows, or wide, with a column for each."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints, segments_of_equal
from hetnet._common.plain_text import counted
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import names, power
from hetnet._common.readers.meanings.logged_cells import read_cells
from hetnet._common.readers.meanings.measured_users import (
    ChangingUserError,
    FixedUsers,
    has_times,
    prepare_log,
    read_fixed_users,
)
from hetnet._common.readers.meanings.positions import read_positions
from hetnet._common.readers.meanings.ranked_columns import RankedColumns, find_ranked_columns
from hetnet._common.readers.meanings.wide_columns import (
    find_station_columns,
    levels_are_rsrp,
    station_name,
)
from hetnet._common.readers.tracks.read import read_log
from hetnet._common.readers.tracks.samples import Samples
from hetnet._common.tables import MeasurementTable, StationTable


@dataclass
class Measured:
    """A measurement file's own users and stations, and the levels between them."""

    users: FixedUsers | Samples
    stations: StationTable
    table: MeasurementTable
    station_rows: Ints | None  # where in the sheet each is first named; None if in the header


def read_measurements(
    sheet: Sheet, known_stations: Collection[str] = (), *, over_time: bool = False
) -> Measured:
    """Read any layout. Columns named in `known_stations` are stations whatever they hold.

    A file with times is a log if the run is `over_time`, or if it makes no sense as a snapshot.
    """
    timed = has_times(sheet, known_stations)
    if over_time or not timed:
        return _read(sheet, known_stations, as_log=timed)
    untouched = sheet.copy()
    try:
        return _read(sheet, known_stations, as_log=False)
    except ChangingUserError:
        sheet.restore(untouched)
    sheet.note(
        "its users move, so it is read as a log over time. For a snapshot in which each "
        "position is a user: --column user=."
    )
    return _read(sheet, known_stations, as_log=True)


def _read(sheet: Sheet, known_stations: Collection[str], *, as_log: bool) -> Measured:
    if (ranks := find_ranked_columns(sheet)) or _is_long(sheet):
        measured = _read_long(sheet, ranks or [_only_rank(sheet)], as_log=as_log)
    else:
        measured = _read_wide(sheet, known_stations, as_log=as_log)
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


def _read_long(sheet: Sheet, ranks: list[RankedColumns], *, as_log: bool) -> Measured:
    """With one rank, a user's levels span rows. With more, each row is a whole report."""
    spans_rows = len(ranks) == 1
    sheet.fields["station"] = [ranks[0].station]
    if sheet.fields.get("user") == sheet.fields["station"]:
        del sheet.fields["user"]
    users: FixedUsers | Samples
    if as_log:
        sheet.column("station")
        users, user = read_log(sheet, prepare_log(sheet))
        # Only now, since a row that names no station still says that its sample was taken.
        if spans_rows:
            user = user[_leave_out_blank(sheet, "station")]
    else:
        for name in ("user", "station") if spans_rows else ():
            _leave_out_blank(sheet, name)
        needs_position = spans_rows and names.read_ids(sheet, "user") is None
        if needs_position and not {"lat", "x", "lat_degrees", "wkt"} & sheet.fields.keys():
            raise sheet.missing("the user, or its position,", "Name it with --column user=NAME.")
        positions = read_positions(sheet, required=needs_position)
        users, user = read_fixed_users(sheet, positions, by_position=spans_rows)
    if spans_rows and names.read_ids(sheet, "station") is None:
        raise sheet.cell_error(0, sheet.column("station"), "as in every row. Fill in the stations.")
    cells = read_cells(sheet, ranks)
    heard = ~np.isnan(cells.rx_dbm)
    table = _one_per_pair(sheet, user[cells.rows[heard]], cells.station[heard], cells.rx_dbm[heard])
    return Measured(users, cells.stations, table, cells.station_rows)


def _leave_out_blank(sheet: Sheet, field: str) -> Bools:
    """Leave out the rows with no id, unless none has one. Returns which were kept."""
    ids = names.read_ids(sheet, field)
    kept = np.array(list(map(bool, ids))) if ids else np.ones(len(sheet), np.bool_)
    sheet.leave_out(~kept, f"no {field}")
    return kept


def _read_wide(sheet: Sheet, known_stations: Collection[str], *, as_log: bool) -> Measured:
    for axis in ("x", "y"):
        if axis in sheet and sheet.grid.header[sheet.fields[axis][0]] in known_stations:
            del sheet.fields[axis]
    positions = prepare_log(sheet) if as_log else read_positions(sheet, required=False)
    has_ids = "user" in sheet
    station_columns = find_station_columns(sheet, known_stations)
    if as_log and "user" in sheet and not has_ids:
        sheet.note("its first column is taken for the user's id. If it is not: --column user=.")
    users, user = (
        read_log(sheet, positions)
        if as_log
        else read_fixed_users(sheet, positions, by_position=False)
    )
    headers = [sheet.grid.header[column] for column in station_columns]
    stations = [station_name(header, known_stations) for header in headers]
    for at in np.flatnonzero(names.repeats(names.first_of_equals(stations)))[:1]:
        raise sheet.header_error(f"two columns are named {stations[at]!r}. Rename or remove one.")

    is_rsrp = levels_are_rsrp(sheet, headers, positions)
    rows, levels = [], []
    for column in station_columns:
        sheet.used[column] = "level"
        values = power.per_block(sheet, column, power.read_levels(sheet, column), is_rsrp=is_rsrp)
        rows.append(np.flatnonzero(~np.isnan(values)))
        levels.append(values[rows[-1]])
    station = np.repeat(np.arange(len(stations)), [len(heard) for heard in rows])
    table = _one_per_pair(sheet, user[np.concatenate(rows)], station, np.concatenate(levels))
    return Measured(users, StationTable(stations), table, None)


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
