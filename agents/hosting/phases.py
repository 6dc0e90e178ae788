"""One host's way through the phases of a round.

    move      groups    over time, as a step begins: hand over the users who have left the region
    request   groups    rank links; send measurements, bids and requests
    admit     stations  keep what fits; forward the rest, wave after wave
    grant     stations  answer
    confirm   groups    take a seat; say which seats they hold
    close     stations  settle seats; share spare blocks; update; send prices and values
    audit     all       hear those, while the observer counts and checks

A round in which only prices move has just `request` and the last two. Agents are stepped together,
so a stalled one's step is undone, and its mail withheld.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._agents.hosting.orders import Report, Setup
from hetnet._agents.hosting.pacing import ByHost, Paced, relayed, swap
from hetnet._agents.hosting.post_office import PostOffice
from hetnet._agents.hosting.routes import Routes
from hetnet._agents.hosting.user_side import UserSide
from hetnet._agents.interface.calls import plan_of
from hetnet._agents.protocol.situation import StationSituation
from hetnet._agents.protocol.stations import Stations
from hetnet._agents.world import fees
from hetnet._agents.world.observer import open_books
from hetnet._agents.world.packings import best_packings
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.messages import FEES, SURPLUSES, Batch, Mail

# Neighbours pace up to this many forward waves. Of more, most would be empty.
_FEW_WAVES = 4


@dataclass
class Phases:
    """A host may have no stations, or no users."""

    round: int
    setup: Setup
    stations: Stations
    users: UserSide | None
    post: PostOffice
    routes: Routes
    faults: Sequence[ScheduledFault]
    world: Conditions

    def __post_init__(self) -> None:
        rules = self._rules = self.stations.records.rules
        world, own = self.world, self.stations.records.links.stations
        self._plan = plan_of(rules.policy, self.round, rules.clock, rules.calls)
        self._report = Report(bound_bonus=rules.bound_bonus)
        sensed = world.budget[own], ~(world.crashed | world.silent)[own], world.false_price[own]
        self._now = StationSituation(self.round, self._plan, *sensed)
        self._has_stations, self._stalled = len(own) > 0, world.stalled_stations[own]
        # The knapsack bound needs prices to start from.
        priced = rules.policy.prices_spare_blocks or not rules.spare
        ready = self.round > rules.policy.settles_after and not rules.clock
        self._packs = self._plan.admits and priced and ready

    def play(self, world_before: Conditions) -> Paced[Report]:
        """From the first phase to the last."""
        users, routes = self.users, self.routes
        yield from self._look_around(world_before)
        mail = yield from self._swap("request", self._request(), routes.stations, routes.groups)
        self.stations.listen(self._now, mail)
        if self._plan.admits:
            yield from self._admit(mail)
            mail = yield from self._swap("grant", self._grant(mail), routes.groups, routes.stations)
            sent = self._confirm(mail)
            mail = yield from self._swap("confirm", sent, routes.stations, routes.groups)
        peers = routes.peers if self._rules.has_neighbours else set()
        sent = self._close(mail)
        mail = yield from self._swap("close", sent, routes.groups | peers, routes.stations | peers)
        self.stations.listen(self._now, mail)
        if users:
            users.agents.hear_prices(self.round, mail)
            trial = self._plan.admits and len(self._rules.books) > 1
            users.audit(self.round, trial, self.world, mail, self._report)
        return self._report

    def _look_around(self, before: Conditions) -> Paced[None]:
        """Users move and measure if they have cause to, and hosts find their neighbours."""
        users, round, clock, world = self.users, self.round, self._rules.clock, self.world
        newcomers: Mail = {}
        if clock and round == clock.epoch(round):
            leaving = self._send("move", users.move(round, self._report) if users else [])
            newcomers = self.post.receive((yield from self._to_anyone(leaving)), world)
        elif round and np.array_equal(before.epoch, world.epoch):
            return
        if users:
            users.look_around(round, before, world, newcomers)
        if len(self.setup.hosts) > 1:
            found = self.routes.survey(users.agents.records.links) if users else {}
            self.routes.note((yield from self._to_anyone(found)))

    def _request(self) -> list[Batch]:
        if not self.users:
            return []
        sent = self.users.request(self.round, self._plan, self.world)
        if self._packs:
            sent.append(self.users.charge_fees(self.round, self.world, self._report))
        return sent

    def _admit(self, mail: Mail) -> Paced[None]:
        """Every wave moves a request down its list, so the waves end."""
        stations, setup, waves = self.stations, self.setup, self._plan.forward_waves
        me, relay, peers = setup.number, setup.hosts[-1], self.routes.peers

        def forward(wave: int, batches: list[Batch]) -> ByHost:
            arrived = self.post.receive(batches, self.world)
            return self._send("forward", stations.forward(wave, arrived)) if arrived else {}

        with stations.records.frozen(self._stalled):
            sent = stations.admit(self._now, mail) if self._has_stations else []
        outbox = self._send("admit", sent)
        # With an actor for each station, nearly all are neighbours, and few have anything to say.
        in_regions = relay in setup.station_hosts
        if in_regions and waves is not None and waves <= _FEW_WAVES:
            for wave in range(1, waves + 1):
                outbox = forward(wave, (yield from swap(me, outbox, peers, peers)))
        elif self._has_stations or me == relay:
            yield from relayed(me, relay, setup.station_hosts, outbox, forward, waves)

    def _grant(self, with_requests: Mail) -> list[Batch]:
        if not self._has_stations:
            return []
        records, budget = self.stations.records, self._now.budget
        sent = self.stations.grant(self._now)
        if FEES in with_requests:
            self._report.packings, surpluses = best_packings(
                with_requests[FEES], self._rules, records.links.stations, budget, records.price
            )
            sent.append(surpluses)
        elif self._packs:
            self._report.packings = np.zeros(len(budget))
        return sent

    def _confirm(self, mail: Mail) -> list[Batch]:
        if not self.users:
            return []
        if self._packs:
            fees.adjust(self.users.agents.records, mail.get(SURPLUSES))
        now = self.users.situation(self.round, self._plan, self.world)
        return self.users.agents.confirm(now, mail)

    def _close(self, mail: Mail) -> list[Batch]:
        if not self._has_stations:
            return []
        stations, now = self.stations, self._now
        stations.settle(now, mail)
        with stations.records.frozen(self._stalled):
            sent = stations.update(now)
        books, self._report.stations = open_books(now.round, stations.records, now.budget)
        return [books, *sent]

    def _send(self, phase: str, sent: list[Batch]) -> ByHost:
        this_round = self.round, self._plan
        return self.post.send(phase, *this_round, sent, self.faults, self.world, self._report)

    def _swap(self, phase: str, sent: list[Batch], to: set[int], back: set[int]) -> Paced[Mail]:
        arrived = yield from swap(self.setup.number, self._send(phase, sent), to, back)
        return self.post.receive(arrived, self.world)

    def _to_anyone(self, mail: ByHost) -> Paced[list[Batch]]:
        hosts, arrived = self.setup.hosts, []

        def take(wave: int, batches: list[Batch]) -> ByHost:
            arrived.extend(batches)
            return {}

        yield from relayed(self.setup.number, hosts[-1], hosts, mail, take, last_wave=1)
        return arrived
