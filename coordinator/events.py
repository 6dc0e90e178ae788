"""The one event stream of a run. Monitor, trace, result files and callbacks all read it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.demand.kind import gap
from hetnet._common.timeline.clock import Clock

# A run has recovered from a fault once its objective is back within this share.
RECOVERY_TOLERANCE = 0.005


@dataclass(frozen=True)
class Progress:
    """A step before the first round or after the last, such as "starting actors"."""

    stage: str
    done: int = 0
    total: int = 0  # 0 where the step cannot be counted


@dataclass(frozen=True)
class Opening:
    """What is fixed for the run. Positions are NaN where the input has none."""

    policy: str
    backend: str
    problem: str  # a few words, such as "rate >= 3, spare blocks"
    minimise: bool
    max_rounds: int  # scheduled faults can add to it
    users: int
    groups: int
    actor_names: list[str]
    station_names: list[str]
    tier_names: list[str]
    station_tier: Ints
    station_budget: Ints
    station_actor: Ints
    station_x_m: Floats
    station_y_m: Floats
    user_x_m: Floats  # a sample of a few thousand at most, for maps
    user_y_m: Floats
    notes: list[str]
    takes_faults: bool = True  # by key; false for a baseline
    # Over time; 0 in a snapshot. With calls, `users` is 0 and the sample shows where they may be.
    steps: int = 0
    step_s: float = 0.0
    rounds_per_step: int = 0
    first_step_rounds: int = 0
    warm_up_steps: int = 0  # that the summary leaves out
    logarithmic: bool = False  # whether the objective is the sum of the rates' logarithms

    def gap(self, objective: float, bound: float | None, served: int) -> float:
        """As the summary has it."""
        return gap(objective, bound, self.minimise, served * self.logarithmic)

    @property
    def has_calls(self) -> bool:
        """Whether users come and go as calls."""
        return bool(self.steps and not self.users)

    @property
    def clock(self) -> Clock | None:
        """None in a snapshot."""
        rounds = self.rounds_per_step, self.first_step_rounds
        return Clock(self.step_s, self.steps, *rounds) if self.steps else None


@dataclass(frozen=True)
class FaultMark:
    """A fault joins the schedule: at the start, or later by key."""

    spec: str  # as `--fault` takes it
    kind: str
    first: int
    last: int | None  # the last round it acts in; None if it never ends
    by_key: bool = False


@dataclass(frozen=True)
class Phase:
    """A round is under way: "admit" if users ask for blocks in it, and otherwise "price"."""

    round: int
    name: str


@dataclass(frozen=True)
class ActorHealth:
    """An actor changes state: "up", "dead", "hung" or "restarting"."""

    round: int
    actor: int
    state: str


@dataclass(frozen=True)
class Round:
    """Totals at the end of one round. Counts are for this round alone."""

    round: int
    objective: float
    bound: float | None  # the tightest proven so far for the network as it now is
    served: int
    present: int  # users that have not left
    dropped: int  # users that had service a round ago, are present, and have none now
    handovers: int
    forwards: int
    messages: int
    bytes: int
    lost: int  # messages that a fault removed
    violations: int
    noise_misses: int  # served users below their QoS because they measured wrongly
    seconds: float  # since the first round began
    load: Ints  # by station: blocks in use
    budget: Ints  # by station; 0 while it is down
    price: Floats  # by station
    qos_met: int | None = None  # served users who get their QoS; None in older traces
    time_s: float | None = None  # of the round's step; None in a snapshot
    asleep: Bools | None = None  # by station; None in older traces
    watts: float | None = None  # of all stations; None there too, and without a radio

    def totals(self) -> "Round":
        """Without the per-station arrays, which are too large to keep for every round."""
        return replace(
            self,
            load=self.load[:0].copy(),
            budget=self.budget[:0].copy(),
            price=self.price[:0].copy(),
            asleep=None,
        )


def _nothing() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Step:
    """The end of a step of a run over time. It follows that step's last round.

    Counts are of changes since the step before. `common/timeline/changes.py` has the arrays.
    """

    time_s: float
    present: int
    served: int
    objective: float  # without the cost of handovers
    bound: float | None
    handovers: int
    qos_met: int
    ping_pongs: int
    dropped: int
    arrivals: int
    blocked: int  # of those arrivals
    left: int
    messages: int
    lost: int
    violations: int
    noise_misses: int
    round: int
    seconds: float
    event_user: Ints
    event_kind: Ints
    event_from: Ints
    event_to: Ints
    sample_user: Ints
    sample_x_m: Floats
    sample_y_m: Floats
    sample_station: Ints
    class_arrivals: Ints
    class_blocked: Ints
    stations_asleep: int = 0
    # None in older traces. All but the first and the last are of the served users.
    throughput_mbps: float | None = None
    rate_p10_mbps: float | None = None
    rate_median_mbps: float | None = None
    jain_index: float | None = None
    watts: float | None = None
    forced_handovers: int | None = None
    link_failures: int | None = None
    handover_failures: int | None = None
    admitted: int | None = None  # arrivals, of this step or earlier, that got their first station
    calls_dropped: int | None = None  # admitted calls that are lost for good
    unanswered: int | None = None  # users without service, for want of an answer
    # Over the time since the step before. With instant handovers, those of the step itself.
    mean_present: float | None = None
    mean_served: float | None = None
    mean_qos_met: float | None = None
    # Empty in older traces.
    event_cause: Ints = field(default_factory=_nothing)
    event_time_s: Floats = field(default_factory=_nothing)
    tallies: Ints = field(default_factory=_nothing)
    class_admitted: Ints = field(default_factory=_nothing)
    station_users: Ints = field(default_factory=_nothing)
    station_load: Floats = field(default_factory=_nothing)
    station_activity: Floats = field(default_factory=_nothing)
    station_watts: Floats = field(default_factory=_nothing)
    station_needed: Ints = field(default_factory=_nothing)
    station_budget: Ints = field(default_factory=_nothing)
    station_rate_mbps: Floats = field(default_factory=_nothing)
    station_asleep: Bools = field(default_factory=_nothing)

    def without_sample(self) -> "Step":
        """For keeping its events alone."""
        columns = ("sample_user", "sample_x_m", "sample_y_m", "sample_station")
        return replace(self, **{name: getattr(self, name)[:0].copy() for name in columns})

    def sample_met(self, kind: int) -> Bools:
        """Which users of the sample met an event of this kind, such as a handover."""
        return np.isin(self.sample_user, self.event_user[self.event_kind == kind])


@dataclass(frozen=True)
class Closing:
    """The run is over; `summary` is what `summary.json` holds."""

    summary: dict[str, Any]


@dataclass(frozen=True)
class Sighting:
    """How a run in another process stands, as seen from its folder."""

    paused: bool = False
    pace_s: float = 0.0
    silent_s: int = 0  # since its last sign of life; 0 unless the next is overdue
    read: float = 1.0  # the share of its trace; below 1 while catching up


Event: TypeAlias = (
    Progress | Opening | FaultMark | Phase | ActorHealth | Round | Step | Closing | Sighting
)
Listener: TypeAlias = Callable[[Event], None]
