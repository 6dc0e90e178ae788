"""What an actor's stations remember, and how it follows new measurements and crashes."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hetnet._agents.state.admission_table import AdmissionTable
from hetnet._agents.state.call_admission import CallAdmission
from hetnet._agents.state.memory import Column, Memory
from hetnet._agents.state.neighbours import Neighbours
from hetnet._agents.state.rules import CANDIDATE, LEASE_ROUNDS, Rules
from hetnet._agents.state.station_links import StationLinks
from hetnet._agents.state.value_mail import Inbox
from hetnet._agents.state.values import Value
from hetnet._common.actions import NO_ACTIONS, Actions, Setting
from hetnet._common.arrays import Bools, Floats, Ints, find, sum_by
from hetnet._common.messages import Batch, Mail, newest


class _ByStation(Memory):
    price = Column(np.float64(0))
    restarted_in = Column(np.int64(0))  # the round after its last crash
    demand = Column(np.int64(0))


class _ByPair(Memory):
    # The rounds in which the newest message of each kind was sent, and in which any last came.
    report_sent = Column(np.int64(-1))
    bid_sent = Column(np.int64(-1))
    request_sent = Column(np.int64(-1))
    confirm_sent = Column(np.int64(-1))
    heard = Column(np.int64(0))


class _ByLink(Memory):
    asked = Column(np.int32(0))  # the round of its newest request


class StationRecords:
    """A pair is one station and one group: the two ends of a message."""

    def __init__(self, rules: Rules, links: StationLinks) -> None:
        self.rules, self.links = rules, links
        stations, pairs = len(links.stations), len(links.pair_key)
        self.tables = [AdmissionTable(rules, stations, len(links)) for _ in rules.tables]
        self.neighbours = Neighbours(rules, links)
        self.calls = CallAdmission(rules.clock) if rules.clock and rules.calls else None
        self.by_station = _ByStation(stations, price=rules.start_price)
        self.by_pair, self.by_link = _ByPair(pairs), _ByLink(len(links))
        self.decisions = NO_ACTIONS  # of the policy: its stations' sleep, powers and offsets
        self.policy_by_station, self.policy_by_link = Memory(stations), Memory(len(links))
        self.from_users = Inbox(rules.values["to station"], len(links))
        self.from_groups = Inbox(rules.values["summed"], pairs)

    @property
    def price(self) -> Floats:
        """Each station's true price."""
        return self.by_station.price

    @property
    def memories(self) -> list[Memory]:
        """All that changes from round to round, besides `links` and `decisions`."""
        return [*self._by_stations, *self._by_pairs, *self._by_links, *self.neighbours.memories]

    @property
    def inboxes(self) -> list[Inbox]:
        """Where the policy's values arrive."""
        return [self.from_users, self.from_groups, *self.neighbours.inboxes]

    def total(self, value: Value) -> tuple[Floats, Floats]:
        """Each station's total of a summed value, and the round of its oldest part."""
        (numbers, sent), station = self.from_groups.read(value), self.links.pair_station
        if (sent < 0).any():
            numbers, sent, station = numbers[sent >= 0], sent[sent >= 0], station[sent >= 0]
        total, oldest = sum_by(station, numbers, len(self.price)), np.full(len(self.price), -np.inf)
        first = np.flatnonzero(np.diff(station, prepend=-1))
        oldest[station[first]] = np.minimum.reduceat(sent, first)
        return np.where(oldest < 0, np.nan, total), oldest

    def lapsed(self, round: int) -> Bools:
        """The pairs whose group has been silent for too long."""
        lapsed: Bools = round - self.by_pair.heard > LEASE_ROUNDS
        return lapsed

    def forget_the_silent(self, round: int) -> None:
        """Values from groups that may have left must not count for ever."""
        if (lapsed := self.lapsed(round)).any():
            self.from_groups.memory.wipe(lapsed)
            self.from_users.memory.wipe(lapsed[self.links.pair])

    def addressed(self, mail: Mail, kind: str) -> Batch | None:
        """The messages of a kind that were sent since their station last restarted."""
        if kind not in mail:
            return None
        batch, restarted_in = mail[kind], self.by_station.restarted_in
        if restarted_in.any():
            station = np.searchsorted(self.links.stations, batch.head["receiver"])
            batch = batch.take(np.flatnonzero(batch.head["round"] >= restarted_in[station]))
        return batch if len(batch) else None

    def news(self, round: int, mail: Mail, kind: str, last_sent: Ints) -> tuple[Batch | None, Ints]:
        """The newest message of a kind from each known group, and the pair it came by."""
        if (batch := self.addressed(mail, kind)) is None:
            return None, np.zeros(0, np.int64)
        batch, pair = newest(batch, self.links.pairs_of(batch), last_sent)
        self.by_pair.heard[pair] = round
        return (batch if len(batch) else None), pair

    def note_hellos(self, round: int, mail: Mail) -> None:
        """Learn of users and their links."""
        if (hello := self.addressed(mail, "hello")) is not None:
            self._relink(round, self.links.told(hello))
            self.by_pair.heard[self.links.pairs_of(hello)] = round

    def note_reports(self, round: int, mail: Mail) -> None:
        """Bring the links that are known up to date. Grants follow when the round closes."""
        reports, pair = self.news(round, mail, "report", self.by_pair.report_sent)
        if reports is None:
            return
        links = self.links
        known = (reports.head["epoch"] == links.pair_epoch[pair]) & (
            reports.head["size"] == links.pair_size[pair]
        )
        if not known.any():
            return
        self.links = links.with_rows(
            links.links_of(pair[known]), reports.take(np.flatnonzero(known)).rows
        )
        for table in self.tables:
            table.by_station.shared[links.pair_station[pair[known]]] = -1

    def note_bids(self, round: int, mail: Mail) -> None:
        """Values for single links count only if they are for the measurements at hand."""
        bids, pair = self.news(round, mail, "bid", self.by_pair.bid_sent)
        if bids is None:
            return
        size, links = bids.head["size"], self.links
        # A late total must not count for a group that has since said that it has nobody here.
        self.from_groups.take(bids, np.where(links.pair_size[pair] > 0, pair, -1), by_row=False)
        usable = (size > 0) & (bids.head["epoch"] == links.pair_epoch[pair])
        usable &= size == links.pair_size[pair]  # unless a user has since joined another group
        if usable.any():
            bids = bids.take(np.flatnonzero(usable))
            self.from_users.take(bids, links.links_of(pair[usable]), by_row=True)

    def note_neighbours(self, mail: Mail) -> None:
        """Store what neighbouring stations have sent."""
        if (batch := self.addressed(mail, "neighbour")) is not None:
            self.neighbours.note(batch)

    def crash(self, round: int, crashed: Bools) -> None:
        """These stations forget everything, and will not listen to anything sent before."""
        if crashed[self.links.pair_station].any():
            self._relink(round, self.links.without(crashed))
        for memory in self._by_stations:
            memory.wipe(crashed)
        self.by_station.restarted_in[crashed] = round + 1
        if self.decisions:
            # Users keep the offsets that they were told until they are told others.
            forgotten = self._of(crashed, self.decisions)
            unset = (Setting(it.key, it.value * np.nan) for it in vars(forgotten).values())
            neutral = Setting(forgotten.offset_db.key, np.zeros(len(forgotten.offset_db)))
            self.decisions = self.decisions.then(replace(Actions(*unset), offset_db=neutral))

    def decide(self, decisions: Actions, acting: Bools) -> None:
        """Take up what the policy has set at these stations."""
        if decisions:
            self.decisions = self.decisions.then(self._of(acting, decisions))

    @contextlib.contextmanager
    def frozen(self, stalled: Bools) -> Iterator[None]:
        """Undo whatever the block does to these stations' prices and their policy's memory."""
        if not stalled.any():
            yield
            return
        stations, on_links = np.flatnonzero(stalled), stalled[self.links.station]
        with (
            self.by_station.shielded(stations),
            self.policy_by_station.shielded(stations),
            self.policy_by_link.shielded(on_links),
            self.neighbours.policy_by_neighbour.shielded(stalled[self.neighbours.station]),
            self.neighbours.policy_by_shared.shielded(on_links[self.neighbours.link]),
        ):
            yield

    @property
    def _by_stations(self) -> list[Memory]:
        return [self.by_station, self.policy_by_station, *(b.by_station for b in self.tables)]

    @property
    def _by_pairs(self) -> list[Memory]:
        return [self.by_pair, self.from_groups.memory]

    @property
    def _by_links(self) -> list[Memory]:
        tables = (table.by_link for table in self.tables)
        return [self.by_link, self.policy_by_link, self.from_users.memory, *tables]

    def _of(self, chosen: Bools, decisions: Actions) -> Actions:
        def part(setting: Setting, station: Ints) -> Setting:
            own = chosen[np.searchsorted(self.links.stations, station)]
            return Setting(setting.key[own], setting.value[own])

        asleep, power_dbm, offset_db = decisions.asleep, decisions.power_dbm, decisions.offset_db
        return Actions(
            asleep=part(asleep, asleep.key),
            power_dbm=part(power_dbm, power_dbm.key),
            offset_db=part(offset_db, offset_db.key >> 32),
        )

    def _relink(self, round: int, links: StationLinks) -> None:
        if links is self.links:
            return
        old, old_pair = links.places_in(self.links), find(self.links.pair_key, links.pair_key)
        if self.calls:
            vacated = np.append(self.tables[CANDIDATE].granted, False)
            vacated[old] = False
            self.calls.note_ended(round, self.links, np.flatnonzero(vacated[:-1]))
        for memory in self._by_pairs:
            memory.carry(old_pair)
        for memory in self._by_links:
            memory.carry(old)
        self.from_groups.memory.wipe(links.pair_size == 0)
        retold = old_pair < 0
        retold[~retold] = self.links.pair_epoch[old_pair[~retold]] != links.pair_epoch[~retold]
        for table in self.tables:
            if not self.rules.clock:  # over time, a grant grows if there is room when it closes
                grants = table.grants
                grew = links.blocks_needed[grants] > self.links.blocks_needed[old[grants]]
                table.by_link.wipe(grants[grew])
            table.by_station.shared[links.pair_station[retold]] = -1
        self.links, self.neighbours = links, self.neighbours.carried_to(links)
