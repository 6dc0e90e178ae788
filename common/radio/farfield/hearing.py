"""Rows of near stations over an aggregated background, checked user by user."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.radio.channel import Channel, Storey
from hetnet._common.radio.curves import FAINTEST_MW, kth_strongest_mw
from hetnet._common.radio.farfield.split import Split
from hetnet._common.radio.farfield.splitter import RecentSplitters, Splitter
from hetnet._common.radio.farfield.walk import STATION_POWER
from hetnet._common.radio.hearing import Heard, Listeners, all_pairs, padded_rows

TOLERANCE_DB = 0.05
# Up to here all pairs are as quick as a walk.
MOST_EXACT_STATIONS = 1000

_TOLERANCE = 0.999 * (10 ** (TOLERANCE_DB / 10) - 1)
_FINENESS = [4.0**-step for step in range(10)]


@dataclass(frozen=True)
class NearAndFar:
    """Powers from positions, with the far stations of a large carrier aggregated."""

    channel: Channel

    def __getstate__(self) -> dict[str, Channel]:
        return {"channel": self.channel}  # what was kept here is of little use in another region

    @cached_property
    def _splitters(self) -> dict[Storey, RecentSplitters]:
        return {}

    @cached_property
    def _amplified(self) -> dict[bytes, Self]:
        return {}

    def part(self, number: Ints) -> Self:
        return self

    def take(self, place: Ints) -> Self:
        return self

    def amplified(self, gain: Floats) -> Self:
        """The latest is kept with its splits, since powers change less often than users move."""
        if (key := gain.tobytes()) not in self._amplified:
            self._amplified.clear()
            self._amplified[key] = replace(self, channel=self.channel.amplified(gain))
        return self._amplified[key]

    def listen(self, listeners: Listeners, stations: Ints) -> Iterator[Heard]:
        channel, users = self.channel, listeners.users
        waiting = np.ones(len(users.number), bool)
        if len(stations) > MOST_EXACT_STATIONS and len(waiting):
            for storey, there in channel.storeys(users):
                splitter = self._splitter(listeners, stations, storey)
                yield from self._aggregate(listeners, splitter, there, waiting)
        yield from all_pairs(channel, listeners, stations, np.flatnonzero(waiting))

    def _splitter(self, listeners: Listeners, stations: Ints, storey: Storey) -> Splitter:
        if listeners.users.travelled_m is None:  # a snapshot, which is not measured again
            return Splitter(self.channel, stations, storey, listeners.noise_mw, keeps=False)
        recent = self._splitters.setdefault(storey, RecentSplitters(self.channel, storey))
        return recent.of(stations, listeners.noise_mw)

    def _aggregate(
        self, listeners: Listeners, splitter: Splitter, there: Bools, waiting: Bools
    ) -> Iterator[Heard]:
        """Serve those `there` whose bounds are close enough, and clear them in `waiting`."""
        squares, home = splitter.squares_of(listeners.users)
        for fineness in _FINENESS:
            # A user who can use faint stations skips the walks that would call them far.
            fine_enough = listeners.least_share >= STATION_POWER * fineness
            ready = np.flatnonzero(there & waiting & fine_enough)
            for user, square, split in splitter.splits(squares, home, ready, fineness):
                entry = self.channel.entry_gain(listeners.users, user, splitter.stations[0])
                for heard in self._checked_rows(listeners, user, entry, square, split):
                    waiting[heard.user] = False
                    yield heard

    def _checked_rows(
        self,
        listeners: Listeners,
        user: Ints,
        entry_gain: Floats | float,
        square: Ints,
        split: Split,
    ) -> Iterator[Heard]:
        x_m, y_m = listeners.users.x_m[user], listeners.users.y_m[user]
        most_mw, gap_mw = entry_gain * np.array(split.far_power_mw(square, x_m, y_m))
        most_mw += listeners.noise_mw
        least_mw, share = most_mw - gap_mw, listeners.least_share[user]
        loudest_far_mw = entry_gain * split.loudest_far_mw[square]
        for padded in padded_rows(split.start, split.near, square):
            rows, row, near, _ = padded
            who = user[rows]
            power_mw = self.channel.received_mw(listeners.users, who, near, row)
            padded.clear_padding(power_mw)
            heard = Heard(who, near.take(row, axis=0), power_mw, most_mw[rows])
            best_mw, others_mw = heard.best_and_others_mw
            total_mw = best_mw + others_mw + least_mw[rows]
            # The best station's link has the least interference, and so the largest error.
            precise = gap_mw[rows] <= _TOLERANCE * (total_mw - best_mw * (1 + 1e-14))
            wanted_mw = total_mw * share[rows]
            if listeners.strongest:
                wanted_mw = np.minimum(wanted_mw, kth_strongest_mw(power_mw, listeners.strongest))
            good = precise & (loudest_far_mw[rows] < np.maximum(wanted_mw, FAINTEST_MW))
            yield heard if good.all() else heard.only(good)
