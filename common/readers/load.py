"""The one path from files to tables: open, check the guesses, filter, read, join, project."""

from collections.abc import Mapping
from dataclasses import replace

from hetnet._common.errors import InputError
from hetnet._common.readers import columns, doubts, guesses
from hetnet._common.readers.formats.data_rows import read_sheet
from hetnet._common.readers.formats.detect import open_grid
from hetnet._common.readers.formats.grid import Grid
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.levels import join, matrix
from hetnet._common.readers.levels.measurements import read_measurements
from hetnet._common.readers.meanings.filters import apply_filters, filters_by_column
from hetnet._common.readers.meanings.located import Located, Table
from hetnet._common.readers.meanings.plane import choose_plane, on_plane
from hetnet._common.readers.meanings.stations import read_stations
from hetnet._common.readers.meanings.users import read_users
from hetnet._common.readers.tracks.read import read_tracks
from hetnet._common.readers.tracks.samples import Samples
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import Tables, UserTable


def load_tables(spec: Input, over_time: bool = False) -> Tables:
    """Read the files that `spec` names onto one plane.

    over_time: measurements with a time column are a log to be played, not a snapshot.
    """
    if spec.tracks is not None and spec.measurements is not None:
        raise InputError(
            "Give --tracks or --measurements, not both: levels hold only where they were "
            "measured. Measurements with a time column carry their own tracks."
        )
    paths = {role: getattr(spec, role) for role in columns.FIELDS}
    grids = {role: open_grid(path, role, spec) for role, path in paths.items() if path is not None}
    check_options_apply(grids, spec)
    sheets = {}
    for role, grid in grids.items():
        also = {at for at, name in enumerate(grid.header) if not name}  # noted if they are filled
        also.update(guesses.columns_to_check(role, grid.header))
        also.update(filters_by_column(grid.header, spec.where))
        sheets[role] = read_sheet(grid, role, spec, also)
    return tables_from(sheets, spec, over_time=over_time)


def check_options_apply(grids: Mapping[columns.Role, Grid], spec: Input) -> None:
    """A filter or a column choice that fits no file is a mistake, not a no-op."""
    applied: set[str] = set()
    for role, grid in grids.items():
        applied.update(columns.choices(role, grid.header, spec.column))
        applied.update(*filters_by_column(grid.header, spec.where).values())
    unused = [f"--column {key}={name}" for key, name in spec.column.items() if key not in applied]
    unused += [f"--where {text}" for text in spec.where if text not in applied]
    if not grids and (unused or spec.bbox):
        remedy = "give --stations, --users, --measurements or --tracks."
        raise InputError(f"{[*unused, '--bbox'][0]} needs a file: {remedy}")
    if unused:
        present = " ".join(f"{it.path} has: {columns.listing(it.header)}." for it in grids.values())
        raise InputError(f"{unused[0]}: no file that it applies to has this column. {present}")


def tables_from(
    sheets: Mapping[columns.Role, Sheet],
    spec: Input,
    *,
    by_id: bool = False,
    over_time: bool = False,
) -> Tables:
    """Interpret sheets, which are narrowed in place to the rows in use.

    by_id: read stations and users as companions of measurements that are not among `sheets`.
    """
    log, user_sheet = sheets.get("measurements"), sheets.get("users")
    by_id, is_matrix = by_id or log is not None, bool(log and log.grid.numbered and not log.fields)
    listed: dict[str, list[str]] = {}  # the ids in the station and user files, before any filter
    for role, sheet in sheets.items():
        guesses.check_guesses(sheet)
        if role == "users" and "tracks" in sheets:
            join.use_ids_alone(sheet)
        if log and role in ("stations", "users"):
            field = columns.FIELDS[role][0]
            listed[role] = matrix.ids_in_order(sheet, field) if is_matrix else sheet.peek(field)
    unfiltered = user_sheet.copy() if user_sheet else None
    for sheet in sheets.values():
        if sheet.role != "tracks":
            apply_filters(sheet)
    stations = read_stations(sheets["stations"], measured=by_id) if "stations" in sheets else None
    if stations and not by_id:
        doubts.note_unlikely_stations(stations)

    users: Located[UserTable] | Samples | None = None
    levels = None
    if log:
        known = listed.get("stations", [])
        if is_matrix:
            measured = matrix.read_matrix(log, listed.get("users"), listed.get("stations"))
        else:
            measured = read_measurements(log, known, over_time=over_time)
        stations, users, levels = join.joined(measured, stations, known, user_sheet, unfiltered)
        who = "sample" if isinstance(users, Samples) else "user"
        log.grid.notes += doubts.about_levels(levels, stations.table, who)
    elif "tracks" in sheets:
        users = read_tracks(sheets["tracks"])
        if user_sheet and unfiltered:
            users, _ = join.with_listed_qos(users, user_sheet, unfiltered)
    elif user_sheet:
        users = read_users(user_sheet, measured=by_id)
    guesses.check_choices_were_used(sheets.values())
    for sheet in sheets.values():
        doubts.note_unused_columns(sheet)

    placed = [(it.sheet, it.positions) for it in (stations, users) if it and it.positions]
    if spec.bbox and not placed:
        raise InputError("--bbox needs positions, and no input file has any. Leave it out.")
    crs = choose_plane(placed, spec.crs)
    if isinstance(users, Samples):
        user_table, tracks = users.tables(crs)
        tables = Tables(_placed(stations, crs), user_table, levels, crs, tracks=tracks)
    else:
        tables = Tables(_placed(stations, crs), _placed(users, crs), levels, crs)
    if users and not by_id:
        doubts.note_distant_users(users.sheet, tables)
    return replace(tables, notes=tuple(it for sheet in sheets.values() for it in sheet.notes()))


def _placed(part: Located[Table] | None, crs: str | None) -> Table | None:
    if part is None or part.positions is None:
        return part.table if part else None
    x_m, y_m = on_plane(part.sheet, part.positions, crs)
    return replace(part.table, x_m=x_m, y_m=y_m)
