"""Holds some stations and some user groups from round to round.

A host has no clock and does no I/O; the backends move its mail.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.pacing import Paced
from hetnet._agents.hosting.phases import Phases
from hetnet._agents.hosting.post_office import PostOffice
from hetnet._agents.hosting.routes import Routes
from hetnet._agents.hosting.user_side import UserSide
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.station_links import StationLinks
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.stations import Stations
from hetnet._common.conditions import Conditions, ScheduledFault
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
        rules = self._setup.rules.scaled(value_scale)
        self._faults, self._post = faults, PostOffice(self._setup)
        self._round, self._best_round = (0, -1) if state is None else state["rounds"]
        self._world = self._conditions()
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

    def state(self, best_round: int) -> dict[str, Any]:
        """Everything that `begin` needs to go on after a round; over time, after a step."""
        self._keep_trial(best_round)
        return {
            "rounds": [self._round, self._best_round],
            "users": self._users and self._users.state(),
            "links": self._stations.records.links.state(),
            "routes": self._routes.state(),
            "in transit": self._post.link_faults.state(),
            "memories": [memory.state() for memory in self._memories()],
        }

    def play(self, order: Order) -> Paced[Report]:
        """One round."""
        self._keep_trial(order.best_round)
        self._round, before = order.round, self._world
        if self._faults and order.round:
            self._world = self._conditions()
            if (crashed := self._world.crashed[self._own_stations]).any():
                self._stations.records.crash(order.round, crashed)
        hosted = self._stations, self._users, self._post, self._routes
        phases = Phases(order.round, self._setup, *hosted, self._faults, self._world)
        report = yield from phases.play(before)
        report.values_changed = self._values_changed()
        return report

    def outcome(self, best_round: int) -> Outcome | None:
        """What became of this host's users, as of the last round."""
        self._keep_trial(best_round)
        return self._users.outcome(self._world) if self._users else None

    def _keep_trial(self, round: int) -> None:
        """This round's trial is the best so far. If that is news, it was the last round."""
        if round > self._best_round:
            self._best_round = round
            self._stations.keep_trial(round)
            if self._users:
                self._users.keep_trial()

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
