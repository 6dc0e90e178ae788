"""Areas of ground on which stations and users are scattered: tiles, or discs around sites."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints

Shape = Literal["square", "hexagon", "disc"]

_NEIGHBOURS = 3
_SMALLEST_DISC_M = 25.0
_MOST_SITES_WITHOUT_TREE = 1000


@dataclass(frozen=True)
class Areas:
    """Shapes of one kind. `width_m` is the diameter of the largest circle inside each."""

    shape: Shape
    x_m: Floats
    y_m: Floats
    width_m: Floats

    def __len__(self) -> int:
        return len(self.x_m)

    def take(self, area: Ints) -> Self:
        """The given areas, which may repeat."""
        return replace(self, x_m=self.x_m[area], y_m=self.y_m[area], width_m=self.width_m[area])

    def scatter(self, seed: int, purpose: str, *keys: ArrayLike) -> tuple[Floats, Floats]:
        """One uniform point in each area."""
        east, north = unit_points(self.shape, seed, purpose, *keys)
        return self.x_m + self.width_m * east, self.y_m + self.width_m * north

    def beyond_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """How far a place is past the edge of each area; negative inside it."""
        east_m, north_m = abs(x_m - self.x_m), abs(y_m - self.y_m)
        if self.shape == "disc":
            reach_m = np.hypot(east_m, north_m)
        else:
            slanted_m = north_m if self.shape == "square" else (east_m + math.sqrt(3) * north_m) / 2
            reach_m = np.maximum(east_m, slanted_m)
        beyond_m: Floats = reach_m - self.width_m / 2
        return beyond_m


def unit_points(shape: Shape, seed: int, purpose: str, *keys: ArrayLike) -> tuple[Floats, Floats]:
    """Uniform points in a shape of width 1 around the origin, one for each set of keys."""
    first, second, third = keyed.uniform(seed, purpose, *keys, np.arange(3)[:, None])
    if shape == "square":
        return first - 0.5, second - 0.5
    if shape == "disc":
        point = np.sqrt(first) / 2 * np.exp(2j * np.pi * second)
    else:  # a hexagon is three rhombi
        turn = np.exp(2j * np.pi / 3)
        point = (first + second * turn) * 1j / math.sqrt(3) * turn ** np.floor(3 * third)
    return point.real, point.imag


def square_tiles(count: int, spacing_m: float) -> Areas:
    """A near-square grid, row by row from the origin."""
    row, column = np.divmod(np.arange(count), math.isqrt(count - 1) + 1)
    return Areas(
        "square", (column + 0.5) * spacing_m, (row + 0.5) * spacing_m, np.full(count, spacing_m)
    )


def hexagonal_tiles(count: int, spacing_m: float) -> Areas:
    """Rings of hexagons around the origin, complete at 7, 19, 37 and so on."""
    reach = math.isqrt(count // 3) + 1
    along, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    ring = np.maximum(np.maximum(abs(along), abs(across)), abs(along + across))
    x_m, y_m = (along + across / 2) * spacing_m, across * (math.sqrt(3) / 2 * spacing_m)
    kept = np.lexsort((np.arctan2(y_m, x_m) % (2 * np.pi), ring))[:count]
    return Areas("hexagon", x_m[kept], y_m[kept], np.full(count, spacing_m))


def discs_around(x_m: Floats, y_m: Floats, spacing_m: float) -> tuple[Areas, Ints]:
    """A disc around each distinct site, and the number of stations there.

    A disc reaches the site's third neighbour, but no more than half the spacing. So discs cover
    a town without gaps, and leave the sea and the land between towns empty.
    """
    site, stations = np.unique(x_m + 1j * y_m, return_counts=True)
    if len(site) <= _NEIGHBOURS:
        reach_m = np.full(len(site), np.inf)
    elif len(site) <= _MOST_SITES_WITHOUT_TREE:
        reach_m = np.partition(abs(site[:, None] - site), _NEIGHBOURS)[:, _NEIGHBOURS]
    else:
        from scipy.spatial import KDTree

        points = np.column_stack((site.real, site.imag))
        reach_m = KDTree(points).query(points, [_NEIGHBOURS + 1])[0][:, 0]
    width_m = np.minimum(2 * np.maximum(reach_m, _SMALLEST_DISC_M), spacing_m)
    return Areas("disc", site.real, site.imag, width_m), stations
