"""The knapsack bound: the Lagrangian dual in which each user's "at most one station" is relaxed.

Let any station serve any user who pays for itself: a user costs its multiplier. Then the sum of the
multipliers, plus each station's best packing with gains of value - multiplier, is at least the
objective of every association. That holds for any multipliers from 0, as long as all stations
charge a user the same. So this is the observer's work, on true measurements and by mail that no
fault touches.

Each station answers with the highest multiplier at which it would still pack the user. The bound is
least between a user's two highest such thresholds, so multipliers move toward their middle.
"""

import numpy as np

from hetnet._agents.audit.price_bound import blocks_wanted
from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.numerics.knapsack import Options, pack, units_of
from hetnet._agents.state.memory import Column, Memory
from hetnet._agents.state.rules import Rules
from hetnet._agents.state.user_links import UserLinks
from hetnet._agents.state.user_records import UserRecords
from hetnet._common.arrays import (
    Array,
    Floats,
    Ints,
    pair_key,
    segment_of,
    spans,
    starts_of,
    sum_by,
)
from hetnet._common.conditions import Conditions
from hetnet._common.messages import GAINS, SURPLUSES, Batch
from hetnet._common.population import Links

# Multipliers cannot leave a poor start far behind, so they start again from the prices in this
# round, and whenever the rounds have doubled.
_FIRST_RESTART = 10
# Other users move at the same time, so each goes only half of the way.
_PACE, _MOMENTUM, _MOMENTUM_AFTER_FLIP = 0.5, 0.9, 0.6
# Shares of a typical user's value: the least and the most that `_Spare` searches.
_NARROW, _WIDE = 0.005, 3.0


