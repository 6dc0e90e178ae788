"""Squares around users: small where stations are dense, large where they are sparse."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnet._common.arrays import Array, Floats, Ints, find

# Smaller squares have fewer near stations but share a walk among fewer users.
MOST_STATIONS_AROUND = 60
_LEAST_SIDE_M = 8.0
_TOP_LEVEL = 13  # doublings of that
_SQUARES_ALONG_DISTRICT = 8
_COLUMN = 2**32
_QUARTERS: Ints = np.array([0, 1, _COLUMN, _COLUMN + 1])  # their keys, over twice their square's


@dataclass(frozen=True)
class Squares:
    """Centres, and the lengths of the sides."""

    x_m: Floats
    y_m: Floats
    side_m: Floats

    def __len__(self) -> int:
        return len(self.x_m)

    @staticmethod
    def joined(parts: Sequence["Squares"]) -> "Squares":
        """All these squares, in their order."""
        return Squares(*np.hstack([(part.x_m, part.y_m, part.side_m) for part in parts]))

    def take(self, square: Ints) -> "Squares":
        """The given squares."""
        return Squares(self.x_m[square], self.y_m[square], self.side_m[square])

    @cached_property
    def _key(self) -> Array:
        # Sides are powers of two, so the centre of a square also tells its size.
        return self.x_m + 1j * self.y_m

    def find(self, wanted: "Squares") -> Ints:
        """The place of each wanted square among these, or -1."""
        order = np.argsort(self._key)
        place = find(self._key[order], wanted._key)
        return np.where(place < 0, -1, order[place])

    @cached_property
    def radius_m(self) -> Floats:
        """The distance from each centre to a corner."""
        radius_m: Floats = self.side_m * 0.5**0.5
        return radius_m

    def districts(self) -> tuple["Squares", Ints]:
        """The larger squares that hold these squares, and each square's."""
        side_m = _SQUARES_ALONG_DISTRICT * self.side_m
        x_m, y_m = ((np.floor(axis / side_m) + 0.5) * side_m for axis in (self.x_m, self.y_m))
        around = Squares(x_m, y_m, side_m)
        _, first, district = np.unique(around._key, return_index=True, return_inverse=True)
        return around.take(first), district


def _cells(x_m: Floats, y_m: Floats) -> tuple[Ints, Ints]:
    """Columns and rows among the smallest squares. Each halving gives those of the next size."""
    column, row = (np.floor(axis / _LEAST_SIDE_M).astype(np.int64) for axis in (x_m, y_m))
    return column, row


def _keys(column: Ints, row: Ints, level: int) -> Ints:
    keys: Ints = (column >> level) * _COLUMN + (row >> level)
    return keys


def squares_of(
    x_m: Floats,
    y_m: Floats,
    station_x_m: Floats,
    station_y_m: Floats,
    most_around: int = MOST_STATIONS_AROUND,
) -> tuple[Squares, Ints]:
    """The squares that hold these points, district by district, and each point's square.

    A place is quartered while it and its eight neighbours hold over `most_around` stations.
    """
    square, waiting = np.empty(len(x_m), np.int64), np.arange(len(x_m))
    (column, row), station_cells = _cells(x_m, y_m), _cells(station_x_m, station_y_m)
    keys, place = np.unique(_keys(column, row, _TOP_LEVEL), return_inverse=True)
    found, count = [], 0
    for level in range(_TOP_LEVEL, -1, -1):
        stations = np.sort(_keys(*station_cells, level))
        columns = keys + _COLUMN * np.array([[-1], [0], [1]])
        around = np.searchsorted(stations, columns + 2) - np.searchsorted(stations, columns - 1)
        is_final = (around.sum(axis=0) <= most_around) | (level == 0)
        east = (keys + _COLUMN // 2) // _COLUMN
        corners = np.array([east, keys - east * _COLUMN, np.full(len(keys), 0.5)])
        found.append(_LEAST_SIDE_M * 2**level * (corners[:, is_final] + 0.5))
        if is_final.any():
            square[waiting] = (count + np.cumsum(is_final) - 1)[place]
            count += int(is_final.sum())
            left = np.flatnonzero(~is_final[place])
            waiting, place, column, row = waiting[left], place[left], column[left], row[left]
        if not len(waiting):
            break
        # Numbering the occupied quarters by counting spares a sort of all points at each level.
        quarter = 4 * place + 2 * ((column >> (level - 1)) & 1) + ((row >> (level - 1)) & 1)
        is_occupied = np.bincount(quarter, minlength=4 * len(keys)) > 0
        keys = (2 * keys[:, None] + _QUARTERS).ravel()[is_occupied]
        place = (np.cumsum(is_occupied) - 1)[quarter]
    squares = Squares(*np.concatenate(found, axis=1))
    order = np.argsort(squares.districts()[1], kind="stable")
    return squares.take(order), np.argsort(order)[square]
