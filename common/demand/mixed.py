"""A network in which users who need a rate mix with users who need a low outage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.demand.outage import OutageDemand
from hetnet._common.demand.rate import RadioDemand, RateDemand
from hetnet._common.qos import wants_outage


@dataclass(frozen=True)
class MixedDemand(RadioDemand):
    """Hands each link to its user's kind."""

    of_rate: RateDemand = field(default_factory=RateDemand)
    of_outage: OutageDemand = field(default_factory=OutageDemand)

    def blocks_needed(self, curve: Floats) -> Ints:
        return self._each(lambda kind: kind.blocks_needed, curve)

    def blocks_enough(self, curve: Floats) -> Ints:
        return self._each(lambda kind: kind.blocks_enough, curve)

    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        return self._each(lambda kind: kind.meets_qos, curve, blocks)

    def value(self, curve: Floats, blocks: Array) -> Floats:
        return self._each(lambda kind: kind.value, curve, blocks)

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Ints, Floats]:
        kinds = self.of_outage.best_blocks, self.of_rate.best_blocks
        blocks, value = by_kind(wants_outage(curve), kinds, curve, price, fewest, most)
        return blocks, value

    def outage(self, curve: Floats, blocks: Array) -> Floats:
        """A user who asks for a rate has one too."""
        return self.of_outage.outage(curve, blocks)

    def _each(
        self, method: Callable[[RadioDemand], Callable[..., Array]], *columns: Array
    ) -> Array:
        kinds = method(self.of_outage), method(self.of_rate)
        answer: Array = by_kind(wants_outage(columns[0]), kinds, *columns)
        return answer


def by_kind(first: Bools, kinds: Sequence[Callable[..., Any]], *columns: Array) -> Any:
    """The first function's answer on the marked rows, and the second's on the others.

    An answer is an array, or a tuple of them.
    """
    if not first.any() or first.all():
        return kinds[not first.any()](*columns)
    rows = np.flatnonzero(first), np.flatnonzero(~first)

    def joined(*parts: Array) -> Array:
        whole = np.empty(len(first), np.result_type(*parts))
        whole[rows[0]], whole[rows[1]] = parts
        return whole

    one, other = (kind(*(it[own] for it in columns)) for kind, own in zip(kinds, rows, strict=True))
    return tuple(map(joined, one, other)) if isinstance(one, tuple) else joined(one, other)
