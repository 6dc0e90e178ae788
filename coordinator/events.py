"""The one event stream of a run. Monitor, trace, result files and callbacks all read it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from hetnet._common.arrays import Floats, Ints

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
    takes_faults: bool = True  # false for a baseline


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
    """A round moves on: "price", "request", "admit", "forward" or "grant"."""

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

    def totals(self) -> "Round":
        """Without the per-station arrays, which are too large to keep for every round."""
        return replace(
            self,
            load=self.load[:0].copy(),
            budget=self.budget[:0].copy(),
            price=self.price[:0].copy(),
        )


@dataclass(frozen=True)
class Closing:
    """The run is over; `summary` is what `summary.json` holds."""

    summary: dict[str, Any]


Event: TypeAlias = Progress | Opening | FaultMark | Phase | ActorHealth | Round | Closing
Listener: TypeAlias = Callable[[Event], None]


def gap(objective: float, bound: float | None, minimise: bool) -> float:
    """How far the objective can be from the best, as a share of the bound; NaN without one."""
    if bound is None or not math.isfinite(bound):
        return math.nan
    shortfall = objective - bound if minimise else bound - objective
    return shortfall / (abs(bound) or abs(objective) or 1)
