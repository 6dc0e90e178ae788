"""The radio model's `Network` and `Population`."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Ints, spans
from hetnet._common.network import Network
from hetnet._common.population import (
    BestLinks,
    Links,
    Radios,
    Stations,
    Users,
)
from hetnet._common.radio.meter import Meter, RadioUsers
from hetnet._common.radio.user_sources import UserSource


@dataclass(frozen=True)
class RadioPopulation(RadioUsers):
    """The users with numbers `first[k] .. first[k] + count[k] - 1`, for every k."""

    first: Ints
    count: Ints
    source: UserSource
    meter: Meter

    def users(self) -> Users:
        return self.source.users(spans(self.first, self.count))

    def metered(self) -> tuple[Meter, Users]:
        return self.meter, self.users()

    def best_links(self, users: Users, links: Links, radios: Radios) -> BestLinks:
        return self.meter.best_links(users, links, radios)


class RadioNetwork(Network):
    """Stations, and users cut into groups of nearly equal size."""

    def __init__(
        self, stations: Stations, source: UserSource, users: int, group_size: int, meter: Meter
    ) -> None:
        groups = max(round(users / group_size), 1)
        self._start = np.arange(groups + 1) * users // groups
        self.source, self.meter = source, meter
        self.stations = stations
        self.group_sizes = np.diff(self._start)
        self.group_x_m, self.group_y_m = source.centres(self._start)
        self.demand, self.interferer_load = meter.demand, meter.load
        self.coupled = meter.reach is not None

    def population(self, groups: Ints) -> RadioPopulation:
        groups = np.asarray(groups, np.int64)
        first, count = self._start[groups], self.group_sizes[groups]
        number = spans(first, count)
        return RadioPopulation(first, count, self.source.part(number), self.meter.part(number))
