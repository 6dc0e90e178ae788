"""The charts over rounds: objective and bound, gap, served users, and the faults beneath them."""

import math

import numpy as np

from hetnet._common.arrays import Bools, Floats
from hetnet._coordinator.events import gap
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas, Span
from hetnet._coordinator.monitor.figures import amount, percent, short
from hetnet._coordinator.monitor.plot import curve, draw_dots, shade_under
from hetnet._coordinator.monitor.state import RunState

_GUTTER = 7  # columns for the value labels


def objective_range(objective: Floats, bound: Floats) -> tuple[float, float]:
    """The values worth showing. Wild first rounds and a distant bound run off the chart."""
    settled = objective[min(len(objective) // 10, 3) :]
    settled = settled[np.isfinite(settled)]
    if not len(settled):
        return 0, 1
    low, high = float(settled.min()), float(settled.max())
    size = max(abs(low), abs(high)) or 1
    known = bound[np.isfinite(bound)]
    if len(known):
        reach = max(high - low, 0.01 * size)
        shown = known.clip(low - reach, high + reach)
        if abs(known[-1] - settled[-1]) <= 0.5 * size:
            shown = np.append(shown, known[-1])
        low, high = min(low, float(shown.min())), max(high, float(shown.max()))
    margin = max(0.002 * size - (high - low), 0) / 2
    return low - margin, high + margin


class Timeline:
    """Charts stacked on one axis of rounds."""

    def __init__(self, state: RunState) -> None:
        assert state.opening is not None and state.latest is not None
        self._state, self._present = state, state.latest.present
        self._rounds = state.series("round")
        self._first, self._now = int(self._rounds[0]), state.latest.round
        self._last = self._now
        if not state.over:  # the axis grows in steps, so that the curves hold still between them
            step = 25 * 2 ** math.ceil(math.log2(max(self._now / 25, 1)))
            limit = state.opening.max_rounds
            self._last = min(step, limit) if self._now <= limit else math.ceil(self._now / 25) * 25

    def draw(self, area: Canvas) -> None:
        """Share the area among the charts that it has room for."""
        state = self._state
        axis = 2 if state.faults or state.violations else 1
        room = area.height - axis
        served = max(room // 5, 3) if room >= 8 else 1
        gaps = room // 4 if room >= 20 and np.isfinite(state.series("gap")).any() else 0
        objective = room - served - gaps
        self._objective(area.rows(0, objective))
        if gaps:
            self._gap(area.rows(objective, gaps))
        self._served(area.rows(objective + gaps, served))
        self._axis(area.rows(room, 1))
        self._faults(area.rows(room + 1, axis - 1))

    def _objective(self, area: Canvas) -> None:
        state = self._state
        objective, bound, *_ = state.result()
        aside: tuple[Span, ...] = (("no bound", theme.FAINT),)
        if bound is not None and math.isfinite(bound):
            name = "┄ lower bound " if state.minimise else "┄ bound "
            aside = ((name, theme.BOUND), (amount(bound), f"bold {theme.BOUND}"))
        title = ("Cost " if state.minimise else "Objective ", theme.TITLE)
        body = area.heading(title, (amount(objective), f"bold {theme.OBJECTIVE}"), aside=aside)
        objectives, bounds = state.series("objective"), state.series("bound")
        low, high = objective_range(objectives, bounds)
        lines = (bounds, theme.BOUND, "-"), (objectives, theme.OBJECTIVE, "*")
        self._chart(body, low, high, _labels(low, high, body.height), *lines)

    def _gap(self, area: Canvas) -> None:
        objective, bound, *_ = self._state.result()
        share = gap(objective, bound, self._state.minimise)
        value = ("none" if math.isnan(share) else percent(share), f"bold {theme.GAP}")
        body = area.heading(("Gap ", theme.TITLE), value, aside=(("log scale", theme.FAINT),))
        powers = np.log10(self._state.series("gap").clip(1e-4, 1))
        low = min(math.floor(np.nanmin(powers)), -1)
        high = max(math.ceil(np.nanmax(powers)), low + 1)
        labels = {
            round((high - power) / (high - low) * (body.height - 1)): f"{10.0 ** (power + 2):g}%"
            for power in (*range(low + 1, high), low, high)
        }
        self._chart(body, low, high, labels, (powers, theme.GAP, "*"))

    def _served(self, area: Canvas) -> None:
        served, met = self._state.result()[2:]
        aside = (f"{max(self._present - served, 0):,} unserved", theme.FAINT)
        body = area.heading(
            ("QoS met ", theme.TITLE),
            (f"{met:,}", f"bold {theme.GOOD}"),
            (f" of {self._present:,}", ""),
            aside=((f"{served - met:,} served below QoS", theme.BAD) if served > met else aside,),
        )
        counts = self._state.series("qos_met")
        high = max(float(counts.max()), self._present, 1)
        low = min(float(counts.min()), high - 1)
        labels = {body.height - 1: short(low), 0: short(high)}
        self._chart(body, low, high, labels, (counts, theme.GOOD, "*"))

    def _chart(
        self,
        area: Canvas,
        low: float,
        high: float,
        labels: dict[int, str],
        *lines: tuple[Floats, str, str],
    ) -> None:
        plot = area.part(_GUTTER, 0, area.width, area.height)
        if not (plot.width and plot.height):
            return
        for y in range(area.height):
            label = f"{labels.get(y, ''):>{_GUTTER - 1}}{'┤' if y in labels else '│'}"
            area.put(0, y, label, theme.FAINT)
        x = (self._rounds - self._first) / max(self._last - self._first, 1)
        if self._last == self._first:  # a single round is drawn as a level
            x = np.array([0.0, 1.0])
        layers: list[tuple[Bools, str, str]] = []
        for values, style, stand_in in lines:
            y_share = (np.resize(values, len(x)) - low) / (high - low)
            dots = curve(plot, x, np.where(np.isfinite(y_share), y_share, np.nan))
            if stand_in == "-":
                dots[:, 1::2] = False  # dotted, to tell it apart without colour
            elif not (self._state.minimise and len(lines) > 1):  # there the bound lies below
                layers.insert(0, (shade_under(dots), f"dim {style}", " "))
            layers.append((dots, style, stand_in))
        draw_dots(plot, *layers)

    def _column(self, area: Canvas, number: float) -> int:
        share = (number - self._first) / max(self._last - self._first, 1)
        return _GUTTER + round(min(max(share, 0), 1) * ((area.width - _GUTTER) * 2 - 1)) // 2

    def _axis(self, area: Canvas) -> None:
        area.put(0, 0, " round└" + "─" * (area.width - _GUTTER), theme.FAINT)
        area.put(_GUTTER, 0, str(self._first), theme.FAINT)
        if self._last == self._first:
            return
        end = area.write_right(0, (str(self._last), theme.FAINT))
        least = (self._last - self._first) * 8 / max(area.width - _GUTTER, 1)
        step = next(m * 10**e for e in range(12) for m in (1, 2, 5) if m * 10**e >= least)
        for number in range(step, self._last, step):
            x = self._column(area, number)
            if x > _GUTTER + 3 and x + len(str(number)) < end - 1:
                area.put(x, 0, str(number), theme.FAINT)

    def _faults(self, area: Canvas) -> None:
        def mark(first: float, last: float, glyph: str, style: str) -> None:
            if first <= self._last:
                x = self._column(area, first)
                area.put(x, 0, glyph * (self._column(area, last) - x + 1), style)

        area.put(0, 0, "faults", theme.FAINT)
        faults = self._state.faults
        for fault in faults:
            if fault.mark.last is not None and (fault.recovered_in or fault.recovering(self._now)):
                mark(fault.mark.last, fault.recovered_in or self._now, "┄", theme.WARNING)
        for fault in faults:
            style = theme.BAD if fault.mark.first <= self._now else theme.FAINT
            mark(fault.mark.first, fault.mark.last or self._last, "━", style)
        for fault in faults:
            if fault.recovered_in:
                mark(fault.recovered_in, fault.recovered_in, "✓", f"bold {theme.GOOD}")
            style = theme.BAD if fault.mark.first <= self._now else theme.FAINT
            mark(fault.mark.first, fault.mark.first, "▲", style)
        broken = self._rounds[self._state.series("violations") > 0]
        for number in broken[:: len(broken) // 200 + 1]:
            mark(number, number, "!", theme.ALARM)


def _labels(low: float, high: float, rows: int) -> dict[int, str]:
    """The values at the top, the bottom and some rows between."""
    labels = {}
    decimals = min(max(1 - math.floor(math.log10(high - low)), 0), 4)
    for row in (*range(4, rows - 2, 4), rows - 1, 0):
        share = 0 if row == 0 else 1 if row == rows - 1 else (row + 0.5) / rows
        value = high - share * (high - low)
        text = f"{value:z.{decimals}f}"
        labels[row] = text if len(text) < _GUTTER else short(value, 4 if value > 0 else 3)
    return labels
