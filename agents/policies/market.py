"""The `market` policy: prices find the relaxed optimum, then quotes find an integer one near it.

Prices. Users spread their demand over their links by a softmax that cools, and each station takes
a Newton step on its own excess demand. This solves the dual, and so gives the bound.

Quotes. One price per block cannot say that a heavy user just fits, or just does not. So each user
bids what a station is worth to it over its best alternative, and each station quotes what that
user would cost the others in its best packing. This is max-sum belief propagation. Users lean
ever more toward their favourite until all agree, and then start over with a fresh tie-break.

Every round's ranking can go through the ordinary admission, and the best outcome is kept.
"""

import numpy as np

from hetnet._agents.interface.policy import LinkValues, Policy, RequestView, StationView, UserView
from hetnet._agents.numerics.segments import best_other
from hetnet._agents.policies.knapsack import surpluses
from hetnet._agents.policies.soft_demand import soft_demand
from hetnet._common.arrays import Floats, Ints

# Prices cool over a cycle of rounds, and then over again. Quotes have their own cycle, from the
# round when prices are roughly right.
_PRICE_CYCLE = 20
_QUOTES_FROM, _QUOTE_CYCLE = 12, 22
# Amounts of value are shares of what a typical user has at stake.
_FIRST_COOLING = (0.2, 0.002)
_LATER_COOLING = (0.07, 0.002)
# By cycle. Long runs get to the large ones, which shake a tight assignment loose.
_TIE_BREAKS = (0.001, 0.004, 0.012) * 5 + (0.3, 3.0, 1.0) * 4
_CONTENTION = 0.3  # a link priced further out than this does not disturb the others' quotes
_LEANING = 0.35  # at the end of a cycle, as a share of the lead over the next best link
# Neighbours step at the same time, so each takes less than its Newton step. Momentum moves
# prices that all have to rise together; most of it is dropped when the excess changes sign.
_NEWTON_SHARE, _MOMENTUM, _MOMENTUM_AFTER_FLIP = 0.8, 0.65, 0.2
_GROWTH, _SHRINKAGE = 1.3, 0.5  # of the trust radius
_FORWARD_WAVES = 3
_TRUST = 0.9  # pulls quotes toward the price; left alone, they can bid each other up for ever
# With spare blocks, a station weighs these multiples of the blocks that a user wants at its price.
_BLOCK_OPTIONS = np.array([0.0, 0.6, 0.82, 1.0, 1.2, 1.6])


def _quoting_for(round: int) -> int:
    """How many rounds the cycle of quotes has run."""
    return (round - _QUOTES_FROM) % _QUOTE_CYCLE


def _temperature(round: int, scale: float) -> float:
    hot, cold = _FIRST_COOLING if round <= _PRICE_CYCLE else _LATER_COOLING
    return float(scale * hot * (cold / hot) ** ((round - 1) % _PRICE_CYCLE / (_PRICE_CYCLE - 1)))


def _wanted(
    values: LinkValues, price: Floats, needed: Ints, value: Floats, budget: Ints
) -> tuple[Ints, Floats]:
    """The blocks that each link's user would buy at this price, and their value."""
    if values.curve is None or not len(needed):
        return needed, value
    return values.utility.best_blocks(values.curve, price, needed, budget)


