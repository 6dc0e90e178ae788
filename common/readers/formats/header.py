"""Finds a table's header among its first rows, or that it has none."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from statistics import median
from typing import NamedTuple

from hetnet._common.errors import InputError
from hetnet._common.readers import columns, exports, limits
from hetnet._common.readers.formats.grid import Batch, Grid, Row, numbers_as_header

_NUMBER = re.compile(
    r"(?i)\s*'?([-+\u2212\u2013]?)(\d+(?:[.,]\d*)?(?:e[-+]?\d{1,3})?)\s*(dbm?)?\s*"
)
_GAP = re.compile(r"(?i)|-|nan|[-+]?inf|#?n/?a|null|none|#.{2,25}[!?]")
_MARKS = ("#", "%")


class HeaderGuess(NamedTuple):
    """The likeliest header among a file's first rows."""

    known_names: int
    rows_that_fit: int
    width: int
    row: int


def guess_header(rows: Sequence[Row], chosen_names: Collection[str]) -> HeaderGuess:
    """The row that names most known columns, else the first that is as wide as the table."""
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]
    widths = Counter(len(row) for row, cells in zip(rows, filled, strict=True) if cells)
    if not widths:
        return HeaderGuess(0, 0, 0, 0)
    width = max(widths, key=lambda width: (widths[width], width))
    rows_that_fit = widths[width] if width > 1 else 0
    if export := _export_without_header(rows):
        return HeaderGuess(len(export[0]), rows_that_fit, len(export[0]), export[1])
    usual = sorted(cells for cells in filled if cells)[widths.total() // 2]
    chosen = {columns.key(name) for name in chosen_names if not name.isdecimal()} - {""}
    best = (0, 0, 0)
    for at, row in enumerate(rows):
        # Measured to the last filled cell, since a header's corner may be blank.
        reach = max((column + 1 for column, cell in enumerate(row) if cell.strip()), default=0)
        if filled[at] + reach > usual and len(row) >= width / 2:
            names = [cell for cell in row[:100] if _number(cell) is None]
            known = sum(columns.is_known(it) or columns.key(it) in chosen for it in set(names))
            # One known word among numbers is more likely a value than a name.
            if known > 1 or reach > best[1] or len(names) == len(row[:100]):
                best = max(best, (known, reach, -at))
    return HeaderGuess(best[0], rows_that_fit, width, -best[2])


def _export_without_header(rows: Sequence[Row]) -> tuple[Row, int] | None:
    """The header of a known export that comes with none, and where its rows start."""
    for at, row in enumerate(rows):
        if sum(map(columns.is_known, row[:20])) > 2:
            return None
        if header := exports.header_for(row):
            # A flawed first row must not pass for a title.
            while at and len(above := rows[at - 1]) <= len(row) and len(_numbers(above)) > 3:
                at -= 1
            return header + [""] * (len(row) - len(header)), at
    return None


def grid_below_header(path: str, batches: Iterator[Batch], chosen_names: Collection[str]) -> Grid:
    """Find the header in the first batch of rows."""
    lines, rows = next(batches, ((), []))
    known, _, width, at = guess_header(rows, chosen_names)
    if not width:
        raise InputError(f"{path}: the file is empty. It needs a header and rows below it.")
    header = _uncommented([cell.strip() for cell in rows[at]], width)
    limits.check_size(path, len(header), limits.MOST_COLUMNS, "columns")
    start = _first_row_of_data(rows, at, width, known=bool(known))
    if any(map(str.isdecimal, chosen_names)) and not known and _numbers(header):
        start = next(at for at, row in enumerate(rows) if len(row) == width)
    header_line, numbered = None, False
    if export := _export_without_header(rows):
        header, start = export
    elif start is None:
        header_line, start = lines[at], at + 1
    elif start and _lacks_only_a_corner(rows[start - 1], rows[start]):
        at = start - 1
        header, header_line = ["", *map(str.strip, rows[at])], lines[at]
    else:
        header, at, numbered = numbers_as_header(width), start, True
    title = "\n".join(" ".join(row).strip() for row in rows[:at]).strip()
    below = chain([(lines[start:], rows[start:])], batches)
    return Grid(path, header, below, header_line, title, numbered=numbered)


def _lacks_only_a_corner(above: Row, first: Row) -> bool:
    """R writes no name above its column of row names."""
    is_name = re.fullmatch(r"[^\W\d].*|[01]", first[0].strip())
    return len(above) == len(first) - 1 > 1 and not above[0].startswith(_MARKS) and bool(is_name)


def _uncommented(header: Row, width: int) -> Row:
    """A header that was written as a comment: "# A B C"."""
    if header[0] in _MARKS and len(header) == width + 1:
        return header[1:]
    return [header[0].removeprefix("# "), *header[1:]]


def _first_row_of_data(rows: Sequence[Row], at: int, width: int, *, known: bool) -> int | None:
    """Where the data starts, if the row guessed to be the header is none.

    known: that row has a usual name of a column in it.
    """
    if _is_comment(rows[at]) and len(_uncommented(rows[at], width)) != width:
        at = next((it for it in range(at, len(rows)) if rows[it] and not _is_comment(rows[it])), at)
    elif known and not _is_like(rows[at], rows[at + 1 :]):
        return None
    if not _is_data(rows[at], rows[at + 1 :]):
        return None
    # Rows that end in gaps are narrower, and so were not guessed.
    for above in range(at - 1, -1, -1):
        if any(cells := [cell.strip() for cell in rows[above]]):
            is_lone_id = not any(cells[1:]) and _stem(cells[0]) == _stem(rows[at][0])
            if not (is_lone_id or _is_data(cells, rows[at:])):
                break
            at = above
    return at


def _stem(cell: str) -> str:
    return re.sub(r"\d+", "", cell.strip())


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].lstrip().startswith(_MARKS) and not _GAP.fullmatch(row[0])


