"""A host's users and their measurements: what is true, and what they believe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hetnet._agents.hosting.orders import Census, Setup
from hetnet._agents.numerics.segments import best_within, order_within
from hetnet._agents.protocol.user_links import UserLinks
from hetnet._common import keyed, qos
from hetnet._common.arrays import Ints, segment_of, sum_by
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.network import Links, Population


class Measurements:
    """Measures again only when a radio goes off or on. `group` has an entry for each user."""

    def __init__(self, setup: Setup, population: Population) -> None:
        self._setup, self._population = setup, population
        groups = np.flatnonzero(setup.host_of_group == setup.number)
        self.group = np.repeat(groups, setup.group_sizes[groups])
        self.users = population.users()
        self._silent: list[int] = []
        self._links = population.measure()
        self.in_reach = np.diff(self._links.start) > 0  # with every radio on

    def census(self, sample_every: int) -> Census:
        """Totals of the first measurement."""
        links, users = self._links, self.users
        stake = best_within(links.start.astype(np.int64), links.value, 0.0)
        if self._setup.must_assign:
            # No job can go without, so its stake is what it gains over a middling agent.
            count = np.diff(links.start)
            ranked = links.value[order_within(links.start.astype(np.int64), links.value)]
            stake[count > 0] -= ranked[(links.start[:-1] + count // 2)[count > 0]]
        groups, place = np.unique(self.group, return_inverse=True)
        sample = users.number % sample_every == 0
        return Census(
            len(links.station),
            int(self.in_reach.sum()),
            sum_by(place, stake, len(groups)),
            users.x_m[sample],
            users.y_m[sample],
        )

    def truth(self, world: Conditions) -> Links:
        """The links as they are."""
        silent = np.flatnonzero(world.silent).tolist()
        if silent != self._silent:
            self._silent, self._links = silent, self._population.measure(silent)
        return self._links

    def believed(self, world: Conditions, old_pairs: Ints | None) -> UserLinks:
        """The links as the users measure them."""
        links = (
            self._misjudged(self.truth(world), world.noise) if world.noise else self.truth(world)
        )
        return UserLinks(links, self.users.number, self.group, world.epoch, old_pairs)

    def _misjudged(self, links: Links, noise: Sequence[ScheduledFault]) -> Links:
        rules, owner = self._setup.rules, segment_of(links.start)
        error_db = np.zeros(len(owner))
        for scheduled in noise:
            hit = np.ones(len(owner), bool)
            if scheduled.groups is not None:
                hit &= np.isin(self.group[owner], scheduled.groups)
            if scheduled.stations is not None:
                hit &= np.isin(links.station, scheduled.stations)
            user = self.users.number[owner]
            draws = keyed.normal(rules.seed, scheduled.fault.spec, user, links.station)
            error_db += hit * scheduled.fault.amount("sigma_db") * draws
        curve = qos.misjudged(links.curve, error_db)
        needed = np.where(error_db == 0, links.blocks_needed, qos.blocks_needed(curve))
        value = np.where(error_db == 0, links.value, rules.utility.value(curve, needed))
        rx_mw = links.rx_mw * 10 ** (error_db / 10)
        return replace(links, curve=curve, blocks_needed=needed, value=value, rx_mw=rx_mw)
