"""A utility of the rate that is the user's own function."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.user_code import UserFunction, describe

_LEAST_RATE = 1e-9  # the least gamma; it keeps ln(rate) finite on a link that carries nothing
_RATES_TRIED = np.geomspace(1e-3, 1e5, 2000)


@dataclass(frozen=True)
class OwnUtility:
    """`function(rate) -> value`, on one-dimensional arrays. It never falls, and is concave."""

    worth: UserFunction

    def of_rate(self, rate: Floats) -> Floats:
        """The value of a normalised rate."""
        rate, function = np.maximum(rate, _LEAST_RATE), self.worth.function
        try:
            values = function(rate.flatten()) if rate.size else rate
            value = np.array(values, np.float64).reshape(rate.shape)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The utility {self.worth} must turn an array of rates into as many values, but: "
                f"{describe(error, '')}"
            ) from error
        if (wrong := ~np.isfinite(value)).any():
            raise InputError(
                f"The utility {self.worth} is {value[wrong][0]:g} at a rate of {rate[wrong][0]:g}."
            )
        return value

    def best_blocks(self, per_block: Floats, price: Floats, fewest: Ints, most: Ints) -> Ints:
        """Within limits, the most blocks of which the last is worth more than its price."""
        low, high = fewest.astype(np.int64), np.maximum(most, fewest).astype(np.int64)
        rows = np.flatnonzero(low < high)
        tried = low[rows] + 1  # most links want no spare block, and drop out at once
        while len(rows):
            rate = tried * per_block[rows]
            pays = self.of_rate(rate) - self.of_rate(rate - per_block[rows]) > price[rows]
            low[rows], high[rows] = np.where(pays, (tried, high[rows]), (low[rows], tried - 1))
            rows = rows[low[rows] < high[rows]]
            tried = (low[rows] + high[rows] + 1) // 2
        return low


def load_utility(reference: str) -> OwnUtility:
    """The function that a scenario names. The proof of the bound rests on what is checked here."""
    utility = OwnUtility(UserFunction.named(reference))
    rate, value = _RATES_TRIED, utility.of_rate(_RATES_TRIED)
    slope = np.diff(value) / np.diff(rate)
    rounding = 1e-13 * np.maximum(np.abs(value[1:]), 1) / np.diff(rate)
    faults = {"falls": slope < -rounding, "is not concave": np.diff(slope) > 2 * rounding[1:]}
    for fault, where in faults.items():
        if where.any():
            near = rate[where.argmax() + 1]
            raise InputError(
                f"The utility {utility.worth} {fault} near a rate of {near:.3g}. "
                "It must be concave and never fall, or the bound would not hold."
            )
    return utility
