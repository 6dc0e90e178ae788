"""The fractional optimum, with each share rounded to 0 or 1. That can overload a station."""

from collections.abc import Iterator

import numpy as np

from hetnet._agents.interface.baseline import Answer, Baseline, Problem
from hetnet._baselines.highs import DEFAULT_TIME_LIMIT_S, Highs, TimeLimit
from hetnet._baselines.relaxation import WHOLE, fractional_optimum
from hetnet._baselines.sharing import Overload, scheduled_blocks


class LpRounding(Baseline):
    """Overloads are slight here, so by default they cost a share and not a whole interval."""

    needs_radio = False

    def __init__(
        self, time_limit_s: TimeLimit = DEFAULT_TIME_LIMIT_S, overload: Overload = "share"
    ) -> None:
        self._time_limit_s, self._overload = time_limit_s, overload

    def solve(self, problem: Problem) -> Iterator[Answer]:
        relaxed = fractional_optimum(problem, Highs(self._time_limit_s))
        share = relaxed.link_total(problem)
        # A job that must be assigned goes to its largest share, however small.
        least = 0.0 if problem.must_assign else 0.5 - WHOLE
        chosen = problem.best_links(np.where(share > least, share, -np.inf))
        outcome = problem.outcome(chosen, scheduled_blocks(problem, chosen, self._overload))
        yield Answer(
            outcome, problem.demand(chosen), relaxed.price, relaxed.bound(problem, len(chosen))
        )
