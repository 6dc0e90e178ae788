"""The stations' side of the knapsack bound, which `fees.py` explains."""

import numpy as np

from hetnet._agents.numerics.knapsack import Options, pack, units_of
from hetnet._agents.protocol.rules import Rules
from hetnet._common.arrays import Floats, Ints, pair_key, segment_of, spans, starts_of, sum_by
from hetnet._common.messages import SURPLUSES, Batch

# Shares of what a typical user has at stake: the least and the most that `_Spare` searches.
_NARROW, _WIDE = 0.005, 3.0


def best_packings(
    fees: Batch, rules: Rules, stations: Ints, budget: Ints, price: Floats
) -> tuple[Floats, Batch]:
    """At least each station's best total gain; and to each group, its links' surpluses."""
    fees = fees.ordered(np.argsort(pair_key(fees.head["receiver"], fees.head["sender"])))
    start = fees.start[np.append(np.searchsorted(fees.head["receiver"], stations), len(fees))]
    needed, gain = fees.rows["blocks_needed"].astype(np.int64), fees.rows["gain"]
    if rules.spare:
        best, surplus = _Spare(rules, start, budget, price, needed, gain, fees.rows["curve"]).pack()
    else:
        best, surplus = pack(
            start, budget, Options(np.arange(len(gain) + 1), needed, gain), gain > 0
        )
    head = fees.head | {"sender": fees.head["receiver"], "receiver": fees.head["sender"]}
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
        self._offset = gain - rules.utility.value(curve, needed)
        self._wanted, value = rules.utility.best_blocks(curve, self._price, needed, self._most)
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
        value = self._rules.utility.value(self._curve.take(links, axis=0), blocks)
        return value + self._offset[links]
