"""What an actor's stations have been told about their links, by `hello` messages."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from hetnet._agents.numerics.segments import seek
from hetnet._common.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    pair_key,
    segment_of,
    segments_of_equal,
    spans,
    starts_of,
    sum_by,
)
from hetnet._common.messages import Batch


@dataclass(frozen=True)
class StationLinks:
    """Links sorted by station, then user, which keeps each pair's (station and group) together."""

    stations: Ints  # their numbers, rising
    pair_key: Ints
    pair_epoch: Ints
    pair_size: Ints
    user: Ints
    blocks_needed: Ints
    value: Floats
    curve: Floats
    # Only if the policy sends to neighbours: the other stations of each link's user.
    other_count: Ints
    other: Ints

    @classmethod
    def empty(cls, stations: Ints) -> "StationLinks":
        """Before any group has said hello."""
        none = np.zeros(0, np.int64)
        narrow = none.astype(np.int32)
        by_link = narrow, none, np.zeros(0), np.zeros((0, 0))
        return cls(stations, none, narrow, none, *by_link, narrow, narrow)

    def __len__(self) -> int:
        return len(self.user)

    @cached_property
    def pair_start(self) -> Ints:
        """Where each pair's links begin."""
        return starts_of(self.pair_size)

    @cached_property
    def pair(self) -> Ints:
        """Each link's pair."""
        return segment_of(self.pair_start)

    @cached_property
    def pair_station(self) -> Ints:
        """Each pair's station, as a position in `stations`."""
        return np.searchsorted(self.stations, self.pair_key >> 32)

    @cached_property
    def station(self) -> Ints:
        """Each link's station, as a position in `stations`."""
        return self.pair_station[self.pair]

    @cached_property
    def station_number(self) -> Ints:
        """Each link's station."""
        return self.stations.astype(np.int32)[self.station]

    @cached_property
    def other_start(self) -> Ints:
        """Where each link's other stations begin."""
        return starts_of(self.other_count)

    @cached_property
    def start(self) -> Ints:
        """Where each station's links begin."""
        return np.searchsorted(self.station, np.arange(len(self.stations) + 1))

    @cached_property
    def key(self) -> Ints:
        """A rising number for each link, made of its station's and its user's."""
        return pair_key(self.station_number, self.user)

    def pairs_of(self, batch: Batch) -> Ints:
        """The pair that each message from a group came by, or -1."""
        return seek(self.pair_key, pair_key(batch.head["receiver"], batch.head["sender"]))

    def find(self, station: Ints, user: Ints) -> Ints:
        """The link between each station and user, or -1."""
        return seek(self.key, pair_key(station, user))

    def links_of(self, pairs: Ints) -> Ints:
        """All links of these pairs."""
        if len(pairs) == len(self.pair_key) and (pairs[1:] > pairs[:-1]).all():
            return np.arange(len(self))
        return spans(self.pair_start[pairs], self.pair_size[pairs])

    def by_station(self, links: Ints, amount: Array) -> Floats:
        """Sum an amount for each of these links at its station."""
        return sum_by(self.station[links], amount, len(self.stations))

    def told(self, hello: Batch) -> "StationLinks":
        """With these measurements in place of any older ones; itself if none is news."""
        key = np.concatenate(
            (self.pair_key, pair_key(hello.head["receiver"], hello.head["sender"]))
        )
        epoch = np.concatenate((self.pair_epoch, hello.head["epoch"]))
        order = np.lexsort((-epoch, key))
        chosen = order[np.concatenate(([True], key[order][1:] != key[order][:-1]))]
        if (chosen < len(self.pair_key)).all():
            return self
        size, other, columns = _own_rows(hello)
        if len(self):
            mine = self.user, self.blocks_needed, self.value, self.curve, self.other_count
            columns = [np.concatenate(both) for both in zip(mine, columns, strict=True)]
            other = np.concatenate((self.other, other))
        size = np.concatenate((self.pair_size, size))
        rows = spans(starts_of(size)[chosen], size[chosen])
        if len(other):
            other = other[spans(starts_of(columns[-1])[rows], columns[-1][rows])]
        user, needed, *rest = (column[rows] for column in columns)
        by_link = user, needed.astype(np.int64), *rest, other
        return StationLinks(self.stations, key[chosen], epoch[chosen], size[chosen], *by_link)

    def without(self, wiped: Bools) -> "StationLinks":
        """Without the links of some stations."""
        pairs = ~wiped[self.pair_station]
        links = pairs[self.pair]
        by_pair = self.pair_key[pairs], self.pair_epoch[pairs], self.pair_size[pairs]
        by_link: list[Array] = [self.user, self.blocks_needed, self.value, self.curve]
        by_link = [column[links] for column in (*by_link, self.other_count)]
        by_link.append(self.other[np.repeat(links, self.other_count)])
        return StationLinks(self.stations, *by_pair, *by_link)

    def state(self) -> list[Any]:
        """For a checkpoint; `StationLinks(*state)` reverses it."""
        return [getattr(self, field.name) for field in fields(self)]


def _own_rows(hello: Batch) -> tuple[Ints, Ints, list[Array]]:
    """Each message's number of links, the users' other stations, and the columns by link."""
    columns = [hello.rows[name] for name in ("user", "blocks_needed", "value", "curve")]
    if "station" not in hello.rows:
        none = np.zeros(len(columns[0]), np.int32)
        return hello.head["size"], none[:0], [*columns, none]
    own = hello.rows["station"] == hello.on_rows(hello.head["receiver"])
    message = segment_of(hello.start)
    count = np.diff(segments_of_equal(pair_key(message, columns[0]))).astype(np.int32) - 1
    size = np.bincount(message[own], minlength=len(hello))
    return size, hello.rows["station"][~own], [*(column[own] for column in columns), count]
