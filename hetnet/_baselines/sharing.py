"""How a station divides its blocks among users who have already chosen it."""

from typing import Literal

import numpy as np

from hetnet._agents.interface.baseline import Problem
from hetnet._common.arrays import Array, Ints

Overload = Literal["intervals", "share"]


def scheduled_blocks(problem: Problem, chosen: Ints, overload: Overload) -> Array:
    """The same, averaged over time where an overloaded station serves its users in turns."""
    blocks = problem.best_split(chosen)
    turns = np.maximum(problem.demand(chosen) / np.maximum(problem.budget, 1), 1)
    if problem.must_assign or (turns == 1).all():
        return blocks
    if overload == "intervals":
        turns = np.ceil(turns)
    averaged: Array = blocks / turns[problem.links.station[chosen]]
    return averaged
