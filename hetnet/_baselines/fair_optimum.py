"""The best association of a network with fair users.

With logarithms alone it is a flow problem, in which a station's k-th user costs
k ln k - (k - 1) ln(k - 1). So a linear program finds it, with whole answers (Ye et al., 2013).

Otherwise a station's value is the least, over prices, of what its users gain at the price plus what
its blocks cost there. Each price thus gives a linear cut. Cuts are added at the prices that clear
the latest answer, first with split users and then with whole ones, until the answer is worth what
the cuts allow. As many users as possible are served: first of those with a floor, then fair ones.
"""

from typing import Any

import numpy as np

from hetnet._agents.interface.baseline import Answer, Problem
from hetnet._baselines.highs import OPTIMAL, Highs
from hetnet._baselines.relaxation import summing
from hetnet._common.arrays import Array, Floats, Ints, place_in_segment, segment_of, starts_of
from hetnet._common.demand.fair import FairDemand

_TOLERANCE = 1e-7
_HOPELESS = 1e6  # times a typical value
_SPLIT_PASSES, _SPLIT_TOLERANCE = 60, 1e-5
# Multiples of prices to cut at in advance: of a typical one, and later of the split optimum's.
_LADDER = np.exp(np.linspace(-2, 1, 7))
_NEARBY = np.exp([-0.6, -0.3, -0.12, -0.04, 0.04, 0.12, 0.3, 0.6])


def fair_optimum(problem: Problem, highs: Highs, relative_gap: float = 0.0) -> Answer:
    """Or the best that the time limit allows."""
    if not len(problem.owner):
        nobody = np.zeros(0, np.int64)
        return _answer(problem, nobody, np.zeros(len(problem.budget)), 0.0, True)
    if problem.network.demand.logarithmic:
        return _as_a_flow(problem, highs)
    return _Cuts(problem, highs).optimum(max(relative_gap, _TOLERANCE))


def _as_a_flow(problem: Problem, highs: Highs) -> Answer:
    from scipy.sparse import block_array

    links, stations = problem.links, len(problem.budget)
    linked, owner = np.unique(problem.owner, return_inverse=True)
    places = starts_of(np.bincount(links.station, minlength=stations))
    k = place_in_segment(places) + 1.0
    alone = problem.network.demand.value(links.curve, problem.budget[links.station])
    cost = np.append(-alone, k * np.log(k) - (k - 1) * np.log(np.maximum(k - 1, 1)))
    rows = [
        [summing(owner, len(linked)), None],
        [summing(links.station, stations), -summing(segment_of(places), stations)],
    ]
    totals = np.append(np.ones(len(linked)), np.zeros(stations))
    result = highs.linprog(cost, A_eq=block_array(rows), b_eq=totals, bounds=(0, 1))
    fee = np.maximum(-result.eqlin.marginals[len(linked) :], 0)  # what a user pays to join
    price = np.where(fee > 1, np.exp(fee - 1), fee) / np.maximum(problem.budget, 1)
    chosen = np.flatnonzero(result.x[: len(owner)] > 0.5)
    return _answer(problem, chosen, price, _price_bound(problem, price, 0.0), True)


def _gains(problem: Problem, price: Floats) -> Floats:
    """By link: its value less its cost, at its best blocks."""
    links, cost = problem.links, price[problem.links.station]
    limits = links.blocks_needed, problem.budget[links.station]
    blocks, value = problem.network.demand.best_blocks(links.curve, cost, *limits)
    gains: Floats = value - cost * blocks
    return gains


def _price_bound(problem: Problem, price: Floats, bonus: float) -> float:
    demand, best = problem.network.demand, problem.best_scores(_gains(problem, price))
    terms = np.append(
        demand.user_terms(problem.links, best, bonus), demand.station_terms(price, problem.budget)
    )
    return float(terms.sum() + 1e-12 * abs(terms).sum())


def _answer(
    problem: Problem, chosen: Ints, price: Floats, bound: float | None, proven: bool
) -> Answer:
    outcome = problem.outcome(chosen, problem.best_split(chosen))
    return Answer(outcome, problem.demand(chosen), price, bound, "gap" if proven else "time limit")


