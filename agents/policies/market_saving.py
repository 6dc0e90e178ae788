"""`market` saving energy: prices are in watts, and stations sleep when users can do without them.

A block costs at least the watts that it adds, and a user without service counts for more than any
station draws. Two stations must not both rely on the other. So each announces what it would gain by
a change, and users veto the lesser of two that they depend on. Large savings go first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetnet._agents.interface import Moment, StationView, ToStation, ToUser, UserView

from .arrays import Bools, Floats
from .market_sharing import Sharing

_OUTRANKED = 0.5  # a station waits while one nearby would save twice as much
_STALE_ROUNDS = 4
_TEMPERATURE = 0.1
_TOLL_SHARE = 0.3


class SleepValues(NamedTuple):
    """All in watts, but the veto."""

    worth: ToStation  # to the users, of the station being awake
    veto: ToStation
    gain: ToUser  # from a change of state
    cost: ToUser  # in a snapshot, of a block; over time, of keeping the station awake


@dataclass(frozen=True)
class Saving(Sharing):
    """Prices span several orders of magnitude, so they move as they do for fair users."""

    values: SleepValues

    def temperature(self, round: int, time: Moment | None) -> float:
        return _TEMPERATURE

    def next_price(self, stations: StationView, toll: Floats) -> Floats:
        """No lower than the watts of a block."""
        return Sharing.update(self, stations, _TOLL_SHARE * toll + block_w(stations))

    def gains(self, users: UserView) -> Floats:
        """By link: what its station has lately announced."""
        gain = users.received(self.values.gain, 0)
        return np.where(users.age(self.values.gain) < _STALE_ROUNDS, gain, 0)

    def lesser(self, users: UserView, gain: Floats, involved: Bools) -> Bools:
        """The links to veto. Of the stations that a user is `involved` with, one may change."""
        outranked = ~users.asleep & (gain < _OUTRANKED * users.max(gain))
        return outranked | involved & (gain < users.max(np.where(involved, gain, 0)))

    def may_change(self, stations: StationView, gain: Floats) -> Bools:
        """The stations whose users knew of a gain, and have sent no veto."""
        known = stations.memory("gain")
        free: Bools = (gain > 0) & (known > 0) & (stations.received(self.values.veto, 0) == 0)
        known[:] = gain
        return free

    def announce(self, stations: StationView, gain: Floats) -> None:
        """A little chance breaks ties."""
        stations.send(self.values.gain, gain * (1 + 1e-3 * stations.random(0)))


def block_w(stations: StationView) -> Floats:
    """What one more block in use draws."""
    watts = stations.watts
    return (watts.full_load_w - watts.idle_w) / np.maximum(stations.budget, 1)


def in_reach(users: UserView) -> Bools:
    """The links that can be asked, or could if their stations woke."""
    listening = users.asleep & (users.price_age < _STALE_ROUNDS)
    return users.audible | (listening & (users.blocks_needed <= users.budget))
