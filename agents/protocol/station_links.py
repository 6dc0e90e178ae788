"""What an actor's stations have been told about their links, by `hello` messages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnet._agents.numerics.segments import seek
from hetnet._common.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    pair_key,
    segment_of,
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

    @classmethod
    def empty(cls, stations: Ints) -> "StationLinks":
        """Before any group has said hello."""
        none = np.zeros(0, np.int64)
        narrow = none.astype(np.int32)
        return cls(stations, none, narrow, none, narrow, none, np.zeros(0), np.zeros((0, 0)))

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
    def start(self) -> Ints:
        """Where each station's links begin."""
        return np.searchsorted(self.station, np.arange(len(self.stations) + 1))

    @cached_property
    def key(self) -> Ints:
        """A rising number for each link, made of its station's and its user's."""
        return pair_key(self.stations[self.station], self.user)

    def pairs_of(self, batch: Batch) -> Ints:
        """The pair that each message from a group came by, or -1."""
        return seek(self.pair_key, pair_key(batch.head["receiver"], batch.head["sender"]))

    def find(self, station: Ints, user: Ints) -> Ints:
        """The link between each station and user, or -1."""
        return seek(self.key, pair_key(station, user))

    def links_of(self, pairs: Ints) -> Ints:
        """All links of these pairs."""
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
        size = np.concatenate((self.pair_size, hello.head["size"]))
        rows = spans(starts_of(size)[chosen], size[chosen])
        columns = [
            (np.concatenate((getattr(self, name), column)) if len(self) else column)[rows]
            for name, column in hello.rows.items()
        ]
        user, needed, value, curve = columns
        pairs = key[chosen], epoch[chosen], size[chosen]
        return StationLinks(self.stations, *pairs, user, needed.astype(np.int64), value, curve)

    def without(self, wiped: Bools) -> "StationLinks":
        """Without the links of some stations."""
        pairs = ~wiped[self.pair_station]
        links = pairs[self.pair]
        key, epoch, size = self.pair_key[pairs], self.pair_epoch[pairs], self.pair_size[pairs]
        by_link = self.user[links], self.blocks_needed[links], self.value[links], self.curve[links]
        return StationLinks(self.stations, key, epoch, size, *by_link)
