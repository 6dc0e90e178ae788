"""Users whose instantaneous rate may fall short only so often. `common/qos.py` has the formula."""

import math
from dataclasses import dataclass

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.demand.rate import LEAST_PRICE, RadioDemand
from hetnet._common.qos import GAMMA, LINEAR, REST_COUNT, REST_RATIO, SINR, STRONGEST, TARGET

# As -ln(1 - outage): an outage of 1 to the last bit, which leaves a value finite.
_CERTAIN_OUTAGE = 40.0


@dataclass(frozen=True)
class OutageDemand(RadioDemand):
    """A user is worth `bonus` + ln(1 - outage). The curves need their outage terms."""

    bonus: float = 1.0

    def outage(self, curve: Floats, blocks: Array) -> Floats:
        return -np.expm1(self._log_success(curve, blocks))

    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        return self.outage(curve, blocks) <= curve[:, TARGET]

    def value(self, curve: Floats, blocks: Array) -> Floats:
        return self.bonus + self._log_success(curve, blocks)

    def blocks_enough(self, curve: Floats) -> Ints:
        # Outage is at most 1 - exp(-x), where x is the SINR needed over the mean SINR.
        sinr, gamma, target = curve[:, : qos.RATE_WIDTH].T
        return np.minimum(self.law.blocks_at(gamma, -sinr * np.log1p(-target)) + 1, qos.MOST_BLOCKS)

    def blocks_needed(self, curve: Floats) -> Ints:
        # Outage is at least x / (1 + x), which makes a narrow bracket.
        sinr, gamma, target = curve[:, : qos.RATE_WIDTH].T
        low = np.maximum(self.law.blocks_at(gamma, sinr * target / (1 - target)) - 1, 1)
        needed, rows = self.blocks_enough(curve), np.arange(len(curve))
        high = needed.copy()
        while len(rows):
            middle = (low + high) // 2
            met = self.meets_qos(curve[rows], middle)
            low = np.where(met, low, np.minimum(middle + 1, high))
            needed[rows] = high = np.where(met, middle, high)
            rows, low, high = (column[low < high] for column in (rows, low, high))
        return needed

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Ints, Floats]:
        law, price = self.law, np.maximum(price, LEAST_PRICE)
        nats = curve[:, GAMMA] * (np.log(2) / law.attenuation)
        guess = np.sqrt(nats / (np.maximum(curve[:, SINR], 1e-100) * price))
        if law.least_sinr:  # once that is all that a link needs, more blocks do nothing for it
            guess = np.minimum(guess, nats / np.log1p(law.least_sinr) + 1)
        blocks = np.clip(guess, fewest, np.maximum(most, fewest)).astype(np.int64)
        value = self.value(curve, blocks)
        for step in (1, -1):
            rows = np.arange(len(curve))
            while len(rows):
                rows = rows[blocks[rows] < most[rows] if step > 0 else blocks[rows] > fewest[rows]]
                there = self.value(curve[rows], blocks[rows] + step)
                better = there - value[rows] > step * price[rows]
                rows = rows[better]
                blocks[rows] += step
                value[rows] = there[better]
        return blocks, value

    def _log_success(self, curve: Floats, blocks: Array) -> Floats:
        law = self.law
        threshold = law.sinr_needed(curve[:, GAMMA], blocks)
        loss = threshold * curve[:, LINEAR]
        loss += curve[:, REST_COUNT] * np.log1p(threshold * curve[:, REST_RATIO])
        for column in range(STRONGEST, qos.OUTAGE_WIDTH):
            loss += np.log1p(threshold * curve[:, column])
        if law.most_efficiency < math.inf:
            too_few = blocks * law.most_efficiency < curve[:, GAMMA] * (1 - qos.SLACK)
            np.maximum(loss, _CERTAIN_OUTAGE, out=loss, where=too_few)
        result: Floats = -loss
        return result
