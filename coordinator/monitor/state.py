"""What the view knows: the event stream folded into histories, and the viewer's choices."""

import math
import time
from collections import Counter, deque
from dataclasses import dataclass
from typing import Any, Literal

from hetnet._common.timeline.clock import Clock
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
    Sighting,
    Step,
)
from hetnet._coordinator.monitor.ranking import Ranking
from hetnet._coordinator.monitor.trend import Trend
from hetnet._coordinator.monitor.viewport import Viewport

_TRAFFIC = ("forwards", "messages", "bytes", "lost", "violations")  # these add up within a step
_COUNTS = ("present", "handovers", "dropped", "noise_misses")
_OF_STEPS = (
    *("mean_present", "mean_qos_met", "admitted", "blocked", "calls_dropped"),
    *("handovers", "forced_handovers", "dropped", "link_failures", "handover_failures"),
)
_MOST_STEPS_KEPT = 512

# Where events come from, if not from a run in this process.
Source = Literal["", "replay", "watching"]


@dataclass
class FaultStory:
    """A fault, and the objective's way back to where it was just before."""

    mark: FaultMark
    objective_before: float | None = None
    recovered_in: int | None = None  # the round

    def follow(self, totals: Round, opening: Opening) -> None:
        """Take note of one more round."""
        if totals.round < self.mark.first:
            self.objective_before = totals.objective
        elif self.recovering(totals.round):
            dip = opening.gap(totals.objective, self.objective_before, totals.served)
            if dip <= RECOVERY_TOLERANCE:
                self.recovered_in = totals.round

    def recovering(self, now: int) -> bool:
        """Whether the fault is over and the objective has yet to come back."""
        over = self.mark.last is not None and now > self.mark.last
        return over and self.objective_before is not None and self.recovered_in is None


