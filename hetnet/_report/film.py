"""The steps that a report's map plays, picked from the trace as it streams by."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.timeline.changes import DROP, HANDOVER
from hetnet._coordinator.events import Opening, Round, Step
from hetnet._coordinator.monitor.ranking import Ranking
from hetnet._coordinator.monitor.viewport import Viewport
from hetnet._coordinator.trace import read_trace

MOST_FRAMES = 400
MOST_POINTS = 150_000  # in all frames; each takes about 14 bytes of the page


@dataclass(frozen=True)
class Frame:
    """One step's sample of the users who have a position."""

    step: int
    x_m: Floats
    y_m: Floats
    station: Ints
    handed_over: Ints  # places among those users
    dropped: Ints
    down: Ints  # stations
    asleep: Ints


@dataclass
class Film:
    """Every `stride`-th step, and the last. The stride doubles whenever they grow too many."""

    viewport: Viewport
    frames: list[Frame] = field(default_factory=list)
    stride: int = 1
    _points: int = 0

    def add(self, frame: Frame) -> None:
        """Take the next step, which is the last until another comes."""
        if self.frames and self.frames[-1].step % self.stride:
            self._points -= _points(self.frames.pop())
        self.frames.append(frame)
        self._points += _points(frame)
        while len(self.frames) > MOST_FRAMES or (self._points > MOST_POINTS and self.frames[2:]):
            self.stride *= 2
            self.frames[:-1] = [kept for kept in self.frames[:-1] if not kept.step % self.stride]
            self._points = sum(map(_points, self.frames))


def read_film(trace: Path) -> Film | None:
    """None if the trace ends before its first step."""
    film, last_round, steps = None, None, 0
    for event in read_trace(trace):
        match event:
            case Opening():
                film = Film(Viewport(event))
            case Round():
                last_round = event
            case Step() if film and last_round:
                film.viewport.follow(event)
                film.add(_frame(steps, event, Ranking(last_round)))
                steps += 1
    return film if steps else None


def _frame(number: int, step: Step, stations: Ranking) -> Frame:
    placed = np.isfinite(step.sample_x_m + step.sample_y_m)
    handed_over, dropped = (np.flatnonzero(step.sample_met(it)[placed]) for it in (HANDOVER, DROP))
    users = step.sample_x_m[placed], step.sample_y_m[placed], step.sample_station[placed]
    down, asleep = map(np.flatnonzero, (stations.down, stations.asleep))
    return Frame(number, *users, handed_over, dropped, down, asleep)


def _points(frame: Frame) -> int:
    return len(frame.station) + len(frame.down) + len(frame.asleep)
