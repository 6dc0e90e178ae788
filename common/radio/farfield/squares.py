"""Squares around users: small where stations are dense, large where they are sparse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnet._common.arrays import Floats, Ints

# Smaller squares have fewer near stations but share a walk among fewer users.
_MOST_STATIONS_AROUND = 60
_SIDES_M = [2.0**power for power in range(16, 2, -1)]
_SQUARES_ALONG_DISTRICT = 8
_COLUMN = 2**32


@dataclass(frozen=True)
class Squares:
    """Centres, and the lengths of the sides."""

    x_m: Floats
    y_m: Floats
    side_m: Floats

    def __len__(self) -> int:
        return len(self.x_m)

    def take(self, square: Ints) -> "Squares":
        """The given squares."""
        return Squares(self.x_m[square], self.y_m[square], self.side_m[square])

    @cached_property
    def radius_m(self) -> Floats:
        """The distance from each centre to a corner."""
        radius_m: Floats = self.side_m * 0.5**0.5
        return radius_m

    def districts(self) -> tuple["Squares", Ints]:
        """The larger squares that hold these squares, and each square's."""
        side_m = _SQUARES_ALONG_DISTRICT * self.side_m
        x_m, y_m = ((np.floor(axis / side_m) + 0.5) * side_m for axis in (self.x_m, self.y_m))
        # Sides are powers of two, so the centre of a square also tells its size.
        _, first, district = np.unique(x_m + 1j * y_m, return_index=True, return_inverse=True)
        return Squares(x_m, y_m, side_m).take(first), district


def _keys(x_m: Floats, y_m: Floats, side_m: float) -> Ints:
    column, row = (np.floor(axis / side_m).astype(np.int64) for axis in (x_m, y_m))
    keys: Ints = column * _COLUMN + row
    return keys


def squares_of(
    x_m: Floats, y_m: Floats, station_x_m: Floats, station_y_m: Floats
) -> tuple[Squares, Ints]:
    """The squares that hold these points, district by district, and each point's square.

    A place is quartered while it and its eight neighbours hold too many stations.
    """
    square, waiting = np.empty(len(x_m), np.int64), np.arange(len(x_m))
    found, count = [np.zeros((3, 0))], 0
    for side_m in _SIDES_M:
        if not len(waiting):
            break
        stations = np.sort(_keys(station_x_m, station_y_m, side_m))
        keys, place = np.unique(_keys(x_m[waiting], y_m[waiting], side_m), return_inverse=True)
        columns = keys + _COLUMN * np.array([[-1], [0], [1]])
        around = np.searchsorted(stations, columns + 2) - np.searchsorted(stations, columns - 1)
        is_final = (around.sum(axis=0) <= _MOST_STATIONS_AROUND) | (side_m == _SIDES_M[-1])
        settled = is_final[place]
        square[waiting[settled]] = count + (np.cumsum(is_final) - 1)[place[settled]]
        waiting, keys = waiting[~settled], keys[is_final]
        column = (keys + _COLUMN // 2) // _COLUMN
        row = keys - column * _COLUMN
        found.append(side_m * np.array([column + 0.5, row + 0.5, np.ones(len(keys))]))
        count += len(keys)
    squares = Squares(*np.concatenate(found, axis=1))
    order = np.argsort(squares.districts()[1], kind="stable")
    return squares.take(order), np.argsort(order)[square]
