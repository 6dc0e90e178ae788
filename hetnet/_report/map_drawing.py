"""What every map of the report is made of: the scale, station markers, a legend and controls."""

from collections.abc import Collection, Iterator

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.plain_text import counted
from hetnet._plot_style import colour
from hetnet._report.markup import Markup, tag
from hetnet._report.reading import Run

_WIDTH, _TALLEST, _LOWEST, _MARGIN = 1000, 720, 260, 24
_FILLS = {"down": "white", "asleep": "#b0b0b0"}  # as in page.css
_SHAPES = ("M0-9 8 6H-8Z", "M0-7 7 0 0 7-7 0Z", "M-4-4H4V4H-4Z", "M0 7 6-5H-6Z")
CROSS = "M-3-3 3 3M-3 3 3-3"
HOW_TO_MOVE = "Drag to move, and zoom with Ctrl and the wheel."


class MapDrawing:
    """A drawing that just holds the given points, and that `map.js` lets the reader explore."""

    def __init__(self, x_m: Floats, y_m: Floats) -> None:
        wide_m, tall_m = np.ptp(x_m), np.ptp(y_m)
        self._metres = max(wide_m / (_WIDTH - 2 * _MARGIN), tall_m / (_TALLEST - 2 * _MARGIN)) or 1
        self._height = max(round(tall_m / self._metres) + 2 * _MARGIN, _LOWEST)
        self._middle_m = (x_m.min() + x_m.max()) / 2, (y_m.min() + y_m.max()) / 2

    def project(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
        """Places in the drawing's units."""
        east_m, north_m = x_m - self._middle_m[0], y_m - self._middle_m[1]
        return _WIDTH / 2 + east_m / self._metres, self._height / 2 - north_m / self._metres

    def points(self, x_m: Floats, y_m: Floats) -> list[str]:
        """The same as a path spells them."""
        return [f"{x:.2f} {y:.2f}" for x, y in zip(*self.project(x_m, y_m), strict=True)]

    def holds(self, x_m: Floats, y_m: Floats) -> Bools:
        """Which places are in sight before any zooming."""
        x, y = self.project(x_m, y_m)
        return (x >= 0) & (x <= _WIDTH) & (y >= 0) & (y <= self._height)

    def around(self, *shapes: Markup) -> Markup:
        """The drawing of these shapes, with its buttons and its scale."""
        drawing = tag(
            "svg",
            *shapes,
            id="map-drawing",
            viewBox=f"0 0 {_WIDTH} {self._height}",
            role="img",
            aria_label="Map of stations and associations",
            data_metres=self._metres,
        )
        names = (("in", "+"), ("out", "\N{MINUS SIGN}"), ("reset", "Reset"))
        buttons = tag("div", *(tag("button", text, data_zoom=to) for to, text in names), id="zoom")
        return tag("div", drawing, buttons, tag("div", id="scale"), class_="map")


def placed(at: str, about: str, shape: Markup, **attributes: object) -> Markup:
    """A shape at a point, with words for whoever points at it."""
    return tag("g", tag("title", about), shape, transform=f"translate({at})", **attributes)


def station_marker(run: Run, station: int, at: str, about: str, condition: str = "") -> Markup:
    """In its tier's shape, and in its colour unless it is down or asleep."""
    tier = run.tier[station]
    look = {"d": _SHAPES[tier % len(_SHAPES)], "fill": _FILLS.get(condition, colour(tier))}
    return placed(at, about, tag("path", **look, class_="station"), data_station=station)


def legend_entry(name: str, shape: str, **look: object) -> Markup:
    """A symbol and its meaning."""
    return tag("span", tag("svg", tag("path", d=shape, **look), viewBox="-10 -10 20 20"), name)


def common_legend(
    run: Run, drawn: Ints, conditions: Collection[str], unplaced: int
) -> Iterator[Markup]:
    """For the drawn stations, their users, and the users of those without a position."""
    for k in np.unique(run.tier[drawn])[:12]:
        yield legend_entry(run.tier_names[k], _SHAPES[k % len(_SHAPES)], fill=colour(k))
    for condition in filter(conditions.__contains__, _FILLS):
        yield legend_entry(
            f"station {condition}", _SHAPES[0], fill=_FILLS[condition], stroke="black"
        )
    if len(drawn):
        link = "M-9 0H3a3 3 0 1 1 0 .1"
        yield legend_entry("user, joined to its station", link, stroke="#555", fill="#555")
    if unplaced:
        text = f"user, in its station's colour ({counted(unplaced, 'station')} without a position)"
        yield legend_entry(text, "M3 0a3 3 0 1 1 0-.1", fill=colour(0))
