"""A host whose stations and user groups decide for themselves, and its way through a round.

    move      world     as a step begins: users change regions, and radios follow their stations
    request   groups    rank links; send measurements, bids and requests
    admit     stations  keep what fits; forward the rest, wave after wave
    grant     stations  answer
    confirm   groups    take up an offer; say which grants they hold
    close     stations  settle grants; share spare blocks; update; send prices and values
    audit     all       hear those, and receive data, while the observer counts and checks

A round in which only prices move has just `request` and the last two. Agents are stepped together,
so a stalled one's step is undone, and its mail withheld.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetnet._agents.audit.knapsack_bound import best_packings
from hetnet._agents.audit.observer import audit_stations
from hetnet._agents.hosting.coupled_load import CoupledLoad
from hetnet._agents.hosting.host import Host, State
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.pacing import ByHost, Paced, relayed, swap
from hetnet._agents.hosting.router import Router, Routes
from hetnet._agents.hosting.user_side import UserSide
from hetnet._agents.interface.calls import plan_of
from hetnet._agents.interface.policy import Policy
from hetnet._agents.protocol.stations import Stations
from hetnet._agents.state.memory import Memory
from hetnet._agents.state.situation import RoundPlan, StationSituation
from hetnet._agents.state.station_links import StationLinks
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.world import data_plane
from hetnet._agents.world.data_plane import Service
from hetnet._agents.world.region import Region
from hetnet._common.actions import NO_ACTIONS, Actions
from hetnet._common.arrays import Array, Ints, sum_by
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.messages import GAINS, LOADS, MIGRATION, RADIOS, Batch, Mail
from hetnet._common.outcome import Outcome
from hetnet._common.population import AS_PLANNED
from hetnet._common.timeline.settling import Served

# Neighbours pace up to this many forward waves. Of more, most would be empty.
_FEW_WAVES = 4


class AgentHost(Host):
    """The same on both backends. It may have no stations, or no users."""

    def __init__(self, setup: Setup, policy: Policy) -> None:
        super().__init__(setup)
        self._policy = policy

    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], state: State | None = None
    ) -> None:
        super().begin(typical_value, faults, state)
        setup, self._best_round = self.setup, state["best round"] if state else -1
        self._retuned_in: int = state["retuned in"] if state else 0
        self._router = Router(setup)
        self._routes = Routes(setup, state["routes"]) if state else Routes(setup)
        known = StationLinks(*state["links"]) if state else StationLinks.empty(self.own)
        self._stations, self._users = (
            Stations(StationRecords(self.rules, known), self._policy),
            None,
        )
        self._load = (
            CoupledLoad(self.rules, self._pool, state["load"] if state else None)
            if self.rules.coupled
            else None
        )
        if self.region:
            self.region.activity, sensed = (
                (self._load.activity, self._load.sensed) if self._load else (None, None)
            )
            measured = self.world, self._epoch(), state["pairs"] if state else None, sensed
            self._users = UserSide(self.region, self.rules, self._policy, *measured)
        if state:
            self._router.link_faults.restore(state["in transit"])
            self._stations.records.decisions = Actions.from_plain(state["decisions"])
            for memory, saved in zip(self._memories(), state["memories"], strict=True):
                memory.restore(saved)

    def state(self, best_round: int) -> State:
        self._keep_candidate(best_round)
        return super().state(best_round) | {
            "best round": self._best_round,
            "retuned in": self._retuned_in,
            "pairs": self._users and self._users.records.links.pair_key,
            "links": self._stations.records.links.state(),
            "decisions": self._stations.records.decisions.plain(),
            "load": self._load and self._load.state(),
            "routes": self._routes.state(),
            "in transit": self._router.link_faults.state(),
            "memories": [memory.state() for memory in self._memories()],
        }

    def _census(self, region: Region, sample: Census) -> Census:
        links, place = region.links(AS_PLANNED), np.searchsorted(region.groups, region.group)
        by_group = sum_by(place, self.setup.rules.demand.value_ranges(links), len(region.groups))
        linked = int(np.count_nonzero(np.diff(links.start)))
        return replace(sample, links=len(links.station), linked_users=linked, value_range=by_group)

    def _outcome(self, region: Region, best_round: int) -> Outcome:
        assert self._users
        self._keep_candidate(best_round)
        return self._users.outcome(self.world)

    def _decide(self, order: Order, before: Conditions, moves: bool, report: Report) -> Paced[None]:
        rules, users, routes, stations = self.rules, self._users, self._routes, self._stations
        self._keep_candidate(order.best_round)
        self._plan = plan_of(self._policy, self.round, rules, self.world.delayed)
        self._report = report
        if self.round and rules.clock and self.world.delayed and not self._plan.admits:
            self._plan = RoundPlan(True, _FEW_WAVES, asks=False)
        if self.round and self.faults and (crashed := self.world.crashed[self.own]).any():
            stations.records.crash(self.round, crashed)
        yield from self._look_around(before, moves, order.retune)
        now = self._situation()
        # The knapsack bound needs prices to start from.
        ready = self.round > self._policy.settles_after and not rules.clock
        ready &= rules.bounded and not (rules.demand.has_fair_users or rules.coupled)
        packs = self._plan.admits and ready and (rules.prices_spare_blocks or not rules.spare)

        sent = users.request(self.round, self._plan, self.world) if users else []
        if users and packs:
            sent.append(users.gains(self.world, report))
        mail = yield from self._swap("request", sent, routes.stations, routes.groups)
        stations.listen(now, mail)
        if self._plan.admits:
            yield from self._admit(now, mail)
            sent = self._grant(now, mail, packs)
            mail = yield from self._swap("grant", sent, routes.groups, routes.stations)
            sent = users.confirm(mail, packs) if users else []
            mail = yield from self._swap("confirm", sent, routes.stations, routes.groups)
        peers = routes.peers if rules.has_neighbours else set()
        sent = self._close(now, mail)
        mail = yield from self._swap("close", sent, routes.groups | peers, routes.stations | peers)
        stations.listen(now, mail)
        services = users.receive(mail, self.world) if users else []
        if self._load:
            yield from self._carry(self._load, services)
        elif users:
            users.sense(services, self.world, report)
        for inbox in stations.records.inboxes + (users.records.inboxes if users else []):
            report.values_changed, inbox.changed = report.values_changed or inbox.changed, False
        report.undecided = bool(self._not_on_air())

    def _carry(self, load: CoupledLoad, services: list[Service]) -> Paced[None]:
        """The end of a round in which interference follows the load."""
        users, world, report, before = self._users, self.world, self._report, load.activity
        served = (
            (users.region.coupling(world.radios), users.region.number, services[-1])
            if users
            else None
        )
        service = yield from load.carry(served, world)
        report.activity_moved = load.activity is not before
        if report.stations:
            report.stations = replace(report.stations, in_use=load.in_use[self.own])
        report.values_changed = self._plan.admits and load.measure()
        if users and service:
            users.region.activity = load.activity
            users.sense([service], world, report)
            if report.values_changed:
                users.follow_activity(load.sensed, world)

    def _pool(self, columns: list[Array]) -> Paced[list[Array]]:
        if len(hosts := self.setup.hosts) == 1:
            return columns
        batch = Batch.holding(LOADS, columns)
        arrived = yield from self._to_anyone({host: [batch] for host in hosts})
        return [np.concatenate(parts) for parts in zip(*(it.held() for it in arrived), strict=True)]

    def _served(self) -> Served:
        assert self._users
        return self._users.served(self.world)

    def _look_around(self, before: Conditions, moves: bool, retune: bool) -> Paced[None]:
        """Users move and measure if they have cause to, and hosts find their neighbours."""
        users, newcomers = self._users, []
        if moves or retune:
            mail: ByHost = {}
            if users and moves:
                mail = users.move(self.setup.host_of_group, self._report)
            if news := self._not_on_air():
                batch = Batch.holding(RADIOS, news.plain())
                mail = {host: [*mail.get(host, ()), batch] for host in self.setup.hosts}
            for batch in (yield from self._to_anyone(mail)):
                if batch.kind == MIGRATION:
                    newcomers.append(batch.held())
                else:
                    self._put_on_air(Actions.from_plain(batch.held()))
        if retuned := self.world is not before and self.world.radios != before.radios:
            self._retuned_in = self.round
        if self.round and not (moves or retuned or (before.epoch != self.world.epoch).any()):
            return
        if users:
            epoch, world = self._epoch(), self.world
            if moves or retuned or (before.epoch != world.epoch)[users.region.groups].any():
                users.measure(self.round, world, before, epoch, newcomers if moves else None)
        if len(self.setup.hosts) > 1:
            found = self._routes.survey(users.records.links) if users else {}
            self._routes.note((yield from self._to_anyone(found)))

    def _admit(self, now: StationSituation, mail: Mail) -> Paced[None]:
        """Every wave moves a request down its list, so the waves end."""
        stations, setup, waves = self._stations, self.setup, self._plan.forward_waves
        me, relay, peers = setup.number, setup.hosts[-1], self._routes.peers

        def forward(wave: int, batches: list[Batch]) -> ByHost:
            arrived = self._router.receive(batches, self.world)
            return self._send("forward", stations.forward(wave, arrived)) if arrived else {}

        with stations.records.frozen(now.stalled):
            sent = stations.admit(now, mail) if len(self.own) else []
        outbox = self._send("admit", sent)
        # With an actor for each station, nearly all are neighbours, and few have anything to say.
        in_regions = relay in setup.station_hosts
        if in_regions and waves is not None and waves <= _FEW_WAVES:
            for wave in range(1, waves + 1):
                outbox = forward(wave, (yield from swap(me, outbox, peers, peers)))
        elif len(self.own) or me == relay:
            yield from relayed(me, relay, setup.station_hosts, outbox, forward, waves)

    def _grant(self, now: StationSituation, with_requests: Mail, packs: bool) -> list[Batch]:
        if not len(self.own):
            return []
        sent = self._stations.grant(now)
        if GAINS in with_requests:
            self._report.packings, surpluses = best_packings(
                with_requests[GAINS],
                self.rules,
                self.own,
                now.budget,
                self._stations.records.price,
            )
            sent.append(surpluses)
        elif packs:
            self._report.packings = np.zeros(len(self.own))
        return sent

    def _close(self, now: StationSituation, mail: Mail) -> list[Batch]:
        if not len(self.own):
            return []
        stations, report = self._stations, self._report
        stations.settle(now, mail)
        with stations.records.frozen(now.stalled):
            sent = stations.update(now)
        schedule = data_plane.schedule(self.round, stations.records)
        report.stations, report.certificate, schedule = audit_stations(
            self.round, stations.records, schedule, now.budget
        )
        return [schedule, *sent]

    def _situation(self) -> StationSituation:
        world, own = self.world, self.own
        return StationSituation(
            self.round,
            self._plan,
            budget=world.budget[own],
            budget_awake=world.budget_awake[own],
            on_air=~(world.crashed | world.silent)[own],
            stalled=world.stalled_stations[own],
            asleep=world.resting[own],
            power_dbm=world.power_dbm[own],
            false_price=world.false_price[own],
            delayed=world.delayed and self.rules.clock is not None,
        )

    def _epoch(self) -> Ints:
        """By group: the round in which it last measured."""
        moved_in = self.rules.clock.epoch(self.round) if self.rules.clock else 0
        return np.maximum(self.world.epoch, max(moved_in, self._retuned_in))

    def _not_on_air(self) -> Actions:
        """What this host's stations have decided of their radios since those last followed."""
        decided = self._stations.records.decisions
        if not (decided.asleep or decided.power_dbm):
            return NO_ACTIONS
        return self._on_air.changed_by(Actions(asleep=decided.asleep, power_dbm=decided.power_dbm))

    def _keep_candidate(self, round: int) -> None:
        """This round's candidate is the best so far. If that is news, it was the last round."""
        if round > self._best_round:
            self._best_round = round
            self._stations.keep_candidate(round)
            if self._users:
                self._users.keep_candidate()

    def _memories(self) -> list[Memory]:
        return self._stations.records.memories + (self._users.memories if self._users else [])

    def _send(self, phase: str, sent: list[Batch]) -> ByHost:
        this_round = self.round, self._plan
        return self._router.send(phase, *this_round, sent, self.faults, self.world, self._report)

    def _swap(self, phase: str, sent: list[Batch], to: set[int], back: set[int]) -> Paced[Mail]:
        arrived = yield from swap(self.setup.number, self._send(phase, sent), to, back)
        return self._router.receive(arrived, self.world)

    def _to_anyone(self, mail: ByHost) -> Paced[list[Batch]]:
        hosts, arrived = self.setup.hosts, []

        def take(wave: int, batches: list[Batch]) -> ByHost:
            arrived.extend(batches)
            return {}

        yield from relayed(self.setup.number, hosts[-1], hosts, mail, take, last_wave=1)
        return arrived
