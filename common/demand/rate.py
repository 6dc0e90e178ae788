"""Users who need a long-term rate."""

from dataclasses import dataclass

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.demand.kind import Demand
from hetnet._common.demand.own_utility import OwnUtility
from hetnet._common.qos import GAMMA, SHANNON, SINR, RateLaw

LEAST_PRICE = 1e-30


@dataclass(frozen=True)
class RadioDemand(Demand):
    """What all kinds of demand on radio links share."""

    law: RateLaw = SHANNON

    def blocks_enough(self, curve: Floats) -> Ints:
        """Blocks that meet the QoS on any link with this mean SINR or a higher one."""
        return self.blocks_needed(curve)

    def least_gamma(self, gamma: Floats) -> Floats:
        """By user: the rate that a link must be able to carry to be of use."""
        return gamma

    def usable(self, curve: Floats, needed: Ints, budget: Ints) -> Bools:
        """The links that users know of."""
        return needed <= budget

    def sinr_db(self, curve: Floats) -> Floats:
        return qos.sinr_db(curve)

    def rate(self, curve: Floats, blocks: Array) -> Floats:
        rate: Floats = blocks * self.law.efficiency(curve)
        return rate


@dataclass(frozen=True)
class RateDemand(RadioDemand):
    """A user is worth `bonus` plus the alpha-fair utility of 1 + rate, shifted to be 0 at rate 0.

    Alpha 1 gives ln(1 + rate). The user's `own` function may stand in for that.
    """

    alpha: float = 1.0
    bonus: float = 0.0
    own: OwnUtility | None = None

    def of_rate(self, rate: Floats) -> Floats:
        """The value of a long-term rate."""
        if self.own:
            return self.own.of_rate(rate) + self.bonus
        value = np.log1p(rate)
        if self.alpha != 1:
            value = np.expm1((1 - self.alpha) * value) / (1 - self.alpha)
        return value + self.bonus

    def blocks_needed(self, curve: Floats) -> Ints:
        return self.law.blocks_at(curve[:, GAMMA], curve[:, SINR])

    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        return self.rate(curve, blocks) >= curve[:, GAMMA] * (1 - qos.SLACK)

    def value(self, curve: Floats, blocks: Array) -> Floats:
        return self.of_rate(self.rate(curve, blocks))

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Ints, Floats]:
        price = np.maximum(price, LEAST_PRICE)
        per_block = np.maximum(self.law.efficiency(curve), 1e-100)
        if self.own:
            guess = self.own.best_blocks(per_block, price, fewest, most).astype(np.float64)
        else:
            # Where the slope of the continuous value equals the price.
            power = np.minimum(np.log(per_block / price) / max(self.alpha, 1e-12), 50.0)
            guess = np.expm1(power) / per_block
        blocks = np.clip(guess, fewest, np.maximum(most, fewest)).astype(np.int64)
        value = self.value(curve, blocks)
        rows = np.flatnonzero((guess > fewest) & (blocks < most))
        if not len(rows):
            return blocks, value
        one_more = self.value(curve[rows], blocks[rows] + 1)
        better = one_more - value[rows] > price[rows]
        blocks[rows[better]] += 1
        value[rows[better]] = one_more[better]
        return blocks, value
