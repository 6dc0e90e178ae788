"""The two local terms of the bound: a price for each station, and each user's best index at it."""

import numpy as np

from hetnet._agents.numerics.best_blocks import BestBlocks
from hetnet._agents.numerics.segments import best_within
from hetnet._agents.protocol.rules import TRIAL
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._common.arrays import Floats, Ints
from hetnet._common.network import Links


def certificate_prices(records: StationRecords) -> Floats:
    """The prices at which to work out the bound. Any that are not negative give a true one."""
    rules, links, book = records.rules, records.links, records.books[TRIAL]
    if not rules.spare or rules.policy.prices_spare_blocks:
        return records.price
    # Such a policy's prices leave spare blocks free. What one more would earn does better.
    seats, level = book.seats, np.zeros(len(records.price))
    if len(seats):
        curve, blocks, value = (
            links.curve[seats],
            book.by_link["blocks"][seats],
            rules.utility.value,
        )
        np.maximum.at(level, links.station[seats], value(curve, blocks + 1) - value(curve, blocks))
    return level


def best_indices(
    truth: Links, start: Ints, price: Floats, budget: Ints, best_blocks: BestBlocks | None
) -> Floats:
    """By user: the most that it can gain at these prices, by link. `best_blocks` allows spares."""
    blocks, value = truth.blocks_needed, truth.value
    if best_blocks and len(price):
        blocks, value = best_blocks(truth.curve, price, blocks, budget)
    index = value - price * blocks
    index[truth.blocks_needed > budget] = 0
    return best_within(start, index, 0.0)
