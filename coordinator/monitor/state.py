"""What the view knows: the event stream folded into histories, and the viewer's choices."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._coordinator.events import (
    RECOVERY_TOLERANCE,
    ActorHealth,
    Closing,
    Event,
    FaultMark,
    Opening,
    Phase,
    Progress,
    Round,
    gap,
)
from hetnet._coordinator.monitor.ranking import Ranking

_COUNTS = ("handovers", "forwards", "messages", "bytes", "dropped", "lost", "noise_misses")


@dataclass
class FaultStory:
    """A fault, and the objective's way back to where it was just before."""

    mark: FaultMark
    objective_before: float | None = None
    recovered_in: int | None = None  # the round

    def follow(self, totals: Round, minimise: bool) -> None:
        """Take note of one more round."""
        if totals.round < self.mark.first:
            self.objective_before = totals.objective
        elif self.recovering(totals.round):
            dip = gap(totals.objective, self.objective_before, minimise)
            if dip <= RECOVERY_TOLERANCE:
                self.recovered_in = totals.round

    def recovering(self, now: int) -> bool:
        """Whether the fault is over and the objective has yet to come back."""
        over = self.mark.last is not None and now > self.mark.last
        return over and self.objective_before is not None and self.recovered_in is None


class RunState:
    """Only the latest round keeps its arrays, so memory does not grow with rounds x stations."""

    def __init__(self) -> None:
        self.opening: Opening | None = None
        self.latest: Round | None = None
        self.closing: Closing | None = None
        self.stages: dict[str, Progress] = {}
        self.stage: Progress | None = None
        self.phase: Phase | None = None
        self.faults: list[FaultStory] = []
        self.actor_states: dict[int, str] = {}
        self.actor_news: deque[ActorHealth] = deque(maxlen=8)
        self.restarts = 0
        self.violations = 0
        self.first_violation = 0
        self._history: defaultdict[str, list[float]] = defaultdict(list)
        self._ranking: Ranking | None = None

        self.replaying = False
        self.paused = False
        self.selected: int | None = None  # None where no key can act on a station
        self.all_listed = True  # whether the last frame had a row for every station
        self.requested: list[str] = []  # faults injected by key that have not begun
        self.ending = ""  # why the view closed, if the run did not finish

    def take(self, event: Event) -> None:
        """Fold in one event."""
        match event:
            case Progress():
                self.stage = self.stages[event.stage] = event
            case Opening():
                self.opening = event
            case Phase():
                self.phase, self.stage = event, None
            case FaultMark():
                self._take_fault(event)
            case ActorHealth() if event.state != self.actor_states.get(event.actor, "up"):
                self.actor_states[event.actor] = event.state
                self.actor_news.append(event)
                self.restarts += event.state == "up"
            case Round():
                self._take_round(event)
            case Closing():
                self.closing = event

    def series(self, name: str) -> Floats:
        """One of a round's numbers, or "gap", for every round so far; NaN where it had none."""
        return np.array(self._history[name], float)

    def result(self) -> tuple[float, float | None, int, int]:
        """Objective, bound, served users, and those of them whose QoS is met."""
        assert self.latest is not None
        now = vars(self.latest) | (self.closing.summary if self.closing else {})
        return now["objective"], now["bound"], now["served"], _qos_met(now)

    @property
    def minimise(self) -> bool:
        """Whether a lower objective is better."""
        return self.opening is not None and self.opening.minimise

    @property
    def over(self) -> bool:
        """Whether no more rounds will come."""
        return bool(self.closing or self.ending)

    @property
    def ranking(self) -> Ranking:
        """The stations by how busy they are, worked out at most once a round."""
        assert self.latest is not None
        self._ranking = self._ranking or Ranking(self.latest)
        return self._ranking

    def _take_fault(self, mark: FaultMark) -> None:
        earlier = self.latest if self.latest and self.latest.round < mark.first else None
        self.faults.append(FaultStory(mark, earlier.objective if earlier else None))
        if mark.by_key:
            del self.requested[:1]

    def _take_round(self, totals: Round) -> None:
        self.latest, self.phase, self.stage, self._ranking = totals, None, None, None
        for name in ("round", "objective", "served", "violations", *_COUNTS):
            self._history[name].append(getattr(totals, name))
        self._history["qos_met"].append(_qos_met(vars(totals)))
        self._history["bound"].append(math.nan if totals.bound is None else totals.bound)
        self._history["gap"].append(gap(totals.objective, totals.bound, self.minimise))
        if totals.violations and not self.violations:
            self.first_violation = totals.round
        self.violations += totals.violations
        for fault in self.faults:
            fault.follow(totals, self.minimise)


def _qos_met(totals: dict[str, Any]) -> int:
    """Older traces do not have it."""
    met = totals["qos_met"]
    return int(totals["served"] - totals["noise_misses"] if met is None else met)
