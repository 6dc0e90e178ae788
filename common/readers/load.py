"""The one path from files to tables: open, filter, read, join, project."""

from collections.abc import Collection, Mapping

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.readers import columns
from hetnet._common.readers.formats.detect import open_grid
from hetnet._common.readers.formats.grid import Grid
from hetnet._common.readers.formats.sheet import Sheet, read_sheet
from hetnet._common.readers.meanings import join, names
from hetnet._common.readers.meanings.filters import apply_filters, filters_by_column
from hetnet._common.readers.meanings.ignored_columns import note_ignored
from hetnet._common.readers.meanings.located import Located
from hetnet._common.readers.meanings.measurements import read_measurements
from hetnet._common.readers.meanings.plane import choose_plane, on_plane
from hetnet._common.readers.meanings.stations import read_stations
from hetnet._common.readers.meanings.users import read_users
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import StationTable, Tables, UserTable


def load_tables(spec: Input) -> Tables:
    """Read the station, user and measurement files that `spec` names onto one plane."""
    paths: dict[columns.Role, str | None] = {
        "stations": spec.stations,
        "users": spec.users,
        "measurements": spec.measurements,
    }
    grids = {role: open_grid(path, role, spec) for role, path in paths.items() if path is not None}
    check_options_apply(grids, spec)
    sheets = {}
    for role, grid in grids.items():
        # Any column of a wide measurement file may be a station.
        every = range(len(grid.header)) if role == "measurements" else ()
        sheets[role] = read_sheet(
            grid, role, spec, {*every, *filters_by_column(grid.header, spec.where)}
        )
    return tables_from(sheets, spec)


def check_options_apply(grids: Mapping[columns.Role, Grid], spec: Input) -> None:
    """A filter or a column choice that fits no file is a mistake, not a no-op."""
    applied: set[str] = set()
    for role, grid in grids.items():
        applied.update(columns.chosen_columns(role, grid.header, spec.column))
        for filters in filters_by_column(grid.header, spec.where).values():
            applied.update(filters)
    for key in spec.column:
        columns.fields_chosen_by(key)
    unused = [f"--column {key}={name}" for key, name in spec.column.items() if key not in applied]
    unused += [f"--where {text}" for text in spec.where if text not in applied]
    if not grids and (unused or spec.bbox):
        raise InputError(
            f"{[*unused, '--bbox'][0]} needs a file: give --stations, --users or --measurements."
        )
    if unused:
        present = " ".join(
            f"{grid.path} has: {columns.listing(grid.header)}." for grid in grids.values()
        )
        raise InputError(f"{unused[0]}: no file that it applies to has this column. {present}")


def tables_from(
    sheets: Mapping[columns.Role, Sheet], spec: Input, *, measured_elsewhere: bool = False
) -> Tables:
    """Interpret sheets, which are narrowed in place to the rows in use.

    measured_elsewhere: read stations and users as companions of measurements not among `sheets`.
    """
    has_levels = "measurements" in sheets
    by_id = has_levels or measured_elsewhere
    all_stations = _ids_before_filters(sheets.get("stations") if has_levels else None, "station")
    all_users = _ids_before_filters(sheets.get("users") if has_levels else None, "user")
    for sheet in sheets.values():
        apply_filters(sheet)
    stations: Located[StationTable] | None = None
    users: Located[UserTable] | None = None
    if "stations" in sheets:
        stations = read_stations(sheets["stations"], measured=by_id)
    if "users" in sheets:
        users = read_users(sheets["users"], measured=by_id)

    levels = None
    if has_levels:
        measured = read_measurements(sheets["measurements"], all_stations)
        station_rows = np.arange(len(measured.stations.names))
        user_rows = np.arange(len(measured.user_rows))
        if stations:
            station_rows = join.rows_in(stations, all_stations, measured)
            join.adopt_carriers(stations, measured.stations, station_rows)
        else:
            stations = Located(measured.stations, None, sheets["measurements"])
        if users:
            user_rows = join.rows_in(users, all_users, measured)
            join.adopt_columns(users, measured.users, user_rows)
        else:
            users = measured.users
        levels = join.renumbered(measured.table, user_rows, station_rows)
        if not len(levels.rx_dbm):
            raise sheets["measurements"].header_error("the filters leave no level. Widen them.")

    for sheet in sheets.values():
        note_ignored(sheet)
    parts = [part for part in (stations, users) if part]
    if spec.bbox and not any(part.positions for part in parts):
        raise InputError("--bbox needs positions, and no input file has any. Leave it out.")
    crs = choose_plane(parts, spec.crs)
    return Tables(
        stations=on_plane(stations, crs) if stations else None,
        users=on_plane(users, crs) if users else None,
        measurements=levels,
        crs=crs,
        notes=tuple(note for sheet in sheets.values() for note in sheet.notes()),
    )


def _ids_before_filters(sheet: Sheet | None, field: str) -> Collection[str]:
    return set(names.read_ids(sheet, field) or ()) if sheet else set()
