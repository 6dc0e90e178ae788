"""The links of an actor's users, indexed by user and by pair: one group and one station."""

from functools import cached_property

import numpy as np

from hetnet._agents.numerics.segments import seek
from hetnet._common.arrays import (
    Ints,
    pair_key,
    read_only,
    segment_of,
    segments_of_equal,
    spans,
    split_key,
    stable_order,
)
from hetnet._common.messages import Batch
from hetnet._common.population import Links


class UserLinks:
    """Links are sorted by user, then station; pairs by station, then group."""

    def __init__(
        self, links: Links, number: Ints, group: Ints, epoch: Ints, old_pairs: Ints | None = None
    ) -> None:
        """`number` and `group` have an entry for each user, `epoch` for each group there is.

        `old_pairs` stay even with no link left, so that their stations can be told so.
        """
        self.users, self.number, self.group = len(number), number, group
        self.start = links.start.astype(np.int64)
        self.owner = segment_of(self.start)
        self.user = number.astype(np.int32)[self.owner]
        self.station = links.station.astype(np.int32)
        self.follow(links)

        pairs = pair_key(self.station, group[self.owner])
        self.by_pair = stable_order(self.station, group[self.owner])
        pairs = pairs[self.by_pair]
        self.pair_key = pairs[segments_of_equal(pairs)[:-1]]
        if old_pairs is not None:
            self.pair_key = np.union1d(self.pair_key, old_pairs)
        self.pair_start = np.append(np.searchsorted(pairs, self.pair_key), len(pairs))
        self.pair_size = np.diff(self.pair_start)
        self.pair_station, self.pair_group = split_key(self.pair_key)
        self.pair_epoch = epoch[self.pair_group]
        self.pair = np.empty(len(pairs), np.int64)
        self.pair[self.by_pair] = segment_of(self.pair_start)
        self._sorted_key = pair_key(self.pair, self.user)[self.by_pair]
        self.user.flags.writeable = self.station.flags.writeable = False  # policies see these

    def follow(self, links: Links) -> None:
        """Take new measurements of the same links."""
        self.blocks_needed, self.value = (
            read_only(links.blocks_needed.astype(np.int32)),
            read_only(links.value),
        )
        self.curve, self.rx_mw = links.curve, links.rx_mw

    def __len__(self) -> int:
        return len(self.station)

    @cached_property
    def key(self) -> Ints:
        """A rising number for each link that stays the same between measurements."""
        return pair_key(self.user, self.station)

    def pairs_of(self, batch: Batch) -> Ints:
        """The pair that each message from a station came by, or -1."""
        return seek(self.pair_key, pair_key(batch.head["sender"], batch.head["receiver"]))

    def links_of(self, pairs: Ints) -> Ints:
        """All links of these pairs."""
        if len(pairs) == len(self.pair_key) and (pairs[1:] > pairs[:-1]).all():
            return self.by_pair
        return self.by_pair[spans(self.pair_start[pairs], self.pair_size[pairs])]

    def links_of_users(self, users: Ints) -> Ints:
        """All links of the users at these positions."""
        return spans(self.start[users], np.diff(self.start)[users])

    def find(self, pair: Ints, user: Ints) -> Ints:
        """Each user's link in a pair, or -1."""
        position = seek(self._sorted_key, pair_key(pair, user))
        return np.where(position >= 0, self.by_pair[position], -1) if len(self) else position
