"""`market` under coupled load: a block also costs what its interference does to others' users.

That is the station's toll, and its price never falls below it. Each user knows its own part: the
price that it pays, times the further blocks that it needs for each block used at that station.
With spare blocks a station that has any user is fully active, so one more block costs nothing.
"""

import numpy as np

from hetnet._agents.interface import StationView, ToStation, UserView

from .arrays import Floats

_DAMPING = 0.2  # the weight of the latest sum


def tell_tolls(users: UserView, toll: ToStation) -> None:
    """Send each station its users' parts."""
    if users.coupled and not users.spare:
        users.send(toll, users.sum(users.price * users.serving) * users.interference_blocks)


def next_toll(stations: StationView, toll: ToStation) -> Floats:
    """By station."""
    if not stations.coupled:
        return np.zeros(len(stations.station))
    mean = stations.memory("toll")
    mean += _DAMPING * (np.minimum(stations.received(toll, 0), stations.value_scale) - mean)
    return mean
