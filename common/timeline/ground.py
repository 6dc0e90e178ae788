"""Where users may move, and which group looks after each place."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints
from hetnet._common.radio.areas import Areas

_NARROWEST_M = 100.0
# Discs differ in size, so the one that holds a point need not have the nearest centre.
_DISCS_TRIED = 6


@dataclass(frozen=True)
class Points:
    """Places on the plane, to look up by nearness."""

    x_m: Floats
    y_m: Floats

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(np.column_stack((self.x_m, self.y_m)))

    def nearest(self, x_m: Floats, y_m: Floats, count: int = 1) -> Ints:
        """(places asked about, at most `count`), nearest first."""
        if len(self.x_m) == 1:
            return np.zeros((len(x_m), 1), np.int64)
        ranks = range(1, min(count, len(self.x_m)) + 1)
        found: Ints = self._tree.query(np.column_stack((x_m, y_m)), list(ranks))[1]
        return found


class Ground(Protocol):
    """A part of the plane."""

    def outside_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Roughly how far outside each place is; 0 inside."""

    def scatter(self, seed: int, purpose: str, *keys: ArrayLike) -> tuple[Floats, Floats]:
        """A random place for each set of keys."""


@dataclass(frozen=True)
class Rectangle:
    """By its centre, and half its width and height."""

    x_m: float
    y_m: float
    east_m: float
    north_m: float

    @classmethod
    def around(cls, x_m: Floats, y_m: Floats) -> "Rectangle":
        """The smallest that holds these places and leaves room to move."""
        centre = ((axis.min() + axis.max()) / 2 for axis in (x_m, y_m))
        reach = (max(float(np.ptp(axis)), _NARROWEST_M) / 2 for axis in (x_m, y_m))
        return cls(*map(float, (*centre, *reach)))

    def outside_m(self, x_m: Floats, y_m: Floats) -> Floats:
        beyond = np.maximum(abs(x_m - self.x_m) - self.east_m, abs(y_m - self.y_m) - self.north_m)
        outside: Floats = np.maximum(beyond, 0)
        return outside

    def scatter(self, seed: int, purpose: str, *keys: ArrayLike) -> tuple[Floats, Floats]:
        east, north = (2 * keyed.uniform(seed, purpose, *keys, axis) - 1 for axis in (0, 1))
        return self.x_m + self.east_m * east, self.y_m + self.north_m * north


@dataclass(frozen=True)
class Covered:
    """The areas over which users are generated."""

    areas: Areas

    @cached_property
    def _centres(self) -> Points:
        return Points(self.areas.x_m, self.areas.y_m)

    def outside_m(self, x_m: Floats, y_m: Floats) -> Floats:
        tried = _DISCS_TRIED if self.areas.shape == "disc" else 1
        near = self.areas.take(self._centres.nearest(x_m, y_m, tried))
        outside: Floats = np.maximum(near.beyond_m(x_m[:, None], y_m[:, None]).min(axis=1), 0)
        return outside

    def scatter(self, seed: int, purpose: str, *keys: ArrayLike) -> tuple[Floats, Floats]:
        area = keyed.uniform(seed, f"area of {purpose}", *keys) * len(self.areas)
        return self.areas.take(area.astype(np.int64)).scatter(seed, purpose, *keys)
