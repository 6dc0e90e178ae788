"""The jobs of a generalized assignment instance: each has a use and a cost at each agent."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints, segment_of
from hetnet._common.demand.kind import Demand
from hetnet._common.population import Links

USE, VALUE = range(2)  # the columns of a job's curve


@dataclass(frozen=True)
class JobDemand(Demand):
    """Every job must be assigned, so `offset` outweighs any difference in cost."""

    sign: int
    offset: float

    must_assign = True
    has_radio = False
    default_rounds = 600

    def spare(self, asked: bool) -> bool:
        return False

    def blocks_needed(self, curve: Floats) -> Ints:
        return curve[:, USE].astype(np.int64)

    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        met: Bools = blocks >= curve[:, USE]
        return met

    def value(self, curve: Floats, blocks: Array) -> Floats:
        return curve[:, VALUE]

    def value_ranges(self, links: Links) -> Floats:
        """No job can go without, so it is what the job gains over a middling agent."""
        gain, count = super().value_ranges(links), np.diff(links.start)
        ranked = links.value[np.lexsort((-links.value, segment_of(links.start)))]
        gain[count > 0] -= ranked[(links.start[:-1] + count // 2)[count > 0]]
        return gain

    def proven_gap(self, objective: float, bound: float | None, served: float) -> float:
        """Totals are whole numbers, so one with no other before the bound is the best."""
        if bound is not None and 0 <= self.sign * (bound - objective) < 1:
            return 0.0
        return super().proven_gap(objective, bound, served)