class Multipliers(Memory):
    """By user."""

    value = Column(np.float64(np.nan))
    last_step = Column(np.float64(0))

    def restart_if_due(self, round: int) -> None:
        """Call in every round."""
        if round % _FIRST_RESTART == 0 and (round // _FIRST_RESTART).bit_count() == 1:
            self.wipe(np.arange(len(self.value)))

    def gains(self, round: int, records: UserRecords, truth: Links, world: Conditions) -> Batch:
        """To each station: what it would gain from each user who is present."""
        links, rules, multiplier = records.links, records.rules, self.value
        if np.isnan(multiplier).any():
            price, budget = records.by_pair.price, world.budget.take(links.pair_station)
            blocks, value = blocks_wanted(records, truth, price, budget)
            index = value - price.take(links.pair) * blocks
            index[blocks > budget.take(links.pair)] = -np.inf
            multiplier[:] = _middles(links.start, index, np.full(links.users, rules.bound_bonus))
        pairs = np.flatnonzero(~world.away[links.pair_group])
        chosen = links.links_of(pairs)
        gain = truth.value - (multiplier - rules.bound_bonus).take(links.owner)
        needed = truth.blocks_needed.astype(np.int32)
        rows: dict[str, Array] = {"blocks_needed": needed.take(chosen), "gain": gain.take(chosen)}
        if rules.spare:
            rows["curve"] = truth.curve.take(chosen, axis=0)
        head = {"sender": links.pair_group[pairs], "receiver": links.pair_station[pairs]}
        return Batch.of(GAINS, round, 0, head | {"size": links.pair_size[pairs]}, rows)

    def adjust(self, links: UserLinks, surpluses: Batch | None) -> None:
        """Move on the stations' answers."""
        multiplier, last_step = self.value, self.last_step
        surplus = np.full(len(links), -np.inf)
        if surpluses is not None:
            surplus[links.links_of(links.pairs_of(surpluses))] = surpluses.rows["surplus"]
        step = _PACE * (_middles(links.start, surplus, multiplier) - multiplier)
        step += np.where(step * last_step > 0, _MOMENTUM, _MOMENTUM_AFTER_FLIP) * last_step
        last_step[:] = np.maximum(step, -multiplier)
        multiplier += last_step


@kernel
def _middles(start: Ints, worth: Floats, shift: Floats) -> Floats:
    """By user: halfway between its two highest of worth + shift, where no service is worth 0."""
    middle = np.zeros(len(shift))
    for user in range(len(shift)):
        highest = second = -shift[user]
        for link in range(start[user], start[user + 1]):
            second = max(second, min(highest, worth[link]))
            highest = max(highest, worth[link])
        middle[user] = max((highest + second) / 2 + shift[user], 0.0)
    return middle


def best_packings(
    gains: Batch, rules: Rules, stations: Ints, budget: Ints, price: Floats
) -> tuple[Floats, Batch]:
    """At least each station's best total gain; and to each group, its links' surpluses."""
    gains = gains.ordered(np.argsort(pair_key(gains.head["receiver"], gains.head["sender"])))
    start = gains.start[np.append(np.searchsorted(gains.head["receiver"], stations), len(gains))]
    needed, gain = gains.rows["blocks_needed"].astype(np.int64), gains.rows["gain"]
    if rules.spare:
        best, surplus = _Spare(
            rules, start, budget, price, needed, gain, gains.rows["curve"]
        ).pack()
    else:
        best, surplus = pack(
            start, budget, Options(np.arange(len(gain) + 1), needed, gain), gain > 0
        )
    head = gains.head | {"sender": gains.head["receiver"], "receiver": gains.head["sender"]}
    return best, Batch(SURPLUSES, head, {"surplus": surplus})


class _Spare:
    """With spare blocks every count of blocks is an option, but few need to be tried.

    At the station's price, no packing beats a *ceiling*: price x budget, plus each link's best
    index above 0. One that takes an option whose index is `margin` below that link's part is at
    least `margin` below the ceiling. So it is the options within the margin that are searched.
    """

    def __init__(
        self,
        rules: Rules,
        start: Ints,
        budget: Ints,
        price: Floats,
        needed: Ints,
        gain: Floats,
        curve: Floats,
    ) -> None:
        self._rules, self._start, self._budget = rules, start, budget
        self._station = station = segment_of(start)
        self._curve, self._needed = curve, needed
        self._price, self._most = price[station], np.maximum(budget[station], needed)
        self._offset = gain - rules.demand.value(curve, needed)
        self._wanted, value = rules.demand.best_blocks(curve, self._price, needed, self._most)
        self._gain = value + self._offset
        index = np.where(
            needed <= budget[station], self._gain - self._price * self._wanted, -np.inf
        )
        self._part, self._shortfall = np.maximum(index, 0), np.maximum(-index, 0)
        self._ceiling = price * budget + sum_by(station, self._part, len(budget))

    def pack(self) -> tuple[Floats, Floats]:
        """A narrow search shows how wide one must be for its answer to be the best."""
        scale = self._rules.value_scale
        found, _ = self._search(np.full(len(self._budget), _NARROW * scale))
        widest = _WIDE * scale + self._rules.bound_bonus
        margin = np.clip(self._ceiling - found, _NARROW * scale, widest)
        found, surplus = self._search(margin)
        return np.clip(found, self._ceiling - margin, self._ceiling), surplus

    def _search(self, margin: Floats) -> tuple[Floats, Floats]:
        by_link, unit = margin[self._station], units_of(self._budget)[self._station]
        competing = self._shortfall <= by_link
        near = np.flatnonzero(competing)
        fewest, most = self._reach(near, by_link, -1), self._reach(near, by_link, 1)
        count = most // unit - fewest // unit + 1
        first = starts_of(count)
        link = segment_of(first)
        # Of the counts that are packed as the same number of units, the highest is worth the most.
        blocks = np.minimum((spans(fewest // unit, count) + 1) * unit[link] - 1, most[link])
        gain = self._gain[link]
        other = np.flatnonzero(blocks != self._wanted[link])
        gain[other] = self._gain_at(link[other], blocks[other])
        return pack(self._start, self._budget, Options(first, blocks, gain), competing)

    def _reach(self, links: Ints, margin: Floats, direction: int) -> Ints:
        """By link: a count of blocks past which, in this direction, none is within the margin."""
        reach, stride = self._wanted.copy(), 1
        limit = self._most if direction > 0 else self._needed
        while len(links := links[reach[links] != limit[links]]):
            next_count = reach[links] + direction
            index = self._gain_at(links, next_count) - self._price[links] * next_count
            links = links[index >= self._part[links] - margin[links]]
            reach[links] += direction * np.minimum(stride, abs(limit[links] - reach[links]))
            stride += (stride + 1) // 2
        return reach

    def _gain_at(self, links: Ints, blocks: Ints) -> Floats:
        value = self._rules.demand.value(self._curve.take(links, axis=0), blocks)
        return value + self._offset[links]
