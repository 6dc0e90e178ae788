"""A host's user groups, between the world that they sense and the observer that follows them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hetnet._agents.audit.knapsack_bound import Multipliers
from hetnet._agents.audit.observer import Observer
from hetnet._agents.hosting.orders import Report
from hetnet._agents.hosting.pacing import ByHost
from hetnet._agents.interface.policy import Policy
from hetnet._agents.protocol.users import UserGroups
from hetnet._agents.state.memory import Memory
from hetnet._agents.state.rules import Rules
from hetnet._agents.state.situation import RoundPlan, UserSituation
from hetnet._agents.state.user_links import UserLinks
from hetnet._agents.state.user_records import UserRecords
from hetnet._agents.world.data_plane import DataPlane, Service
from hetnet._agents.world.region import Region
from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.conditions import Conditions
from hetnet._common.messages import MIGRATION, SCHEDULE, SURPLUSES, Batch, Mail
from hetnet._common.outcome import NO_ROOM, PRICED_OUT, SERVED, UNANSWERED, Outcome
from hetnet._common.population import Links
from hetnet._common.timeline.settling import Served
from hetnet._common.timeline.user_states import UserStates


class UserSide:
    """`epoch` is by group: the round in which it last measured. `sensed` are activities."""

    def __init__(
        self,
        region: Region,
        rules: Rules,
        policy: Policy,
        world: Conditions,
        epoch: Ints,
        old_pairs: Ints | None,
        sensed: Floats | None,
    ) -> None:
        self.region, self._rules, self._sensed = region, rules, sensed
        self.records = UserRecords(rules, self._believed(world, epoch, old_pairs))
        self._agents = UserGroups(self.records, policy)
        self._multipliers = Multipliers(0 if rules.clock else len(region.number))
        self._truth: Links
        self._data_plane: DataPlane
        self._follow(world)

    @property
    def memories(self) -> list[Memory]:
        """All that changes from round to round."""
        return [*self.records.memories, self._multipliers]

    def move(self, host_of_group: Ints, report: Report) -> ByHost:
        """Go to the next step, and send on those who have left, with all that they remember."""
        elsewhere, report.growth = self.region.advance()
        mail, host = {}, host_of_group[elsewhere.group]
        for number in np.unique(host).tolist():
            party = elsewhere.take(host == number)
            content = [party.plain(), self.records.memories_of(party.number)]
            mail[number] = [Batch.holding(MIGRATION, content)]
        return mail

    def measure(
        self,
        round: int,
        world: Conditions,
        before: Conditions,
        epoch: Ints,
        newcomers: Sequence[Any] | None,
    ) -> None:
        """Measure again. `newcomers` is what other hosts' `move` sent; None if nobody has moved."""
        if newcomers is not None:
            self.region.welcome([UserStates.from_plain(users) for users, _ in newcomers])
        links = self._believed(world, epoch, self.records.links.pair_key)
        brought, woke = [it for _, it in newcomers or ()], before.silent & ~world.silent
        self.records.remeasure(round, links, world.epoch, woke, brought)
        if newcomers is not None:
            self.records.by_user.turned_down[:] = self.records.by_user.given_up[:] = False
        self._follow(world)

    def request(self, round: int, plan: RoundPlan, world: Conditions) -> list[Batch]:
        """What the groups send as a round begins."""
        now = self._now = self.situation(round, plan, world)
        self._multipliers.restart_if_due(round)
        if world.stalled_groups.any():
            self.records.hold_timers(world.stalled_groups)
        with self.records.frozen(world.stalled_groups):
            return self._agents.request(now) if round else self._agents.hello(now)

    def situation(self, round: int, plan: RoundPlan, world: Conditions) -> UserSituation:
        """What the users sense."""
        region, truth, pinned, barred = self.region, self._truth, None, None
        if world.actions.station:
            pinned, barred = region.pins(world.actions, truth)
        if world.radios.dormant:
            barred = world.dormant[truth.station] | (False if barred is None else barred)
        carrier = region.coupling(world.radios).carrier if self._rules.coupled else None
        if self._rules.knows_unusable_links:
            unusable = self.records.links.blocks_needed > self._rules.stations.budget[truth.station]
            barred = unusable | (False if barred is None else barred)
        gate = None
        if connections := region.connections:
            gate = partial(connections.gate, truth, world.alive)
            barred = connections.unsuitable(truth) | (False if barred is None else barred)
        sensed = world.away, region.attached, truth.curve, region.call_s, world.resting
        told = barred, pinned, world.actions.offset_db
        return UserSituation(round, plan, *sensed, *told, carrier, gate, self._rules.patient(world))

    def gains(self, world: Conditions, report: Report) -> Batch:
        """The observer's mail for the knapsack bound."""
        gains = self._multipliers.gains(self._now.round, self.records, self._truth, world)
        report.multipliers = self._observer.by_group(self._multipliers.value, world)
        return gains

    def confirm(self, mail: Mail, packs: bool) -> list[Batch]:
        """What the groups send once stations have answered."""
        if packs:
            self._multipliers.adjust(self.records.links, mail.get(SURPLUSES))
        return self._agents.confirm(self._now, mail)

    def receive(self, mail: Mail, world: Conditions) -> list[Service]:
        """Hear the prices. Returns what each table that may have changed would deliver."""
        agents, tables, self._schedules = self._agents, self._rules.tables, mail.get(SCHEDULE)
        agents.hear_prices(self._now.round, mail)
        patient, clock = self._now.patient, self._rules.clock
        services = [
            self._data_plane.deliver(table, agents.grants.in_use(table, patient), self._schedules)
            for table in (tables if self._now.plan.admits else tables[-1:])
        ]
        if self.region.connections and clock and not clock.rounds_left(self._now.round):
            return [self._connected(services[-1], self.region.connections.target, world)]
        return services

    def sense(self, services: list[Service], world: Conditions, report: Report) -> None:
        """End a round: receive the last one's data, while the observer looks on."""
        if (truth := self.region.links(world.radios)) is not self._truth:
            self._truth, self._observer = truth, Observer(self.records, truth, self.region.groups)
        report.groups = [self._observer.totals(service, world) for service in services]
        self._service = services[-1]
        if self._rules.clock and not self._rules.procedure:
            self._note_forced(self._service.station)
        self._agents.sense(self._service.station, self._service.blocks)
        if self._rules.bounded and not self._rules.between_steps(self._now.round):
            report.best_index = self._observer.best_indices(self._schedules, world)
        report.offsets_read = self.records.offsets_read

    def follow_activity(self, sensed: Floats, world: Conditions) -> None:
        """Measure the same links, at these activities from now on."""
        self._sensed = sensed
        self.records.links.follow(self._measured(world))

    def served(self, world: Conditions) -> Served:
        """What the users got in the last round."""
        service, links, by_user = self._service, self.records.links, self.records.by_user
        demand, curve = self._rules.demand, self._truth.curve.take(service.link, axis=0)
        rate, needed, qos_met = (np.zeros(links.users, kind) for kind in (float, int, bool))
        owner = links.owner[service.link]
        rate[owner] = demand.rate(curve, service.link_blocks)
        needed[owner] = self._truth.blocks_needed[service.link]
        qos_met[owner] = demand.meets_qos(curve, service.link_blocks)
        in_reach = unanswered = service.station >= 0
        if len(owner) < links.users:
            usable = demand.fits(self._truth, world.budget)
            in_reach = self._any(usable if self._now.barred is None else usable & ~self._now.barred)
            unanswered = by_user.cut_off | by_user.waiting & ~by_user.turned_down
            if not self._rules.knows_unusable_links:
                unanswered |= self._any(self._agents.grants.holds(self._rules.tables[-1]))
        found = service.station, service.blocks, needed, rate, qos_met
        return Served(*found, by_user.forced, in_reach, in_reach & unanswered)

    def keep_candidate(self) -> None:
        """The last round's candidate is the best so far."""
        self._agents.keep_candidate()
        service = self._data_plane.keep_candidate()
        self._agents.sense(service.station, service.blocks)

    def outcome(self, world: Conditions) -> Outcome:
        """What became of the users, as of the last round."""
        region, by_user, links = self.region, self.records.by_user, self.records.links
        status, unanswered = (
            region.if_unserved(world, self._rules),
            by_user.waiting | by_user.cut_off,
        )
        if not self._rules.knows_unusable_links:  # there, a grant without data has other causes
            unanswered[links.owner[self._agents.grants.holds(self._rules.tables[-1])]] = True
        status[by_user.declined & (status == NO_ROOM)] = PRICED_OUT
        status[unanswered & (status == NO_ROOM)] = UNANSWERED
        status[by_user.station >= 0] = SERVED
        users, found = region.users(), (status, by_user.station.copy(), by_user.blocks.copy())
        outcome = Outcome.of(users, region.group, self._truth, self._rules.demand, *found)
        return region.with_best_links(outcome, users, world)

    def _connected(self, service: Service, target: Ints, world: Conditions) -> Service:
        """Less the grants of users who are between two stations, or have lost their link."""
        links, records = self.records.links, self.records
        asked = (links.station == target[links.owner]) & records.audible(self._now)
        can = self.region.conclude(
            world, service.station, ~self._any(asked & ~records.by_link.refused)
        )
        kept = can[links.owner[service.link]]
        return service if kept.all() else service.carried(links.owner, kept, service.link_blocks)

    def _note_forced(self, station: Ints) -> None:
        """Of the users who leave their last step's station in this round: those who must."""
        records, now, links = self.records, self._now, self.records.links
        leaves = (records.by_user.station == now.attached) & (station != now.attached)
        if (leaves := leaves & (now.attached >= 0)).any():
            could = records.audible(now) & ~records.by_link.refused
            chose = (station >= 0) & self._any(could & (links.station == now.attached[links.owner]))
            if now.pinned is not None:
                chose |= self._any(now.pinned)
            records.by_user.forced[leaves] = ~chose[leaves]

    def _any(self, chosen: Bools) -> Bools:
        """By user: whether any of its links is."""
        links = self.records.links
        return np.bincount(links.owner[chosen], minlength=links.users) > 0

    def _believed(self, world: Conditions, epoch: Ints, old_pairs: Ints | None) -> UserLinks:
        region = self.region
        return UserLinks(self._measured(world), region.number, region.group, epoch, old_pairs)

    def _measured(self, world: Conditions) -> Links:
        region, rules, sensed = self.region, self._rules, self._sensed
        links = (
            region.links(world.radios)
            if sensed is None
            else region.coupling(world.radios).links(sensed)
        )
        if world.noise:
            links = region.misjudged(links, world, rules)
        if not rules.knows_unusable_links:
            return links
        # A link that is out of reach for now should not upset a policy's sums.
        needed = np.minimum(links.blocks_needed, rules.stations.budget[links.station] + 1)
        return replace(links, blocks_needed=needed)

    def _follow(self, world: Conditions) -> None:
        self._truth = self.region.links(world.radios)
        self._data_plane = DataPlane(self.records.links, self._truth, self._rules)
        self._observer = Observer(self.records, self._truth, self.region.groups)
