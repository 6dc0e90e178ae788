"""`market` under coupled load: a block also costs what its interference does to others' users.

That is the station's toll, and its price never falls below it. Each user knows its own part: the
price that it pays, times the further blocks that it needs for each block used at that station.
With spare blocks a station that has any user is fully active, so one more block costs nothing.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._agents.interface import RequestView, StationView, ToStation, UserView

from .arrays import Floats
from .market_prices import Pricing, worthwhile

_DAMPING = 0.4  # the weight of the latest sum
_KNOCK_ON = 1.3  # the blocks that those users then need interfere in their turn
_LOYALTY = 0.02  # to the serving station, as a share of a typical user's value
_COOLING = 0.95  # by round


@dataclass(frozen=True)
class Settling(Pricing):
    """A snapshot, by prices alone: every admission changes what links need, which upsets quotes."""

    first_temperature: float
    steady_temperature: float

    def rank(self, users: UserView) -> Floats:
        blocks, value = users.best_blocks()
        index = value - users.price * blocks + _LOYALTY * users.value_scale * users.serving
        return worthwhile(users, self.tell_demand(users, index, blocks), value)

    def fallback(self, requests: RequestView) -> Floats:
        return np.maximum(requests.next_index, 0)

    def update(self, stations: StationView, least: Floats) -> Floats:
        return self.next_price(stations, least, headroom=0)

    def temperature(self, round: int, scale: float) -> float:
        return scale * max(self.first_temperature * _COOLING**round, self.steady_temperature)


def tell_tolls(users: UserView, toll: ToStation) -> None:
    """Send each station its users' parts."""
    if users.coupled and not users.spare:
        users.send(toll, users.sum(users.price * users.serving) * users.interference_blocks)


def next_toll(stations: StationView, toll: ToStation) -> Floats:
    """By station."""
    if not stations.coupled:
        return np.zeros(len(stations.station))
    mean, latest = stations.memory("toll"), _KNOCK_ON * stations.received(toll, 0)
    mean += _DAMPING * (np.minimum(latest, stations.value_scale) - mean)
    return mean
