"""A host holds a part of the network from round to round, and has someone decide for it.

It has no clock and does no I/O; the backends move its mail.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Census, Order, RadioState, Report, Setup
from hetnet._agents.hosting.pacing import Paced
from hetnet._agents.world.region import LabelledLinks, Region
from hetnet._common.actions import NO_ACTIONS, Actions, Setting
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.outcome import Outcome
from hetnet._common.timeline.settling import Served

State = dict[str, Any]  # for `pack`


class Host(ABC):
    """What is the same whoever decides: the users, the faults, the actions and the radios.

    `own` are its stations.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup, self.own = setup, np.flatnonzero(setup.host_of_station == setup.number)
        self.region: Region | None = None

    def measure(self, sample_every: int) -> Census:
        """Make this host's users and measure their links."""
        setup = self.setup
        if setup.population is None:
            return Census()
        self.region = Region(setup.population, setup.groups, setup.group_sizes, setup.timeline)
        if setup.rules.coupled:
            self.region.activity = np.ones(len(setup.rules.stations))
        users = self.region.residents
        sample = users.number % sample_every == 0
        return self._census(self.region, Census(x_m=users.x_m[sample], y_m=users.y_m[sample]))

    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], state: State | None = None
    ) -> None:
        """Go to the start, or to a checkpoint."""
        self.rules, self.faults = self.setup.rules.scaled(typical_value), faults
        self.round, self._on_air = 0, NO_ACTIONS
        self._actions = Actions(offset_db=self.setup.offsets)
        self._ready_in = Setting()  # by station that has decided to wake: the round
        if state:
            self.round, self._ready_in = state["round"], Setting(*state["ready in"])
            self._actions, self._on_air = map(Actions.from_plain, state["radios"])
        if self.region:
            self.region.begin(state and state["region"])
        self.world = self._conditions()
        self._reported: Conditions | None = None

    def state(self, best_round: int) -> State:
        """Everything that `begin` needs to go on after a round; over time, after a step."""
        radios = [self._actions.plain(), self._on_air.plain()]
        return {
            "round": self.round,
            "radios": radios,
            "ready in": [self._ready_in.key, self._ready_in.value],
            "region": self.region and self.region.state(),
        }

    def play(self, order: Order) -> Paced[Report]:
        """One round."""
        self.round, before, clock = order.round, self.world, self.rules.clock
        report = Report(bound_bonus=self.rules.bound_bonus)
        if order.actions:
            self._actions = self._actions.then(order.actions)
        if order.actions or (self.faults and order.round) or self.round in self._ready_in.value:
            self.world = self._conditions()
        moves = clock is not None and order.round == clock.epoch(order.round)
        yield from self._decide(order, before, moves, report)
        if self.region and clock and not clock.rounds_left(order.round):
            served = self._served()
            report.headcount, report.settled = self.region.settle(served, self.world)
            if not clock.between_steps(order.round):
                report.rates, report.loads = served.rate[served.station >= 0], served.by_station()
        if self.world is not self._reported:
            world = self._reported = self.world
            radios = world.budget, world.asleep, world.power_dbm, *world.draw(self.rules.stations)
            report.radios = RadioState._make(column[self.own] for column in radios)
            report.retuned = world.radios != before.radios
        return report

    def outcome(self, best_round: int) -> Outcome | None:
        """What became of this host's users, as of the last round."""
        region = self.region
        return region.with_mean_rates(self._outcome(region, best_round)) if region else None

    def links(self, strongest: int) -> LabelledLinks | None:
        """Their links, as of the last round."""
        return self.region.labelled_links(self.world, strongest) if self.region else None

    def _put_on_air(self, decisions: Actions) -> None:
        """Have the radios follow what stations, anywhere, have decided."""
        if (clock := self.rules.clock) and self.rules.wake_ticks:
            told = decisions.asleep
            woken = told.key[(told.value != 1) & (self._on_air.asleep.at(told.key) == 1)]
            ready_in = clock.first_round(clock.step_of(self.round) + self.rules.wake_ticks)
            self._ready_in = self._ready_in.then(Setting(woken, np.full(len(woken), ready_in)))
        self._on_air = self._on_air.then(decisions)
        self.world = self._conditions()

    def _conditions(self) -> Conditions:
        rules, groups = self.rules, len(self.setup.group_sizes)
        waking = self._ready_in.key[self._ready_in.value > self.round]
        steering = self._actions, self._on_air, waking
        return Conditions.at(self.round, self.faults, rules.seed, rules.stations, groups, *steering)

    @abstractmethod
    def _census(self, region: Region, sample: Census) -> Census:
        """The sample, with the totals of a first measurement."""

    @abstractmethod
    def _decide(self, order: Order, before: Conditions, moves: bool, report: Report) -> Paced[None]:
        """Have users move if it is time, and associate them."""

    @abstractmethod
    def _served(self) -> Served:
        """What the users have after that."""

    @abstractmethod
    def _outcome(self, region: Region, best_round: int) -> Outcome:
        """As `outcome`."""
