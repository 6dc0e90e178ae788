"""What every agent is told before the first round, and the protocol's own constants."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hetnet._agents.state.values import Route, Value, declared
from hetnet._common.conditions import Conditions
from hetnet._common.demand.kind import Demand
from hetnet._common.population import Stations
from hetnet._common.timeline.clock import Ticks
from hetnet._common.timeline.timeline import Procedure

# Users stop asking a station after this many rounds without its price.
SILENCE_ROUNDS = 3
# A station stops defending a group's grants after this many rounds without a word from it.
LEASE_ROUNDS = 5

# Each round's association is a candidate. A policy that keeps its best serves from a second table.
CANDIDATE, BEST = 0, 1

# What serving a user is worth when users come first, in units of a typical user's value. No finite
# bonus puts the count strictly first, and a huge one would swamp the differences in rate. So it is
# moderate, and candidates are compared by their counts.
_BONUS = 8.0
_BONUS_IN_SCALE = 0.3  # the share of it that counts toward the scale of all values
_BONUS_OVER_TIME = 2.0  # where there is no search for the last few users
_BONUS_BEFORE_FAIR = 40.0  # no fair user's share is to cost another user its service
_BONUS_IN_STATIONS = 2.0  # when saving energy: of the most watts that one station can add


@dataclass(frozen=True)
class Rules:
    """The same for all agents. Stations announce their budgets, tiers and names."""

    demand: Demand
    stations: Stations
    spare: bool
    seed: int
    clock: Ticks | None = None  # None for a snapshot
    procedure: Procedure | None = None  # if handovers take time
    always_waits: bool = False  # as in `Timeline`
    calls: bool = False
    handover_cost: float | None = None  # None leaves it to the policy
    serve_first: bool = False
    coupled: bool = False  # whether interference follows the load
    saves_energy: bool = False
    wake_ticks: int = 0  # that a station spends waking, after the one in which it decides to
    bounded: bool = True  # whether to work out a bound
    # What the policy declares.
    values: Mapping[Route, list[Value]] = field(default_factory=lambda: declared(object))
    start_price: float = 0.0
    keeps_best: bool = False
    prices_spare_blocks: bool = False
    # Known once users have measured.
    value_scale: float = 1.0
    service_bonus: float = 0.0

    def scaled(self, typical_value: float) -> "Rules":
        """Once it is known how much a typical user's association can add to the objective."""
        bonus, scale = 0.0, typical_value
        if self.demand.has_fair_users:
            scale = max(scale, 1.0)
            bonus = _BONUS_BEFORE_FAIR * scale * self.demand.has_floors
        elif self.saves_energy and (watts := self.stations.consumption):
            most_w = float((watts.full_load_w - watts.sleep_w).max())
            bonus = scale = _BONUS_IN_STATIONS * max(most_w, 1.0)
        elif self.counts_first:
            bonus, scale = _BONUS * scale, (1 + _BONUS_IN_SCALE * _BONUS) * scale
        elif self.serve_first and self.spare:  # without spare blocks, a user's own value is enough
            bonus = _BONUS_OVER_TIME * scale
        return replace(self, value_scale=scale, service_bonus=bonus)

    def between_steps(self, round: int) -> bool:
        """Whether prices stand still in this round, and nobody reads its bound."""
        return self.clock is not None and self.clock.between_steps(round)

    def patient(self, world: Conditions) -> bool:
        """Whether users expect late answers, and so wait for them."""
        return self.clock is not None and (self.always_waits or world.delayed)

    @property
    def knows_unusable_links(self) -> bool:
        """Whether users measure links that are of no use to them for now."""
        return self.coupled or self.procedure is not None

    @property
    def counts_first(self) -> bool:
        """Whether candidates and the bound go by the number served. A step's bound does not."""
        return self.serve_first and self.clock is None

    @property
    def bound_bonus(self) -> float:
        """What the bound adds to each link's value."""
        return self.service_bonus * self.counts_first

    @property
    def no_blocks(self) -> np.number[Any]:
        """Zero, of the type that counts a user's blocks."""
        return np.float64(0) if self.demand.has_fair_users else np.int32(0)

    @property
    def tables(self) -> range:
        """The admission tables in use. The last one is the one that serves users."""
        return range(1 + self.keeps_best)

    @property
    def has_neighbours(self) -> bool:
        """Whether stations need to know who their neighbours are."""
        return bool(self.values["to neighbour"] or self.values["per user"] or self.values["table"])
