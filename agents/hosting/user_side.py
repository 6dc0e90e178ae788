"""A host's user groups, between the world that they sense and the observer that follows them."""

from collections.abc import Sequence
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
from hetnet._agents.world.data_plane import DataPlane
from hetnet._agents.world.region import Region
from hetnet._common.arrays import Floats, Ints
from hetnet._common.conditions import Conditions
from hetnet._common.messages import MIGRATION, SCHEDULE, SURPLUSES, Batch, Mail
from hetnet._common.outcome import NO_ROOM, PRICED_OUT, SERVED, UNANSWERED, Outcome
from hetnet._common.timeline.user_states import UserStates


class UserSide:
    """`epoch` is by group: the round in which it last measured."""

    def __init__(
        self,
        region: Region,
        rules: Rules,
        policy: Policy,
        world: Conditions,
        epoch: Ints,
        old_pairs: Ints | None,
    ) -> None:
        self.region, self._rules = region, rules
        self.records = UserRecords(rules, self._believed(world, epoch, old_pairs))
        self._agents = UserGroups(self.records, policy)
        self._multipliers = Multipliers(0 if rules.clock else len(region.number))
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
        sensed = world.away, region.attached, truth.curve, region.call_s, world.asleep
        return UserSituation(round, plan, *sensed, barred, pinned, world.actions.offset_db)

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

    def receive(self, mail: Mail, world: Conditions, report: Report) -> None:
        """End a round: hear the prices, and receive data while the observer looks on."""
        agents, tables, schedules = self._agents, self._rules.tables, mail.get(SCHEDULE)
        agents.hear_prices(self._now.round, mail)
        for table in tables if self._now.plan.admits else tables[-1:]:
            service = self._data_plane.deliver(table, agents.grants.in_use(table), schedules)
            report.groups.append(self._observer.totals(service, world))
        agents.sense(service.station, service.blocks)
        self._service = service
        report.best_index = self._observer.best_indices(schedules, world)
        report.offsets_read = self.records.offsets_read

    def service(self) -> tuple[Ints, Floats]:
        """Each user's station and rate in the last round; -1 and 0 without one."""
        service, rate = self._service, np.zeros(len(self._service.station))
        curve = self._truth.curve.take(service.link, axis=0)
        rate[self.records.links.owner[service.link]] = self._rules.demand.rate(
            curve, service.link_blocks
        )
        return service.station, rate

    def keep_candidate(self) -> None:
        """The last round's candidate is the best so far."""
        self._agents.keep_candidate()
        service = self._data_plane.keep_candidate()
        self._agents.sense(service.station, service.blocks)

    def outcome(self, world: Conditions) -> Outcome:
        """What became of the users, as of the last round."""
        region, by_user, links = self.region, self.records.by_user, self.records.links
        status, unanswered = (
            region.if_unserved(world, self._rules.demand),
            by_user.waiting | by_user.cut_off,
        )
        unanswered[links.owner[self._agents.grants.holds(self._rules.tables[-1])]] = True
        status[by_user.declined & (status == NO_ROOM)] = PRICED_OUT
        status[unanswered & (status == NO_ROOM)] = UNANSWERED
        status[by_user.station >= 0] = SERVED
        users, found = region.users(), (status, by_user.station.copy(), by_user.blocks.copy())
        outcome = Outcome.of(users, region.group, self._truth, self._rules.demand, *found)
        return region.with_best_links(outcome, users, world)

    def _believed(self, world: Conditions, epoch: Ints, old_pairs: Ints | None) -> UserLinks:
        region, rules = self.region, self._rules
        links = region.links(world.radios)
        if world.noise:
            links = region.misjudged(links, world, rules)
        return UserLinks(links, region.number, region.group, epoch, old_pairs)

    def _follow(self, world: Conditions) -> None:
        self._truth = self.region.links(world.radios)
        self._data_plane = DataPlane(self.records.links, self._truth, self._rules)
        self._observer = Observer(self.records, self._truth, self.region.groups)
