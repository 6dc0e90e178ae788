"""Measured power: which cells count as heard, and from RSRP to the power on a block."""

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.readers.formats.numbers import read_numbers
from hetnet._common.readers.formats.sheet import Sheet

# RSRP is the power of one resource element, and a block has twelve subcarriers.
RSRP_TO_BLOCK_DB = float(10 * np.log10(12))
# Loggers write -999, -9999 or -32768 for "not heard".
NOT_HEARD_DBM = -999.0
MOST_DBM = 100.0


def read_levels(sheet: Sheet, column: int) -> Floats:
    """A column of dBm, with NaN for not heard."""
    levels = read_numbers(sheet, column, unit="dbm")
    levels[levels <= NOT_HEARD_DBM] = np.nan
    return levels


def per_block(sheet: Sheet, column: int, levels: Floats, *, is_rsrp: bool) -> Floats:
    """Check levels and bring them to dBm on one block."""
    if is_rsrp:
        sheet.refuse(
            levels >= 0,
            column,
            "but RSRP in dBm is negative. Convert reported indices to dBm, "
            "and leave the cell empty where nothing was heard.",
        )
        return levels + RSRP_TO_BLOCK_DB
    sheet.refuse(levels > MOST_DBM, column, "too high for a power in dBm. Check its sign.")
    return levels


def mean_dbm(levels: Floats, starts: Ints) -> Floats:
    """The mean power of each run of levels, taken in milliwatts. A lone level is unchanged."""
    lengths = np.diff(starts)
    strongest = np.maximum.reduceat(levels, starts[:-1])
    relative = 10 ** ((levels - np.repeat(strongest, lengths)) / 10)
    means: Floats = strongest + 10 * np.log10(np.add.reduceat(relative, starts[:-1]) / lengths)
    return means