class _Cuts:
    """The variables: each link's share; whether each station has fair users; and its value."""

    def __init__(self, problem: Problem, highs: Highs) -> None:
        self._problem, self._highs, links = problem, highs, problem.links
        self._fair, self._stations = links.blocks_needed == 0, len(problem.budget)
        self._rows: list[tuple[Any, Array | float, Array | float]] = []  # with their limits
        self._upper = np.concatenate(
            (np.ones(len(self._fair) + self._stations), np.full(self._stations, np.inf))
        )
        self._lower = np.where(np.isinf(self._upper), -np.inf, 0)
        self._of_value = np.isinf(self._upper) * 1.0
        self._add(summing(problem.owner, len(problem.users.number)), high=1)
        if not self._fair.all():
            from scipy.sparse import eye_array

            station, fair = links.station, np.flatnonzero(self._fair)
            load = summing(station, self._stations, links.blocks_needed)
            self._add(load, eye_array(self._stations), high=problem.budget)
            picked = eye_array(len(station), format="csr")[fair]
            self._add(picked, -summing(station[fair], self._stations).T, high=0)

    def optimum(self, relative_gap: float) -> Answer:
        problem = self._problem
        best, proven = self._serve_the_most()
        self._unit = abs(self._standing(best)[-1]) / len(best) or 1.0
        price = self._clearing(self._marked(best))
        self._cut(price)
        for factor in _LADDER ** max(self._alpha, 0.1):
            self._cut(
                np.full(self._stations, factor * np.median(price[problem.links.station[best]]))
            )
        for _ in range(_SPLIT_PASSES):
            result = self._solve(self._of_value, whole=False)
            if result.x is None:
                return _answer(problem, best, price, None, False)
            share, bound = result.x[: len(self._fair)], -result.fun * self._unit
            price = self._clearing(share)
            rounded = problem.best_links(np.where(share > 0.5 * ~self._fair, share, -np.inf))
            best = max((best, rounded), key=self._standing)
            if bound - self._cut(price, share) <= _SPLIT_TOLERANCE * abs(bound):
                break
        for factor in _NEARBY ** max(self._alpha, 0.1):
            self._cut(price * factor)
        self._rule_out(price, best)
        while (value := self._standing(best)[-1]) < bound - relative_gap * abs(bound):
            result = self._solve(self._of_value, whole=True, relative_gap=relative_gap / 2)
            if result.x is None:
                break
            found = np.flatnonzero(result.x[: len(self._fair)] > 0.5)
            best, bound = (
                max((best, found), key=self._standing),
                min(bound, -result.mip_dual_bound * self._unit),
            )
            allowed = self._cut(self._clearing(self._marked(found)), self._marked(found))
            # The solver's own tolerances may leave a hair that no cut removes.
            if result.status != OPTIMAL or -result.fun * self._unit - allowed <= 1e-6 * abs(bound):
                break
        value = self._standing(best)[-1]
        proven &= result.status == OPTIMAL
        return _answer(problem, best, price, max(bound, value) if proven else bound, proven)

    @property
    def _alpha(self) -> float:
        demand = self._problem.network.demand
        assert isinstance(demand, FairDemand)
        return demand.alpha

    def _serve_the_most(self) -> tuple[Ints, bool]:
        """Such an association, which later ones must match, and whether it is proven so."""
        problem, proven = self._problem, True
        chosen = problem.best_links(problem.links.value)
        for kind in (~self._fair, self._fair):
            if not self._fair.all():
                result = self._solve(np.pad(kind * 1.0, (0, 2 * self._stations)), whole=True)
                if result.x is None:
                    raise self._highs.out_of_time("found no association")
                chosen, proven = (
                    np.flatnonzero(result.x[: len(kind)] > 0.5),
                    proven and result.status == OPTIMAL,
                )
            self._add(summing(np.zeros_like(problem.owner), 1, kind), low=kind[chosen].sum())
        return chosen, proven

    def _standing(self, chosen: Ints) -> tuple[bool, int, int, float]:
        """What associations are compared by."""
        problem = self._problem
        outcome = problem.outcome(chosen, problem.best_split(chosen))
        served, fits = outcome.station >= 0, (problem.demand(chosen) <= problem.budget).all()
        return (
            bool(fits),
            int(outcome.gamma[served].astype(bool).sum()),
            int(served.sum()),
            float(outcome.value[served].sum()),
        )

    def _rule_out(self, price: Floats, known: Ints) -> None:
        """A fair user's link that alone loses more than the known association does in all."""
        problem, gains = self._problem, _gains(self._problem, price)
        best = problem.best_scores(gains)
        if len(known) == np.count_nonzero(best > -np.inf):
            slack = best[best > -np.inf].sum() + price @ problem.budget - self._standing(known)[-1]
            self._upper[: len(gains)][gains < best[problem.owner] - slack - 1e-7] = 0

    def _clearing(self, share: Floats) -> Floats:
        """By station: the price at which its users would just want its budget."""
        problem, used = self._problem, np.flatnonzero(share > 1e-9)
        links, station = problem.links, problem.links.station[used]
        limits = links.blocks_needed[used], problem.budget[station]
        low, high = np.full((2, self._stations), [[-60.0], [15.0]])
        for _ in range(45):
            middle = (low + high) / 2
            blocks, _ = problem.network.demand.best_blocks(
                links.curve[used], np.exp(middle)[station], *limits
            )
            over = problem.by_station(used, share[used] * blocks) > problem.budget * (1 + 1e-12)
            low, high = np.where(over, (middle, high), (low, middle))
        price: Floats = np.exp(high)
        return price

    def _cut(self, price: Floats, share: Floats | None = None) -> float:
        """Returns the total value that the cut allows these shares."""
        from scipy.sparse import eye_array

        problem, gains = self._problem, _gains(self._problem, price)
        # A cut stays true if hopeless links seem less so, and the solver's numbers stay in range.
        gains, worth = (
            np.maximum(gains / self._unit, -_HOPELESS),
            price * problem.budget / self._unit,
        )
        by_station = summing(problem.links.station, self._stations, -gains)
        self._add(by_station, None, eye_array(self._stations), high=worth)
        return 0.0 if share is None else float(gains @ share + worth.sum()) * self._unit

    def _marked(self, chosen: Ints) -> Floats:
        return np.bincount(chosen, minlength=len(self._fair)).astype(np.float64)

    def _add(self, *parts: Any, low: Array | float = -np.inf, high: Array | float = np.inf) -> None:
        from scipy.sparse import csr_array, hstack

        none = csr_array((parts[0].shape[0], self._stations))
        blocks = [none if part is None else part for part in (*parts, None, None)[:3]]
        self._rows.append((hstack(blocks, format="csr"), low, high))

    def _solve(self, worth: Floats, whole: bool, relative_gap: float = 0.0) -> Any:
        from scipy.optimize import LinearConstraint

        return self._highs.milp(
            -worth,
            integrality=whole * np.isfinite(self._upper),
            bounds=(self._lower, self._upper),
            constraints=[LinearConstraint(*row) for row in self._rows],
            relative_gap=relative_gap,
        )
