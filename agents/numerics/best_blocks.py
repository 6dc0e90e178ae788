"""Remembers the last answer of `Demand.best_blocks`.

The observer asks it at the stations' true prices, and users then ask at the prices that they have
heard, which are the same unless a fault is at work.
"""

import numpy as np

from hetnet._common.arrays import Array, Floats, Ints
from hetnet._common.demand.kind import Demand


class BestBlocks:
    """Curves are compared by identity, so they must not be changed in place."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self._curve: Floats | None = None
        self._asked: list[Array] = []

    def __call__(self, curve: Floats, *price_and_limits: Array) -> tuple[Ints, Floats]:
        if curve is not self._curve or not all(map(np.array_equal, price_and_limits, self._asked)):
            self._answer = self._demand.best_blocks(curve, *price_and_limits)
            self._curve, self._asked = curve, [array.copy() for array in price_and_limits]
        return self._answer
