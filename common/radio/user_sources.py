"""Users, numbered so that neighbours lie close together: listed in a table, or generated."""

import itertools
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Bools, Floats, Ints, segment_of, spans, starts_of
from hetnet._common.population import Users
from hetnet._common.radio.areas import Areas, unit_points
from hetnet._common.radio.classes import Classes
from hetnet._common.radio.hilbert import hilbert_index, hilbert_order
from hetnet._common.radio.indoor import drawn_indoor

_AREA_BITS = 5
_AREA_CELLS = 2**_AREA_BITS


@dataclass(frozen=True)
class ListedUsers:
    """Users from a table."""

    listed: Users

    def part(self, number: Ints) -> Self:
        """What is needed to make the users with these rising numbers, and no more."""
        return replace(self, listed=self.users(number))

    def users(self, number: Ints) -> Users:
        """The users with these numbers."""
        return self.listed.take(np.searchsorted(self.listed.number, number))

    def centres(self, start: Ints) -> tuple[Floats, Floats]:
        """Roughly the middle of each run of numbers. Asked only of the whole network's source."""
        return _means(self.listed.x_m, start), _means(self.listed.y_m, start)


def _means(values: Floats, start: Ints) -> Floats:
    means: Floats = np.add.reduceat(values, start[:-1]) / np.diff(start)
    return means


@dataclass(frozen=True)
class Scatter:
    """How users lie in an area. Its hotspots are discs, which hold their share between them."""

    hotspots: int
    hotspot_share: float
    hotspot_radius_m: float
    clear_m: float  # nobody is nearer to the area's centre
    indoor_share: float


@cache
def _area_curve() -> Ints:
    """The Hilbert index of each cell of an area, row by row."""
    row, column = np.divmod(np.arange(_AREA_CELLS**2), _AREA_CELLS)
    return hilbert_index(column, row, _AREA_BITS)


@dataclass(frozen=True)
class GeneratedUsers:
    """Users scattered over areas. More users in an area leave its first ones in place."""

    seed: int
    scatter: Scatter
    classes: Classes
    areas: Areas  # in the order of the users' numbers
    key: Ints  # of each area, for its random numbers
    first_number: Ints
    first_row: Ints
    count: Ints

    def _area_of(self, number: Ints) -> Ints:
        return np.searchsorted(self.first_number, number, side="right") - 1

    def part(self, number: Ints) -> Self:
        kept = np.flatnonzero(np.bincount(self._area_of(number)))
        return replace(
            self,
            areas=self.areas.take(kept),
            key=self.key[kept],
            first_number=self.first_number[kept],
            first_row=self.first_row[kept],
            count=self.count[kept],
        )

    def _positions(self, ground: Areas, area_key: Ints, place: Ints) -> tuple[Floats, Floats]:
        seed, how = self.seed, self.scatter
        x_m, y_m = ground.scatter(seed, "user", area_key, place)
        if how.hotspots:
            gathered = keyed.uniform(seed, "in a hotspot", area_key, place) < how.hotspot_share
            draw = keyed.uniform(seed, "which hotspot", area_key, place)
            spot = (draw * how.hotspots).astype(int)
            spot_x_m, spot_y_m = ground.scatter(seed, "hotspot", area_key, spot)
            east, north = unit_points("disc", seed, "around a hotspot", area_key, place)
            x_m = np.where(gathered, spot_x_m + 2 * how.hotspot_radius_m * east, x_m)
            y_m = np.where(gathered, spot_y_m + 2 * how.hotspot_radius_m * north, y_m)
        for attempt in itertools.count() if how.clear_m else ():
            again = np.flatnonzero(np.hypot(x_m - ground.x_m, y_m - ground.y_m) < how.clear_m)
            if not len(again):
                break
            keys = area_key[again], place[again], attempt
            x_m[again], y_m[again] = ground.take(again).scatter(seed, "user again", *keys)
        return x_m, y_m

    def indoor(self, key: Ints) -> Bools | None:
        """Which of the users with these keys are indoors."""
        return drawn_indoor(self.seed, self.scatter.indoor_share, key)

    def users(self, number: Ints) -> Users:
        # Whole areas are made, because a user's number is its rank along the area's curve.
        start = starts_of(self.count)
        area = segment_of(start)
        row = spans(self.first_row, self.count)
        ground = self.areas.take(area)
        x_m, y_m = self._positions(ground, self.key[area], row - self.first_row[area])
        cell = 0
        for offset_m in (y_m - ground.y_m, x_m - ground.x_m):
            along = np.clip((offset_m / ground.width_m + 0.5) * _AREA_CELLS, 0, _AREA_CELLS - 1)
            cell = cell * _AREA_CELLS + along.astype(int)
        order = np.argsort(area * _AREA_CELLS**2 + _area_curve()[cell], kind="stable")
        home = self._area_of(number)
        kept = order[start[home] + number - self.first_number[home]]
        row = row[kept]
        names = [f"u{index}" for index in row.tolist()]
        member = self.classes.draw(self.seed, row)
        demand = *self.classes.demand(member), member
        return Users(number, row, names, x_m[kept], y_m[kept], *demand, indoor=self.indoor(row))

    def visitors(self, key: Ints) -> tuple[Floats, Floats]:
        """Further places, one for each key, spread as the users are."""
        area = keyed.choice(self.count.astype(float), self.seed, "area of a visitor", key)
        return self._positions(self.areas.take(area), self.key[area], -1 - key)

    def centres(self, start: Ints) -> tuple[Floats, Floats]:
        # Where evenly spread users would be, at a few numbers in each run.
        samples = 8
        number = start[:-1, None] + np.diff(start)[:, None] * (np.arange(samples) + 0.5) / samples
        area = self._area_of(number.astype(int))
        along = (number - self.first_number[area]) / self.count[area] * _AREA_CELLS**2
        row, column = np.divmod(np.argsort(_area_curve())[along.astype(int)], _AREA_CELLS)
        ground = self.areas.take(area)
        return (
            (ground.x_m + ground.width_m * ((column + 0.5) / _AREA_CELLS - 0.5)).mean(axis=1),
            (ground.y_m + ground.width_m * ((row + 0.5) / _AREA_CELLS - 0.5)).mean(axis=1),
        )


UserSource = ListedUsers | GeneratedUsers


def generated_users(
    seed: int, scatter: Scatter, classes: Classes, areas: Areas, weight: Ints, users: int
) -> GeneratedUsers:
    """So many users, shared among the areas in proportion to their weights."""
    first_row = starts_of(weight) * users // weight.sum()
    count = np.diff(first_row)
    key = hilbert_order(areas.x_m, areas.y_m)
    key = key[count[key] > 0]
    first_number = starts_of(count[key])[:-1]
    return GeneratedUsers(
        seed, scatter, classes, areas.take(key), key, first_number, first_row[key], count[key]
    )
