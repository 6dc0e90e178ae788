"""Columns to CSV and back, a part at a time. Numbers keep every digit, and text stays text."""

import contextlib
import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from hetnet._common.arrays import Array
from hetnet._common.errors import InputError
from hetnet._common.files import replacing
from hetnet._common.plain_text import csv_cell, text_of_cell

_ROWS_AT_ONCE = 50_000
_TEXT_COLUMNS = (
    *("user", "station", "best_station", "status", "reason", "group", "tier"),
    *("event", "from", "to", "action", "neighbour", "cause"),
)


def write_table(path: Path, columns: Mapping[str, Array]) -> None:
    """NaN becomes an empty cell."""
    write_parts(path, list(columns), [columns])


def write_parts(path: Path, names: Sequence[str], parts: Iterable[Mapping[str, Array]]) -> None:
    """A table whose rows come a few at a time."""
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, names))
        for part in parts:
            for first in range(0, len(part[names[0]]), _ROWS_AT_ONCE):
                cells = (_cells(part[name][first : first + _ROWS_AT_ONCE]) for name in names)
                writer.writerows(zip(*cells, strict=True))


def as_text(columns: Mapping[str, Array], header: bool) -> str:
    """Rows to add to a table."""
    with io.StringIO() as text:
        rows = zip(*map(_cells, columns.values()), strict=True)
        csv.writer(text, lineterminator="\n").writerows([*[list(columns)] * header, *rows])
        return text.getvalue()


def read_table(path: Path) -> dict[str, Array]:
    """A table of a result folder."""
    header, rows = read_cells(path)
    cells = zip(*rows, strict=True) if rows else [()] * len(header)
    with read_as_written(path):
        return {name: _column(name, texts) for name, texts in zip(header, cells, strict=True)}


def read_cells(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table that hetnet wrote."""
    with read_as_written(path), path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = filter(None, csv.reader(file))
        for line, row in enumerate(rows, 2):
            if len(row) != len(header):
                raise ValueError(f"row {line} has {len(row)} cells, and the header {len(header)}")
    return header, rows


@contextlib.contextmanager
def read_as_written(path: Path) -> Iterator[None]:
    """Turn whatever shows that a file was damaged into an error that names it."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, csv.Error) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} cannot be read as hetnet wrote it: {cause}") from None


def _cells(column: Array) -> list[object]:
    if column.dtype.kind == "b":
        return [("false", "true")[value] for value in column.tolist()]
    if column.dtype.kind == "f":
        return np.where(np.isnan(column), None, column).tolist()  # type: ignore[call-overload,no-any-return]
    values: list[object] = column.tolist()
    if column.dtype.kind in "iu":
        return values
    guarded = {value: csv_cell(value) for value in set(values) if isinstance(value, str)}
    return [guarded[value] if isinstance(value, str) else value for value in values]


def _column(name: str, texts: tuple[str, ...]) -> Array:
    if name in _TEXT_COLUMNS:
        return np.array([text_of_cell(text) for text in texts], object)
    # `qos_met` is a count in rounds.csv and steps.csv.
    if name in ("qos_met", "covered", "indoor", "asleep") and set(texts) <= {"true", "false"}:
        return np.array(texts, object) == "true"  # type: ignore[no-any-return]
    try:
        return np.array([int(text) for text in texts], np.int64)
    except ValueError:
        return np.array([float(text or "nan") for text in texts])
