"""`market` with fair users: prices alone, moved by Newton steps on their logarithms.

A fair user buys the blocks that are best for it at a station's price, so what it spends is the unit
in which it compares stations: the softmax's temperature is a share of that. In a snapshot the
softmax cools again and again. Over time it keeps one temperature, and a handover must pay.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._agents.interface import Moment, RequestView, StationView, ToStation, UserView, kernel

from .arrays import Array, Floats, Ints
from .market_failures import less_risk
from .market_prices import pace, soft_weight

_FIRST_TEMPERATURE, _LATER_TEMPERATURE, _LAST_TEMPERATURE = 0.5, 0.12, 0.01
_HANDOVER_COST = 0.13  # as a share of what the user spends
_FAR = 8.0  # temperatures below its best, where a link's weight is negligible
_LEAST_SPENDING = 0.1  # of a user with a rate floor, whose blocks may be free
# Steps are in the logarithm of the price.
_FIRST_RADIUS, _RADIUS_PER_TEMPERATURE, _RADIUS_PER_LAST_STEP = 5.0, 3.0, 1.5
_MOMENTUM, _MOMENTUM_AFTER_FLIP = 0.4, 0.1


@dataclass(frozen=True)
class Sharing:
    """Users with a rate floor take part too, with a bonus that no fair user can outbid."""

    # The blocks wanted, their fall with the price's logarithm, and what is spent on them.
    sums: tuple[ToStation, ToStation, ToStation]
    alpha: float
    cooling_rounds: int
    steady_temperature: float

    def rank(self, users: UserView) -> Floats:
        # Where only the sum of the rates counts, a user wants a whole station or nothing.
        blocks, value = (
            users.best_blocks()
            if self.alpha
            else (
                np.where(users.blocks_needed, users.blocks_needed, users.budget * 1.0),
                users.value,
            )
        )
        index: Floats = value - users.price * blocks
        index[~users.audible] = -np.inf
        if users.time:
            spent = _spending(users.blocks_needed, blocks, value, users.price, self.alpha)
            cost = _HANDOVER_COST * spent if users.handover_cost is None else users.handover_cost
            index = less_risk(users, index + cost * users.attached, spent)
        self.tell_demand(users, index, blocks, value)
        return index

    def tell_demand(self, users: UserView, index: Floats, blocks: Array, value: Floats) -> None:
        """Send the sums."""
        links = users.start, index, blocks, value, users.blocks_needed, users.budget, users.price
        heat = self.temperature(users.round, users.time)
        wanted = _soft_demand(*links, self.alpha, users.service_bonus or 0.0, heat)
        for name, numbers in zip(self.sums, wanted, strict=True):
            users.send(name, numbers)

    def priority(self, requests: RequestView) -> Floats:
        """Those who have most to lose on each block come first."""
        fallback = np.maximum(requests.next_index, -(requests.service_bonus or 0))
        regret: Floats = (requests.index - fallback) / np.maximum(requests.blocks_needed, 1)
        return regret

    def update(self, stations: StationView, least: Floats) -> Floats:
        demand, slope, spent = (stations.received(name, 0) + 1e-30 for name in self.sums)
        price, heat = stations.price, self.temperature(stations.round, stations.time)
        # What a block is worth to those who want it: the price, unless they want all there are.
        worth = np.maximum(np.where(demand > 1e-20, spent / demand, 0), price)
        excess, slope = np.log(demand / stations.budget), slope / demand
        if self.alpha == 1:
            only_fair = (stations.load == 0) & (stations.demand == 0)
            share, steeper = _in_whole_users(price * stations.budget, heat)
            excess, slope = excess - only_fair * np.log(share), slope + only_fair * steeper
        last_step = stations.memory("step", np.nan)
        onward = excess * last_step > 0
        radius = np.maximum(
            _RADIUS_PER_TEMPERATURE * heat, _RADIUS_PER_LAST_STEP * onward * abs(last_step)
        )
        radius = np.fmin(radius, _FIRST_RADIUS)
        step = np.clip(excess / (slope + 1e-3), -radius, radius)
        settled = (stations.round > 3) * np.nan_to_num(last_step)
        step += np.where(onward, _MOMENTUM, _MOMENTUM_AFTER_FLIP) * settled
        step *= pace(stations, self.sums[0])
        reach = price / (worth + 1e-300) + step
        risen = worth * np.where(reach > 1, np.exp(reach - 1), reach)
        price = np.maximum(np.where(step > 0, risen, price + worth * np.expm1(step)), least)
        last_step[:] = np.where(price > least, step, 0)
        return price

    def temperature(self, round: int, time: Moment | None) -> float:
        """Of the softmax."""
        cooling, done = divmod(round - 1, self.cooling_rounds)
        if time:
            settling = _FIRST_TEMPERATURE * 0.8 ** min(round - 1, 100)
            return max(self.steady_temperature, settling)
        hot = _LATER_TEMPERATURE / (1 + (cooling - 1) % 4) if cooling else _FIRST_TEMPERATURE
        return float(hot * (_LAST_TEMPERATURE / hot) ** (done / (self.cooling_rounds - 1)))


def _in_whole_users(users: Floats, temperature: float) -> tuple[Floats, Floats]:
    """With logarithms, a price asks for so many users, but a station can only have a whole number.

    Returns that number, softly rounded, as a share of them; and what that adds to the slope.
    """
    users = np.maximum(users, 1)
    fewer = np.floor(users)
    one_more_costs = (fewer + 1) * np.log(fewer + 1) - fewer * np.log(fewer)
    part = 0.5 + 0.5 * np.tanh((1 + np.log(users) - one_more_costs) / (2 * temperature))
    sharp, whole = 4 * users * temperature < 1, fewer + part
    slope = (part * (1 - part) / temperature + 0.3 * users) / whole - (users > 1)
    return np.where(sharp, whole / users, 1), slope * sharp


@kernel
def _spent(needed: int, blocks: float, value: float, price: float, alpha: float) -> float:
    """For a fair user it is its rate times the slope of its utility, at any price."""
    if needed > 0:
        return price * blocks + _LEAST_SPENDING
    return 1.0 if alpha == 1 else max((1 - alpha) * value, 1e-200)


@kernel
def _spending(needed: Ints, blocks: Floats, value: Floats, price: Floats, alpha: float) -> Floats:
    spent = np.empty(len(value))
    for link in range(len(value)):
        spent[link] = _spent(needed[link], blocks[link], value[link], price[link], alpha)
    return spent


@kernel
def _soft_demand(
    start: Ints,
    index: Floats,
    blocks: Floats,
    value: Floats,
    needed: Ints,
    budget: Ints,
    price: Floats,
    alpha: float,
    bonus: float,
    temperature: float,
) -> Floats:
    """The three sums, by link."""
    wanted = np.zeros((3, len(index)))
    for user in range(len(start) - 1):
        first, end = start[user], start[user + 1]
        best = first
        for link in range(first, end):
            best = link if index[link] > index[best] else best
        if first == end or index[best] == -np.inf:
            continue
        heat = temperature * _spent(needed[best], blocks[best], value[best], price[best], alpha)
        without = -bonus if needed[best] > 0 else 0.0 if alpha == 0 else -np.inf
        highest = max(index[best], without)
        total = soft_weight(without, highest, heat)
        for link in range(first, end):
            if index[link] > highest - _FAR * heat:
                wanted[0, link] = soft_weight(index[link], highest, heat)
                total += wanted[0, link]
        for link in range(first, end):
            if wanted[0, link] > 0:
                share = wanted[0, link] / total
                spent = _spent(needed[link], blocks[link], value[link], price[link], alpha)
                elastic = needed[link] == 0 and blocks[link] < budget[link]
                wanted[0, link] = share * blocks[link]
                wanted[1, link] = wanted[0, link] * (
                    (1 - share) * spent / heat + (1 / alpha if elastic else 0.0)
                )
                wanted[2, link] = share * spent
    return wanted
