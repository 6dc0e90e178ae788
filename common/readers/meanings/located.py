"""A table on its way in: read and checked, but not yet on the run's plane."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from hetnet._common.arrays import Array, Bools, Ints
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings.names import picked
from hetnet._common.readers.meanings.positions import Positions
from hetnet._common.tables import StationTable, UserTable

Table = TypeVar("Table", StationTable, UserTable)


def filled(column: Array | list[str]) -> Bools:
    """The cells that are neither NaN nor empty text."""
    values = np.asarray(column)
    return np.asarray(values != "" if values.dtype.kind == "U" else ~np.isnan(values))


def attributes_of(table: StationTable | UserTable) -> dict[str, Any]:
    """Every column that the table has, but the names."""
    return {name: it for name, it in vars(table).items() if it is not None and name != "names"}


def taken(column: Array | list[str], rows: Ints) -> Any:
    """The cells with these indices. That of -1 is empty."""
    is_text = isinstance(column, list)
    return picked([*column, ""], rows) if is_text else np.append(column, np.nan)[rows]


def rows_of(table: Table, rows: Ints) -> Table:
    """A table of the rows with these indices."""
    changes = {name: taken(it, rows) for name, it in vars(table).items() if it is not None}
    return replace(table, **changes)


@dataclass
class Located(Generic[Table]):
    """A table without x and y, its positions as the file gave them, and where it came from."""

    table: Table
    positions: Positions | None
    sheet: Sheet

    def attributes(self) -> list[Array | list[str]]:
        """Every filled column but the names."""
        place: list[Array] = [self.positions.east, self.positions.north] if self.positions else []
        return [*place, *attributes_of(self.table).values()]

    def select(self, rows: Ints) -> None:
        """Keep the rows with these indices."""
        self.table = rows_of(self.table, rows)
        self.positions = self.positions[rows] if self.positions else None

    def leave_out(self, rows: Bools, reason: str) -> None:
        if rows.any():
            self.sheet.leave_out(rows, reason)
            self.select(np.flatnonzero(~rows))
