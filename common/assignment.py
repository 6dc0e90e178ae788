"""A generalized assignment instance as a network: agents are stations and jobs are users."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats, Ints, spans, starts_of
from hetnet._common.demand.jobs import JobDemand
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.population import AS_PLANNED, Links, Population, Radios, Stations, Users
from hetnet._common.readers.formats.gap import GapInstance

_MOST_CAPACITY = 2**31 - 1
_EXACT_TOTAL = 2.0**53


@dataclass(frozen=True)
class _Jobs(Population):
    number: Ints
    value: Floats  # (jobs, agents)
    use: Ints
    capacity: Ints

    def users(self) -> Users:
        nowhere, nothing = np.full(len(self.number), np.nan), np.zeros(len(self.number))
        names = [str(number + 1) for number in self.number]
        return Users(self.number, self.number, names, nowhere, nowhere, nothing, nothing)

    def measure(self, radios: Radios = AS_PLANNED, strongest: int = 0) -> Links:
        usable = self.use <= self.capacity
        usable[:, list(radios.silent)] = False
        use, value, start = self.use[usable], self.value[usable], starts_of(usable.sum(axis=1))
        curve, no_radio = (
            np.column_stack((use.astype(np.float64), value)),
            np.full(len(use), np.nan),
        )
        return Links(start, np.nonzero(usable)[1], use, value, curve, no_radio)


class Assignment(Network):
    """It has no positions and no radio."""

    def __init__(self, instance: GapInstance, maximize: bool, group_size: int) -> None:
        agents, jobs = instance.cost.shape
        if instance.capacity.max() > _MOST_CAPACITY:
            raise InputError(f"A capacity may be at most {_MOST_CAPACITY:,}; rescale the file.")
        if len(stranded := np.flatnonzero((instance.capacity < instance.use.T).all(axis=1))):
            raise InputError(f"The instance is infeasible: job {stranded[0] + 1} fits no agent.")
        sign = 1 if maximize else -1
        profit = sign * instance.cost.T
        offset = float(np.ptp(profit, axis=1).sum() + np.ptp(profit) - profit.min() + 1)
        if (offset + np.abs(profit).max()) * jobs > _EXACT_TOTAL:
            raise InputError("The costs are too large to add up exactly; rescale the file.")
        self.demand = JobDemand(sign, offset)
        self._value = profit + offset
        self._use = instance.use.T
        nowhere = np.full(agents, np.nan)
        names = [str(agent + 1) for agent in range(agents)]
        tier = np.zeros(agents, np.int64)
        self.stations = Stations(
            names, ["agent"], tier, instance.capacity, nowhere, nowhere, nowhere
        )
        self.group_sizes = np.diff([*range(0, jobs, group_size), jobs])
        self.group_x_m = self.group_y_m = np.full(len(self.group_sizes), np.nan)
        self.notes = instance.notes

    def population(self, groups: Ints) -> Population:
        jobs = spans(starts_of(self.group_sizes)[groups], self.group_sizes[groups])
        return _Jobs(jobs, self._value[jobs], self._use[jobs], self.stations.budget)
