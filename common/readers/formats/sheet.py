"""A file's columns as text, with the line that each row came from.

Readers narrow a sheet step by step. Rows go only through `leave_out`, which records them.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any
from urllib.parse import unquote

import numpy as np

from hetnet._common.arrays import Array, Bools, Ints
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted, printable
from hetnet._common.readers import columns, limits
from hetnet._common.readers.formats.grid import Grid
from hetnet._common.scenario.inputs import Input

# The title of a stored table whose text a spreadsheet or this reader would otherwise alter.
PERCENT_ENCODED = "# Text below is percent-encoded."
PADDING = " \t\n\x00\xa0\u2007\u202f\u3000\u200b\ufeff"
MISSING = {"", "-", "--", "\u2013", "\u2014", "?", ".", "nan", "na", "n/a", "n.a.", "<na>", "null"}
MISSING |= {"none", "nil", "\\n", "unknown", "missing", "#n/a", "#na", "#nv", "#n/d"}
MISSING |= {"#n/b", "#н/д", "#i/t", "#saknas!", "#puuttuu!"}  # #N/A in more languages
# #REF!, #DIV/0!, #NAME? and their translations, and a number too wide for its column.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/ .]{1,24}[!?]|Err:\d{3}|#{3,}")


def is_missing(text: str) -> bool:
    """Whether a cell is one of the ways to write "no value"."""
    return text.strip().lower() in MISSING


def is_spreadsheet_error(text: str) -> bool:
    """Whether a cell is what a failed formula leaves."""
    return bool(_SPREADSHEET_ERROR.fullmatch(text.strip())) and not is_missing(text)


def each(cells: Sequence[str], meaning: Callable[[str], Any], dtype: Any = bool) -> Array:
    """What every cell means. Columns repeat themselves, so each text is looked at once."""
    known = {cell: meaning(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(known.__getitem__, cells), dtype, len(cells))


def respelled(cells: list[str], meaning: Callable[[str], Any]) -> list[str]:
    """Cells that mean the same all become the first of them; those that mean None, empty."""
    first: dict[Any, str] = {None: ""}
    spelling = {cell: first.setdefault(meaning(cell), cell) for cell in dict.fromkeys(cells)}
    return list(map(spelling.__getitem__, cells))


@dataclass
class Sheet:
    """The rows still in use."""

    grid: Grid
    role: columns.Role
    spec: Input
    fields: dict[str, list[int]]  # the columns with an equal claim to each
    chosen: set[str]  # fields set by --column, or by a known export
    cells: dict[int, list[str]]
    lines: Ints
    left_out: dict[str, int] = field(default_factory=dict)
    used: dict[int, str] = field(default_factory=dict)  # column -> what it was read as

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, field: str) -> bool:
        return field in self.fields

    @property
    def header(self) -> list[str]:
        return self.grid.header

    def copy(self) -> "Sheet":
        """A sheet that can be narrowed and annotated without changing this one."""
        grid = replace(self.grid, header=list(self.header), notes=list(self.grid.notes))
        own: dict[str, Any] = {k: it.copy() for k, it in vars(self).items() if type(it) is dict}
        return replace(self, grid=grid, **own)

    def column(self, field: str) -> int:
        """The one column that holds a field. It then counts as used."""
        first, *rivals = self.fields[field]
        for rival in (it for it in rivals if self.cells[it] != self.cells[first]):
            raise self.header_error(
                f"columns {first + 1} ({self.header[first]!r}) and {rival + 1} "
                f"({self.header[rival]!r}) could both be {field}. "
                f"Choose by name or number: --column {field}={first + 1}."
            )
        self.used[first] = field
        return first

    def name(self, field: str) -> str:
        """The field's header as it is written."""
        return self.header[self.fields[field][0]]

    def key(self, field: str) -> str:
        """The field's header in the form that patterns match, which may end in a unit."""
        return columns.key(self.name(field))

    def peek(self, field: str) -> list[str]:
        """The field's cells as they are, or empty ones, without counting it as used."""
        return self.cells[self.fields[field][0]] if field in self else [""] * len(self)

    def peek_all(self, *fields: str) -> list[list[str]]:
        """The cells of those of these fields that it has."""
        return [self.peek(field) for field in fields if field in self]

    def is_certain(self, field: str) -> bool:
        """Whether the column was chosen for the field or bears its very name, and is no guess."""
        return field in self.chosen or self.key(field) == columns.key(field)

    def is_filled(self, column: int) -> bool:
        return not all(map(is_missing, self.cells.get(column, ())))

    def add_column(self, field: str, header: str, cells: list[str]) -> None:
        """Give the field a column that the file does not have."""
        self.fields[field] = [len(self.header)]
        self.cells[len(self.header)] = cells
        self.header.append(header)
        self.column(field)

    def texts(self, column: int) -> list[str]:
        """A column without the padding around its cells."""
        self.refuse_failed_formulas(column)
        texts = [cell.strip(PADDING) for cell in self.cells[column]]
        if self.grid.title != PERCENT_ENCODED:
            return texts
        try:
            return [unquote(text, errors="surrogatepass") for text in texts]
        except UnicodeError:
            raise self.header_error(f"{self.header[column]} is not as hetnet encoded it.") from None

    def ids(self, field: str) -> list[str] | None:
        """As written, but for padding and differences that no eye sees. None if none is filled."""
        if field not in self:
            return None
        ids = self.texts(column := self.column(field))
        if max(map(len, ids)) > (most := limits.MOST_ID_CHARACTERS):
            cause = f"cut short here: an id has at most {most} characters. Choose another column."
            self.refuse(each(ids, lambda text: len(text) > most), column, cause)
        if "#N/A" in ids:
            ids = ["" if text == "#N/A" else text for text in ids]
        if self.grid.title != PERCENT_ENCODED and not "".join(ids).isascii():
            ids = respelled(ids, columns.as_seen)
        return ids if any(ids) else None

    def labels(self, field: str) -> list[str] | None:
        """A column of categories, in which case does not count either. None if none is filled."""
        texts = self.texts(self.column(field)) if field in self else []
        labels = respelled(texts, lambda text: None if is_missing(text) else columns.folded(text))
        return labels if any(labels) else None

    def note(self, message: str) -> None:
        self.grid.notes.append(message)

    def note_rows(self, rows: Bools, message: str) -> None:
        """Say something of these rows, if there are any."""
        if rows.any():
            self.note(f"{self.rows(rows)} {message}")

    def notes(self) -> list[str]:
        return [printable(f"{self.grid.path}: {note}") for note in dict.fromkeys(self.grid.notes)]

    def place(self, row: int) -> str:
        return f"{self.grid.place} {self.lines[row]}"

    def rows(self, rows: Bools | Ints) -> str:
        """Some rows, for a note: "3 rows (lines 4, 9, 12)"."""
        lines = self.lines[rows]
        shown = ", ".join(map(str, lines[:3])) + (", ..." if len(lines) > 3 else "")
        return f"{counted(len(lines), 'row')} ({self.grid.place}{'s' * (len(lines) > 1)} {shown})"

    def leave_out(self, rows: Bools, reason: str) -> None:
        if not rows.any():
            return
        self.note(f"left out {self.rows(rows)}: {reason}.")
        self.left_out[reason] = self.left_out.get(reason, 0) + int(rows.sum())
        if rows.all():
            losses = "; ".join(f"{why} ({count:,})" for why, count in self.left_out.items())
            raise self.error(0, f"no row is left: {losses}. Check the file and filters.")
        keep = (~rows).tolist()
        self.cells = {at: list(compress(cells, keep)) for at, cells in self.cells.items()}
        self.lines = self.lines[~rows]

    def pass_over(self, rows: Bools, column: int, cause: str) -> None:
        """Say that these cells are read as empty."""
        if rows.any():
            name, first = self.header[column][:60], self.cells[column][rows.argmax()].strip()[:40]
            self.note(f"{name} is not used in {self.rows(rows)}: {first!r} is {cause}.")

    def error(self, row: int, message: str) -> InputError:
        return InputError(printable(f"{self.grid.path}, {self.place(row)}: {message}"))

    def cell_error(self, row: int, column: int, message: str) -> InputError:
        value = self.cells[column][row].strip()[:60]
        return self.error(row, f"{self.header[column][:60]} is {value!r}, {message}")

    def refuse(self, rows: Bools, column: int, message: str) -> None:
        """Raise an error about the first of these cells, if there are any."""
        if rows.any():
            raise self.cell_error(int(rows.argmax()), column, message)

    def refuse_failed_formulas(self, column: int) -> None:
        """A formula that failed is no value, and no empty cell either."""
        if "#" in (joined := "".join(self.cells[column])) or "Err:" in joined:
            cause = "a spreadsheet's error and not a value. Mend the formula, recalculate and save."
            self.refuse(each(self.cells[column], is_spreadsheet_error), column, cause)

    def header_error(self, message: str) -> InputError:
        place = f", {self.grid.place} {line}" if (line := self.grid.header_line) else ""
        return InputError(printable(f"{self.grid.path}{place}: {message}"))

    def missing(self, what: str, remedy: str) -> InputError:
        """The error for a column that is needed and was not found."""
        among = f"among: {columns.listing(self.header)}"
        among = "as the file has no header" if self.grid.numbered else among
        return self.header_error(f"no column for {what} {among}. {remedy}")
