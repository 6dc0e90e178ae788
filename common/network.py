"""What the runtime knows of a network, whether it was generated, read or measured."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

import numpy as np

from hetnet._common.actions import Setting
from hetnet._common.arrays import Floats, Ints
from hetnet._common.demand.kind import Demand
from hetnet._common.population import Population, Stations
from hetnet._common.timeline.clock import Clock
from hetnet._common.timeline.timeline import Timeline


class Network(ABC):
    """Stations, and groups of users that can be handed to actors."""

    stations: Stations
    group_sizes: Ints
    group_x_m: Floats  # centres; NaN where the input has no positions
    group_y_m: Floats
    demand: Demand
    crs: str | None = None  # of x_m and y_m, if the input had latitude and longitude
    bps_per_rate: float | None = None  # bit/s for a normalised rate of 1
    in_real_units: bool = False  # whether the user thinks of rates in bit/s
    interferer_load: float = 1.0  # the share of its power with which a station interferes
    coupled: bool = False  # whether that share is instead the share of its blocks in use
    shadowing_range_m: float = math.inf  # a longer link has its mean power in place of a draw
    assumed_powers: Collection[int] = ()  # stations with measured levels but no power of their own
    notes: Sequence[str] = ()  # what the user should know about how the input was understood
    timeline: Timeline | None = None  # None for a snapshot
    offsets = Setting()  # the scenario's own, keyed as `Actions.offset_db` is

    @property
    def clock(self) -> Clock | None:
        """None for a snapshot."""
        return self.timeline.clock if self.timeline else None

    def user_name(self, number: int) -> str:
        """The id of the user, or the call, with this number."""
        if self.timeline and self.timeline.calls:
            return self.timeline.names(np.array([number]))[0]
        group = np.searchsorted(np.cumsum(self.group_sizes), [number], "right")
        users = self.population(group).users()
        return users.names[number - int(users.number[0])]

    @abstractmethod
    def population(self, groups: Ints) -> Population:
        """The given groups, in rising order, with nothing of any other group's users."""
