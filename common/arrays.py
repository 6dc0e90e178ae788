"""Array types, and operations on segments: consecutive slices of one flat array.

A `start` array has one entry more than there are segments: segment k is `start[k]:start[k + 1]`.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def starts_of(lengths: Ints) -> Ints:
    """The `start` array of segments with these lengths."""
    start = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=start[1:])
    return start


def segment_of(start: Ints) -> Ints:
    """For each element, the number of its segment."""
    return np.arange(len(start) - 1).repeat(start[1:] - start[:-1])


def place_in_segment(start: Ints) -> Ints:
    """For each element, how many come before it in its segment."""
    place: Ints = np.arange(start[-1]) - start[segment_of(start)]
    return place


def spans(first: Ints, lengths: Ints) -> Ints:
    """The indices `first[k] .. first[k] + lengths[k] - 1` for every k, joined."""
    start = starts_of(lengths)
    indices: Ints = np.arange(start[-1]) + (first - start[:-1]).repeat(lengths)
    return indices


def segments_of_equal(keys: Array) -> Ints:
    """The `start` array that groups equal neighbours."""
    if not len(keys):
        return np.zeros(1, np.int64)
    return np.concatenate(([0], (keys[1:] != keys[:-1]).nonzero()[0] + 1, [len(keys)]))


def find(sorted_keys: Ints, wanted: Ints) -> Ints:
    """The position of each wanted key, or -1."""
    if not len(sorted_keys):
        return np.full(len(wanted), -1)
    position = np.minimum(sorted_keys.searchsorted(wanted), len(sorted_keys) - 1)
    return np.where(sorted_keys[position] == wanted, position, -1)


def pair_key(high: Ints, low: Ints) -> Ints:
    """Two 32-bit numbers as one that sorts by the first, then the second."""
    return (high.astype(np.int64) << 32) | low


def split_key(key: Ints) -> tuple[Ints, Ints]:
    """The two numbers that `pair_key` was given."""
    return key >> 32, key & 0xFFFFFFFF


def stable_order(*keys: Ints) -> Ints:
    """The positions that sort by the first of these keys, then the next. None is negative."""
    # NumPy sorts 16-bit numbers by radix, which is several times faster.
    digits: list[Array] = []
    for key in reversed(keys):
        if digits or (key[1:] < key[:-1]).any():
            bits = max(int(key.max(initial=0)).bit_length(), 1)
            digits += [(key >> shift).astype(np.uint16) for shift in range(0, bits, 16)]
    return np.lexsort(digits) if digits else np.arange(len(keys[0]))


def sum_by(key: Ints, amount: Array, count: int) -> Floats:
    """The total amount for each key below `count`, added up in the order given."""
    return np.bincount(key, amount, count).astype(np.float64, copy=False)


def read_only(array: Array) -> Array:
    """A view that refuses changes."""
    view = array.view()
    view.flags.writeable = False
    return view
