"""How a station divides its blocks among users who have already chosen it."""

from typing import Literal

import numpy as np

from hetnet._agents.interface.baseline import Problem
from hetnet._agents.numerics.water_filling import share_spare
from hetnet._common.arrays import Array, Ints
from hetnet._common.demand.fair import FairDemand

Overload = Literal["intervals", "share"]


def best_split(problem: Problem, chosen: Ints) -> Array:
    """For each chosen link: the blocks it needs, and its part of any that are spare."""
    links, demand = problem.links, problem.network.demand
    if isinstance(demand, FairDemand):
        granted = links.station[chosen], links.curve[chosen], links.blocks_needed[chosen]
        return demand.shares(*granted, problem.budget)
    blocks = links.blocks_needed[chosen].astype(np.int64)
    if problem.spare and len(chosen):
        order = np.argsort(links.station[chosen], kind="stable")
        grants = chosen[order]
        # An overloaded station has nothing spare, rather than a negative amount.
        room = np.maximum(problem.budget, problem.demand(chosen))
        curve = links.curve[grants]
        blocks[order] = share_spare(
            links.station[grants],
            blocks[order],
            room,
            lambda grant, blocks: demand.value(curve[grant], blocks),
        )
    return blocks


def scheduled_blocks(problem: Problem, chosen: Ints, overload: Overload) -> Array:
    """The same, averaged over time where an overloaded station serves its users in turns."""
    blocks = best_split(problem, chosen)
    turns = np.maximum(problem.demand(chosen) / np.maximum(problem.budget, 1), 1)
    if problem.must_assign or (turns == 1).all():
        return blocks
    if overload == "intervals":
        turns = np.ceil(turns)
    averaged: Array = blocks / turns[problem.links.station[chosen]]
    return averaged
