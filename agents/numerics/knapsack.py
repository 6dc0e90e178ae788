"""A station packs its budget as well as it can, and finds what each user is worth to it.

A station picks at most one option (a block count and a gain) for each link. A link's *surplus* is
the best total with that link served, minus the best total without it. A forward and a backward
pass of the knapsack recursion give every link's surplus at once.
"""

from typing import NamedTuple

import numpy as np

from hetnet._agents.numerics.kernel import kernel
from hetnet._common.arrays import Bools, Floats, Ints

# Larger budgets are packed in units of several blocks.
_MOST_UNITS = 4096
# Gains are scaled to 32-bit integers, which are exact and eight to a vector register.
_TOTAL_GAIN = 2.0**29
_IMPOSSIBLE = -(2**30)
_LANES = 8


class Options(NamedTuple):
    """Link k's are `start[k]:start[k + 1]`."""

    start: Ints
    blocks: Ints
    gain: Floats


def units_of(budget: Ints) -> Ints:
    """How many blocks each station packs as one."""
    unit: Ints = np.maximum(-(-budget // _MOST_UNITS), 1)
    return unit


def pack(start: Ints, budget: Ints, options: Options, competing: Bools) -> tuple[Floats, Floats]:
    """Each station's best total, and each link's surplus. Only `competing` links take up room.

    Gains are rounded up and blocks down, so a total is never too low.
    """
    unit, blocks = units_of(budget), options.blocks
    if (unit > 1).any():
        blocks = blocks // np.repeat(unit, np.diff(options.start[start]))
    return _pack(start, budget // unit, options.start, blocks, options.gain, competing)


@kernel
def _pack(
    start: Ints, budget: Ints, first: Ints, blocks: Ints, gain: Floats, competing: Bools
) -> tuple[Floats, Floats]:
    best, surplus = np.zeros(len(budget)), np.full(len(competing), -np.inf)
    items = np.zeros(len(competing), np.int64)
    # Rows are whole vectors long, and those of `after` have as much again for what does not fit.
    longest = (budget.max() // _LANES + 1) * _LANES
    before, after = np.zeros(0, np.int32), np.zeros(4 * longest, np.int32)
    for station in range(len(budget)):
        room, count, total = budget[station], 0, 1e-300
        for link in range(start[station], start[station + 1]):
            if competing[link]:
                items[count], count, most = link, count + 1, 0.0
                for option in range(first[link], first[link + 1]):
                    most = max(most, gain[option])
                total += most
        unit, width = max(total / _TOTAL_GAIN, 1e-300), (room // _LANES + 1) * _LANES
        if len(before) < (count + 1) * width:
            before = np.zeros(2 * (count + 1) * width, np.int32)

        # Row k of `before`, at c: the best of the first k items within c blocks.
        before[:width] = 0
        for k in range(count):
            link, row = items[k], k * width
            _copy(before, row + width, before, row, width)
            for option in range(first[link], first[link + 1]):
                size = blocks[option]
                if size <= room and gain[option] > 0:
                    steps = np.int32(gain[option] / unit + 1)
                    _raise_to(before, row + width + size, before, row, width - size, steps)
        full = count * width + room
        best[station] = before[full] * unit
        for link in range(start[station], start[station + 1]):
            if competing[link]:
                continue
            for option in range(first[link], first[link + 1]):
                if blocks[option] <= room:
                    lost = before[full] - before[full - blocks[option]]
                    surplus[link] = max(surplus[link], gain[option] - lost * unit)

        # A row of `after`, at c: the best of the later items once c blocks are gone.
        after[:] = _IMPOSSIBLE
        later, earlier = 0, 2 * longest
        after[: room + 1] = 0
        for k in range(count - 1, -1, -1):
            link, row = items[k], k * width
            without = _best_sum(before, row, after, later, width)
            _copy(after, earlier, after, later, width)
            for option in range(first[link], first[link + 1]):
                size = blocks[option]
                if size <= room:
                    lost = without - _best_sum(before, row, after, later + size, width)
                    surplus[link] = max(surplus[link], gain[option] - lost * unit)
                    if gain[option] > 0:
                        steps = np.int32(gain[option] / unit + 1)
                        _raise_to(after, earlier, after, later + size, width, steps)
            later, earlier = earlier, later
    return best, surplus


# Compiled, a loop beats slices and their temporary arrays; interpreted, it is the other way round.
# Unsigned positions spare Numba the test for negative ones, which would stop it from vectorising.


@kernel
def _copy(target: Ints, to: int, source: Ints, at: int, count: int) -> None:
    for k in range(count):
        target[np.uint64(to + k)] = source[np.uint64(at + k)]


@_copy.uncompiled
def _(target: Ints, to: int, source: Ints, at: int, count: int) -> None:
    target[to : to + count] = source[at : at + count]


@kernel
def _raise_to(target: Ints, to: int, source: Ints, at: int, count: int, gain: np.int32) -> None:
    for k in range(count):
        raised = np.int32(source[np.uint64(at + k)] + gain)
        target[np.uint64(to + k)] = max(target[np.uint64(to + k)], raised)


@_raise_to.uncompiled
def _(target: Ints, to: int, source: Ints, at: int, count: int, gain: np.int32) -> None:
    part = target[to : to + count]
    np.maximum(part, source[at : at + count] + gain, out=part)


@kernel
def _best_sum(left: Ints, at: int, right: Ints, there: int, count: int) -> np.int32:
    best = np.int32(0)
    for k in range(count):
        best = max(best, np.int32(left[np.uint64(at + k)] + right[np.uint64(there + k)]))
    return best


@_best_sum.uncompiled
def _(left: Ints, at: int, right: Ints, there: int, count: int) -> np.int32:
    return np.int32((left[at : at + count] + right[there : there + count]).max())
