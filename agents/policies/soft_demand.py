"""Users spread their demand over their links."""

import numpy as np

from hetnet import kernel

from .arrays import Floats, Ints


@kernel
def soft_demand(
    start: Ints, index: Floats, blocks: Ints, needed: Ints, price: Floats, temperature: float
) -> Floats:
    """Demand, slope and bulk by link, from a softmax of the index in which no service is worth 0.

    (1 + x / 16) ^ 16 stands in for exp(x): it is cheap, exactly 0 far out, and rounds the same
    way on every processor.
    """
    wanted = np.empty((3, len(index)))
    demand, slope, bulk = wanted[0], wanted[1], wanted[2]
    # Users' lists differ in length, which is slow, so what can be is done for all links at once.
    weight, total = demand, bulk
    for user in range(len(start) - 1):
        highest = 0.0
        for link in range(start[user], start[user + 1]):
            highest = max(highest, index[link])
        summed = _weight(0.0, highest, temperature)
        for link in range(start[user], start[user + 1]):
            weight[link] = _weight(index[link], highest, temperature)
            summed += weight[link]
        for link in range(start[user], start[user + 1]):
            total[link] = summed
    for link in range(len(index)):
        share = weight[link] / total[link]
        demand[link] = share * blocks[link]
        slope[link] = demand[link] * (1 - share) * blocks[link] / temperature
        if blocks[link] > needed[link] and price[link] > 0:
            slope[link] += demand[link] / price[link]  # spare blocks fall about as 1 / price
        bulk[link] = demand[link] * needed[link]
    return wanted


@kernel
def _weight(index: float, best: float, temperature: float) -> float:
    near = max(1 + (index - best) / (16 * temperature), 0.0)
    near *= near
    near *= near
    near *= near
    return near * near
