"""A table of cell individual offsets, as a file: `station`, `neighbour` and `offset_db`."""

from pathlib import Path

import numpy as np

from hetnet._common.actions import Setting
from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.plain_csv import number_in, read_rows
from hetnet._names import Numbering
from hetnet._output.csv_tables import write_table

COLUMNS = "station", "neighbour", "offset_db"
# Q-OffsetRange of TS 36.331.
STEPS_DB = np.array([*range(-24, -6, 2), *range(-6, 7), *range(8, 25, 2)], float)


def read_offsets(path: str, names: list[str]) -> Setting:
    """Keyed as `Actions.offset_db` is."""
    stations, found = Numbering("station", names), dict[int, float]()

    def note(row: dict[str, str]) -> None:
        if not row["neighbour"]:
            raise InputError(
                "neighbour is empty. It names the cell whose level the offset changes."
            )
        neighbour = stations.of(row["neighbour"])
        serving = stations.of(row["station"]) if row["station"] else neighbour
        if row["station"] and serving == neighbour:
            raise InputError(
                f"{row['station']!r} is not its own neighbour. For all users, leave station empty."
            )
        offset_db = number_in(row["offset_db"], "offset_db")
        if not STEPS_DB[0] <= offset_db <= STEPS_DB[-1]:
            raise InputError(
                f"offset_db is {offset_db:g}, and must be from {STEPS_DB[0]:g} to {STEPS_DB[-1]:g}."
            )
        if found.setdefault(serving << 32 | neighbour, offset_db) != offset_db:
            raise InputError("an earlier row gives these cells another offset.")

    read_rows(path, COLUMNS, note)
    return Setting.of(np.array(list(found), np.int64), np.array(list(found.values())))


def write_offsets(path: Path, names: list[str], offset_db: Floats) -> None:
    """A row for each cell, for all users."""
    columns = np.full(len(names), "", object), np.array(names, object), offset_db.astype(np.int64)
    write_table(path, dict(zip(COLUMNS, columns, strict=True)))
