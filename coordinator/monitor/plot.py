"""Curves in braille dots, two across and four down in each cell, and bars of block glyphs."""

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas

_DOT_BITS = ((1, 8), (2, 16), (4, 32), (64, 128))
_BRAILLE = np.array([" ", *(chr(0x2800 + bits) for bits in range(1, 256))], object)


def curve(area: Canvas, x: Floats, y: Floats) -> Bools:
    """The dots of a line through points given as shares of the area. It breaks at NaN."""
    columns, rows = area.width * 2, area.height * 4
    x, y = x * (columns - 1), (1 - y) * (rows - 1)
    column = np.arange(columns)
    # A column spans all that the line does within it, so a dip of one round is never lost.
    edges = np.interp(np.arange(columns + 1) - 0.5, x, y)
    top, bottom = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    nearest = np.rint(x).astype(int).clip(0, columns - 1)
    np.fmin.at(top, nearest, y)
    np.fmax.at(bottom, nearest, y)
    row = np.arange(rows)[:, None]
    dots: Bools = (row >= np.rint(top)) & (row <= np.rint(bottom)) & (column <= nearest[-1])
    return dots


def shade_under(line: Bools) -> Bools:
    """Sparse dots below a line, in cells of their own so that they can be fainter than it."""
    touched = _cell_bits(line) > 0
    under = np.logical_or.accumulate(touched) & ~touched
    dots = np.zeros_like(line)
    dots[1::4, 0::2] = dots[3::4, 1::2] = under
    return dots


def draw_dots(area: Canvas, *layers: tuple[Bools, str, str]) -> None:
    """Draw layers of (dots, style, ASCII stand-in). The last in a cell gives it its style."""
    bits = np.zeros((area.height, area.width), int)
    owner = np.zeros_like(bits)
    for number, (dots, _, _) in enumerate(layers, 1):
        layer = _cell_bits(dots)
        bits |= layer
        owner[layer > 0] = number
    stand_ins = np.array([" ", *(layer[2] for layer in layers)], object)
    glyphs = _BRAILLE[bits] if area.unicode else stand_ins[owner]
    styles = np.array(["", *(layer[1] for layer in layers)], object)[owner]
    for y in range(area.height):
        area.stamp(y, glyphs[y].tolist(), styles[y].tolist())


def sparkline(values: Floats, width: int) -> str:
    """All values in `width` bars, each showing the largest it stands for."""
    if width <= 0 or not len(values):
        return ""
    values = np.maximum.reduceat(values, np.arange(width) * len(values) // width)
    levels = np.ceil(values / (values.max() or 1) * 6).astype(int).clip(0, 6)
    return "".join(theme.LEVELS[level] for level in levels.tolist())


def draw_bar(area: Canvas, x: int, y: int, width: int, share: float, style: str) -> None:
    """A bar on a thin track. It is empty only at 0 and full only at 1."""
    filled = width if share >= 1 else min(max(round(share * width), share > 0), width - 1)
    area.write(x, y, ("━" * filled, style), ("─" * (width - filled), theme.RULE))


def _cell_bits(dots: Bools) -> Ints:
    bits = np.zeros((dots.shape[0] // 4, dots.shape[1] // 2), np.int16)
    for row, pair in enumerate(_DOT_BITS):
        for column, bit in enumerate(pair):
            bits += dots[row::4, column::2] * np.int16(bit)
    return bits
