"""The Hilbert curve: an order in which neighbours lie close together."""

import numpy as np

from hetnet._common.arrays import Floats, Ints


def hilbert_index(column: Ints, row: Ints, bits: int) -> Ints:
    """Each cell's place along the curve through a square grid of 2^bits cells a side."""
    index = np.zeros(len(column), np.int64)
    for bit in reversed(range(bits)):
        right, up = (column >> bit) & 1, (row >> bit) & 1
        index = 4 * index + ((3 * right) ^ up)
        # Lower quadrants are mirrored. Only the bits still to come matter, so -1 flips them all.
        column, row = np.where(up, column, row ^ -right), np.where(up, row, column ^ -right)
    return index


def hilbert_order(x_m: Floats, y_m: Floats) -> Ints:
    """The permutation that sorts points along the curve through their bounding square."""
    if len(x_m) < 2:
        return np.arange(len(x_m))
    bits = 20
    cells_per_m = (2**bits - 1) / max(np.ptp(x_m), np.ptp(y_m), 1.0)
    column, row = (((axis - axis.min()) * cells_per_m).astype(np.int64) for axis in (x_m, y_m))
    return np.argsort(hilbert_index(column, row, bits), kind="stable")