class Market(Policy):
    """Needs no tuning. With `keep_best` off, users follow every round's trial."""

    _warm_up_rounds = _QUOTES_FROM
    _search_rounds = _QUOTE_CYCLE
    _prices_spare_blocks = True

    def __init__(self, keep_best: bool = True) -> None:
        self.keeps_best = keep_best

    def _admits(self, round: int) -> bool:
        return round == 1 or round % (4 if round < _QUOTES_FROM else 2) == 0

    def _forward_limit(self, round: int) -> int | None:
        return None if round == 1 else _FORWARD_WAVES

    def rank(self, users: UserView) -> Floats:
        blocks, value = _wanted(
            users._values, users.price, users.blocks_needed, users.value, users.budget
        )
        index = value - users.price * blocks
        index[~users._heard] = -np.inf
        temperature = _temperature(users.round, users._values.scale)
        links = users._start, users._pair, users._pairs
        users._sums = soft_demand(
            *links, index, blocks, users.blocks_needed, users.price, temperature
        )
        if users.round == 1:
            # The paper's own association comes first, so the result is never worse than that.
            return super().rank(users)
        if users.round >= _QUOTES_FROM:
            index = self._bid(users, index)
        # Blocks that would lie idle cost nothing, but with spare blocks none lie idle.
        worthwhile = (value if users._values.curve is None else index) >= 0
        return np.where(worthwhile, index, -np.inf)

    def _bid(self, users: UserView, index_by_price: Floats) -> Floats:
        scale = users._values.scale
        tie_break, leaning = users.memory("tie break"), users.memory("leaning")
        if _quoting_for(users.round) == 0:
            cycle = (users.round - _QUOTES_FROM) // _QUOTE_CYCLE
            size = _TIE_BREAKS[cycle % len(_TIE_BREAKS)] * scale
            tie_break[:] = size * users.random(users.round)
        index = np.where(np.isnan(users._quote), index_by_price, users.value - users._quote)
        index = np.where(users._heard, index + tie_break, -np.inf)
        lead = index + leaning
        lead -= best_other(users._start, lead)
        leaning[:] = (
            _LEANING * _quoting_for(users.round) / _QUOTE_CYCLE * np.clip(lead, -scale, scale)
        )
        index += leaning
        users._bid = users.value + tie_break + leaning - best_other(users._start, index)
        return index

    def priority(self, requests: RequestView) -> Floats:
        if requests.round == 1:
            return super().priority(requests)
        regret = requests.index - np.maximum(requests.next_index, 0)
        return regret / np.maximum(requests.blocks_needed, 0.5)

    def update(self, stations: StationView) -> Floats:
        if stations.round >= _QUOTES_FROM and len(stations._value):
            self._quote(stations)
        return self._newton_step(stations)

    def _newton_step(self, stations: StationView) -> Floats:
        radius, last_step = stations.memory("radius"), stations.memory("step")
        excess = stations._told("demand") - stations.budget
        moving = (stations.price > 0) | (excess > 0)
        trend = np.sign(excess) * np.sign(last_step)
        radius *= np.where(moving, np.where(trend < 0, _SHRINKAGE, _GROWTH), 1)
        # The price change that shifts a typical link's index by one temperature.
        slope, scale = stations._told("slope"), stations._values.scale
        typical = stations._told("bulk") / (stations._told("demand") + 1e-12)
        natural = _temperature(stations.round, scale) / np.maximum(typical, 1)
        radius[:] = np.where(radius > 0, np.clip(radius, natural / 5, scale), natural * moving)
        step = np.clip(_NEWTON_SHARE * excess / (slope + 1e-12), -radius, radius)
        step += np.where(trend > 0, _MOMENTUM, _MOMENTUM_AFTER_FLIP) * last_step
        price: Floats = np.maximum(stations.price + step, 0)
        last_step[:] = price - stations.price
        return price

    def _quote(self, stations: StationView) -> None:
        values, needed, value = stations._values, stations._blocks_needed, stations._value
        count = np.diff(stations._start)
        price, budget = np.repeat(stations.price, count), np.repeat(stations.budget, count)
        wanted, wanted_value = _wanted(values, price, needed, value, budget)
        by_price = price * wanted - (wanted_value - value)
        quote = stations._link_memory["quote"]
        np.copyto(quote, by_price, where=np.isnan(quote) | (_quoting_for(stations.round) == 0))
        # A user with nowhere else to go would bid without limit. fmax reads "no bid" as a low one.
        bid = np.fmax(stations._link_memory["bid"], by_price - 2 * values.scale)
        bid = np.minimum(bid, by_price + values.scale)
        packed = bid > np.minimum(by_price, quote) - _CONTENTION * values.scale
        blocks, gain = needed[:, None], bid[:, None]
        if values.curve is not None:
            blocks = np.rint(wanted[:, None] * _BLOCK_OPTIONS).astype(np.int64)
            blocks = np.maximum(np.minimum(blocks, budget[:, None]), needed[:, None])
            more = [values.utility.value(values.curve, column) - value for column in blocks.T]
            gain = bid[:, None] + np.column_stack(more)
        packed &= gain[:, -1] > 0
        surplus = surpluses(stations._start, stations.budget, blocks, gain, packed)
        departure = _TRUST * np.minimum(bid - surplus - by_price, 4 * values.scale)
        # Halfway there: neighbours answer the same bids at the same time, and would overshoot.
        quote += (by_price + departure - quote) / 2
