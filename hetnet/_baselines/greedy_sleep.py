"""Puts to sleep whichever station saves the most watts and loses no user, until none does."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hetnet._agents.interface.baseline import Answer, Baseline, Problem, Standing
from hetnet._baselines.highs import DEFAULT_TIME_LIMIT_S, Highs, TimeLimit
from hetnet._baselines.relaxation import WHOLE, relax
from hetnet._common.arrays import Bools, Floats, Ints

# Serving a user is worth so many times the dearest link, for it may take a chain of moves.
_WORTH_IN_LINKS = 20


class GreedySleep(Baseline):
    """It solves the network about half as many times as the square of its stations."""

    sleeps = True
    coupled_passes, first_activity = 5, 0.1

    def __init__(self, time_limit_s: TimeLimit = DEFAULT_TIME_LIMIT_S) -> None:
        self._time_limit_s = time_limit_s

    def asleep(self, stations: int, attempt: Callable[[Bools], Standing]) -> Bools:
        asleep, everyone = np.zeros(stations, bool), np.arange(stations)
        now = attempt(asleep)
        while True:
            tried = {it: attempt(asleep | (everyone == it)) for it in everyone[~asleep].tolist()}
            saving = [
                station
                for station, then in tried.items()
                if then.served >= now.served and then.watts < now.watts
            ]
            if not saving:
                return asleep
            station = min(saving, key=lambda station: tried[station].watts)
            asleep[station], now = True, tried[station]

    def solve(self, problem: Problem) -> Iterator[Answer]:
        yield self._cheapest(problem, problem.block_w)

    def alternatives(self, problem: Problem) -> Iterator[Answer]:
        """The cheap stations are the weak ones, and when full they can drown each other."""
        yield from self.solve(problem)
        yield self._cheapest(problem, 1 / np.maximum(problem.block_w, 1e-6))

    def _cheapest(self, problem: Problem, block_cost: Floats) -> Answer:
        """The most users at the least cost: each on its cheapest link, if they all fit."""
        links = problem.links
        cost = block_cost[links.station] * links.blocks_needed
        chosen = problem.best_links(-cost)
        if (problem.demand(chosen) > problem.budget).any():
            value = _WORTH_IN_LINKS * (cost.max() or 1) - cost
            priced = replace(problem, links=replace(links, value=value))
            share = relax(priced, Highs(self._time_limit_s)).link_total(problem)
            chosen = _filled_up(problem, np.flatnonzero(share > 1 - WHOLE), cost)
        return Answer(problem.outcome(chosen, problem.best_split(chosen)), problem.demand(chosen))


def _filled_up(problem: Problem, chosen: Ints, cost: Floats) -> Ints:
    """With those users whom the linear program split, wherever they still fit."""
    links, room = problem.links, problem.budget - problem.demand(chosen)
    placed = np.isin(np.arange(len(problem.group)), problem.owner[chosen])
    fitting = np.flatnonzero(~placed[problem.owner] & (links.blocks_needed <= room[links.station]))
    added = []
    for link in fitting[np.lexsort((cost[fitting], links.blocks_needed[fitting]))].tolist():
        user, station = problem.owner[link], links.station[link]
        if not placed[user] and links.blocks_needed[link] <= room[station]:
            placed[user], room[station] = True, room[station] - links.blocks_needed[link]
            added.append(link)
    return np.sort(np.append(chosen, np.array(added, np.int64)))