def _number(cell: str) -> float | None:
    match = _NUMBER.fullmatch(cell[:60])
    return match and float(match[2].replace(",", ".")) * (1 if match[1] in ("", "+") else -1)


def _numbers(row: Row) -> dict[int, float]:
    return {at: it for at, cell in enumerate(row[:200]) if (it := _number(cell)) is not None}


def _is_like(row: Row, rows_below: Sequence[Row]) -> bool:
    """Whether it has a number that names nothing, and words only where the rows below have."""
    numbers = _numbers(row)
    below = {at for other in rows_below[:20] for at in _numbers(other)}
    words = {at for at, cell in enumerate(row) if not _GAP.fullmatch(cell.strip())} - numbers.keys()
    return any(it < 0 or it % 1 for it in numbers.values()) and not words & below


def _is_data(row: Row, rows_below: Sequence[Row]) -> bool:
    """Stations may be named by numbers, but not by numbers like their levels."""
    cells, numbers = [cell.strip() for cell in row[:200]], _numbers(row)
    words = [at for at, cell in enumerate(cells) if at not in numbers and not _GAP.fullmatch(cell)]
    if not numbers:
        return not words and any(cells)
    own = list(numbers.values())
    if _is_comment(cells):
        return False
    # A flaw among the first row's levels must not make it a header.
    if max(words, default=0) > 1 and sum(number < 0 for number in own) <= len(words):
        return _is_like(cells, rows_below)
    if min(own) < 0 or (not words and len(set(own)) < len(own)):
        return True
    others = (_numbers(other) for other in rows_below[:20])
    below = [it for other in others for at, it in other.items() if it and at in numbers]
    if not below or median(below) < 0:
        return False
    if median(below) < 1:
        return max(own) < 1
    if not all(it == 0 or min(below) / 2 <= it <= 1.5 * max(below) for it in own[1:] or own):
        return False
    if any(not cells[at].isdecimal() for at in numbers):
        return True
    counts_up = len(own) > 1 and own == [own[0] + at for at in range(len(own))]
    return not (words or counts_up or not cells[0]) and all(map(float.is_integer, below))
