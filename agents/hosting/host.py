"""Carries some stations and some user groups through the phases of a round.

    move      groups    over time, as a step begins: hand over the users who have left the region
    request   groups    rank links; send measurements, bids and requests
    admit     stations  keep what fits; forward the rest, wave after wave
    grant     stations  answer
    confirm   groups    take a seat; say which seats they hold
    close     stations  settle seats; share spare blocks; update; send prices and values
    audit     all       hear those, while the observer counts and checks

A round in which only prices move has just `request` and the last two. Agents are stepped together,
so a stalled one's step is undone, and its mail withheld. A host has no clock and does no I/O.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.pacing import ByHost, Paced, relayed, swap
from hetnet._agents.hosting.post_office import PostOffice
from hetnet._agents.hosting.routes import Routes
from hetnet._agents.hosting.user_side import UserSide
from hetnet._agents.interface.calls import plan_of
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.situation import StationSituation
from hetnet._agents.protocol.station_links import StationLinks
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.stations import Stations
from hetnet._agents.world import fees
from hetnet._agents.world.observer import open_books
from hetnet._agents.world.packings import best_packings
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.messages import FEES, SURPLUSES, Batch, Mail
from hetnet._common.outcome import Outcome

# Neighbours pace up to this many forward waves. Of more, most would be empty.
_FEW_WAVES = 4


class Host:
    """The same on both backends."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._own_stations = np.flatnonzero(setup.host_of_station == setup.number)
        self._round, self._best_round = 0, -1
        self._users: UserSide | None = None

    def measure(self, sample_every: int) -> Census:
        """Make this host's users and measure their links."""
        if self._setup.population is None:
            return Census()
        self._users = UserSide(self._setup, self._setup.population)
        return self._users.census(sample_every)

    def begin(
        self, value_scale: float, faults: Sequence[ScheduledFault], state: Any = None
    ) -> None:
        """Make the agents: new ones, or as a checkpoint has them."""
        rules = self._rules = self._setup.rules.scaled(value_scale)
        self._faults, self._post = faults, PostOffice(self._setup)
        self._round, self._best_round = (0, -1) if state is None else state["rounds"]
        self._world = self._world_before = self._conditions()
        self._routes = Routes(self._setup, state["routes"]) if state else Routes(self._setup)
        known = StationLinks(*state["links"]) if state else StationLinks.empty(self._own_stations)
        self._stations = Stations(StationRecords(rules, known))
        if self._users:
            self._users.begin(rules, self._round, self._world, state and state["users"])
        if state is not None:
            self._post.link_faults.restore(state["in transit"])
            for memory, saved in zip(self._memories(), state["memories"], strict=True):
                memory.restore(saved)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        """Take a schedule with more faults in later rounds."""
        self._faults = faults

    def state(self) -> dict[str, Any]:
        """Everything that `begin` needs to go on after a round; over time, after a step."""
        return {
            "rounds": [self._round, self._best_round],
            "users": self._users and self._users.state(),
            "links": self._stations.records.links.state(),
            "routes": self._routes.state(),
            "in transit": self._post.link_faults.state(),
            "memories": [memory.state() for memory in self._memories()],
        }

    def keep_trial(self, round: int) -> None:
        """This round's trial is the best so far. If that is news, it was the last round."""
        if round > self._best_round:
            self._best_round = round
            self._stations.keep_trial(round)
            if self._users:
                self._users.keep_trial()

    def play(self, order: Order) -> Paced[Report]:
        """One round."""
        self.keep_trial(order.best_round)
        self._start_round(order.round)
        round, plan, world, report = self._round, self._plan, self._world, self._report
        users, routes, me = self._users, self._routes, self._setup.number

        def exchange(phase: str, sent: list[Batch], to: set[int], back: set[int]) -> Paced[Mail]:
            arrived = yield from swap(me, self._send(phase, sent), to, back)
            return self._post.receive(arrived, world)

        yield from self._look_around()
        sent = users.request(round, plan, world) if users else []
        if users and self._packs:
            sent.append(users.charge_fees(round, world, report))
        mail = yield from exchange("request", sent, routes.stations, routes.groups)
        self._stations.listen(self._now, mail)
        if plan.admits:
            sent = yield from self._admit(mail)
            mail = yield from exchange("grant", sent, routes.groups, routes.stations)
            sent = users.agents.confirm(users.situation(round, plan, world), mail) if users else []
            if users and self._packs:
                fees.adjust(users.agents.records, mail.get(SURPLUSES))
            mail = yield from exchange("confirm", sent, routes.stations, routes.groups)
        peers = routes.peers if self._rules.has_neighbours else set()
        sent = self._close(mail)
        mail = yield from exchange("close", sent, routes.groups | peers, routes.stations | peers)
        self._stations.listen(self._now, mail)
        if users:
            users.agents.hear_prices(round, mail)
            users.audit(round, plan.admits and len(self._rules.books) > 1, world, mail, report)
        report.values_changed = self._values_changed()
        return report

    def outcome(self) -> Outcome | None:
        """What became of this host's users, as of the last round."""
        return self._users.outcome(self._world) if self._users else None

    def _look_around(self) -> Paced[None]:
        """Users move and measure if they have cause to, and hosts find their neighbours."""
        users, round, clock, world = self._users, self._round, self._rules.clock, self._world
        moves, newcomers = clock is not None and round == clock.epoch(round), []
        if moves:
            leaving = self._send("move", users.move(round, self._report) if users else [])
            newcomers = yield from self._to_anyone(leaving)
        elif round and np.array_equal(self._world_before.epoch, world.epoch):
            return
        if users:
            users.look_around(
                round, self._world_before, world, self._post.receive(newcomers, world)
            )
        if len(self._setup.hosts) > 1:
            found = self._routes.survey(users.agents.records.links) if users else {}
            self._routes.note((yield from self._to_anyone(found)))

    def _to_anyone(self, mail: ByHost) -> Paced[list[Batch]]:
        hosts, arrived = self._setup.hosts, []

        def take(wave: int, batches: list[Batch]) -> ByHost:
            arrived.extend(batches)
            return {}

        yield from relayed(self._setup.number, hosts[-1], hosts, mail, take, last_wave=1)
        return arrived

    def _admit(self, mail: Mail) -> Paced[list[Batch]]:
        """From requests to grants. Every wave moves a request down its list, so they end."""
        stations, now, setup, waves = (
            self._stations,
            self._now,
            self._setup,
            self._plan.forward_waves,
        )
        me, relay, has_stations = setup.number, setup.hosts[-1], len(self._own_stations) > 0

        def forward(wave: int, batches: list[Batch]) -> ByHost:
            arrived = self._post.receive(batches, self._world)
            return self._send("forward", stations.forward(wave, arrived)) if arrived else {}

        with stations.records.frozen(self._world.stalled_stations[self._own_stations]):
            outbox = self._send("admit", stations.admit(now, mail) if has_stations else [])
        # With an actor for each station, nearly all are neighbours, and few have anything to say.
        if waves is not None and waves <= _FEW_WAVES and relay in setup.station_hosts:
            peers = self._routes.peers
            for wave in range(1, waves + 1):
                outbox = forward(wave, (yield from swap(me, outbox, peers, peers)))
        elif has_stations or me == relay:
            yield from relayed(me, relay, setup.station_hosts, outbox, forward, waves)
        sent = stations.grant(now) if has_stations else []
        if self._packs:
            self._report.packings = np.zeros(len(now.budget))
        if FEES in mail:
            facts = self._rules, self._own_stations, now.budget, stations.records.price
            self._report.packings, surpluses = best_packings(mail[FEES], *facts)
            sent.append(surpluses)
        return sent

    def _close(self, mail: Mail) -> list[Batch]:
        stations, now = self._stations, self._now
        if not len(self._own_stations):
            return []
        stations.settle(now, mail)
        with stations.records.frozen(self._world.stalled_stations[self._own_stations]):
            sent = stations.update(now)
        books, self._report.stations = open_books(now.round, stations.records, now.budget)
        return [books, *sent]

    def _send(self, phase: str, sent: list[Batch]) -> ByHost:
        this_round = self._round, self._plan
        return self._post.send(phase, *this_round, sent, self._faults, self._world, self._report)

    @property
    def _packs(self) -> bool:
        """Whether the knapsack bound is worked out in this round. It needs prices to start from."""
        rules, policy = self._rules, self._rules.policy
        priced = self._round > policy.settles_after and (
            policy.prices_spare_blocks or not rules.spare
        )
        return self._plan.admits and priced and not rules.clock

    def _start_round(self, round: int) -> None:
        rules, own = self._rules, self._own_stations
        self._round, self._plan = round, plan_of(rules.policy, round, rules.clock, rules.calls)
        self._report = Report(bound_bonus=rules.bound_bonus)
        if self._faults and round:
            self._world_before, self._world = self._world, self._conditions()
            if (crashed := self._world.crashed[own]).any():
                self._stations.records.crash(round, crashed)
        world = self._world
        on_air = ~(world.crashed | world.silent)[own]
        self._now = StationSituation(
            round, self._plan, world.budget[own], on_air, world.false_price[own]
        )

    def _conditions(self) -> Conditions:
        rules, groups = self._setup.rules, len(self._setup.group_sizes)
        return Conditions.at(self._round, self._faults, rules.seed, rules.budget, groups)

    def _values_changed(self) -> bool:
        inboxes = self._stations.records.inboxes
        inboxes += [self._users.agents.records.inbox] if self._users else []
        changed = any(inbox.changed for inbox in inboxes)
        for inbox in inboxes:
            inbox.changed = False
        return changed

    def _memories(self) -> list[Memory]:
        memories = self._stations.records.memories
        return memories + self._users.agents.records.memories if self._users else memories
