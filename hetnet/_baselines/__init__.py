"""Policies to measure the distributed ones against. They see the whole network, in one process."""

from hetnet._agents.interface.baseline import Baseline
from hetnet._baselines.greedy_sleep import GreedySleep
from hetnet._baselines.log_utility import LogUtility
from hetnet._baselines.lp import Lp, LpRounding
from hetnet._baselines.max_sinr import MaxSinr, RangeExpansion
from hetnet._baselines.milp import Milp

BASELINES: dict[str, type[Baseline]] = {
    "max-sinr": MaxSinr,
    "range-expansion": RangeExpansion,
    "log-utility": LogUtility,
    "lp": Lp,
    "lp-rounding": LpRounding,
    "milp": Milp,
    "greedy-sleep": GreedySleep,
}
