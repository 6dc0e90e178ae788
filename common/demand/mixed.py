"""A network in which each user has its own kind of demand."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.demand.outage import OutageDemand
from hetnet._common.demand.rate import RadioDemand, RateDemand
from hetnet._common.qos import wants_outage

_Rows = Ints | slice


@dataclass(frozen=True)
class MixedDemand(RadioDemand):
    """Hands each link to its user's kind."""

    of_rate: RateDemand = field(default_factory=RateDemand)
    of_outage: OutageDemand = field(default_factory=OutageDemand)

    def blocks_needed(self, curve: Floats) -> Ints:
        return self._each(curve, lambda kind, rows: [kind.blocks_needed(curve[rows])])[0]

    def blocks_enough(self, curve: Floats) -> Ints:
        return self._each(curve, lambda kind, rows: [kind.blocks_enough(curve[rows])])[0]

    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        return self._each(curve, lambda kind, rows: [kind.meets_qos(curve[rows], blocks[rows])])[0]

    def value(self, curve: Floats, blocks: Array) -> Floats:
        return self._each(curve, lambda kind, rows: [kind.value(curve[rows], blocks[rows])])[0]

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Ints, Floats]:
        def best(kind: RadioDemand, rows: _Rows) -> list[Array]:
            return list(kind.best_blocks(curve[rows], price[rows], fewest[rows], most[rows]))

        blocks, value = self._each(curve, best)
        return blocks, value

    def outage(self, curve: Floats, blocks: Array) -> Floats:
        """A user who asks for a rate has one too."""
        return self.of_outage.outage(curve, blocks)

    def _each(self, curve: Floats, ask: Callable[[RadioDemand, _Rows], list[Array]]) -> list[Array]:
        by_outage = wants_outage(curve)
        if not by_outage.any() or by_outage.all():
            return ask(self.of_outage if by_outage.any() else self.of_rate, slice(None))
        rows = np.flatnonzero(~by_outage), np.flatnonzero(by_outage)
        columns = []
        for parts in zip(ask(self.of_rate, rows[0]), ask(self.of_outage, rows[1]), strict=True):
            columns.append(np.empty(len(curve), parts[0].dtype))
            columns[-1][rows[0]], columns[-1][rows[1]] = parts
        return columns
