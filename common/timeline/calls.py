"""Poisson arrivals with exponential holding times.

Call n arrives after n keyed exponential gaps, so the calls are the same on any deployment, under
any policy and for any length of step.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints
from hetnet._common.population import Users
from hetnet._common.radio.user_sources import GeneratedUsers, ListedUsers
from hetnet._common.timeline.clock import Clock
from hetnet._common.timeline.tracks import Tracks
from hetnet._common.timeline.user_states import UserStates

# Where a stream of arrivals stands: the number of the next call, and the time of the one before.
Stream = tuple[int, float]


@dataclass(frozen=True)
class Profile:
    """The factor changes evenly between its times, and stays as it is outside them."""

    time_s: Floats
    factor: Floats

    @property
    def peak(self) -> float:
        """The highest factor."""
        return float(self.factor.max())

    def at(self, time_s: Floats) -> Floats:
        """The factor at these times."""
        factor: Floats = np.interp(time_s, self.time_s, self.factor)
        return factor


class Callers(Protocol):
    """Who makes the calls."""

    def draw(self, seed: int, call: Ints, step: int) -> Users | None:
        """The user behind each of a step's calls; None if nobody is there to call."""


@dataclass(frozen=True)
class FreshCallers:
    """Each call is a new user, placed as generated users are."""

    source: GeneratedUsers
    rate_per_s: Floats  # by QoS class

    def draw(self, seed: int, call: Ints, step: int) -> Users:
        member = keyed.choice(self.rate_per_s, seed, "caller", call)
        place, demand = self.source.visitors(call), self.source.classes.demand(member)
        return Users(call, call, [], *place, *demand, member, indoor=self.source.indoor(call))


@dataclass(frozen=True)
class ListedCallers:
    """Each call takes the place and the QoS of a listed user. One on a track must be on it now."""

    source: ListedUsers
    rate_per_s: Floats  # by user
    tracks: Tracks | None

    def draw(self, seed: int, call: Ints, step: int) -> Users | None:
        weight = self.rate_per_s
        if self.tracks:
            first, last = self.tracks.stay(self.source.listed.number)
            weight = weight * ((first <= step) & (step <= last))
        return (
            self.source.users(keyed.choice(weight, seed, "caller", call)) if weight.any() else None
        )


@dataclass(frozen=True)
class Calls:
    """All classes' arrivals as one stream."""

    seed: int
    callers: Callers
    rate_per_s: float  # at the profile's peak
    mean_hold_s: Floats  # by QoS class
    profile: Profile

    def arrivals(self, stream: Stream, clock: Clock, step: int) -> tuple[UserStates | None, Stream]:
        """The calls since the step before, and where the stream then stands."""
        arrived_s = self._times(stream, clock.time_s(step))
        if not len(arrived_s):
            return None, stream
        call = stream[0] + np.arange(len(arrived_s))
        stream = stream[0] + len(call), float(arrived_s[-1])
        if len(self.profile.factor) > 1:  # thinning leaves a Poisson stream at the rate of the time
            draws = keyed.uniform(self.seed, "profile", call) * self.profile.peak
            made = draws < self.profile.at(arrived_s)
            call, arrived_s = call[made], arrived_s[made]
        if not len(call) or (users := self.callers.draw(self.seed, call, step)) is None:
            return None, stream
        assert users.qos_class is not None
        hold_s = -self.mean_hold_s[users.qos_class] * np.log(keyed.uniform(self.seed, "hold", call))
        ends_s = arrived_s + hold_s
        # A call that would end before any step sees it lasts until this one.
        last_step = np.maximum(clock.steps_until(ends_s), step)
        calls = UserStates.of(users, last_step)
        return replace(calls, number=call, way_key=call, arrived_s=arrived_s, ends_s=ends_s), stream

    def _times(self, stream: Stream, until_s: float) -> Floats:
        (first, latest_s), parts = stream, [np.zeros(0)]
        while latest_s < until_s:
            count = int((until_s - latest_s) * self.rate_per_s) + 8
            draws = keyed.uniform(self.seed, "arrival", first + np.arange(count))
            times_s = np.cumsum(np.append(latest_s, -np.log(draws) / self.rate_per_s))[1:]
            parts.append(times_s[times_s <= until_s])
            first, latest_s = first + count, times_s[-1]
        return np.concatenate(parts)
