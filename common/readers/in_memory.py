"""Tables from arrays and data frames. They pass through the same readers as files."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.readers import columns, doubts, limits
from hetnet._common.readers.formats.grid import Grid, cell_text
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.levels import decibels
from hetnet._common.readers.levels.decibels import QUANTITIES
from hetnet._common.readers.load import tables_from
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import MeasurementTable, Tables

# Callers index results by row, so every row must stay.
_SPEC = Input(colocated="keep", decimal=".")


def from_arrays(
    stations: Any = None,
    users: Any = None,
    rx_dbm: Any = None,
    tracks: Any = None,
    spec: Input = _SPEC,
) -> Tables:
    """Tables whose rows are exactly the rows given.

    stations, users: an (n, 2) array of metres, or columns by name, as in a dict or a data frame.
    rx_dbm: a users x stations matrix of mean power on a block, with NaN for not heard.
    tracks: columns by name: user, time and a position. Users then come in the order of their
        first samples, and `users` only adds QoS by id.
    spec: its `measured_as` and `not_heard` say if `rx_dbm` holds something else, and its `crs`
        what the metres are on.
    """
    if tracks is not None and rx_dbm is not None:
        raise InputError("Give tracks or rx_dbm, not both: levels hold only where they were taken.")
    matrix = None if rx_dbm is None else _checked_matrix(rx_dbm)
    own = _SPEC.model_copy(update={"crs": spec.crs})
    given: dict[columns.Role, Any] = {"stations": stations, "users": users, "tracks": tracks}
    counts = {} if matrix is None else dict(zip(("users", "stations"), matrix.shape, strict=True))
    sheets = {
        role: _sheet(role, source, counts.get(role), own)
        for role, source in given.items()
        if source is not None or role in counts
    }
    tables = tables_from(sheets, own, by_id=matrix is not None)
    for sheet in sheets.values():
        if sheet.left_out and sheet.role != "tracks":  # no result is indexed by sample
            row = int(np.setdiff1d(np.arange(len(sheet) + 1), sheet.lines)[0])
            causes = "; ".join(sheet.left_out)
            raise InputError(f"{sheet.role}, row {row}: {causes}. Correct the row or remove it.")
    if matrix is None:
        return tables
    assert tables.stations
    notes: list[str] = []
    levels = _levels(matrix, spec, notes)
    notes += doubts.about_levels(levels, tables.stations, "user")
    every_note = (*tables.notes, *(f"rx_dbm: {note}" for note in notes))
    return replace(tables, measurements=levels, notes=every_note)


def _levels(matrix: Floats, spec: Input, notes: list[str]) -> MeasurementTable:
    user, station = np.nonzero(~np.isnan(decibels.without_known_codes(matrix, spec)))

    def error(at: int, cause: str) -> InputError:
        # A program has no command line.
        cause = re.sub(r"--set (input\.\w+)=(\w+)", r'settings={"\1": "\2"}', cause)
        value = matrix[user[at], station[at]]
        return InputError(f"rx_dbm[{user[at]}, {station[at]}] is {value:g}, {cause}")

    name = spec.measured_as or "rx_dbm"
    readings = decibels.Readings(matrix[user, station], spec, notes.append, error)
    levels = decibels.in_decibels(readings, name, stated=True, guess_codes=False)
    if name != "rx_dbm":
        notes.append(f"read as {QUANTITIES[name].description}, as input.measured_as says.")
    heard = ~np.isnan(levels)
    if not heard.any():
        raise InputError("rx_dbm: no station is heard by anyone. Give levels in dBm, such as -85.")
    return MeasurementTable(user[heard], station[heard], levels[heard], QUANTITIES[name].is_gain)


def _checked_matrix(rx_dbm: Any) -> Floats:
    try:
        if np.iscomplexobj(rx_dbm):
            raise TypeError
        matrix = np.ma.filled(np.ma.asarray(rx_dbm, np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError("rx_dbm: not a matrix of real numbers. Use NaN for not heard.") from None
    if matrix.ndim != 2:
        raise InputError(f"rx_dbm: its shape is {matrix.shape}. Give a users x stations matrix.")
    return np.asarray(matrix)


def _sheet(role: columns.Role, source: Any, measured_rows: int | None, spec: Input) -> Sheet:
    table = {} if source is None else _columns(role, source)
    lengths = {name: len(cells) for name, cells in table.items()}
    if measured_rows is not None:
        lengths["rx_dbm"] = measured_rows
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"{role}: the numbers of {role} differ: {found}. Make them equal.")
    count = max(lengths.values(), default=0)
    if not count:
        raise InputError(f"{role}: there are no rows. Give at least one, or None.")
    limits.check_size(role, count, limits.MOST_ROWS, "rows")
    id_field = columns.FIELDS[role][0]
    if measured_rows and id_field not in columns.map_fields(role, list(table), {}):
        table[id_field] = [f"{role[0]}{row}" for row in range(count)]
    grid = Grid(role, list(table), iter(()), place="row")
    fields = columns.map_fields(role, grid.header, {})
    cells = dict(enumerate(table.values()))
    return Sheet(grid, role, spec, fields, set(), cells, np.arange(count))


def _columns(role: str, source: Any) -> dict[str, list[str]]:
    names = getattr(getattr(source, "dtype", None), "names", None)
    if names is None and (hasattr(source, "keys") or hasattr(source, "columns")):
        names = list(getattr(source, "columns", source))
    if names is not None:
        return {str(name): _texts(role, name, source[name]) for name in names}
    if role == "tracks":
        raise InputError("tracks: give columns by name: user, time, and x and y or lat and lon.")
    try:
        points = np.asarray(source, np.float64)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{role}: give an (n, 2) array of x and y in metres, or columns by name.")
    return {"x_m": _texts(role, "x", points[:, 0]), "y_m": _texts(role, "y", points[:, 1])}


def _texts(role: str, name: object, column: Any) -> list[str]:
    kind = getattr(getattr(column, "dtype", None), "kind", None)
    if kind == "m" and role == "tracks":  # as objects, these would be counts of an unknown unit
        seconds = np.asarray(column) / np.timedelta64(1, "s")
        column = [f"{it!r} s" if it == it else "" for it in seconds.tolist()]
    elif kind == "M" and role == "tracks" and isinstance(column, np.ndarray):
        column = np.datetime_as_string(column.astype("datetime64[us]"))
    values = np.asarray(column, object)
    if values.ndim != 1:
        raise InputError(f"{role}: column {name!r} is not a sequence. Give a value for each row.")
    return list(map(cell_text, values.tolist()))
