"""The charts along a run: objective and bound, gap, served users, handovers and drops."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.axis import Axis
from hetnet._coordinator.monitor.canvas import Canvas, Span
from hetnet._coordinator.monitor.chart import Curve, draw_chart, value_labels
from hetnet._coordinator.monitor.figures import amount, percent, short
from hetnet._coordinator.monitor.state import RunState

Stack = list[tuple[Callable[[Canvas], None], int]]  # charts from the top, with their heights
_EVENTS = {
    "handovers": ("Handovers", theme.WARNING),
    "dropped": ("Drops", theme.DROP),
    "refused": ("Refused", theme.GAP),
}


def objective_range(objective: Floats, bound: Floats, settles: bool = True) -> tuple[float, float]:
    """The values worth showing. Wild first rounds and a distant bound run off the chart.

    Over time nothing `settles`: the first steps count, and the bound keeps its distance.
    """
    settled = objective[min(len(objective) // 10, 3) * settles :]
    settled = settled[np.isfinite(settled)]
    if not len(settled):
        return 0, 1
    low, high = float(settled.min()), float(settled.max())
    size = max(abs(low), abs(high)) or 1
    known = bound[np.isfinite(bound)]
    if len(known):
        reach = max(high - low, (0.01 if settles else 0.5) * size)
        shown = known.clip(low - reach, high + reach)
        if abs(known[-1] - settled[-1]) <= 0.5 * size:
            shown = np.append(shown, known[-1])
        low, high = min(low, float(shown.min())), max(high, float(shown.max()))
    margin = max(0.002 * size - (high - low), 0) / 2
    return low - margin, high + margin


class Timeline:
    """Charts stacked on one axis."""

    def __init__(self, state: RunState) -> None:
        self._state, self._trend, self._axis = state, state.trend, Axis(state)

    def draw(self, area: Canvas) -> None:
        """Share the area among the charts that it has room for."""
        room, y = area.height - self._axis.height, 0
        for chart, height in self._by_step(room) if self._state.clock else self._by_round(room):
            if height > 0:
                chart(area.rows(y, height))
                y += height
        self._axis.draw(area.rows(room, self._axis.height))

    def _by_round(self, room: int) -> Stack:
        served = max(room // 5, 3) if room >= 8 else 1
        gaps = room // 4 if room >= 20 and np.isfinite(self._trend["gap"]).any() else 0
        return [(self._objective, room - served - gaps), (self._gap, gaps), (self._served, served)]

    def _by_step(self, room: int) -> Stack:
        # Where everyone arrives at the start, refusals would be one spike and then nothing.
        calls = self._state.opening is not None and self._state.opening.has_calls
        refusals = calls or self._trend.total["refused_later"]
        names = list(_EVENTS) if refusals else ["handovers", "dropped"]
        each = room // (len(names) + 3) if room >= 15 else int(room >= 5)
        rest = room - each * len(names)
        events: Stack = [(partial(self._events, name, calls), each) for name in names]
        service = [(self._served_share, rest - rest // 2), (self._objective, rest // 2)]
        # Lost calls hardly show in the share served, so they come first.
        return [*events[:0:-1], *service, events[0]] if calls else [*service, *events]

    def _objective(self, area: Canvas) -> None:
        state = self._state
        objective, bound, *_ = state.result()
        aside: tuple[Span, ...] = (("no bound", theme.FAINT),)
        if bound is not None and math.isfinite(bound):
            name = "┄ lower bound " if state.minimise else "┄ bound "
            aside = ((name, theme.BOUND), (amount(bound), f"bold {theme.BOUND}"))
        title = ("Cost " if state.minimise else "Objective ", theme.TITLE)
        body = area.heading(title, (amount(objective), f"bold {theme.OBJECTIVE}"), aside=aside)
        objectives, bounds = self._trend["objective"], self._trend["bound"]
        low, high = objective_range(objectives, bounds, settles=not state.clock)
        curves = (
            Curve(bounds, theme.BOUND, dotted=True),
            Curve(objectives, theme.OBJECTIVE, shaded=not state.minimise),  # or it hides the bound
        )
        draw_chart(body, self._axis, low, high, value_labels(low, high, body.height), *curves)

    def _gap(self, area: Canvas) -> None:
        share = self._state.gap
        value = ("none" if math.isnan(share) else percent(share), f"bold {theme.GAP}")
        body = area.heading(("Gap ", theme.TITLE), value, aside=(("log scale", theme.FAINT),))
        powers = np.log10(self._trend["gap"].clip(1e-4, 1))
        low = min(math.floor(np.nanmin(powers)), -1)
        high = max(math.ceil(np.nanmax(powers)), low + 1)
        labels = {
            round((high - power) / (high - low) * (body.height - 1)): f"{10.0 ** (power + 2):g}%"
            for power in (*range(low + 1, high), low, high)
        }
        draw_chart(body, self._axis, low, high, labels, Curve(powers, theme.GAP))

    def _served(self, area: Canvas) -> None:
        present, served = self._trend.now["present"], self._state.result()[2]
        body = self._served_heading(area, f"{max(present - served, 0):,} unserved")
        counts = self._trend["qos_met"]
        high = max(float(counts.max()), present, 1)
        low = min(float(counts.min()), high - 1)
        labels = {body.height - 1: short(low), 0: short(high)}
        draw_chart(body, self._axis, low, high, labels, Curve(counts, theme.GOOD))

    def _served_share(self, area: Canvas) -> None:
        total, shares = self._state.counted, self._trend["qos_met_share"]
        mean = _share(total["mean_qos_met"], total["mean_present"])
        body = self._served_heading(area, f"mean {mean}")
        low = math.floor(np.nanmin(np.append(shares, 0.95)) * 20) / 20
        labels = {body.height - 1: f"{low:.0%}", 0: "100%"}
        draw_chart(body, self._axis, low, 1, labels, Curve(shares, theme.GOOD))

    def _served_heading(self, area: Canvas, aside: str) -> Canvas:
        served, met = self._state.result()[2:]
        below = (f"{served - met:,} served below QoS", theme.BAD)
        return area.heading(
            ("QoS met ", theme.TITLE),
            (f"{met:,}", f"bold {theme.GOOD}"),
            (f" of {self._trend.now['present']:,}", ""),
            aside=(below if served > met else (aside, theme.FAINT),),
        )

    def _events(self, name: str, calls: bool, area: Canvas) -> None:
        (title, style), trend, total = _EVENTS[name], self._trend, self._state.counted
        figure, aside = (
            f"{trend.now[name]:,}",
            f"{total[name.replace('refused', 'blocked')]:,} in all",
        )
        failures = total["link_failures"] + total["handover_failures"]
        if name == "handovers" and total["forced_handovers"]:
            aside += f", {total['forced_handovers']:,} forced"
        elif calls and name == "refused":
            title, figure = (
                "Calls blocked",
                _share(total["blocked"], total["blocked"] + total["admitted"]),
            )
        elif calls and name == "dropped":
            title, figure = "Calls dropped", _share(total["calls_dropped"], total["admitted"])
            aside = f"{total['calls_dropped']:,} in all"
        if name == "dropped" and failures:
            aside += f", {failures:,} failures"
        body = area.heading(
            (f"{title} ", theme.TITLE), (figure, f"bold {style}"), aside=((aside, theme.FAINT),)
        )
        high = max(float(trend[name].max()), 1)
        labels = {body.height - 1: "0", 0: short(high)}
        draw_chart(body, self._axis, 0, high, labels, Curve(trend[name], style))


def _share(part: float, whole: float) -> str:
    return percent(part / whole) if whole else "none"
