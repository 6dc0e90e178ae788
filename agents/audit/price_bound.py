"""The bound from prices: a price for each station, and each user's best index at it."""

import numpy as np

from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.state.rules import CANDIDATE
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.user_records import UserRecords
from hetnet._common.arrays import Array, Floats, Ints
from hetnet._common.population import Links

_HALVINGS, _LOWEST_SHARE = 8, 1 / 256


def certificate_prices(round: int, records: StationRecords, budget: Ints) -> Floats:
    """The prices at which to work out the bound. Any that are not negative give a true one."""
    rules, links, table = records.rules, records.links, records.tables[CANDIDATE]
    ends_step = rules.clock and not rules.clock.rounds_left(round)
    if rules.spare and ends_step and not rules.demand.has_fair_users:
        return _clearing_prices(records, budget)
    if not rules.spare or rules.prices_spare_blocks:
        return np.maximum(records.price, 0)  # a start price may be negative
    # Such a policy's prices leave spare blocks free. What one more would earn does better.
    grants, level = table.grants, np.zeros(len(records.price))
    if len(grants):
        curve, blocks = links.curve[grants], table.by_link.blocks[grants]
        gain = rules.demand.marginal_value(curve, blocks)
        np.maximum.at(level, links.station[grants], gain)
    return level


def _clearing_prices(records: StationRecords, budget: Ints) -> Floats:
    """At most each station's own price: one at which its granted users would just want its budget.

    A policy that serves users first raises prices beyond what blocks are worth to the objective.
    """
    links, grants = records.links, records.tables[CANDIDATE].grants
    if not len(grants):
        return records.price
    station, curve, needed = links.station[grants], links.curve[grants], links.blocks_needed[grants]
    high = records.price.copy()
    low = np.where(np.bincount(station, minlength=len(high)) > 0, _LOWEST_SHARE * high, high)
    for _ in range(_HALVINGS):
        price = np.sqrt(low * high)
        blocks, value = records.rules.demand.best_blocks(
            curve, price[station], needed, budget[station]
        )
        wanted = links.by_station(grants, blocks * (value > price[station] * blocks))
        low, high = np.where(wanted > budget, (price, high), (low, price))
    return high


def blocks_wanted(
    records: UserRecords, truth: Links, price: Floats, budget: Ints
) -> tuple[Array, Floats]:
    """By link: its best blocks, and its value there. The prices and budgets are by pair."""
    if not records.rules.spare or not len(truth.value):
        return truth.blocks_needed, truth.value
    pair = records.links.pair
    return records.best_blocks(
        truth.curve, price.take(pair), truth.blocks_needed, budget.take(pair)
    )


def best_indices(records: UserRecords, truth: Links, price: Floats, budget: Ints) -> Floats:
    """By user: its term at these prices. The prices and budgets are by pair."""
    links, bonus = records.links, records.rules.bound_bonus
    blocks, value = blocks_wanted(records, truth, price, budget)
    best = _best_indices(links.start, links.pair, blocks, value, price, budget)
    return records.rules.demand.user_terms(truth, best, bonus)


@kernel
def _best_indices(
    start: Ints, pair: Ints, blocks: Array, value: Floats, price: Floats, budget: Ints
) -> Floats:
    best = np.zeros(len(start) - 1)
    for user in range(len(best)):
        highest = -np.inf
        for link in range(start[user], start[user + 1]):
            if blocks[link] <= budget[pair[link]]:
                highest = max(highest, value[link] - price[pair[link]] * blocks[link])
        best[user] = highest
    return best
