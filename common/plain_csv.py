"""Reads the small tables whose columns hetnet itself lays down, such as `actions.csv`."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import TypeVar

from hetnet._common.errors import InputError
from hetnet._common.plain_text import text_of_cell
from hetnet._common.readers.formats.text import read_text

Row = TypeVar("Row")


def read_rows(
    path: str, columns: Sequence[str], of_row: Callable[[dict[str, str]], Row]
) -> list[Row]:
    """`of_row` gets each row's cells by header. A column may have several names, as "a|b"."""
    text, rows = read_text(path), []
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
    try:
        header = [name.strip().lower() for name in next(filter(any, lines), [])]
        if any(sum(map(header.count, column.split("|"))) != 1 for column in columns):
            raise InputError(f"the columns must be {','.join(columns)}.")
        for cells in (cells for cells in lines if "".join(cells).strip()):
            if len(cells) != len(header):
                raise InputError(f"it has {len(cells)} cells, and the header {len(header)}.")
            texts = map(text_of_cell, map(str.strip, cells))
            rows.append(of_row(dict(zip(header, texts, strict=True))))
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}, line {max(lines.line_num, 1)}: {error}") from None
    return rows


def number_in(text: str, what: str) -> float:
    """A cell's."""
    try:
        return float(text.replace("_", "?"))
    except ValueError:
        raise InputError(f"{what} is {text!r}, which is not a number.") from None
