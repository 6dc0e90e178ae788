"""A study's results as rows: in a CSV file, and on the terminal."""

import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.plain_text import printable
from hetnet._output.csv_tables import write_table

Row = dict[str, Any]


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """The rows have the same keys. None and NaN become empty cells."""
    columns = {name: np.array([_cell(row[name]) for row in rows], object) for name in rows[0]}
    write_table(path, columns)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return value


def aligned(rows: Sequence[Sequence[str]], names: int) -> Iterator[str]:
    """Lines of a table whose first columns are names, and the others figures."""
    rows = [[printable(text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            text.ljust(width) if k < names else text.rjust(width)
            for k, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()


def plus_or_minus() -> str:
    """The sign as standard output can show it, so that columns line up."""
    return "±" if "±".encode(sys.stdout.encoding or "utf-8", "ignore") else "+-"


def plus_minus(mean: float, half_width: float, form: str) -> str:
    """Such as "2.61 ± 0.05", or "-" for no value."""
    if math.isnan(mean):
        return "-"
    return f"{mean:z{form}}" + (
        "" if math.isnan(half_width) else f" {plus_or_minus()} {half_width:{form}}"
    )
