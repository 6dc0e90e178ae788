"""The fractional optimum, which is an upper limit and no usable association; and that, rounded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hetnet._agents.interface.baseline import Answer, Baseline, Problem
from hetnet._baselines.fair_optimum import fair_optimum
from hetnet._baselines.highs import DEFAULT_TIME_LIMIT_S, Highs, TimeLimit
from hetnet._baselines.relaxation import WHOLE, fractional_optimum
from hetnet._baselines.sharing import Overload, scheduled_blocks
from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError


class Lp(Baseline):
    """A split user is listed under its main station, with the rate and value of all its shares."""

    needs_radio = False

    def __init__(self, time_limit_s: TimeLimit = DEFAULT_TIME_LIMIT_S) -> None:
        self._time_limit_s = time_limit_s

    def solve(self, problem: Problem) -> Iterator[Answer]:
        if problem.network.demand.has_fair_users:
            yield _with_fair_users(problem, Highs(self._time_limit_s))
            return
        if problem.network.coupled:
            raise InputError(
                "lp splits users, so its answer has no activities, and with radio.load=coupled it "
                "is no bound. Use lp-rounding or milp."
            )
        relaxed = fractional_optimum(problem, Highs(self._time_limit_s))
        offers, links, users = relaxed.offers, problem.links, len(problem.users.number)
        share = relaxed.link_total(problem)
        chosen = problem.best_links(np.where(share > 0, share, -np.inf))
        outcome = problem.outcome(chosen, relaxed.link_total(problem, offers.blocks)[chosen])

        def by_user(amount: Floats) -> Floats:
            total = np.bincount(problem.owner[offers.link], relaxed.share * amount, users)
            return np.where(outcome.station >= 0, total, np.nan)

        value = by_user(offers.value(problem)) + problem.network.demand.offset
        outcome = replace(outcome, value=value, qos_met=problem.best_scores(share) > 1 - WHOLE)
        curve, kind = links.curve[offers.link], problem.network.demand
        rate, success = kind.rate(curve, offers.blocks), 1 - kind.outage(curve, offers.blocks)
        outcome = replace(outcome, rate=by_user(rate), outage=1 - by_user(success))
        demand = np.bincount(links.station, share * links.blocks_needed, len(problem.budget))
        demand = np.rint(demand).astype(np.int64)
        yield Answer(outcome, demand, relaxed.price, relaxed.bound(problem), "gap")


class LpRounding(Baseline):
    """Rounding can overload a station, but slightly: by default that costs a share, not a turn."""

    needs_radio = False
    coupled_passes = 4

    def __init__(
        self, time_limit_s: TimeLimit = DEFAULT_TIME_LIMIT_S, overload: Overload = "share"
    ) -> None:
        self._time_limit_s, self._overload = time_limit_s, overload

    def solve(self, problem: Problem) -> Iterator[Answer]:
        if problem.network.demand.has_fair_users:
            yield _with_fair_users(problem, Highs(self._time_limit_s))
            return
        relaxed = fractional_optimum(problem, Highs(self._time_limit_s))
        share = relaxed.link_total(problem)
        # A job that must be assigned goes to its largest share, however small.
        least = 0.0 if problem.must_assign else 0.5 - WHOLE
        chosen = problem.best_links(np.where(share > least, share, -np.inf))
        outcome = problem.outcome(chosen, scheduled_blocks(problem, chosen, self._overload))
        yield Answer(
            outcome, problem.demand(chosen), relaxed.price, relaxed.bound(problem, len(chosen))
        )


def _with_fair_users(problem: Problem, highs: Highs) -> Answer:
    """The program has whole answers, so there is nothing to round."""
    if not problem.network.demand.logarithmic:
        raise InputError(
            f"With fair users, {problem.choice.name} needs every user to be one, and a qos.alpha "
            "of 1: only then is the problem a linear program. --policy milp solves the others."
        )
    return fair_optimum(problem, highs)
