"""How `market` finds prices: the dual of the LP, by softmax demand and Newton steps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hetnet._agents.interface import LinkView, RequestView, StationView, ToStation, UserView, kernel

from .arrays import Floats, Ints

_MOMENTUM_AFTER_FLIP = 0.2  # when the excess demand changes sign
_GROWTH, _SHRINKAGE = 1.12, 0.5  # of the trust radius, and of the boost
_FIRST_RADIUS = 2.5
_MOST_BOOST = 30
_LAG_WEIGHT, _SLOWING = 0.3, 4.0


@dataclass(frozen=True)
class Pricing(ABC):
    """Users spread their demand over their links, and each station moves its price on the total."""

    # The blocks wanted, their fall per unit of price, and the blocks wanted times those needed.
    sums: tuple[ToStation, ToStation, ToStation]
    newton_share: float
    momentum: float

    @abstractmethod
    def rank(self, users: UserView) -> Floats:
        """As `Policy.rank`."""

    @abstractmethod
    def fallback(self, requests: RequestView) -> Floats:
        """The index that each user is left with if it is refused."""

    @abstractmethod
    def update(self, stations: StationView, least: Floats) -> Floats:
        """As `Policy.update`. No price is to be below `least`."""

    @abstractmethod
    def temperature(self, round: int, scale: float) -> float:
        """Of the softmax. `scale` is a typical user's value."""

    def priority(self, requests: RequestView) -> Floats:
        """Those who have most to lose on each block come first."""
        regret: Floats = requests.index - self.fallback(requests)
        return regret / np.maximum(requests.blocks_needed, 0.5)

    def tell_demand(self, users: UserView, index: Floats, blocks: Ints) -> Floats:
        """Send the sums. Returns the index with any bonus, and at -inf on links not to be asked."""
        if bonus := users.service_bonus:
            index += bonus
        index[~users.audible] = -np.inf
        heat = self.temperature(users.round, users.value_scale)
        wanted = _soft_demand(users.start, index, blocks, users.blocks_needed, users.price, heat)
        for value, numbers in zip(self.sums, wanted, strict=True):
            users.send(value, numbers)
        return index

    def next_price(self, stations: StationView, least: Floats, headroom: float) -> Floats:
        """`headroom` is how many typical users to leave room for."""
        demand, slope, bulk = (stations.received(value, 0) for value in self.sums)
        typical_blocks = np.maximum(bulk / (demand + 1e-12), 1)
        demand += headroom * typical_blocks
        natural = self.temperature(stations.round, stations.value_scale) / typical_blocks
        share = self.newton_share * (slowed := pace(stations, self.sums[0]))
        momentum = self.momentum * slowed
        price = _newton_step(stations, least, demand, slope, natural, share, momentum)
        if stations.spare and (fresh := stations.memory("fresh", 1)).any():
            # From 0, at the start or after a crash, a price would take many rounds to get there.
            price = np.maximum(price, fresh * _worth_of_a_block(stations.links))
            fresh *= (stations.round > 1) & (stations.load == 0)
        return price


def pace(stations: StationView, demand: ToStation) -> Floats | float:
    """The share of a step to take. Demand that answers a price late would make it swing."""
    if not stations.delayed:
        return 1.0
    lag = stations.memory("lag")
    lag += _LAG_WEIGHT * (np.nan_to_num(stations.age(demand), posinf=0) - lag)
    return 1 / (1 + _SLOWING * lag)


def worthwhile(users: UserView, index: Floats, value: Floats) -> Floats:
    """The index, at -inf where no service is better. Not so if users are to be served first."""
    if users.coupled and not users.spare:  # even idle blocks cost their toll
        return np.where(index >= 0, index, -np.inf)
    if users.service_bonus is not None:
        return index
    # Blocks that would lie idle cost nothing, but with spare blocks none lie idle.
    return np.where((index if users.spare else value) >= 0, index, -np.inf)


def _newton_step(
    stations: StationView,
    least: Floats,
    demand: Floats,
    slope: Floats,
    natural: Floats,
    share: Floats | float,
    momentum: Floats | float,
) -> Floats:
    """With momentum, and in a trust radius.

    `natural` is the change of price that shifts a typical link's index by one temperature.
    """
    radius, last_step = stations.memory("radius"), stations.memory("step")
    excess = demand - stations.budget
    # Demand is about exponential in the price, so the step is on its logarithm. Without spare
    # blocks that would only slow the fall of a price that is too high.
    curved = demand > (1e-9 if stations.spare else stations.budget)
    excess = np.where(curved, demand * np.log(demand / stations.budget), excess)
    moving = (stations.price > least) | (excess > 0)
    trend = np.sign(excess) * np.sign(last_step)
    radius *= np.where(moving, np.where(trend < 0, _SHRINKAGE, _GROWTH), 1)
    first = _FIRST_RADIUS * natural * moving
    radius[:] = np.where(radius > 0, np.clip(radius, natural / 5, stations.value_scale), first)
    # A step that leaves most of the excess in place was met by the neighbours' own.
    boost, last_excess = stations.memory("boost", 1), stations.memory("excess")
    in_vain = (excess * last_excess > 0) & (abs(excess) > abs(last_excess) / 2)
    boost *= np.where(trend > 0, np.where(in_vain, _GROWTH, 1), _SHRINKAGE)
    boost[:], last_excess[:] = np.clip(boost, 1, _MOST_BOOST), excess
    step = np.clip(boost * share * excess / (slope + 1e-12), -radius, radius)
    step += np.where(trend > 0, momentum, _MOMENTUM_AFTER_FLIP) * last_step
    price: Floats = np.maximum(stations.price + step, least)
    last_step[:] = price - stations.price
    return price


def _worth_of_a_block(links: LinkView) -> Floats:
    """For each station: the most that one more block would earn a user whom it has admitted."""
    blocks = np.maximum(links.blocks, links.blocks_needed)
    gain = links.value_at(blocks + 1) - links.value_at(blocks)
    return links.max(np.where(links.admitted, gain, 0), initial=0)


@kernel
def _soft_demand(
    start: Ints, index: Floats, blocks: Ints, needed: Ints, price: Floats, temperature: float
) -> Floats:
    """Demand, slope and bulk by link, from a softmax in which no service is worth 0."""
    wanted = np.empty((3, len(index)))
    demand, slope, bulk = wanted[0], wanted[1], wanted[2]
    # Users' lists differ in length, which is slow, so what can be is done for all links at once.
    weight, total = demand, bulk
    for user in range(len(start) - 1):
        highest = 0.0
        for link in range(start[user], start[user + 1]):
            highest = max(highest, index[link])
        summed = soft_weight(0.0, highest, temperature)
        for link in range(start[user], start[user + 1]):
            weight[link] = soft_weight(index[link], highest, temperature)
            summed += weight[link]
        for link in range(start[user], start[user + 1]):
            total[link] = summed
    for link in range(len(index)):
        share = weight[link] / total[link]
        demand[link] = share * blocks[link]
        slope[link] = demand[link] * (1 - share) * blocks[link] / temperature
        if blocks[link] > needed[link] and price[link] > 0:
            slope[link] += demand[link] / price[link]  # spare blocks fall about as 1 / price
        bulk[link] = demand[link] * needed[link]
    return wanted


@kernel
def soft_weight(index: float, best: float, temperature: float) -> float:
    """(1 + x / 16) ^ 16 for exp(x): cheap, exactly 0 far out, and the same on any processor."""
    near = max(1 + (index - best) / (16 * temperature), 0.0)
    near *= near
    near *= near
    near *= near
    return near * near
