"""A bare matrix of levels. Its rows and columns are those of the user and station files."""

import re

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers.formats.sheet import Sheet, is_missing
from hetnet._common.readers.levels import decibels, wide
from hetnet._common.readers.levels.join import Measured
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.located import Located
from hetnet._common.tables import MeasurementTable, StationTable, UserTable


def ids_in_order(sheet: Sheet, field: str) -> list[str]:
    """The ids of a station or user file, which gets made ones where it has none."""
    ids = names.complete(sheet, sheet.ids(field), field[0], len(sheet))
    if field not in sheet:
        sheet.add_column(field, field, ids)
    sheet.cells[sheet.column(field)] = ids
    return ids


def read_matrix(sheet: Sheet, users: list[str] | None, stations: list[str] | None) -> Measured:
    """`users` and `stations` are the ids in their own files, before any filter."""
    labels = None
    if sheet.grid.matrix is None:
        labels, values = _from_text(sheet, [len(ids) for ids in (users, stations) if ids])
    else:
        values = decibels.without_known_codes(sheet.grid.matrix, sheet.spec)
    sheet.used |= dict.fromkeys(range(bool(labels), len(sheet.header)), "level")
    by_station = _rows_are_stations(sheet, values.shape, users, stations)
    row, column = np.nonzero(~np.isnan(values))

    def error(at: int, cause: str) -> InputError:
        value = f"column {bool(labels) + column[at] + 1} is {values[row[at], column[at]]:g}"
        return sheet.error(int(row[at]), f"{value}, {cause}")

    readings = decibels.Readings(values[row, column], sheet.spec, sheet.note, error)
    levels, are_gains = decibels.without_a_unit(sheet, readings, None, geographic=False)
    user, station = (column, row) if by_station else (row, column)
    wide.note_if_sorted(sheet, user, station, levels)
    shape, heard = values.shape[:: -1 if by_station else 1], ~np.isnan(levels)
    users = (not by_station and labels) or users or names.complete(sheet, None, "u", shape[0])
    stations = (by_station and labels) or stations or names.complete(sheet, None, "s", shape[1])
    table = MeasurementTable(user[heard], station[heard], levels[heard], are_gains)
    return Measured(Located(UserTable(users), None, sheet), StationTable(stations), table)


def _from_text(sheet: Sheet, listed: list[int]) -> tuple[list[str] | None, Floats]:
    """The rows' ids, if the first column is text or counts them, and the numbers."""

    def refusal(cause: str) -> InputError:
        remedy = "Add one, or name the columns by number, as in --column user=1 --column station=2"
        return sheet.header_error(f"there is no header, and {cause}. {remedy} --column rx_dbm=3.")

    # An empty last column is a trailing separator, unless another file has just so many rows.
    if (last := len(sheet.cells) - 1) and last + 1 not in listed and not any(sheet.texts(last)):
        del sheet.cells[last], sheet.header[last]
    texts = sheet.texts(0)
    counts = any(texts == [str(start + at) for at in range(max(len(texts), 2))] for start in (0, 1))
    are_words = all(text[:1].isalpha() and not is_missing(text) for text in texts)
    if len(sheet.cells) > 1 and (counts or are_words):
        if len(set(texts)) < len(texts):
            raise refusal("ids recur in column 1")
        sheet.fields["user"] = [0]
    rest = list(sheet.cells)["user" in sheet :]
    for at in (at for at in rest if sheet.is_filled(at)):
        if not any(re.match(r"\W*(\d[^:]*$|(?i:inf))", cell) for cell in sheet.cells[at]):
            raise refusal(f"column {at + 1} does not hold levels")
    values = np.array([decibels.read_values(sheet, at) for at in rest])
    usual = decibels.look_of(values)
    # Ids and coordinates must not pass for stations. A constant column may be a code.
    for at, column in zip(rest, values, strict=True):
        filled = np.unique(column[np.isfinite(column)])
        is_unlike = len(filled) > 1 and decibels.look_of(filled) not in (usual, None)
        if is_unlike or wide.is_coordinate(filled):
            raise refusal(f"column {at + 1} does not hold levels as the others do")
    return sheet.ids("user"), values.T


def _rows_are_stations(
    sheet: Sheet, shape: tuple[int, ...], users: list[str] | None, stations: list[str] | None
) -> bool:
    given = {kind: len(ids) for kind, ids in (("user", users), ("station", stations)) if ids}
    ways = [
        kinds
        for kinds in (("user", "station"), ("station", "user"))
        if all(given.get(kind, count) == count for kind, count in zip(kinds, shape, strict=True))
        and sheet.spec.matrix_rows in (None, f"{kinds[0]}s")
    ]
    if not ways:
        raise sheet.header_error(
            f"a matrix of {shape[0]:,} x {shape[1]:,} with no header is matched by order, but the "
            f"other files have {' and '.join(counted(n, kind) for kind, n in given.items())}. "
            "Give it a row for each user and a column for each station, in their order."
        )
    rows, across = map(counted, shape, ways[0])
    sheet.note(
        f"a matrix with no header: its rows are {rows} and its columns {across}"
        + ", in the order of their files" * bool(given)
        + (". If it is the other way: --set input.matrix_rows=stations." if ways[1:] else ".")
    )
    if sheet.grid.matrix is None and (np.diff(sheet.lines) > 1).any():
        sheet.note(f"blank lines are passed over. For a {ways[0][0]} with no level, write NaN.")
    return ways[0][0] == "station"
