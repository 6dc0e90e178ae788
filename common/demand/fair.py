"""Users with no rate floor, who share the blocks that the others leave. See docs/fair.md."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Array, Bools, Floats, Ints, sum_by
from hetnet._common.demand.mixed import by_kind
from hetnet._common.demand.rate import LEAST_PRICE, RadioDemand, RateDemand
from hetnet._common.population import Links

_LEAST_RATE = 1e-12  # keeps a value finite
# Up to so many pairs of user and station, a fair user knows of every station that it hears.
_FEW_PAIRS = 250_000
_FAINT_RATE = 1e-6
# Beyond, it leaves out those whose whole budget would carry less than this share of the rate that
# a user gets from its even part of all blocks, at 1 bit/s/Hz.
_WORTH_KNOWING = 1 / 30


def least_useful_rate(users: int, budget: Ints) -> float:
    """As `FairDemand.least_rate`."""
    if users * len(budget) <= _FEW_PAIRS:
        return _FAINT_RATE
    return _WORTH_KNOWING * min(float(budget.sum()) / users, float(budget.max()) / 10)


@dataclass(frozen=True)
class FairDemand(RadioDemand):
    """A fair user needs no blocks, and is worth the alpha-fair utility of its rate.

    Any `others` get exactly the blocks that they need.
    """

    alpha: float = 1.0
    least_rate: float = _FAINT_RATE  # a station whose whole budget carries less is not considered
    others: RadioDemand = field(default_factory=RateDemand)
    has_floors: bool = False

    has_fair_users = True

    @property
    def logarithmic(self) -> bool:
        return self.alpha == 1 and not self.has_floors

    def of_rate(self, rate: Floats) -> Floats:
        """A fair user's value."""
        if self.alpha == 1:
            return np.log(np.maximum(rate, _LEAST_RATE))
        return np.maximum(rate, _LEAST_RATE * (self.alpha > 1)) ** (1 - self.alpha) / (
            1 - self.alpha
        )

    def spare(self, asked: bool) -> bool:
        return True

    def least_room(self, needed: Ints) -> Ints:
        return np.maximum(needed, 1)

    def taken(self, blocks: Array, needed: Ints) -> Array:
        return np.where(needed > 0, np.minimum(blocks, needed), blocks)

    def least_gamma(self, gamma: Floats) -> Floats:
        return np.where(gamma > 0, gamma, self.least_rate)

    def usable(self, curve: Floats, needed: Ints, budget: Ints) -> Bools:
        return (needed <= budget) & ((needed > 0) | (self.rate(curve, budget) >= self.least_rate))

    def blocks_needed(self, curve: Floats) -> Ints:
        def of_fair(curve: Floats) -> Ints:
            return np.where(curve[:, qos.SINR] >= self.law.least_sinr, 0, qos.MOST_BLOCKS)

        return self._each(of_fair, self.others.blocks_needed, curve)

    def blocks_enough(self, curve: Floats) -> Ints:
        def of_fair(curve: Floats) -> Ints:
            return self.law.blocks_at(np.full(len(curve), self.least_rate), curve[:, qos.SINR])

        return self._each(of_fair, self.others.blocks_enough, curve)

    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        return self._each(lambda _, blocks: blocks >= 0, self.others.meets_qos, curve, blocks)

    def value(self, curve: Floats, blocks: Array) -> Floats:
        return self._each(self._fair_value, self.others.value, curve, blocks)

    def link_value(self, curve: Floats, needed: Ints, budget: Ints) -> Floats:
        return self.value(curve, np.where(needed > 0, needed, budget))

    def outage(self, curve: Floats, blocks: Array) -> Floats:
        return self._each(lambda _, blocks: np.nan * blocks, self.others.outage, curve, blocks)

    def marginal_value(self, curve: Floats, blocks: Array) -> Floats:
        efficiency = self.law.efficiency(curve)
        rate = np.maximum(blocks * efficiency, _LEAST_RATE)
        return np.where(qos.is_fair(curve), efficiency * rate**-self.alpha, 0.0)

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Floats, Floats]:
        def of_others(curve: Floats, _: Floats, fewest: Ints, __: Ints) -> tuple[Floats, Floats]:
            return fewest.astype(np.float64), self.others.value(curve, fewest)

        kinds = self._best_shares, of_others
        blocks, value = by_kind(qos.is_fair(curve), kinds, curve, price, fewest, most)
        return blocks, value

    def shares(self, station: Ints, curve: Floats, needed: Ints, budget: Ints) -> Floats:
        """The best blocks for these grants. `budget` is by station."""
        left = np.maximum(budget - sum_by(station, needed, len(budget)), 0)
        blocks, fair = needed.astype(np.float64), np.flatnonzero(needed == 0)
        station, weight = station[fair], np.ones(len(fair))
        if self.alpha != 1:
            # In proportion to efficiency ^ (1 / alpha - 1), which at 0 gives all to the best link.
            level = (1 - self.alpha) * np.log(np.maximum(self.law.efficiency(curve[fair]), 1e-300))
            highest = np.full(len(budget), -np.inf)
            np.maximum.at(highest, station, level)
            weight = np.exp((level - highest[station]) / max(self.alpha, 1e-100))
        blocks[fair] = left[station] * weight / sum_by(station, weight, len(budget))[station]
        return blocks

    def user_terms(self, links: Links, best_index: Floats, bonus: float) -> Floats:
        """A fair user cannot go without, and may do best at a station that it does not know of."""
        terms, linked = (
            super().user_terms(links, best_index, bonus),
            np.flatnonzero(best_index > -np.inf),
        )
        fair = linked[qos.is_fair(links.curve[links.start[linked]])]
        terms[fair] = np.maximum(best_index[fair], self.of_rate(np.array(self.least_rate))) + bonus
        return terms

    def station_terms(self, price: Floats, budget: Ints) -> Floats:
        """With logarithms alone, a station's users split it evenly, and their number is whole."""
        users = price * budget
        if not self.logarithmic:
            return users
        many = np.maximum(users, 1)
        counts = np.floor(many), np.floor(many) + 1
        return np.where(users > 1, np.maximum(*(k * (1 + np.log(many / k)) for k in counts)), users)

    def _fair_value(self, curve: Floats, blocks: Array) -> Floats:
        return self.of_rate(self.rate(curve, blocks))

    def _best_shares(
        self, curve: Floats, price: Floats, _: Ints, most: Ints
    ) -> tuple[Floats, Floats]:
        efficiency, price = self.law.efficiency(curve), np.maximum(price, LEAST_PRICE)
        if self.alpha == 1:
            blocks = 1 / price
        else:
            efficiency = np.maximum(efficiency, 1e-100)
            power = np.log(efficiency / price) / max(self.alpha, 1e-100)
            blocks = np.exp(np.minimum(power, 200)) / efficiency
        np.minimum(blocks, most, out=blocks)
        value = self.of_rate(blocks * efficiency)
        value[most == 0] = -np.inf
        return blocks, value

    def _each(
        self, of_fair: Callable[..., Array], of_others: Callable[..., Array], *columns: Array
    ) -> Array:
        answer: Array = by_kind(qos.is_fair(columns[0]), (of_fair, of_others), *columns)
        return answer
