"""CSV, TSV and their kin."""

import csv
import io
from collections.abc import Collection, Iterator
from itertools import islice

from hetnet._common.errors import InputError
from hetnet._common.readers import limits
from hetnet._common.readers.formats.grid import BATCH_ROWS, Batch, Grid, Row
from hetnet._common.readers.formats.header import grid_below_header, guess_header

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_SAMPLE_CHARACTERS = 2**20
_SAMPLE_LINES = 100
_UNCLOSED = 'a quote (") is opened and not closed. Close it or remove it.'


def open_delimited(path: str, text: str, chosen_names: Collection[str]) -> Grid:
    """Split text at the separator that gives the most convincing header."""
    lines = text.count("\n")
    limits.check_size(path, lines, limits.MOST_ROWS, "rows")
    separator = _find_separator(text, chosen_names)
    grid = grid_below_header(path, _batches(path, text, separator), chosen_names)
    grid.most_rows = lines
    return grid.described(separator=_SEPARATORS[separator])


def _find_separator(text: str, chosen_names: Collection[str]) -> str:
    lines = text[:_SAMPLE_CHARACTERS].lstrip("\n").split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    guesses: dict[str, tuple[int, int, bool, int]] = {}
    for separator in _SEPARATORS:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        guess = guess_header(rows, chosen_names)
        # Spaces split titles and names too, so they are the last resort.
        if guess.width > 1 and not (separator == " " and guesses):
            # Decimal commas split a row evenly too, but leave the true separator in its cells.
            is_clean = not set("".join(rows[guess.row])) & set(";\t|")
            guesses[separator] = guess.known_names, guess.rows_that_fit, is_clean, guess.width
    return max(guesses, key=lambda separator: guesses[separator], default=",")


def _batches(path: str, text: str, separator: str) -> Iterator[Batch]:
    # StringIO would hold four bytes for each character.
    content = io.BytesIO(text.encode(errors="replace"))
    stream = io.TextIOWrapper(content, encoding="utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    while True:
        first = reader.line_num + 1
        rows: list[Row] = []
        try:
            rows.extend(islice(reader, BATCH_ROWS))
        except csv.Error:
            line = _starting_lines(path, first, rows, separator)[-1]
            raise InputError(
                f"{path}, line {line}: a cell is longer than the limit of "
                f"{csv.field_size_limit():,} characters, or {_UNCLOSED}"
            ) from None
        if not rows:
            return
        if reader.line_num + 1 - first == len(rows):
            yield range(first, first + len(rows)), rows
        else:
            yield _starting_lines(path, first, rows, separator)[:-1], rows


def _starting_lines(path: str, first: int, rows: list[Row], separator: str) -> list[int]:
    """The line of each row and of the next, when quoted cells hold line breaks."""
    lines = [first]
    width = max(map(len, rows), default=0)
    for row in rows:
        for cell in row:
            # A cell that holds a whole row has swallowed it.
            if any(part.count(separator) >= max(width - 1, 1) for part in cell.split("\n")[1:]):
                raise InputError(f"{path}, line {lines[-1]}: {_UNCLOSED}")
        lines.append(lines[-1] + 1 + sum(cell.count("\n") for cell in row))
    return lines
