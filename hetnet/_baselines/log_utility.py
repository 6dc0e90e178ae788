"""Load balancing by prices, after Ye, Rong, Chen, Al-Shalash, Caramanis and Andrews (2013).

It maximises the sum of ln(rate) when each station shares its blocks equally, and knows nothing of
QoS. A user picks the station with the highest ln(rate if alone there) - price. A station wants
exp(price - 1) users, and moves its price by how many more than that it has. The step size is ours.
"""

import math
from collections.abc import Iterator

import numpy as np

from hetnet._agents.interface.baseline import Answer, Baseline, Measure, Problem
from hetnet._baselines.sharing import scheduled_blocks
from hetnet._common.arrays import Ints
from hetnet._common.outcome import Outcome
from hetnet._common.population import Links
from hetnet._common.scenario.scenario import TOLERANCE, PolicyChoice

_DEFAULT_ROUNDS = 100
# Besides its usable links, a user considers this many of its strongest stations.
_CANDIDATES = 16


class LogUtility(Baseline):
    """Keeps the best round by its own measure, which is not the run's objective."""

    def max_rounds(self, choice: PolicyChoice) -> int:
        return choice.last_round or _DEFAULT_ROUNDS

    def measure(self, unmeasured: Problem, measure: Measure) -> Links:
        return measure(min(_CANDIDATES, len(unmeasured.budget)))

    def solve(self, problem: Problem) -> Iterator[Answer]:
        station, curve = problem.links.station, problem.links.curve
        with np.errstate(divide="ignore"):
            log_rate = np.log(problem.network.demand.rate(curve, problem.budget[station]))
        price = np.ones(len(problem.budget))
        best, least_dual = -math.inf, math.inf
        tolerance = TOLERANCE if problem.choice.tolerance is None else problem.choice.tolerance
        for round in range(1, self.max_rounds(problem.choice) + 1):
            index = log_rate - price[station]
            chosen = problem.best_links(index)
            members = np.bincount(station[chosen], minlength=len(price))
            wanted = np.exp(price - 1)
            utility = float((log_rate[chosen] - np.log(members[station[chosen]])).sum())
            if utility > best:
                best = utility
                outcome, demand = _shared_equally(problem, chosen, members), problem.demand(chosen)
            least_dual = min(least_dual, float(index[chosen].sum() + wanted.sum()))
            # In these units the tolerance is a share of the geometric mean rate.
            if not len(chosen) or least_dual - best <= tolerance * len(chosen):
                yield Answer(outcome, demand, price)
                return
            yield Answer(outcome, demand, price, stopped_by="round limit")
            # Relative to the station's size, so that one step suits macros and femtos alike.
            excess = (members - wanted) / np.maximum(members, wanted).clip(1e-300)
            price = price + excess * 2 / (round + 1)


def _shared_equally(problem: Problem, chosen: Ints, members: Ints) -> Outcome:
    if problem.network.demand.has_fair_users:
        return problem.outcome(chosen, scheduled_blocks(problem, chosen, "share"))
    station = problem.links.station[chosen]
    blocks = problem.budget[station] / members[station]
    if not problem.spare:
        blocks = np.minimum(blocks, problem.links.blocks_needed[chosen])
    return problem.outcome(chosen, blocks)
