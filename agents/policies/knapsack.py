"""What each user is worth to a station that packs its budget as well as it can.

A station picks at most one option (a block count and a gain) for each link. A link's *surplus* is
the best total with that link served, minus the best total without it. A forward and a backward
pass of the knapsack recursion give every link's surplus at once.
"""

import numpy as np

from hetnet import kernel

from .arrays import Bools, Floats, Ints

# Larger budgets are packed in units of several blocks. That blurs quotes, never budgets.
_MOST_UNITS = 4096
# Gains are scaled to 32-bit integers, which are exact and eight to a vector register.
_TOTAL_GAIN = 2.0**29


def surpluses(start: Ints, budget: Ints, blocks: Ints, gain: Floats, packed: Bools) -> Floats:
    """`blocks` and `gain` are (links, options). Only `packed` links take room from others."""
    unit = np.maximum(-(-budget // _MOST_UNITS), 1)
    if (unit > 1).any():
        by_link = np.repeat(unit, np.diff(start))[:, None]
        blocks = (blocks + by_link // 2) // by_link
    return _surpluses(start, -(-budget // unit), blocks, gain, packed)


@kernel
def _surpluses(start: Ints, budget: Ints, blocks: Ints, gain: Floats, packed: Bools) -> Floats:
    options = blocks.shape[1]
    surplus = np.full(len(packed), -np.inf)
    for station in range(len(budget)):
        first, width = start[station], budget[station] + 1
        items = first + np.flatnonzero(packed[first : start[station + 1]])
        total = 1e-300
        for link in items:
            total += gain[link].max()
        unit = max(total / _TOTAL_GAIN, 1e-300)
        # before[k, c]: the best of the first k items within c blocks.
        before = np.zeros((len(items) + 1, width), np.int32)
        for k in range(len(items)):
            link = items[k]
            _raise_to(before[k + 1], before[k], np.int32(0))
            for option in range(options):
                size = blocks[link, option]
                if size < width and gain[link, option] > 0:
                    steps = np.int32(gain[link, option] / unit)
                    _raise_to(before[k + 1, size:], before[k, : width - size], steps)
        for link in range(first, start[station + 1]):
            for option in range(0 if packed[link] else options):
                size = blocks[link, option]
                if size < width:
                    lost = before[-1, width - 1] - before[-1, width - 1 - size]
                    surplus[link] = max(surplus[link], gain[link, option] - lost * unit)
        # after[c]: the best of the later items once c blocks are gone.
        after, earlier = np.zeros(width, np.int32), np.zeros(width, np.int32)
        for k in range(len(items) - 1, -1, -1):
            link = items[k]
            without = _best_sum(before[k], after)
            for option in range(options):
                size = blocks[link, option]
                if size < width:
                    lost = without - _best_sum(before[k, : width - size], after[size:])
                    surplus[link] = max(surplus[link], gain[link, option] - lost * unit)
                    if gain[link, option] > 0:
                        steps = np.int32(gain[link, option] / unit)
                        _raise_to(earlier[: width - size], after[size:], steps)
            _raise_to(after, earlier, np.int32(0))
    return surplus


# Compiled, a loop beats NumPy's temporary arrays; interpreted, it is the other way round.


@kernel
def _raise_to(target: Ints, source: Ints, gain: np.int32) -> None:
    """target = max(target, source + gain), for arrays that do not overlap."""
    for k in range(len(target)):
        target[k] = max(target[k], np.int32(source[k] + gain))


@_raise_to.uncompiled
def _(target: Ints, source: Ints, gain: np.int32) -> None:
    np.maximum(target, source + gain, out=target)


@kernel
def _best_sum(left: Ints, right: Ints) -> np.int32:
    """max(left + right), for arrays with no negative entry."""
    best = np.int32(0)
    for k in range(len(left)):
        best = max(best, np.int32(left[k] + right[k]))
    return best


@_best_sum.uncompiled
def _(left: Ints, right: Ints) -> np.int32:
    return np.int32((left + right).max())
