"""A grid of styled cells. Rich's layout engine costs too much per frame to share a core with a run.

Text is only ever placed in cells, never parsed, so names from a user's files cannot become markup.
"""

import copy
from functools import cache
from itertools import groupby
from typing import TypeAlias

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from hetnet._common.plain_text import printable
from hetnet._coordinator.monitor import theme

Span: TypeAlias = tuple[str, str]  # text and style

_style = cache(Style.parse)


class Canvas:
    """A rectangle to draw in. What falls outside it is dropped."""

    def __init__(self, width: int, height: int, encoding: str = "utf-8") -> None:
        self.width, self.height = width, height
        self.unicode = encoding.startswith("utf")
        self._encoding = encoding
        self._left = self._top = 0
        self._characters = [[" "] * width for _ in range(height)]
        self._styles = [[""] * width for _ in range(height)]

    def part(self, x: int, y: int, width: int, height: int) -> "Canvas":
        """A smaller rectangle that draws on the same cells."""
        part = copy.copy(self)
        part._left, part._top = self._left + x, self._top + y
        part.width = max(min(width, self.width - x), 0)
        part.height = max(min(height, self.height - y), 0)
        return part

    def rows(self, y: int, height: int) -> "Canvas":
        """A part of full width."""
        return self.part(0, y, self.width, height)

    def put(self, x: int, y: int, text: str, style: str = "", room: int | None = None) -> int:
        """Write text, cut with an ellipsis to `room` cells; return the column after it."""
        room = self.width - x if room is None else min(room, self.width - x)
        if not (0 <= y < self.height and x >= 0 and room > 0):
            return x
        cells = self._cells(text)
        if len(cells) > room:
            if cells[room - 1] == "":
                cells[room - 2] = " "  # half of a wide character
            cells[room - 1 :] = self._cells("…")
        first, last = self._left + x, self._left + x + len(cells)
        self._characters[self._top + y][first:last] = cells
        self._styles[self._top + y][first:last] = [style] * len(cells)
        return x + len(cells)

    def stamp(self, y: int, glyphs: list[str], styles: list[str]) -> None:
        """Fill a whole row with the monitor's own one-cell glyphs: the fast way for pictures."""
        assert len(glyphs) == len(styles) == self.width
        if not self.unicode:
            glyphs = list("".join(glyphs).translate(theme.ASCII))
        self._characters[self._top + y][self._left : self._left + self.width] = glyphs
        self._styles[self._top + y][self._left : self._left + self.width] = styles

    def write(self, x: int, y: int, *spans: Span) -> int:
        """Write spans one after another; return the column after them."""
        for text, style in spans:
            x = self.put(x, y, text, style)
        return x

    def write_right(self, y: int, *spans: Span) -> int:
        """Write spans against the right edge; return the column where they begin."""
        x = max(self.width - width_of(*spans), 0)
        self.write(x, y, *spans)
        return x

    def heading(self, *title: Span, aside: tuple[Span, ...] = ()) -> "Canvas":
        """Rule off the top row with a title, and an aside if it fits; return the room below."""
        x = self.write(0, 0, *title) + 1
        end = self.width
        if aside and x + width_of(*aside) <= self.width:
            end = self.write_right(0, *aside) - 1
        self.put(x, 0, "─" * (end - x), theme.RULE)
        return self.rows(1, self.height - 1)

    def lines(self) -> list[list[Segment]]:
        """The whole grid, for rich to print."""
        lines = []
        for characters, styles in zip(self._characters, self._styles, strict=True):
            line, x = [], 0
            for style, run in groupby(styles):
                end = x + len(list(run))
                line.append(Segment("".join(characters[x:end]), _style(style) if style else None))
                x = end
            lines.append(line)
        return lines

    def _cells(self, text: str) -> list[str]:
        """One string per cell; the second cell of a wide character is empty."""
        if not text.isprintable():
            text = printable(text)
        if not self.unicode:
            text = text.translate(theme.ASCII)
            text = text.encode(self._encoding, "replace").decode(self._encoding)
        if text.isascii() or theme.GLYPHS.issuperset(text):
            return list(text)
        cells: list[str] = []
        for character in text:
            if width := cell_len(character):
                cells += [character, ""][:width]
            elif cells:
                cells[-1 if cells[-1] else -2] += character
        return cells


def width_of(*spans: Span) -> int:
    """The cells that spans take."""
    return sum(cell_len(text) for text, _ in spans)
