"""What a kind of demand says: what a link needs, what it is worth, and how answers are judged."""

import math
from abc import ABC, abstractmethod

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.population import Links


class Demand(ABC):
    """Methods take links' curves, one row each.

    Agents always maximise the sum of the links' values. A value is `offset + sign * x`, where x is
    the link's part of the objective that users see.
    """

    sign = 1
    offset = 0.0
    must_assign = False  # whether an association that leaves someone out is no answer
    has_radio = True  # whether links have levels, and so powers, offsets and noise
    takes_spare = True  # whether blocks beyond those needed can be worth anything
    default_rounds = 100

    @abstractmethod
    def blocks_needed(self, curve: Floats) -> Ints:
        """The fewest blocks that meet each link's QoS."""

    @abstractmethod
    def meets_qos(self, curve: Floats, blocks: Array) -> Bools:
        """Whether these blocks give each link's user its QoS."""

    @abstractmethod
    def value(self, curve: Floats, blocks: Array) -> Floats:
        """The value of each link at these blocks. It is concave in them, and never falls."""

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Ints, Floats]:
        """The blocks within limits that maximise value - price * blocks, and the value there."""
        return fewest, self.value(curve, fewest)

    def sinr_db(self, curve: Floats) -> Floats:
        """The mean SINR. This and the next two are NaN where they mean nothing."""
        return np.full(len(curve), np.nan)

    def rate(self, curve: Floats, blocks: Array) -> Floats:
        """In blocks x bit/s/Hz."""
        return np.full(len(curve), np.nan)

    def outage(self, curve: Floats, blocks: Array) -> Floats:
        """The probability that the instantaneous rate falls below gamma."""
        return np.full(len(curve), np.nan)

    def value_ranges(self, links: Links) -> Floats:
        """By user: how much its association can add to the objective."""
        best, linked = np.zeros(len(links.start) - 1), np.flatnonzero(np.diff(links.start))
        best[linked] = np.maximum.reduceat(links.value, links.start[linked])
        return np.maximum(best, 0)

    @property
    def minimise(self) -> bool:
        """Whether a lower objective is better."""
        return self.sign < 0

    def objective(self, total_value: float, served: int) -> float:
        """The objective of an association with this total value."""
        return self.sign * (total_value - self.offset * served)

    def objective_parts(self, value: Floats) -> Floats:
        """Links' values, as their parts of the objective."""
        return self.sign * (value - self.offset)

    def proven_gap(self, objective: float, bound: float | None) -> float:
        """What this bound proves of this objective."""
        return gap(objective, bound, self.minimise)


def gap(objective: float, bound: float | None, minimise: bool) -> float:
    """How far the objective can be from the best, as a share of the bound; NaN without one."""
    if bound is None or not math.isfinite(bound):
        return math.nan
    shortfall = objective - bound if minimise else bound - objective
    return shortfall / (abs(bound) or abs(objective) or 1)
