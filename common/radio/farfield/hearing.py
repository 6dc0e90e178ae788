"""Rows of near stations over an aggregated background, checked user by user."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from hetnet._common.arrays import Bools, Ints, segments_of_equal
from hetnet._common.radio.channel import Channel
from hetnet._common.radio.curves import FAINTEST_MW, kth_strongest_mw
from hetnet._common.radio.farfield.kinds import kinds_of
from hetnet._common.radio.farfield.squares import squares_of
from hetnet._common.radio.farfield.tree import build_tree
from hetnet._common.radio.farfield.walk import STATION_POWER, Split, split_stations
from hetnet._common.radio.hearing import Heard, Listeners, all_pairs, padded_rows

TOLERANCE_DB = 0.05
# Up to here all pairs are as quick as a walk.
MOST_EXACT_STATIONS = 1000

_TOLERANCE = 0.999 * (10 ** (TOLERANCE_DB / 10) - 1)
_FINENESS = [4.0**-step for step in range(10)]
_SQUARES_PER_WALK = 128


@dataclass(frozen=True)
class NearAndFar:
    """Powers from positions, with the far stations of a large carrier aggregated."""

    channel: Channel

    def part(self, number: Ints) -> Self:
        return self

    def listen(self, listeners: Listeners, stations: Ints) -> Iterator[Heard]:
        channel, users = self.channel, listeners.users
        waiting = np.ones(len(users.number), bool)
        if len(stations) > MOST_EXACT_STATIONS:
            yield from self._aggregate(listeners, stations, waiting)
        yield from all_pairs(channel, listeners, stations, np.flatnonzero(waiting))

    def _aggregate(self, listeners: Listeners, stations: Ints, waiting: Bools) -> Iterator[Heard]:
        """Serve the users whose bounds are close enough, and clear them in `waiting`."""
        channel, users = self.channel, listeners.users
        kinds, kind = kinds_of(channel, stations)
        tree = build_tree(channel, stations, kind)
        squares, home = squares_of(
            users.x_m, users.y_m, channel.x_m[stations], channel.y_m[stations]
        )
        for fineness in _FINENESS:
            # A user who can use faint stations skips the walks that would call them far.
            ready = np.flatnonzero(waiting & (listeners.least_share >= STATION_POWER * fineness))
            ready = ready[np.argsort(home[ready], kind="stable")]
            start = segments_of_equal(home[ready])
            for first in range(0, len(start) - 1, _SQUARES_PER_WALK):
                edges = start[first : first + _SQUARES_PER_WALK + 1]
                some = squares.take(home[ready[edges[:-1]]])
                split = split_stations(tree, kinds, some, listeners.noise_mw, fineness)
                user = ready[edges[0] : edges[-1]]
                square = np.repeat(np.arange(len(some)), np.diff(edges))
                for heard in self._checked_rows(listeners, user, square, split):
                    waiting[heard.user] = False
                    yield heard

    def _checked_rows(
        self, listeners: Listeners, user: Ints, square: Ints, split: Split
    ) -> Iterator[Heard]:
        x_m, y_m = listeners.users.x_m[user], listeners.users.y_m[user]
        most_mw, gap_mw = split.far_power_mw(square, x_m, y_m)
        most_mw += listeners.noise_mw
        for rows, row, near, present in padded_rows(split.start, split.near, square):
            power_mw = self.channel.received_mw(listeners.users, user[rows], near, row)
            power_mw *= present
            total_mw = power_mw.sum(axis=1) + (most_mw[rows] - gap_mw[rows])
            # The best station's link has the least interference, and so the largest error.
            precise = gap_mw[rows] <= _TOLERANCE * (total_mw - power_mw.max(axis=1) * (1 + 1e-14))
            wanted_mw = total_mw * listeners.least_share[user[rows]]
            if listeners.strongest:
                wanted_mw = np.minimum(wanted_mw, kth_strongest_mw(power_mw, listeners.strongest))
            good = precise & (
                split.loudest_far_mw[square[rows]] < np.maximum(wanted_mw, FAINTEST_MW)
            )
            if not good.all():
                rows, row, power_mw = rows[good], row[good], power_mw[good]
            yield Heard(user[rows], near[row], power_mw, most_mw[rows])
