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
    has_fair_users = False  # they take real-valued shares of the blocks that the others leave
    has_floors = True  # whether any user needs blocks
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

    def spare(self, asked: bool) -> bool:
        """Whether stations hand out more blocks than are needed, given whether the run asks so."""
        return asked

    def least_room(self, needed: Ints) -> Ints:
        """The blocks that a station must have free to take a user who needs so many."""
        return needed

    def fits(self, links: Links, budget: Ints) -> Bools:
        """The links that stations with these budgets could serve."""
        return self.least_room(links.blocks_needed) <= budget[links.station]

    def taken(self, blocks: Array, needed: Ints) -> Array:
        """With spare blocks: those that users take of the ones that they are given."""
        return blocks

    def link_value(self, curve: Floats, needed: Ints, budget: Ints) -> Floats:
        """As `Links.value`."""
        return self.value(curve, needed)

    def marginal_value(self, curve: Floats, blocks: Array) -> Floats:
        """What a further block would be worth."""
        return self.value(curve, blocks + 1) - self.value(curve, blocks)

    def user_terms(self, links: Links, best_index: Floats, bonus: float) -> Floats:
        """Of the bound from prices, with a bonus for service. Without a link, the index is -inf."""
        return np.maximum(best_index, -bonus) + bonus

    def station_terms(self, price: Floats, budget: Ints) -> Floats:
        """Of that bound."""
        return price * budget

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Array, Floats]:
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
    def logarithmic(self) -> bool:
        """Whether the objective is the sum of the rates' logarithms."""
        return False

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

    def proven_gap(self, objective: float, bound: float | None, served: float) -> float:
        """What this bound proves of this objective."""
        return gap(objective, bound, self.minimise, served * self.logarithmic)


def gap(objective: float, bound: float | None, minimise: bool, logarithms: float = 0) -> float:
    """How far the objective can be from the best, as a share of the bound; NaN without one.

    A sum of so many rates' `logarithms` has no natural zero, so it goes by their geometric mean.
    """
    if bound is None or not math.isfinite(bound):
        return math.nan
    shortfall = objective - bound if minimise else bound - objective
    if logarithms:
        return -math.expm1(min(-shortfall / logarithms, 100))
    return shortfall / (abs(bound) or abs(objective) or 1)
