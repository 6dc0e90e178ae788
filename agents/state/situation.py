"""What agents sense for themselves in a round, as opposed to what messages tell them."""

from collections.abc import Callable
from dataclasses import dataclass

from hetnet._common.actions import Setting
from hetnet._common.arrays import Bools, Floats, Ints

# As `Connections.gate`, from its index on.
Gate = Callable[[Floats, Bools, Floats | None], Floats]


@dataclass(frozen=True)
class RoundPlan:
    """Which waves a round has. Every party works it out from the round's number alone."""

    admits: bool
    forward_waves: int | None
    asks: bool = True  # if not, the admission is only for messages that come late


@dataclass(frozen=True)
class UserSituation:
    """`attached` is each user's station when the last step ended; -1 is none."""

    round: int
    plan: RoundPlan
    away: Bools  # by group
    attached: Ints
    true_curve: Floats  # by link
    call_s: Floats | None  # (users, 2): when each one's call arrived, and when it ends
    asleep: Bools  # by station
    barred: Bools | None  # by link: unusable now, asleep, or its user has been told to ask another
    pinned: Bools | None  # by link: its user has been told to ask this one
    offset_db: Setting  # those that the caller has set
    carrier: Ints | None = None  # by station, if interference follows the load
    gate: Gate | None = None  # if handovers take time
    patient: bool = False  # as `Rules.patient`


@dataclass(frozen=True)
class StationSituation:
    """By station."""

    round: int
    plan: RoundPlan
    budget: Ints
    budget_awake: Ints
    on_air: Bools  # whether it sends and receives messages
    stalled: Bools
    asleep: Bools
    power_dbm: Floats
    false_price: Floats  # NaN where the station tells the truth
    delayed: bool  # over time: whether mail must be expected late
