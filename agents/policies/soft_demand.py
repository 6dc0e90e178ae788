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
    wanted = np.zeros((3, len(index)))
    weight = wanted[0]  # until each link's demand takes its place
    reach = 16 * temperature
    for user in range(len(start) - 1):
        best = 0.0
        for link in range(start[user], start[user + 1]):
            best = max(best, index[link])
        total = 0.0
        for link in range(start[user] - 1, start[user + 1]):
            mine = link >= start[user]  # the extra turn is for no service
            near = max(1 + ((index[link] if mine else 0.0) - best) / reach, 0.0)
            near *= near
            near *= near
            near *= near
            near *= near
            total += near
            if mine:
                weight[link] = near
        for link in range(start[user], start[user + 1]):
            if weight[link] > 0:
                share = weight[link] / total
                demand = share * blocks[link]
                slope = demand * (1 - share) * blocks[link] / temperature
                if blocks[link] > needed[link] and price[link] > 0:
                    slope += demand / price[link]  # spare blocks fall about inversely with price
                wanted[0, link] = demand
                wanted[1, link] = slope
                wanted[2, link] = demand * needed[link]
    return wanted
