"""A host's part in finding the activities, where interference follows the load."""

import operator
from typing import Any

import numpy as np

from hetnet._agents.hosting.pacing import Paced
from hetnet._agents.state.rules import Rules
from hetnet._agents.world import activity
from hetnet._agents.world.data_plane import Service
from hetnet._common.arrays import Array, Floats, Ints, starts_of
from hetnet._common.conditions import Conditions
from hetnet._common.demand.rate import RadioDemand
from hetnet._common.energy import activity_of
from hetnet._common.qos import OUTAGE_WIDTH
from hetnet._common.radio.coupling import Coupling

Served = tuple[Coupling, Ints, Service]  # the numbers are the users'


class CoupledLoad:
    """Every host has the same arrays, by station. Before anything is known, all are in full."""

    def __init__(self, rules: Rules, pool: activity.Pool, state: list[Any] | None) -> None:
        self._rules, self._pool, full = rules, pool, np.ones(len(rules.stations))
        self.activity: Floats
        self.sensed: Floats
        self._measurements: int
        self.activity, self.sensed, self._measurements = state or (full, full, 0)
        self.in_use: Array = 0 * full
        self._causes: tuple[object, ...] = ()
        self._carried: Service | None = None
        assert isinstance(rules.demand, RadioDemand)
        none, curves, budget = (
            np.zeros(0, np.int64),
            np.zeros((0, OUTAGE_WIDTH)),
            rules.stations.budget,
        )
        no_links = Coupling(
            starts_of(none), none, np.zeros(0), curves, [], rules.demand, budget, none
        )
        self._nobody = no_links, none, Service(none, none, none, none)

    def state(self) -> list[Any]:
        """For a checkpoint."""
        return [self.activity, self.sensed, self._measurements]

    def carry(self, served: Served | None, world: Conditions) -> Paced[Service | None]:
        """What is left of a service at the activities that it leads to. None is without users."""
        coupling, number, service = served or self._nobody
        causes = coupling, service, world
        news = self._carried is None or any(map(operator.is_not, causes, self._causes))
        if (yield from self._pool([np.array([news])]))[0].any():
            links, budget, pool = coupling.only(service.link), world.budget, self._pool
            if self._rules.spare:
                found = yield from activity.as_scheduled(links, service.link_blocks, budget, pool)
            else:
                found = yield from activity.as_needed(links, number[links.owner], budget, pool)
            self._causes, self.in_use = causes, found.in_use
            self._offered = activity_of(found.before_shedding, coupling.budget)
            self._carried = service.carried(coupling.owner, found.kept, found.blocks)
            if not np.array_equal(now := activity_of(found.in_use, coupling.budget), self.activity):
                self.activity = now
        return self._carried

    def measure(self) -> bool:
        """Have users measure the activities, and return whether that is news to them.

        They measure them before any user is shed, or stations would take those users again.
        """
        before, self._measurements = self.sensed, self._measurements + 1
        self.sensed = activity.sensed(before, self._offered, self._measurements, self._rules.spare)
        return not np.array_equal(before, self.sensed)