class RunState:
    """Only the latest round keeps its arrays, so memory does not grow with rounds x stations.

    It moves on in ticks. In a snapshot each round is one. Over time each step is, and `latest` is
    the round that ended it: the rounds within a step have no association to show.
    """

    def __init__(self, source: Source = "") -> None:
        self.source = source
        self.opening: Opening | None = None
        self.clock: Clock | None = None
        self.viewport: Viewport | None = None  # only over time
        self.played: Round | None = None  # the newest round, even within a step
        self.latest: Round | None = None
        self.step: Step | None = None
        self.trend = Trend()
        self.counted: Counter[str] = Counter()  # over the steps after the warm-up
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
        self._traffic: Counter[str] = Counter()  # since the last tick
        self._ranking: Ranking | None = None

        self._began = time.monotonic()  # the stage, the round, or the time between two

        self.steering = Sighting()  # of a run in this process too
        self.suggests_faults = False
        self.selected: int | None = None  # None where no key can act on a station
        self.station_rows = 0  # in the last frame
        self.requested: list[str] = []  # faults injected by key that have not begun
        self.ending = ""  # why the view closed, if the run did not finish

    def take(self, event: Event) -> None:
        """Fold in one event."""
        match event:
            case Progress():
                if not self.stage or self.stage.stage != event.stage:
                    self._began = time.monotonic()
                self.stage = self.stages[event.stage] = event
            case Opening():
                self.opening, self.clock, self.stage = event, event.clock, None
                if self.clock:
                    self.trend, self.viewport = Trend(_MOST_STEPS_KEPT), Viewport(event)
            case Phase():
                self.phase = event
                if self.latest:
                    self.stage, self._began = None, time.monotonic()
                elif not self.clock:
                    self.take(Progress("the first round"))
                elif not self.played:
                    self._count_first_step(0)
            case FaultMark():
                self._take_fault(event)
            case ActorHealth() if event.state != self.actor_states.get(event.actor, "up"):
                self.actor_states[event.actor] = event.state
                self.actor_news.append(event)
                self.restarts += event.state == "up"
            case Round():
                self._take_round(event)
            case Step():
                self._take_step(event)
            case Closing():
                self.closing = event
            case Sighting():
                self.steering = event

    def tick_of(self, round: int) -> int:
        """The round itself, or over time its step."""
        return self.clock.step_of(round) if self.clock else round

    def result(self) -> tuple[float, float | None, int, int]:
        """Objective, bound, served users, and those of them whose QoS is met."""
        assert self.latest is not None
        now = vars(self.step or self.latest) | (self.closing.summary if self.closing else {})
        return now["objective"], now["bound"], now["served"], _qos_met(now)

    @property
    def gap(self) -> float:
        """Of `result`."""
        assert self.opening is not None
        return self.opening.gap(*self.result()[:3])

    @property
    def minimise(self) -> bool:
        """Whether a lower objective is better."""
        return self.opening is not None and self.opening.minimise

    @property
    def over(self) -> bool:
        """Whether no more rounds will come."""
        return bool(self.closing or self.ending)

    @property
    def busy_s(self) -> int:
        """How long the stage, the round or the time between two has taken, once that is long."""
        paced = self.steering.pace_s and not (self.stage or self.phase)
        held = self.over or self.steering.paused or paced
        taken_s = 0 if held else int(time.monotonic() - self._began)
        return taken_s if taken_s >= 2 else 0

    @property
    def ranking(self) -> Ranking:
        """The stations by how busy they are, worked out at most once a tick."""
        assert self.latest is not None
        self._ranking = self._ranking or Ranking(self.latest)
        return self._ranking

    def _take_fault(self, mark: FaultMark) -> None:
        earlier = self.latest if self.latest and self.latest.round < mark.first else None
        # Over time the objective drifts by itself, so its earlier value shows no recovery.
        before = earlier.objective if earlier and not self.clock else None
        self.faults.append(FaultStory(mark, before))
        if mark.by_key:
            del self.requested[:1]

    def _take_round(self, totals: Round) -> None:
        self.played, self.phase = totals, None
        if self.latest or not self.clock:
            self._began = time.monotonic()
        self._traffic.update({name: getattr(totals, name) for name in _TRAFFIC})
        if totals.violations and not self.violations:
            self.first_violation = totals.round
        self.violations += totals.violations
        if not self.clock:
            assert self.opening is not None
            self._tick(totals)
            for fault in self.faults:
                fault.follow(totals, self.opening)
        elif self.step is None:
            self._count_first_step(totals.round)

    def _count_first_step(self, rounds: int) -> None:
        assert self.clock is not None
        self.take(Progress("rounds of the first step", rounds, self.clock.last_round(0)))

    def _take_step(self, step: Step) -> None:
        assert self.viewport is not None
        self.step = step
        self.viewport.follow(step)
        share = step.qos_met / step.present if step.present else math.nan
        first = self.latest is None
        later = 0 if first else step.blocked
        self._tick(step, qos_met_share=share, refused=step.blocked, refused_later=later)
        assert self.opening is not None
        if self.tick_of(step.round) >= self.opening.warm_up_steps:
            self.counted.update({name: getattr(step, name) or 0 for name in _OF_STEPS})
            if step.mean_present is None:  # an older trace
                self.counted.update(mean_present=step.present, mean_qos_met=step.qos_met)
                self.counted.update(
                    admitted=step.arrivals - step.blocked, calls_dropped=step.dropped
                )
        if first and self.selected is not None and not self.viewport.holds(self.selected):
            self.selected = self.ranking.busiest(1)[0]

    def _tick(self, record: Round | Step, **more: float) -> None:
        self.latest, self.stage, self._ranking = self.played, None, None
        self.trend.append(
            {
                "tick": self.tick_of(record.round),
                "objective": record.objective,
                "bound": math.nan if record.bound is None else record.bound,
                "gap": self.opening.gap(record.objective, record.bound, record.served)
                if self.opening
                else math.nan,
                "qos_met": _qos_met(vars(record)),
                **{name: getattr(record, name) for name in _COUNTS},
                **self._traffic,
                **more,
            }
        )
        self._traffic = Counter()


def _qos_met(totals: dict[str, Any]) -> int:
    """Older traces do not have it."""
    met = totals["qos_met"]
    return int(totals["served"] - totals["noise_misses"] if met is None else met)
