"""What agents sense for themselves in a round, as opposed to what messages tell them."""

from dataclasses import dataclass

from hetnet._agents.interface.calls import RoundPlan
from hetnet._common.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class UserSituation:
    """`station` and `blocks` are each user's service as the last round left it; -1 is none."""

    round: int
    plan: RoundPlan
    away: Bools  # by group
    station: Ints
    blocks: Ints
    true_curve: Floats  # by link


@dataclass(frozen=True)
class StationSituation:
    """By station."""

    round: int
    plan: RoundPlan
    budget: Ints
    on_air: Bools
    false_price: Floats  # NaN where the station tells the truth
