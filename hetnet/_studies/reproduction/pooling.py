"""Statistics over the users of many drops together.

Users of one drop share its stations, so intervals come from leaving out whole drops, one at a
time: the jackknife.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._studies.grid import Cell
from hetnet._studies.points import Measures, succeeded
from hetnet._studies.reproduction.drop import EDGES, counts_below
from hetnet._studies.reproduction.plan import GAMMA
from hetnet._studies.statistics import mean_interval

Estimate = tuple[Floats, Floats]  # values, and the half widths of their 95 % intervals


@dataclass(frozen=True)
class Pool:
    """The drops of one cell that did not fail, by seed."""

    place: dict[str, str]
    policy: str
    drops: dict[int, Measures]

    @classmethod
    def of(cls, cell: Cell, results: Mapping[str, Measures]) -> "Pool":
        """Gather a cell's results."""
        found = {point.seed: results[point.key] for point in cell.points}
        return cls(cell.place, cell.policy, {s: m for s, m in found.items() if succeeded(m)})

    @property
    def gamma(self) -> float:
        """The rate asked for."""
        return float(self.place[GAMMA])

    def mean(self, measure: str) -> tuple[float, float]:
        """The mean of a drop's own figure, and the half width of its interval."""
        return mean_interval(drop[measure] for drop in self.drops.values())

    def blocked_share(self) -> tuple[float, float]:
        """The mean, and the half width of its interval."""
        return mean_interval(1 - drop["served"] / drop["users"] for drop in self.drops.values())

    def qos_met_share(self) -> tuple[float, float]:
        """The same. Drops from release 0.1.0 lack it, and are passed over."""
        return mean_interval(d.get("qos_met", math.nan) / d["users"] for d in self.drops.values())

    @property
    def feasible(self) -> bool:
        """Whether no drop is known to break a QoS or a budget."""
        return all(drop.get("feasible", True) for drop in self.drops.values())

    def cdf(self, rates: str, edges: list[int]) -> Estimate:
        """The share of "static" or "faded" rates below these edges."""
        below = self._below(rates, list(self.drops), with_blocked=False)
        return _jackknife(lambda total: total[edges] / total[-1], below, len(edges))

    def gain(self, over: "Pool", rates: str, quantiles: Floats, with_blocked: bool) -> Estimate:
        """The ratio of the two pools' quantiles, on the drops that both have."""
        seeds = [seed for seed in self.drops if seed in over.drops]
        both = np.stack([pool._below(rates, seeds, with_blocked) for pool in (self, over)], axis=1)

        def ratio(total: Floats) -> Floats:
            return _quantiles(total[0], quantiles) / _quantiles(total[1], quantiles)

        return _jackknife(ratio, both, len(quantiles))

    def _below(self, rates: str, seeds: list[int], with_blocked: bool) -> Floats:
        below = np.zeros((len(seeds), len(EDGES)))
        for row, drop in zip(below, (self.drops[seed] for seed in seeds), strict=True):
            row += counts_below(drop[rates])
            if with_blocked:  # at rate 0, with as many draws each as the served
                row += row[-1] * (drop["users"] / drop["served"] - 1)
        return below


def _quantiles(below: Floats, quantiles: Floats) -> Floats:
    wanted = quantiles * below[-1]
    above = np.searchsorted(below, wanted).clip(1)
    part = (wanted - below[above - 1]) / np.maximum(below[above] - below[above - 1], 1e-12)
    inside = EDGES[above - 1] + part * (EDGES[above] - EDGES[above - 1])
    return np.where(wanted <= below[0], 0.0, inside)


def _jackknife(statistic: Callable[[Floats], Floats], drops: Floats, size: int) -> Estimate:
    nothing, total = np.full(size, math.nan), drops.sum(axis=0)
    if len(drops) < 2:
        return statistic(total) if len(drops) else nothing, nothing
    scaled = (len(drops) - 1) * np.array([statistic(total - drop) for drop in drops])
    return statistic(total), np.array([mean_interval(column)[1] for column in scaled.T])
