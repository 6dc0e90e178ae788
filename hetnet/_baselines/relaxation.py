"""The association problem as a linear program, in which a user may be split.

There is a variable for each *offer*: a link with a number of blocks. Without spare blocks a link
has one offer. With them it has one for every count up to the budget, far too many to list, so the
program starts with a few and adds each user's best at the current prices until none would gain.
Values are concave in blocks, so mixing two offers of one link never beats the count between them.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnet._agents.interface.baseline import Problem
from hetnet._baselines.highs import Highs
from hetnet._common.arrays import Array, Floats, Ints, pair_key
from hetnet._common.errors import InputError

# Shares closer than this to 0 or 1 are the solver's rounding.
WHOLE = 1e-6
# Covers rounding in the sums, so that a bound is never a hair too tight.
_BOUND_MARGIN = 1e-12


@dataclass(frozen=True)
class Offers:
    """Links with block counts."""

    link: Ints
    blocks: Ints

    def value(self, problem: Problem) -> Floats:
        """Without an assignment benchmark's offset, which would swamp the solver's tolerances."""
        if problem.spare:
            return problem.network.demand.value(problem.links.curve[self.link], self.blocks)
        return problem.links.value[self.link] - problem.network.demand.offset

    def rows(self, problem: Problem) -> tuple[Any, Any]:
        """Sparse matrices that give each user's total share, and each station's load."""
        users, stations = len(problem.users.number), len(problem.budget)
        return (
            summing(problem.owner[self.link], users),
            summing(problem.links.station[self.link], stations, self.blocks),
        )


@dataclass(frozen=True)
class Relaxation:
    """The fractional optimum, and the prices that prove it."""

    offers: Offers
    share: Floats  # by offer
    price: Floats  # by station
    surplus: Floats  # by user: the most it can gain at these prices
    bonus: float  # for serving a user: the multiplier of `least_served`
    dual: float  # bounds the total value, whatever the solver's tolerances

    def link_total(self, problem: Problem, amount: Floats | Ints | float = 1.0) -> Floats:
        """By link: an amount for each offer, weighted by the offers' shares."""
        total = np.bincount(self.offers.link, self.share * amount, len(problem.owner))
        return total.astype(np.float64)

    def bound(self, problem: Problem, served: int | None = None) -> float:
        """In the units of the objective. With a bonus: on those that serve at least so many."""
        fewer = 0.0 if served is None else float(self.share.sum()) - served
        return problem.network.demand.sign * (self.dual + self.bonus * fewer) + 0.0


def summing(row: Ints, rows: int, weight: Array | None = None) -> Any:
    """The sparse matrix that adds each variable, with its weight, into its row."""
    from scipy.sparse import csr_array

    entries = np.ones(len(row)) if weight is None else weight.astype(np.float64)
    place = row.astype(np.int32), np.arange(len(row), dtype=np.int32)
    return csr_array((entries, place), shape=(rows, len(row)))


def best_offers(problem: Problem, price: Floats, bonus: float) -> tuple[Offers, Floats]:
    """Each link's best offer at these prices, and its value and bonus less its cost."""
    links = problem.links
    blocks, cost = links.blocks_needed, price[links.station]
    if problem.spare:
        most = problem.budget[links.station]
        blocks, _ = problem.network.demand.best_blocks(links.curve, cost, blocks, most)
    offers = Offers(np.arange(len(blocks)), blocks)
    return offers, offers.value(problem) + bonus - cost * blocks


def fractional_optimum(problem: Problem, highs: Highs) -> Relaxation:
    """Solve the linear program; when users are served first, for the most that it can serve."""
    if counting := problem.counting():
        most = float(relax(counting, highs).share.sum())
        problem = replace(problem, least_served=most - WHOLE / 10)
    return relax(problem, highs)


def relax(problem: Problem, highs: Highs) -> Relaxation:
    """Solve the linear program as it is given."""
    links = problem.links
    unlinked = np.flatnonzero(np.diff(links.start) == 0)
    if problem.must_assign and len(unlinked):
        job = problem.users.names[unlinked[0]]
        raise InputError(f"The instance is infeasible: job {job} fits no agent's capacity.")
    offers = Offers(np.arange(len(links.station)), links.blocks_needed)
    # Every pass adds an offer that was not there, and there are only so many.
    while True:
        share, price, paid, bonus = _solve(problem, offers, highs)
        best, gain = best_offers(problem, price, bonus)
        wanted = problem.best_links(gain)
        wanted = wanted[gain[wanted] > paid[problem.owner[wanted]] + 1e-9]
        listed = pair_key(offers.link, offers.blocks)
        wanted = wanted[~np.isin(pair_key(wanted, best.blocks[wanted]), listed)]
        if not len(wanted):
            break
        offers = Offers(
            np.append(offers.link, wanted), np.append(offers.blocks, best.blocks[wanted])
        )
    surplus = problem.best_scores(gain)
    if not problem.must_assign:
        surplus = np.maximum(surplus, 0)
    terms = np.concatenate(
        (surplus, price * problem.budget, [-bonus * problem.least_served] * bool(bonus))
    )
    dual = float(terms.sum() + _BOUND_MARGIN * np.abs(terms).sum())
    return Relaxation(offers, np.where(share > 1e-9, share, 0.0), price, surplus, bonus, dual)


def _solve(problem: Problem, offers: Offers, highs: Highs) -> tuple[Floats, Floats, Floats, float]:
    """The offers' shares, the stations' prices, what each user gains, and the bonus."""
    from scipy.sparse import vstack

    ones, stations = np.ones(len(problem.users.number)), len(problem.budget)
    if not len(offers.link):
        return np.zeros(0), np.zeros(stations), 0 * ones, 0.0
    by_user, by_station = offers.rows(problem)
    cost = -offers.value(problem)
    bonus = 0.0
    if problem.must_assign:
        result = highs.linprog(cost, by_station, problem.budget, by_user, ones)
        paid = -result.eqlin.marginals
    else:
        rows, limits = [by_station, by_user], [problem.budget, ones]
        if problem.least_served > 0:
            rows.append(-summing(np.zeros_like(offers.link), 1))
            limits.append(np.array([-problem.least_served]))
        result = highs.linprog(cost, vstack(rows), np.concatenate(limits))
        paid, last = np.split(-result.ineqlin.marginals[stations:], [len(ones)])
        bonus = float(last.max(initial=0))
    return result.x, np.maximum(-result.ineqlin.marginals[:stations], 0), paid, bonus
