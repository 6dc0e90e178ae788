"""The axis under the charts, in rounds or in seconds, and the faults along it."""

import math

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas
from hetnet._coordinator.monitor.figures import in_full
from hetnet._coordinator.monitor.state import RunState

GUTTER = 7  # columns for the value labels


class Axis:
    """It counts ticks: rounds in a snapshot, and steps over time."""

    def __init__(self, state: RunState) -> None:
        assert state.opening is not None and state.latest is not None
        self._state, clock = state, state.clock
        self._ticks = state.trend["tick"]
        self._first, self._now = int(self._ticks[0]), state.tick_of(state.latest.round)
        self._units_per_tick = clock.step_s if clock else 1
        self._last = self._now
        if not state.over:  # the axis grows in jumps, so that the curves hold still between them
            jump = 25 * 2 ** math.ceil(math.log2(max(self._now / 25, 1)))
            limit = clock.steps - 1 if clock else state.opening.max_rounds
            self._last = min(jump, limit) if self._now <= limit else math.ceil(self._now / 25) * 25
        self.height = 2 if state.faults or state.violations else 1

    def shares(self) -> Floats:
        """How far along the axis each entry of the trend is."""
        if self._last == self._first:  # a single tick is drawn as a level
            return np.array([0.0, 1.0])
        return (self._ticks - self._first) / (self._last - self._first)

    def draw(self, area: Canvas) -> None:
        """The numbers, and below them the faults."""
        self._numbers(area.rows(0, 1))
        self._faults(area.rows(1, self.height - 1))

    def _column(self, area: Canvas, tick: float) -> int:
        share = (tick - self._first) / max(self._last - self._first, 1)
        return GUTTER + round(min(max(share, 0), 1) * ((area.width - GUTTER) * 2 - 1)) // 2

    def _numbers(self, area: Canvas) -> None:
        name, unit = ("  time", " s") if self._state.clock else (" round", "")
        first, last = self._first * self._units_per_tick, self._last * self._units_per_tick
        area.put(0, 0, f"{name}└" + "─" * (area.width - GUTTER), theme.FAINT)
        area.put(GUTTER, 0, in_full(first), theme.FAINT)
        if last == first:
            return
        end = area.write_right(0, (in_full(last) + unit, theme.FAINT))
        least = max((last - first) * 8 / max(area.width - GUTTER, 1), self._units_per_tick)
        apart = next(m * 10**e for e in range(-3, 12) for m in (1, 2, 5) if m * 10**e >= least)
        for place in range(1, math.ceil(last / apart)):
            x = self._column(area, place * apart / self._units_per_tick)
            text = in_full(place * apart)
            if x > GUTTER + 3 and x + len(text) < end - 1:
                area.put(x, 0, text, theme.FAINT)

    def _faults(self, area: Canvas) -> None:
        state = self._state
        assert state.latest is not None
        now, faults = state.latest.round, state.faults

        def mark(first_round: int, last_round: int | None, glyph: str, style: str) -> None:
            first = state.tick_of(first_round)
            last = self._last if last_round is None else state.tick_of(last_round)
            if first <= self._last:
                x = self._column(area, first)
                area.put(x, 0, glyph * (self._column(area, last) - x + 1), style)

        area.put(0, 0, "faults", theme.FAINT)
        for fault in faults:
            if fault.mark.last is not None and (fault.recovered_in or fault.recovering(now)):
                mark(fault.mark.last, fault.recovered_in or now, "┄", theme.WARNING)
        for fault in faults:
            style = theme.BAD if fault.mark.first <= now else theme.FAINT
            mark(fault.mark.first, fault.mark.last, "━", style)
        for fault in faults:
            if fault.recovered_in:
                mark(fault.recovered_in, fault.recovered_in, "✓", f"bold {theme.GOOD}")
            style = theme.BAD if fault.mark.first <= now else theme.FAINT
            mark(fault.mark.first, fault.mark.first, "▲", style)
        broken = self._ticks[state.trend["violations"] > 0]
        for tick in broken[:: len(broken) // 200 + 1]:
            area.put(self._column(area, tick), 0, "!", theme.ALARM)
