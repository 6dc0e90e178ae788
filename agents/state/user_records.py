"""What an actor's user groups remember: their links, and what each station last told them."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hetnet._agents.numerics.segments import seek
from hetnet._agents.state.memory import Column, Memory
from hetnet._agents.state.rules import SILENCE_ROUNDS, Rules
from hetnet._agents.state.situation import UserSituation
from hetnet._agents.state.user_links import UserLinks
from hetnet._agents.state.value_mail import Inbox, NeighbourTables
from hetnet._agents.state.values import OFFSET_DB
from hetnet._common.arrays import Array, Bools, Floats, Ints, find
from hetnet._common.demand.kind import Demand
from hetnet._common.messages import Batch, Mail, newest


class _ByLink(Memory):
    holds = Column(np.uint8(0))  # a bit for each admission table in which it has a grant
    refused = Column(np.False_)
    grew_in = Column(np.int32(0))  # over time: the epoch in which it last came to need more blocks


class _ByPair(Memory):
    price = Column(np.float64(0))
    # The rounds in which the newest message of each kind was sent.
    price_sent = Column(np.int64(-1))
    grant_sent = Column(np.int64(-1))
    table_sent = Column(np.int64(-1))
    offsets_sent = Column(np.int64(-1))
    heard = Column(np.int64(-1))  # when a price last came
    awaited = Column(np.int64(0))  # since when one can be expected
    known_epoch = Column(np.int64(-1))  # the measurements that the station has
    granting = Column(np.False_)  # whether the station keeps any blocks for this group


class _ByUser(Memory):
    waiting = Column(np.False_)
    declined = Column(np.False_)
    cut_off = Column(np.False_)
    turned_down = Column(np.False_)  # over time: whether a refusal has come in this tick
    given_up = Column(np.False_)  # whether that has ended its call
    forced = Column(np.False_)  # and whether its last station could not hold it
    # Where its data came from in the last round, or -1, and on how many blocks.
    station = Column(np.int64(-1))
    blocks = Column(np.int64(0))


class BestBlocks:
    """Remembers the last answer of `Demand.best_blocks`. Curves are compared by identity.

    The bound asks at the stations' true prices, and users then ask at the prices that they have
    heard, which are the same unless a fault is at work.
    """

    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self._curve: Floats | None = None
        self._asked: list[Array] = []

    def __call__(self, curve: Floats, *price_and_limits: Array) -> tuple[Array, Floats]:
        if curve is not self._curve or not all(map(np.array_equal, price_and_limits, self._asked)):
            self._answer = self._demand.best_blocks(curve, *price_and_limits)
            self._curve, self._asked = curve, [array.copy() for array in price_and_limits]
        return self._answer


class UserRecords:
    """A pair is one group and one station: the two ends of a message."""

    def __init__(self, rules: Rules, links: UserLinks) -> None:
        self.rules, self.links, self.best_blocks = rules, links, BestBlocks(rules.demand)
        self.by_link, self.by_user = (
            _ByLink(len(links)),
            _ByUser(links.users, blocks=rules.no_blocks + np.int64(0)),
        )
        self.by_pair = _ByPair(len(links.pair_key), price=rules.start_price)
        self.neighbour_tables = NeighbourTables(rules.values["table"], len(rules.stations))
        self.offsets = NeighbourTables([OFFSET_DB], len(rules.stations))
        self.offsets_read = False  # whether the policy has ever looked at them
        self.policy_by_link = Memory(len(links))
        self.inbox = Inbox(rules.values["to user"], len(links))

    @property
    def memories(self) -> list[Memory]:
        """All that changes from round to round."""
        tables = *self.neighbour_tables.memories, *self.offsets.memories
        return [*self._by_links, self.by_user, self.by_pair, *tables]

    @property
    def inboxes(self) -> list[Inbox]:
        """Where the policy's values arrive."""
        return [self.inbox, self.neighbour_tables.inbox, self.offsets.inbox]

    def memories_of(self, number: Ints) -> list[Any]:
        """What the users with these rising numbers take along to another actor's `remeasure`."""
        links = self.links
        users = (found := find(links.number, number))[found >= 0]
        own = links.links_of_users(users)
        by_link = [memory.part(own) for memory in self._by_links]
        by_user = self.by_user.part(users)
        return [links.key[own], links.blocks_needed[own], by_link, links.number[users], by_user]

    def remeasure(
        self,
        round: int,
        links: UserLinks,
        radios_changed: Ints,
        woke: Bools,
        brought: Sequence[Any],
    ) -> None:
        """Move on to new measurements. In a snapshot, a grant that may be too small is given up.

        `radios_changed` is by group: the round in which a fault last made it measure. `woke` is by
        station.
        """
        old, old_user = seek(self.links.key, links.key), seek(self.links.number, links.number)
        needed_before = np.append(self.links.blocks_needed, 0).take(old)
        for memory in self._by_links:
            memory.carry(old)
        self.by_user.carry(old_user)
        for key, needed, by_link, number, by_user in brought:
            link, user = find(links.key, key), find(links.number, number)
            needed_before[link[link >= 0]] = needed[link >= 0]
            for memory, part in zip(self._by_links, by_link, strict=True):
                memory.adopt(link, part)
            self.by_user.adopt(user, by_user)
        old_pair = find(self.links.pair_key, links.pair_key)
        self.by_pair.carry(old_pair)
        awaited = self.by_pair.awaited
        np.maximum(awaited, radios_changed[links.pair_group], out=awaited)
        awaited[(old_pair < 0) | woke[links.pair_station]] = round
        grew = links.blocks_needed > needed_before
        if self.rules.clock:
            np.copyto(self.by_link.grew_in, links.pair_epoch.take(links.pair), where=grew)
        else:
            self.by_link.holds[grew] = 0
        self.links = links

    def large_enough(self, grants: Ints) -> Bools:
        """Over time: the links whose station has shown that it knows how much its user now needs.

        A moving user keeps a grant that has become too small, but uses it only once it has grown.
        """
        known: Bools = (
            self.by_link.grew_in[grants] <= self.by_pair.known_epoch[self.links.pair[grants]]
        )
        return known

    def uninformed(self, now: UserSituation) -> Ints:
        """The pairs whose station has not shown, a round ago, that it has the measurements."""
        links, pairs = self.links, self.by_pair
        unknown = (pairs.known_epoch != links.pair_epoch) | (pairs.heard < now.round - 1)
        return np.flatnonzero(unknown & ~now.away[links.pair_group])

    def audible(self, now: UserSituation) -> Bools:
        """The links that are not barred, of present users, to stations that were heard lately."""
        links = self.links
        audible = (now.round - self._last_word <= SILENCE_ROUNDS) & ~now.away[links.pair_group]
        by_link = np.ones(len(links), bool) if audible.all() else audible[links.pair]
        return by_link if now.barred is None else by_link & ~now.barred

    def fresh_grants(self, now: UserSituation, grants: Batch) -> tuple[Batch, Ints]:
        """The grants to act on, and the pairs of all that are news, outdated ones included."""
        links = self.links
        grants, pair = newest(grants, links.pairs_of(grants), self.by_pair.grant_sent)
        current = grants.head["epoch"] == links.pair_epoch[pair]
        if self.rules.clock:  # users measure all the time, and `large_enough` guards the grant
            np.maximum.at(self.by_pair.known_epoch, pair, grants.head["epoch"])
            current[:] = True
        return grants.take(np.flatnonzero(current & ~now.away[links.pair_group[pair]])), pair

    def note_prices(self, round: int, prices: Batch) -> None:
        """Values for single links count only if the station had the present measurements."""
        links, pairs = self.links, self.by_pair
        prices, pair = newest(prices, links.pairs_of(prices), pairs.price_sent)
        pairs.heard[pair] = round
        pairs.price[pair] = prices.head["price"]
        pairs.granting[pair] = prices.head["granting"]
        pairs.known_epoch[pair] = prices.head["epoch"]
        usable = (prices.head["epoch"] == links.pair_epoch[pair]) & (prices.head["size"] > 0)
        if usable.any():
            prices = prices.take(np.flatnonzero(usable))
            self.inbox.take(prices, links.links_of(pair[usable]), by_row=True)

    def note_tables(self, mail: Mail) -> None:
        """Store what stations have said of their neighbours."""
        for kind, tables, last_sent in (
            ("table", self.neighbour_tables, self.by_pair.table_sent),
            ("offsets", self.offsets, self.by_pair.offsets_sent),
        ):
            if kind in mail:
                tables.take(newest(mail[kind], self.links.pairs_of(mail[kind]), last_sent)[0])

    def hold_timers(self, stalled: Bools) -> None:
        """A round that a group skips does not count toward a station's silence."""
        pairs = stalled[self.links.pair_group]
        self.by_pair.heard[pairs] = self._last_word[pairs] + 1

    @contextlib.contextmanager
    def frozen(self, stalled: Bools) -> Iterator[None]:
        """Undo whatever the block does to these groups."""
        if not stalled.any():
            yield
            return
        links = self.links
        on_links = np.flatnonzero(stalled[links.pair_group][links.pair])
        with (
            self.by_link.shielded(on_links),
            self.policy_by_link.shielded(on_links),
            self.by_user.shielded(np.flatnonzero(stalled[links.group])),
        ):
            yield

    @property
    def _by_links(self) -> list[Memory]:
        return [self.by_link, self.policy_by_link, self.inbox.memory]

    @property
    def _last_word(self) -> Ints:
        last: Ints = np.maximum(self.by_pair.heard, self.by_pair.awaited)
        return last
