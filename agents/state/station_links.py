"""What an actor's stations have been told about their links, by `hello` messages."""

import copy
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
    split_key,
    stable_order,
    starts_of,
    sum_by,
)
from hetnet._common.messages import Batch


@dataclass(frozen=True)
class StationLinks:
    """Links sorted by station, group and user, so each pair's (station and group) are together."""

    stations: Ints  # their numbers, rising
    pair_key: Ints
    pair_epoch: Ints
    pair_size: Ints
    user: Ints
    blocks_needed: Ints
    value: Floats
    curve: Floats
    call_s: Floats  # no columns unless there are calls
    # Only if the policy sends to neighbours: the other stations of each link's user.
    other_count: Ints
    other: Ints

    @classmethod
    def empty(cls, stations: Ints) -> "StationLinks":
        """Before any group has said hello."""
        none = np.zeros(0, np.int64)
        narrow = none.astype(np.int32)
        by_link = narrow, none, np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0))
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
    def _index(self) -> tuple[Ints, Ints | None]:
        """Rising keys of station and user; and their links, if users have changed groups."""
        key = pair_key(self.station_number, self.user)
        if (key[1:] > key[:-1]).all():
            return key, None
        order = stable_order(self.station, self.user)
        return key[order], np.append(order, -1)

    def pairs_of(self, batch: Batch) -> Ints:
        """The pair that each message from a group came by, or -1."""
        return seek(self.pair_key, pair_key(batch.head["receiver"], batch.head["sender"]))

    def find(self, station: Ints, user: Ints) -> Ints:
        """The link between each station and user, or -1."""
        key, link = self._index
        position = seek(key, pair_key(station, user))
        return position if link is None else link[position]

    def places_in(self, other: "StationLinks") -> Ints:
        """For each link, the other's between the same station and user, or -1."""
        key, link = self._index
        found = other.find(*split_key(key))
        if link is not None:
            found[link[:-1]] = found.copy()
        return found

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
        size, columns = _own_rows(hello)
        by_pair = key[len(self.pair_key) :], hello.head["epoch"], size
        told = StationLinks(self.stations, *by_pair, *columns)
        if (chosen < len(self.pair_key)).any():
            both = zip(self.state()[1:], told.state()[1:], strict=True)
            told = StationLinks(self.stations, *(_joined(*columns) for columns in both))
        else:
            chosen -= len(self.pair_key)
        return told._only(chosen, told.links_of(chosen))._each_user_once()

    def with_rows(self, links: Ints, rows: dict[str, Array]) -> "StationLinks":
        """With these columns changed on these links. The indices need not be built again."""
        changed = copy.copy(self)
        for name, column in rows.items():
            vars(changed)[name] = getattr(self, name).copy()
            vars(changed)[name][links] = column
        return changed

    def without(self, wiped: Bools) -> "StationLinks":
        """Without the links of some stations."""
        pairs = np.flatnonzero(~wiped[self.pair_station])
        return self._only(pairs, self.links_of(pairs))

    def _only(self, pairs: Ints, links: Ints) -> "StationLinks":
        """These pairs, with these of their links, in the order given."""
        size = np.bincount(self.pair[links], minlength=len(self.pair_key))[pairs]
        by_pair = self.pair_key[pairs], self.pair_epoch[pairs], size
        by_link = self.user, self.blocks_needed, self.value, self.curve, self.call_s
        columns: list[Array] = [
            column.take(links, axis=0) for column in (*by_link, self.other_count)
        ]
        others = spans(self.other_start[links], columns[-1]) if len(self.other) else links[:0]
        columns.append(self.other[others])
        return StationLinks(self.stations, *by_pair, *columns)

    def _each_user_once(self) -> "StationLinks":
        """A user's new group may be heard from before its old one. The later word counts."""
        key, link = self._index
        if link is None or not len(twice := np.flatnonzero(key[1:] == key[:-1])):
            return self
        places = np.union1d(twice, twice + 1)
        places = places[np.lexsort((self.pair_epoch[self.pair[link[places]]], key[places]))]
        outdated = link[places[:-1][key[places[1:]] == key[places[:-1]]]]
        return self._only(np.arange(len(self.pair_key)), np.delete(np.arange(len(self)), outdated))

    def state(self) -> list[Any]:
        """For a checkpoint; `StationLinks(*state)` reverses it."""
        return [getattr(self, field.name) for field in fields(self)]


def _joined(mine: Array, told: Array) -> Array:
    """An empty table does not know yet how wide its rows are."""
    return np.concatenate((mine, told)) if len(mine) else told


def _own_rows(hello: Batch) -> tuple[Ints, list[Array]]:
    """Each message's number of links; then the columns by link, and the users' other stations."""
    rows = hello.rows
    columns = [rows["user"], rows["blocks_needed"].astype(np.int64), rows["value"], rows["curve"]]
    columns.append(rows.get("call_s", np.zeros((len(rows["user"]), 0))))
    if "station" not in hello.rows:
        none = np.zeros(len(columns[0]), np.int32)
        return hello.head["size"], [*columns, none, none[:0]]
    own = hello.rows["station"] == hello.on_rows(hello.head["receiver"])
    message = segment_of(hello.start)
    count = np.diff(segments_of_equal(pair_key(message, columns[0]))).astype(np.int32) - 1
    size = np.bincount(message[own], minlength=len(hello))
    return size, [*(column[own] for column in columns), count, rows["station"][~own]]
