"""The bound from prices: a price for each station, and each user's best index at it."""

import numpy as np

from hetnet._agents.numerics.best_blocks import BestBlocks
from hetnet._agents.protocol.rules import TRIAL
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._common.arrays import Floats, Ints
from hetnet._common.network import Links

_HALVINGS, _LOWEST_SHARE = 8, 1 / 256


def certificate_prices(round: int, records: StationRecords, budget: Ints) -> Floats:
    """The prices at which to work out the bound. Any that are not negative give a true one."""
    rules, links, book = records.rules, records.links, records.books[TRIAL]
    if rules.spare and rules.clock and not rules.clock.rounds_left(round):
        return _clearing_prices(records, budget)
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


def _clearing_prices(records: StationRecords, budget: Ints) -> Floats:
    """At most each station's own price: one at which its seated users would just want its budget.

    A policy that serves users first raises prices beyond what blocks are worth to the objective.
    """
    links, seats = records.links, records.books[TRIAL].seats
    if not len(seats):
        return records.price
    station, curve, needed = links.station[seats], links.curve[seats], links.blocks_needed[seats]
    high = records.price.copy()
    low = np.where(np.bincount(station, minlength=len(high)) > 0, _LOWEST_SHARE * high, high)
    for _ in range(_HALVINGS):
        price = np.sqrt(low * high)
        blocks, value = records.rules.utility.best_blocks(
            curve, price[station], needed, budget[station]
        )
        wanted = links.by_station(seats, blocks * (value > price[station] * blocks))
        low, high = np.where(wanted > budget, (price, high), (low, price))
    return high


def indices(truth: Links, price: Floats, budget: Ints, best_blocks: BestBlocks | None) -> Floats:
    """Each link's at these prices, or -inf if it cannot fit. `best_blocks` allows spare ones."""
    blocks, value = truth.blocks_needed, truth.value
    if best_blocks and len(price):
        blocks, value = best_blocks(truth.curve, price, blocks, budget)
    index: Floats = value - price * blocks
    index[truth.blocks_needed > budget] = -np.inf
    return index
