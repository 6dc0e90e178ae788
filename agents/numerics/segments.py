"""Sorting, comparing and packing within segments: a user's links, or a station's requests."""

import numpy as np

from hetnet._agents.numerics.kernel import kernel
from hetnet._common.arrays import Bools, Floats, Ints, find, segment_of, sum_by

_SHORT_SEGMENT = 24
MANY_KEYS = 5000


@kernel
def order_within(start: Ints, key: Floats, leading: int = 2**62) -> Ints:
    """The positions that sort each segment by falling key. Ties keep their order.

    Only the `leading` ones of each segment need be right.
    """
    order = np.arange(len(key))
    for segment in range(len(start) - 1):
        first, end = start[segment], start[segment + 1]
        if min(end - first, leading) > _SHORT_SEGMENT:
            order[first:end] = first + np.argsort(-key[first:end], kind="mergesort")
            continue
        for position in range(first + 1, end):
            place = min(position, first + leading)
            while place > first and key[order[place - 1]] < key[position]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = position
    return order


@kernel
def best_within(start: Ints, key: Floats, least: float) -> Floats:
    """The highest key of each segment, or `least` if that is higher. NaN is passed over."""
    best = np.zeros(len(start) - 1)
    for segment in range(len(start) - 1):
        highest = least
        for position in range(start[segment], start[segment + 1]):
            highest = max(highest, key[position] if key[position] == key[position] else least)
        best[segment] = highest
    return best


@kernel
def best_other(start: Ints, key: Floats, least: float) -> Floats:
    """For each position, the highest of its segment's other keys, or `least` if that is higher."""
    other = np.empty(len(key))
    for segment in range(len(start) - 1):
        highest, second, top = least, least, -1
        for position in range(start[segment], start[segment + 1]):
            number = key[position]
            above = number > highest
            lower = highest if above else number
            second = lower if lower > second else second
            highest, top = (number, position) if above else (highest, top)
        other[start[segment] : start[segment + 1]] = highest
        if top >= 0:
            other[top] = second
    return other


def is_best(start: Ints, key: Floats) -> Bools:
    """Marks the first highest key of each segment, unless it is -inf."""
    segment, marks = segment_of(start), np.zeros(len(key), bool)
    tops = np.flatnonzero((key == best_within(start, key, -np.inf)[segment]) & (key > -np.inf))
    marks[tops[np.diff(segment[tops], prepend=-1) > 0]] = True
    return marks


def sum_within(start: Ints, amount: Floats) -> Floats:
    """The total of each segment, added up in order. NaN is passed over."""
    return sum_by(segment_of(start), np.where(np.isnan(amount), 0, amount), len(start) - 1)


@kernel
def sum_given(key: Ints, amount: Floats, keys: int) -> Floats:
    """Totals of the amounts that are not NaN, by key; NaN for a key that has none of those."""
    total, given = np.zeros(keys), np.zeros(keys, np.bool_)
    for position in range(len(key)):
        if amount[position] == amount[position]:
            total[key[position]] += amount[position]
            given[key[position]] = True
    return np.where(given, total, np.nan)


@kernel
def _take_while_room(station: Ints, blocks: Ints, margin: Ints, room: Ints) -> Bools:
    taken = np.zeros(len(station), np.bool_)
    for position in range(len(station)):
        if blocks[position] + margin[position] <= room[station[position]]:
            room[station[position]] -= blocks[position]
            taken[position] = True
    return taken


def fit(
    station: Ints, blocks: Ints, priority: Floats, room: Ints, margin: Ints | None = None
) -> Bools:
    """Which claims get their blocks, if each station goes through its own by falling priority.

    Claims are sorted by station, and ties go to the earlier one. One that does not fit is passed
    over for a later one that does. A claim with a `margin` must leave so many blocks free.
    """
    fits = np.ones(len(station), bool)
    crowded = np.bincount(station, blocks, len(room)) > room
    if margin is not None:
        crowded[station[margin > 0]] = True
    if crowded.any():
        contested = np.flatnonzero(crowded[station])
        start = np.searchsorted(station[contested], np.arange(len(room) + 1))
        order = contested[order_within(start, priority[contested])]
        kept_free = np.zeros(len(order), np.int64) if margin is None else margin[order]
        fits[order] = _take_while_room(station[order], blocks[order], kept_free, room.copy())
    return fits


def fit_with_shares(
    station: Ints, blocks: Ints, priority: Floats, room: Ints, margin: Ints | None = None
) -> Bools:
    """`fit`, where a claim of no blocks is to a share of what the others leave, if that is any."""
    fits = fit(station, blocks, priority, room, margin)
    left = room - np.bincount(station, blocks * fits, len(room))
    return np.where(blocks > 0, fits, left[station] > 0)


def seek(sorted_keys: Ints, wanted: Ints) -> Ints:
    """`find`, for wanted keys that mostly rise."""
    few = min(len(sorted_keys), len(wanted)) < MANY_KEYS
    return (find if few else _gallop)(sorted_keys, wanted)


@kernel
def _gallop(sorted_keys: Ints, wanted: Ints) -> Ints:
    position, low = np.full(len(wanted), -1), 0
    for number in range(len(wanted)):
        key = wanted[number]
        if number and key < wanted[number - 1]:
            low = 0
        stride = 8
        while low + stride < len(sorted_keys) and sorted_keys[low + stride] <= key:
            low += stride
            stride *= 2
        while stride > 1:
            stride //= 2
            low += stride * (sorted_keys[min(low + stride, len(sorted_keys) - 1)] <= key)
        low = min(low, len(sorted_keys) - 1)
        if sorted_keys[low] == key:
            position[number] = low
    return position
