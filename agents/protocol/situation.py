"""What agents sense for themselves in a round, as opposed to what messages tell them."""

from dataclasses import dataclass

from hetnet._agents.interface.calls import RoundPlan
from hetnet._common.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class UserSituation:
    """`attached` is each user's station when the last step ended; -1 is none."""

    round: int
    plan: RoundPlan
    away: Bools  # by group
    attached: Ints
    true_curve: Floats  # by link
    call_s: Floats | None = None  # (users, 2): when each one's call arrived, and when it ends


@dataclass(frozen=True)
class StationSituation:
    """By station."""

    round: int
    plan: RoundPlan
    budget: Ints
    on_air: Bools
    false_price: Floats  # NaN where the station tells the truth
