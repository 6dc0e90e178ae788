"""Carries some stations and some user groups through the phases of a round.

A host takes the mail of one phase and returns the mail for the next, sorted by destination host.
It has no clock and does no I/O; the backends move the mail.
"""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.post_office import PostOffice
from hetnet._agents.hosting.user_side import UserSide
from hetnet._agents.interface.calls import plan_of
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.situation import StationSituation
from hetnet._agents.protocol.station_links import StationLinks
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.stations import Stations
from hetnet._agents.protocol.user_records import UserRecords
from hetnet._agents.world.observer import open_books
from hetnet._common.arrays import Bools
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.messages import Batch, Mail
from hetnet._common.outcome import Outcome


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
        self._plan = plan_of(rules.policy, 0)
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
            "in transit": self._post.link_faults.state(),
            "memories": [memory.state() for memory in self._memories()],
        }

    def step(self, order: Order, arrived: list[Batch]) -> tuple[dict[int, list[Batch]], Report]:
        """Run one phase. Returns the mail for other hosts."""
        if order.best_round > self._best_round:
            self._best_round = order.best_round
            self._stations.keep_trial(order.best_round)
            if self._users:
                self._users.agents.keep_trial()
        if order.round > self._round:
            self._start_round(order.round)
        report, mail = Report(), self._post.receive(arrived, self._world)
        sent = self._stations_act(order, mail, report)
        if self._users:
            sent += self._groups_act(self._users, order, mail, report)
        report.values_changed = self._values_changed()
        return self._post.send(order, self._plan, sent, self._faults, self._world, report), report

    def outcome(self) -> Outcome | None:
        """What became of this host's users, as of the last round."""
        return self._users.outcome(self._world) if self._users else None

    def _groups_act(self, users: UserSide, order: Order, mail: Mail, report: Report) -> list[Batch]:
        groups, round, world = users.agents, order.round, self._world
        if order.phase == "move":
            return users.move(round, report)
        if order.phase == "request":
            users.look_around(round, self._world_before, world, mail)
            now = users.situation(round, self._plan, world)
            with _unless_stalled(groups.records, world.stalled_groups):
                return groups.request(now) if round else groups.hello(now)
        if order.phase == "confirm":
            return groups.confirm(users.situation(round, self._plan, world), mail)
        if order.phase == "audit":
            groups.hear_prices(round, mail)
            # If this round's trial was adopted, the stations copy it at their next phase.
            users.audit(round, 0 if self._best_round == round else -1, world, mail, report)
        return []

    def _stations_act(self, order: Order, mail: Mail, report: Report) -> list[Batch]:
        stations, own, world = self._stations, self._own_stations, self._world
        if not len(own) or order.phase in ("move", "request", "confirm"):
            return []
        on_air, stalled = ~(world.crashed | world.silent)[own], world.stalled_stations[own]
        now = StationSituation(
            order.round, self._plan, world.budget[own], on_air, world.false_price[own]
        )
        stations.listen(now, mail)
        if order.phase == "admit":
            with _unless_stalled(stations.records, stalled):
                return stations.admit(now, mail)
        if order.phase == "forward":
            return stations.forward(order.wave, mail)
        if order.phase == "grant":
            return stations.grant(now)
        if order.phase == "close":
            stations.settle(now, mail)
            with _unless_stalled(stations.records, stalled):
                sent = stations.update(now)
            books, report.stations = open_books(order.round, stations.records, now.budget)
            return [books, *sent]
        return []

    def _start_round(self, round: int) -> None:
        rules = self._rules
        self._round, self._plan = round, plan_of(rules.policy, round, rules.clock, rules.calls)
        if not self._faults:
            return
        self._world_before, self._world = self._world, self._conditions()
        if (crashed := self._world.crashed[self._own_stations]).any():
            self._stations.records.crash(round, crashed)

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


def _unless_stalled(
    records: UserRecords | StationRecords, stalled: Bools
) -> contextlib.AbstractContextManager[None]:
    """Agents are stepped together, so a stalled one's step is undone, and its mail withheld."""
    return records.frozen(stalled) if stalled.any() else contextlib.nullcontext()
