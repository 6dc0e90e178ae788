"""The radio model's `Network` and `Population`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import (
    Array,
    Floats,
    Ints,
    segment_of,
    segments_of_equal,
    spans,
    starts_of,
)
from hetnet._common.network import Links, Network, Population, Stations, Users
from hetnet._common.radio.curves import candidate_curves, least_share
from hetnet._common.radio.hearing import Heard, Hearing, Listeners
from hetnet._common.radio.user_sources import UserSource

_LINKS_PER_BATCH = 2**14


@dataclass(frozen=True)
class Rules:
    """What turns received powers into links. Arrays are by station."""

    budget: Ints
    carrier: Ints
    noise_mw: float
    curve_width: int
    utility: qos.Utility


@dataclass(frozen=True)
class RadioPopulation(Population):
    """The users with numbers `first[k] .. first[k] + count[k] - 1`, for every k."""

    first: Ints
    count: Ints
    source: UserSource
    hearing: Hearing
    rules: Rules

    def users(self) -> Users:
        return self.source.users(spans(self.first, self.count))

    def listen(self, listeners: Listeners, silent: Sequence[int] = ()) -> Iterator[Heard]:
        """What the users hear, one carrier after another."""
        carrier = self.rules.carrier.copy()
        carrier[np.array(silent, np.int64)] = -1
        for number in np.flatnonzero(np.bincount(carrier[carrier >= 0])):
            yield from self.hearing.listen(listeners, np.flatnonzero(carrier == number))

    def _candidates(self, listeners: Listeners, silent: Sequence[int]) -> Iterator[list[Array]]:
        """Users, stations, curves and powers, in at least one batch that is worth a call."""
        width = self.rules.curve_width
        nothing = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, width)), np.zeros(0)
        waiting: list[tuple[Ints, Ints, Floats, Floats]] = [nothing]
        count = 0
        for heard in self.listen(listeners, silent):
            waiting.append(candidate_curves(heard, listeners, width))
            count += len(waiting[-1][0])
            if count >= _LINKS_PER_BATCH:
                yield _joined(waiting)
                waiting, count = [nothing], 0
        yield _joined(waiting)

    def measure(self, silent: Sequence[int] = (), strongest: int = 0) -> Links:
        rules, users = self.rules, self.users()
        share = least_share(users, int(rules.budget.max()))
        parts = []
        for user, station, curve, rx_mw in self._candidates(
            Listeners(users, rules.noise_mw, share, strongest), silent
        ):
            needed = qos.blocks_needed(curve)
            kept = needed <= rules.budget[station]
            if strongest:
                kept |= _rank(user, station, curve) < strongest
            chosen = np.flatnonzero(kept)
            chosen = chosen[np.argsort(user[chosen] * len(rules.budget) + station[chosen])]
            needed, curve = needed[chosen], curve.take(chosen, axis=0)
            value = rules.utility.value(curve, needed)
            parts.append((user[chosen], station[chosen], needed, value, curve, rx_mw[chosen]))
        user, station, needed, value, curve, rx_mw = _joined(parts)
        parts.clear()
        # The parts are sorted, and a stable sort only has to merge them.
        order = np.argsort(user * len(rules.budget) + station, kind="stable")
        if strongest and rules.carrier.any():  # each carrier has offered its own strongest
            kept = (needed <= rules.budget[station]) | (_rank(user, station, curve) < strongest)
            order = order[kept[order]]
        start = starts_of(np.bincount(user[order], minlength=len(users.number)))
        columns: list[Array] = [station, needed, value, curve, rx_mw]
        return Links(start, *(column.take(order, axis=0) for column in columns))


def _joined(parts: Sequence[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _rank(user: Ints, station: Ints, curve: Floats) -> Ints:
    """Each link's place among its user's by SINR, from 0. The lower station wins a tie."""
    order = np.lexsort((station, -curve[:, qos.SINR], user))
    start = segments_of_equal(user[order])
    rank = np.empty(len(user), np.int64)
    rank[order] = np.arange(len(user)) - start[segment_of(start)]
    return rank


class RadioNetwork(Network):
    """Stations, and users cut into groups of nearly equal size."""

    def __init__(
        self,
        stations: Stations,
        source: UserSource,
        users: int,
        group_size: int,
        hearing: Hearing,
        rules: Rules,
    ) -> None:
        groups = max(round(users / group_size), 1)
        self._start = np.arange(groups + 1) * users // groups
        self._source, self._hearing, self._rules = source, hearing, rules
        self.stations = stations
        self.group_sizes = np.diff(self._start)
        self.group_x_m, self.group_y_m = source.centres(self._start)
        self.utility = rules.utility

    def population(self, groups: Ints) -> RadioPopulation:
        groups = np.asarray(groups, np.int64)
        first, count = self._start[groups], self.group_sizes[groups]
        number = spans(first, count)
        return RadioPopulation(
            first, count, self._source.part(number), self._hearing.part(number), self._rules
        )
