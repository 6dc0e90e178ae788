"""Each station's neighbours, and what they have sent it.

Two stations are neighbours if some user could use both. A station learns that from the user's
`hello`, as a real one does from measurement reports. A *shared* entry is one link of a station
and one other station of the same user.
"""

import numpy as np

from hetnet._agents.numerics.segments import seek
from hetnet._agents.state.memory import Column, Memory
from hetnet._agents.state.rules import Rules
from hetnet._agents.state.station_links import StationLinks
from hetnet._agents.state.value_mail import Inbox
from hetnet._common.arrays import Ints, pair_key, segment_of, spans, stable_order, starts_of
from hetnet._common.messages import Batch, newest


class _ByNeighbour(Memory):
    sent = Column(np.int64(-1))  # the round of its newest message


class Neighbours:
    """An edge is a station and a neighbour. There are none unless the policy sends to them."""

    def __init__(self, rules: Rules, links: StationLinks) -> None:
        self._rules = rules
        self.link = segment_of(links.other_start) if len(links.other) else np.zeros(0, np.int64)
        self.user = links.user[self.link]
        edges = pair_key(links.stations[links.station[self.link]], links.other)
        self.key, self.edge, self.size = np.unique(edges, return_inverse=True, return_counts=True)
        self.station = np.searchsorted(links.stations, self.key >> 32)
        self.start = np.searchsorted(self.station, np.arange(len(links.stations) + 1))
        self._by_edge = stable_order(self.edge, self.user)
        self._sorted_key = pair_key(self.edge, self.user)[self._by_edge]

        self._by_neighbour = _ByNeighbour(len(self.key))
        self.policy_by_neighbour, self.policy_by_shared = Memory(len(self.key)), Memory(len(edges))
        self.from_neighbours = Inbox(rules.values["to neighbour"], len(self.key))
        self.about_users = Inbox(rules.values["per user"], len(edges))
        self.inboxes = [self.from_neighbours, self.about_users]
        self._by_edges = [self._by_neighbour, self.policy_by_neighbour, self.from_neighbours.memory]
        self.memories = [*self._by_edges, self.policy_by_shared, self.about_users.memory]

    def required(self) -> "Neighbours":
        """For a policy that asks. An empty table would pass for a network without neighbours."""
        if not self._rules.has_neighbours:
            raise TypeError(
                "stations learn of neighbours only if a hetnet.ToNeighbour is declared, or a "
                "hetnet.ToUser(per_neighbour=True)"
            )
        return self

    def shared_of(self, edges: Ints) -> Ints:
        """The shared entries of these edges, by edge and then user."""
        return self._by_edge[spans(starts_of(self.size)[edges], self.size[edges])]

    def note(self, batch: Batch) -> None:
        """Store the newest message from each neighbour."""
        edge = seek(self.key, pair_key(batch.head["receiver"], batch.head["sender"]))
        batch, edge = newest(batch, edge, self._by_neighbour.sent)
        self.from_neighbours.take(batch, edge, by_row=False)
        shared = self._find(batch.on_rows(edge), batch.rows["user"])
        self.about_users.take(batch, shared, by_row=True)

    def carried_to(self, links: StationLinks) -> "Neighbours":
        """The table for new links, with what is remembered of the entries that remain."""
        if not self._rules.has_neighbours:
            return self
        new = Neighbours(self._rules, links)
        old_edge = seek(self.key, new.key)
        old_shared = self._find(old_edge[new.edge], new.user)
        for mine, theirs in zip(self.memories, new.memories, strict=True):
            theirs.restore(mine.state())
            theirs.carry(old_edge if mine in self._by_edges else old_shared)
        return new

    def _find(self, edge: Ints, user: Ints) -> Ints:
        position = seek(self._sorted_key, pair_key(edge, user))
        return np.where(position >= 0, self._by_edge[position], -1) if len(self.edge) else position
