"""A step's users on the map: where they are, who serves them, and what has just happened."""

from collections.abc import Callable

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.timeline.changes import DROP, HANDOVER
from hetnet._coordinator.events import Opening, Step
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas, Span
from hetnet._coordinator.monitor.plot import draw_dots

# From x and y to the column and row of a dot; -1 for both where that is off the map.
Projection = Callable[[Floats, Floats], tuple[Ints, Ints]]

_MARKS = {HANDOVER: ("○", f"bold {theme.WARNING}", "handover"), DROP: ("↓", theme.BAD, "drop")}
MARKS_KEY: tuple[Span, ...] = tuple(
    span
    for glyph, style, name in _MARKS.values()
    for span in ((f" {glyph} ", style), (name, theme.FAINT))
)
_CELLS_PER_USER = 2  # more users would be a blur
_CELLS_PER_LINK = 60
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class MovingUsers:
    """As many of the sample as the area has room for, and the same ones from step to step."""

    def __init__(self, area: Canvas, opening: Opening, step: Step, project: Projection) -> None:
        self._area, self._opening, self._step, self._project = area, opening, step, project
        column, row = project(step.sample_x_m, step.sample_y_m)
        room = area.width * area.height / _CELLS_PER_USER
        lot = step.sample_user * _GOLDEN_RATIO % 1
        shown = (column >= 0) & (lot * len(lot) < room)
        self._column, self._row = column[shown], row[shown]
        self._shown, self._station = shown, step.sample_station[shown]

    def draw_dots(self) -> None:
        """Each user in the colour of its station's tier, or red without one."""
        served, tier = self._station >= 0, self._opening.station_tier[self._station]
        layers = [(self._new_links(), f"dim {theme.WARNING}", " ")]
        for number in np.unique(tier[served]).tolist():
            layers.append((self._dots(served & (tier == number)), theme.tier(number)[1], "."))
        draw_dots(self._area, *layers, (self._dots(~served), theme.BAD, "x"))

    def draw_marks(self) -> None:
        """Those who were handed over or dropped in this step."""
        for kind, (glyph, style, _) in _MARKS.items():
            met = self._met(kind)
            for column, row in zip(
                self._column[met].tolist(), self._row[met].tolist(), strict=True
            ):
                self._area.put(column // 2, row // 4, glyph, style)

    def _met(self, kind: int) -> Bools:
        return self._step.sample_met(kind)[self._shown]

    def _dots(self, users: Bools) -> Bools:
        dots = np.zeros((self._area.height * 4, self._area.width * 2), bool)
        dots[self._row[users], self._column[users]] = True
        return dots

    def _new_links(self) -> Bools:
        """A line from each user who was handed over to its new station, if they are few."""
        area, opening = self._area, self._opening
        dots = np.zeros((area.height * 4, area.width * 2), bool)
        handed = np.flatnonzero(self._met(HANDOVER))
        if len(handed) * _CELLS_PER_LINK <= area.width * area.height:
            station = self._station[handed]
            ends = np.array(
                self._project(opening.station_x_m[station], opening.station_y_m[station])
            )
            starts = np.array([self._column[handed], self._row[handed]])
            line = np.linspace(starts, ends, max(dots.shape))[..., ends[0] >= 0]
            column, row = np.rint(line).astype(int).swapaxes(0, 1)
            dots[row, column] = True
        return dots
