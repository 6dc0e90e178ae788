"""One chart: curves above the shared axis, with their values down the left side."""

import math
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Bools, Floats
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.axis import GUTTER, Axis
from hetnet._coordinator.monitor.canvas import Canvas
from hetnet._coordinator.monitor.figures import short
from hetnet._coordinator.monitor.plot import curve, draw_dots, shade_under


class Curve(NamedTuple):
    """A dotted one can be told from a solid one without colour."""

    values: Floats
    style: str
    dotted: bool = False
    shaded: bool = True  # below it, unless it is dotted


def draw_chart(
    area: Canvas, axis: Axis, low: float, high: float, labels: dict[int, str], *curves: Curve
) -> None:
    """`labels` go by row. Later curves lie on top."""
    plot = area.part(GUTTER, 0, area.width, area.height)
    if not (plot.width and plot.height):
        return
    for y in range(area.height):
        label = f"{labels.get(y, ''):>{GUTTER - 1}}{'┤' if y in labels else '│'}"
        area.put(0, y, label, theme.FAINT)
    x = axis.shares()
    layers: list[tuple[Bools, str, str]] = []
    for values, style, dotted, shaded in curves:
        y_share = (np.resize(values, len(x)) - low) / (high - low)
        dots = curve(plot, x, np.where(np.isfinite(y_share), y_share, np.nan))
        if dotted:
            dots[:, 1::2] = False
        elif shaded:
            layers.insert(0, (shade_under(dots), f"dim {style}", " "))
        layers.append((dots, style, "-" if dotted else "*"))
    draw_dots(plot, *layers)


def value_labels(low: float, high: float, rows: int) -> dict[int, str]:
    """The values at the top, the bottom and some rows between."""
    labels = {}
    decimals = min(max(1 - math.floor(math.log10(high - low)), 0), 4)
    for row in (*range(4, rows - 2, 4), rows - 1, 0):
        share = 0 if row == 0 else 1 if row == rows - 1 else (row + 0.5) / rows
        value = high - share * (high - low)
        text = f"{value:z.{decimals}f}"
        labels[row] = text if len(text) < GUTTER else short(value, 4 if value > 0 else 3)
    return labels
