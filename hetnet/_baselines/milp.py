"""The exact optimum by branch and bound, or the best that the time limit allows.

The linear program goes first. Its answer, rounded down, is an association to fall back on, and
its prices rule out every offer that alone would lose more than that association does in all. With
spare blocks this is what makes the program small enough. Only the choice of link is integer: the
value is concave in blocks, so whole blocks are optimal once the links are chosen.

When users are served first, a first program finds how many can be, and the second must match it.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hetnet._agents.interface.baseline import Answer, Baseline, Problem
from hetnet._baselines.fair_optimum import fair_optimum
from hetnet._baselines.highs import DEFAULT_TIME_LIMIT_S, OPTIMAL, Highs, TimeLimit
from hetnet._baselines.relaxation import WHOLE, Offers, Relaxation, best_offers, relax, summing
from hetnet._common.arrays import Floats, Ints, spans
from hetnet._common.errors import RunError

_MOST_OFFERS = 3_000_000


class Milp(Baseline):
    """It keeps every budget and QoS."""

    needs_radio = False
    coupled_passes = 4

    def __init__(
        self,
        time_limit_s: TimeLimit = DEFAULT_TIME_LIMIT_S,
        relative_gap: Annotated[float, Field(ge=0, lt=1)] = 0.0,
    ) -> None:
        self._time_limit_s, self._relative_gap = time_limit_s, relative_gap

    def solve(self, problem: Problem) -> Iterator[Answer]:
        if problem.network.demand.has_fair_users:
            yield fair_optimum(problem, Highs(self._time_limit_s), self._relative_gap)
            return
        began, left_s, start, count_proven = time.monotonic(), self._time_limit_s, None, True
        if counting := problem.counting():
            start, most = self._optimum(counting, Highs(left_s / 2), None)
            problem, count_proven = (
                replace(problem, least_served=len(start)),
                most.stopped_by == "gap",
            )
            left_s = max(left_s - (time.monotonic() - began), left_s / 2)
        _, answer = self._optimum(problem, Highs(left_s), start)
        yield answer if count_proven else replace(answer, stopped_by="time limit")

    def _optimum(self, problem: Problem, highs: Highs, start: Ints | None) -> tuple[Ints, Answer]:
        """The chosen links, and their answer. `start` is an association that is known to do."""
        relaxed = relax(problem, highs)
        known = [_rounded_down(problem, relaxed)] + ([] if start is None else [start])
        chosen = max(known, key=lambda links: _total_value(problem, links))
        value, dual, stopped_by = _total_value(problem, chosen), relaxed.dual, "gap"
        offers = _offers_within(problem, relaxed, dual - value)
        if len(offers.link):
            found, result = self._branch(problem, offers, highs)
            if found is not None and _total_value(problem, found) > value:
                chosen, value = found, _total_value(problem, found)
            if result.mip_dual_bound is not None and math.isfinite(result.mip_dual_bound):
                dual = min(dual, -result.mip_dual_bound)
            stopped_by = "gap" if result.status == OPTIMAL else "time limit"
        if value == -math.inf:
            raise highs.out_of_time("found no assignment of every job")
        outcome = problem.outcome(chosen, problem.best_split(chosen))
        bound = problem.network.demand.sign * dual + 0.0
        return chosen, Answer(outcome, problem.demand(chosen), relaxed.price, bound, stopped_by)

    def _branch(self, problem: Problem, offers: Offers, highs: Highs) -> tuple[Ints | None, Any]:
        """The links that HiGHS chose, if any, and its report."""
        from scipy.sparse import block_array, eye_array

        links, link_of_offer = np.unique(offers.link, return_inverse=True)
        by_user, by_station = offers.rows(problem)
        users, stations = by_user.shape[0], by_station.shape[0]
        cost, integer = -offers.value(problem), np.ones(len(links))
        rows = [[by_user], [by_station]]
        low = np.append(np.full(users, float(problem.must_assign)), np.zeros(stations))
        high = np.append(np.ones(users), problem.budget)
        if problem.spare:
            # One more variable for each link, the sum of its offers' shares.
            rows = [
                [None, summing(problem.owner[links], users)],
                [by_station, None],
                [summing(link_of_offer, len(links)), -eye_array(len(links))],
            ]
            low, high = (np.pad(side, (0, len(links))) for side in (low, high))
            cost = np.pad(cost, (0, len(links)))
            integer = np.pad(integer, (len(offers.link), 0))
        if problem.least_served:
            every_offer = summing(np.zeros_like(offers.link), 1)
            rows.append([every_offer, None] if problem.spare else [every_offer])
            low, high = np.append(low, problem.least_served), np.append(high, np.inf)
        result = highs.milp(
            cost,
            integrality=integer,
            bounds=(0, 1),
            constraints=(block_array(rows), low, high),
            relative_gap=self._relative_gap,
        )
        return None if result.x is None else links[result.x[-len(links) :] > 0.5], result


def _total_value(problem: Problem, chosen: Ints) -> float:
    """It is -inf for links that are no answer."""
    least = len(problem.users.number) if problem.must_assign else problem.least_served
    if len(chosen) < least or (problem.demand(chosen) > problem.budget).any():
        return -math.inf
    return float(Offers(chosen, problem.best_split(chosen)).value(problem).sum())


def _rounded_down(problem: Problem, relaxed: Relaxation) -> Ints:
    """Users that are not split keep their links, and the others take what still fits."""
    links, owner = problem.links, problem.owner
    share = relaxed.link_total(problem)
    taken = share > 1 - WHOLE
    room = problem.budget - problem.demand(np.flatnonzero(taken))
    placed = set(owner[taken].tolist())
    split = np.flatnonzero((share > 0) & ~taken)
    for link in split[np.argsort(-share[split], kind="stable")]:
        if owner[link] not in placed and links.blocks_needed[link] <= room[links.station[link]]:
            room[links.station[link]] -= links.blocks_needed[link]
            placed.add(owner[link])
            taken[link] = True
    return np.flatnonzero(taken)


def _offers_within(problem: Problem, relaxed: Relaxation, slack: float) -> Offers:
    """The offers whose gain at the prices is within `slack` of their user's best."""
    links = problem.links
    best, gain = best_offers(problem, relaxed.price, relaxed.bonus)
    least: Floats = relaxed.surplus[problem.owner] - slack - 1e-7
    link = np.flatnonzero(gain >= least)
    if not problem.spare:
        return Offers(link, best.blocks[link])
    price = relaxed.price[links.station[link]]

    def furthest(limit: Ints) -> Ints:
        """Bisect from the best count towards the limit; the gain only falls on the way."""
        good = best.blocks[link].astype(np.int64)
        while (step := np.sign(limit - good)).any():
            middle = good + step * ((np.abs(limit - good) + 1) // 2)
            within = (
                Offers(link, middle).value(problem) - price * middle >= least[link] - relaxed.bonus
            )
            good, limit = np.where(within, middle, good), np.where(within, limit, middle - step)
        return good

    fewest = furthest(links.blocks_needed[link])
    counts = furthest(problem.budget[links.station[link]]) - fewest + 1
    if counts.sum() > _MOST_OFFERS:
        raise RunError(
            f"With spare blocks, milp would need {counts.sum():,} variables here, and takes at "
            f"most {_MOST_OFFERS:,}. Use --no-spare, or --policy lp for a bound."
        )
    return Offers(np.repeat(link, counts), spans(fewest, counts))
