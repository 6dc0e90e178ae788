"""`market` over time: prices alone, which go on from step to step at one temperature.

They leave a little room for users who are about to need more. A handover must pay for itself, so a
user favours the station that it has, and judges every link by the blocks that it is about to need.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._agents.interface import Moment, RequestView, StationView, UserView

from .arrays import Bools, Floats, Ints
from .market_failures import less_risk
from .market_prices import Pricing, worthwhile

# Amounts of value are shares of a typical user's value.
_HANDOVER_COST = 0.13
# A heavy user's costs swing the most, so the handover cost also discounts its present blocks.
_DISCOUNT_PER_COST = 4.5
_MOST_FALL, _MOST_GROWTH = -0.7, 1.5  # of the blocks needed, as foreseen
_FORGETTING = 0.9  # by step, in judging whether trends last
_LAST_CHANCE = 0.3  # what a user with no station left to ask has to lose, beyond its index
_INDIFFERENCE = 0.11  # a user who would lose less by moving on makes way, the lightest first
_GUARD = 0.2  # where handovers can fail, a newcomer must gain this much at a busy station
TRIES = 4  # admissions in a step, for those who have no grant to fall back on
FORWARD_WAVES = 2  # each further wave pushes more users off their stations


@dataclass(frozen=True)
class Tracking(Pricing):
    """Follows a network that changes."""

    steady_temperature: float
    look_ahead_s: float
    headroom: float

    def rank(self, users: UserView) -> Floats:
        (blocks, value), time = users.best_blocks(), users.time
        assert time
        index = _outlook(users, time, blocks, value, self.look_ahead_s)
        index = less_risk(users, index, users.value_scale)
        index = worthwhile(users, self.tell_demand(users, index, blocks), value)
        if users.handover:  # the last room at a busy station is for those who must hand over
            newcomer = (users.max(users.serving) == 0) & (users.price > 0)
            index[newcomer & (index < _GUARD * users.value_scale)] = -np.inf
        return index

    def fallback(self, requests: RequestView) -> Floats:
        scale = requests.value_scale
        return np.maximum(requests.next_index, -_LAST_CHANCE * scale) + _INDIFFERENCE * scale

    def update(self, stations: StationView, least: Floats) -> Floats:
        return self.next_price(stations, least, self.headroom)

    def temperature(self, round: int, scale: float) -> float:
        return scale * self.steady_temperature


def _outlook(
    users: UserView, time: Moment, blocks: Ints, value: Floats, look_ahead_s: float
) -> Floats:
    """Each link's index, with the handover cost as a bonus for staying."""
    scale = users.value_scale
    cost = _HANDOVER_COST * scale if users.handover_cost is None else users.handover_cost
    growth, discount = users.memory("growth"), users.memory("discount")
    if (stale := users.memory("step", -1) != time.step).any():
        horizon = look_ahead_s / time.step_s + 0.5 * (look_ahead_s > 0)
        np.copyto(
            growth, np.clip(horizon * _trend(users, stale), _MOST_FALL, _MOST_GROWTH), where=stale
        )
        share = 1 - 1 / (1 + _DISCOUNT_PER_COST * cost / scale)
        kept_blocks = users.attached * users.blocks_needed * (1 + growth)
        np.copyto(discount, share * kept_blocks, where=stale)
        users.memory("step")[:] = time.step
    index: Floats = value + cost * users.attached - users.price * (blocks * (1 + growth) - discount)
    return index


def _trend(users: UserView, stale: Bools) -> Floats:
    """By how much of themselves each link's blocks should grow in the next step.

    Path loss has trends that last, and shadowing has none. Each user finds out which it has by
    regressing its links' changes on their changes a step earlier.
    """
    level, change = users.memory("level", np.nan), users.memory("change")
    product, square = users.memory("product"), users.memory("square")
    now = np.log(np.log1p(np.exp(users.sinr_db * (np.log(10) / 10))))
    latest = np.clip(np.nan_to_num(level - now), -1, 1)
    for memory, new in (
        (product, _FORGETTING * product + latest * change),
        (square, _FORGETTING * square + change * change),
        (level, now),
        (change, latest),
    ):
        np.copyto(memory, new, where=stale)
    lasting = users.sum(product) / (users.sum(square) + 1e-12)
    # Steady trends give 1. Below a half, what is found is mostly chance.
    trend: Floats = np.clip(2 * lasting - 1, 0, 1) * change
    return trend
