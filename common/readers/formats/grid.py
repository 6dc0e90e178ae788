"""What every file format is turned into: a header, and rows of text below it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.readers import columns
from hetnet._common.scenario.inputs import Input

Row: TypeAlias = list[str]
Batch: TypeAlias = tuple[Sequence[int], list[Any]]  # line numbers, and the rows that start on them

# Few enough rows that they are gone before the garbage collector would walk them.
BATCH_ROWS = 256
_PARTS = {
    "stations": "(base)?stations?|sites?|cells?",
    "users": "users?|ues?",
    "measurements": "measurements?|drivetests?",
    "tracks": "tracks?|traces?|trajector(y|ies)|movements?",
}


@dataclass(frozen=True)
class Source:
    """A file, and what is wanted of it."""

    path: str
    role: columns.Role | None
    spec: Input

    def expect_tracks(self) -> None:
        if self.role not in (None, "tracks"):
            cause = f"these are movements, not {self.role}. Give them with --tracks."
            raise InputError(f"{self.path}: {cause}")

    def shortlist(self, names: Sequence[str], noun: str) -> Sequence[str]:
        """The sheet, layer or array that `input.sheet` names, else those named for the role."""
        if self.spec.sheet is None:
            pattern = _PARTS.get(self.role or "", "(?!)")
            return [name for name in names if re.fullmatch(pattern, columns.key(name))] or names
        if found := columns.named(self.spec.sheet, names):
            return [names[found[0]]]
        remedy = f"Set input.sheet to one of: {columns.listing(names)}."
        raise InputError(f"{self.path}: no {noun} is named {self.spec.sheet!r}. {remedy}")

    def choose(self, names: Sequence[str], noun: str) -> tuple[str, list[str]]:
        """One part, and a note on the others. With no choice, `input.sheet` is for another file."""
        if len(names) == 1:
            return names[0], []
        name, *rivals = meant = self.shortlist(names, noun)
        if rivals:
            cause = f"several {noun}s could be meant: {columns.listing(meant)}"
            raise InputError(f"{self.path}: {cause}. Choose one with --set input.sheet=NAME.")
        others = columns.listing([other for other in names if other != name])
        return name, [f"read the {noun} {name!r}, and not {others}; input.sheet chooses another."]


@dataclass
class Grid:
    """An opened file. Its rows can be walked once."""

    path: str
    header: Row
    batches: Iterator[Batch]
    header_line: int | None = None
    title: str = ""  # whatever stands above the header
    place: str = "line"  # what the numbers in a batch count
    most_rows: int = 0  # known before the rows are walked, to refuse a huge file early
    holds_tracks: bool = False  # by its format, whatever its columns
    ticks: list[str] = field(default_factory=list)  # times at which it lists everyone present
    numbered: bool = False  # it has no header, so its columns are named 1, 2, ...
    matrix: Floats | None = None  # all of its cells, if it is binary; it then has no batches
    facts: dict[str, str] = field(default_factory=dict)  # for `hetnet inspect`
    notes: list[str] = field(default_factory=list)

    def described(self, notes: Sequence[str] = (), **facts: str) -> "Grid":
        self.notes += notes
        self.facts |= facts
        return self


def batches_of(numbers: Sequence[int], *table: list[str]) -> Iterator[Batch]:
    """The rows of columns that are all in memory already."""
    for at in range(0, len(numbers), BATCH_ROWS):
        part = slice(at, at + BATCH_ROWS)
        yield numbers[part], list(zip(*(cells[part] for cells in table), strict=True))


def numbers_as_header(width: int) -> Row:
    """The names of columns that have none."""
    return [str(number + 1) for number in range(width)]


def cell_text(value: object) -> str:
    """A typed cell as text. Whole numbers are kept as floats, but an id must not gain ".0"."""
    if type(value) is str:
        return value
    if isinstance(value, float):
        return str(value).removesuffix(".0") if value == value else ""
    return "" if value is None else str(value)
