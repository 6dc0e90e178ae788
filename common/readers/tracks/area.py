"""`--bbox` over time: a user is present while it is in the box, and is a new one if it returns."""

from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Bools, Floats
from hetnet._common.plain_text import counted
from hetnet._common.readers.meanings.positions import Positions, in_box, nothing_in_box
from hetnet._common.readers.tracks.samples import TIME_DIGITS, Samples


def clipped(samples: Samples) -> Samples:
    """The tracks in the box, with a sample added wherever they cross its edge."""
    positions, time_s = samples.positions, samples.time_s
    assert positions
    inside = in_box(samples.sheet, positions)
    east, enters, leaves = _shares_inside(samples, positions)
    crosses = samples.legs() & (enters < leaves)
    entering, leaving = (np.flatnonzero(crosses & ~end) for end in (inside[:-1], inside[1:]))
    leg = np.concatenate((entering, leaving))
    share = np.concatenate((enters[entering], leaves[leaving]))

    def with_crossings(values: Floats, slope_of: Floats) -> Floats:
        return np.concatenate((values, values[leg] + share * np.diff(slope_of)[leg]))

    source = np.concatenate((np.arange(len(time_s)), leg))
    time_s = with_crossings(time_s, time_s).round(TIME_DIGITS)
    inside = np.concatenate((inside, np.ones(len(leg), np.bool_)))
    north = with_crossings(positions.north, positions.north)
    placed = Positions(with_crossings(positions.east, east), north, positions.geographic)
    order = np.lexsort((time_s, source))
    # A crossing may fall on a sample's own time. The one inside the box stays.
    repeated = (np.diff(time_s[order]) <= 0) & (np.diff(samples.user[source[order]]) == 0)
    order = order[~np.append(False, repeated & inside[order[:-1]] & inside[order[1:]])]
    dense = replace(samples.select(source[order]), time_s=time_s[order], positions=placed[order])
    if outside := int((~inside).sum()):
        samples.sheet.note(f"left out {counted(outside, 'sample')} outside --bbox.")
    return pieces(dense, positions, inside[order])


def _shares_inside(samples: Samples, positions: Positions) -> tuple[Floats, Floats, Floats]:
    """Eastings with no jump near the box, and how far along each leg it is entered and left."""
    assert samples.sheet.spec.bbox
    west, south, east, north = samples.sheet.spec.bbox
    eastings = positions.east
    if positions.geographic:
        east += 360 * (west > 0 > east)
        middle = (west + east) / 2
        eastings = eastings - 360 * np.round((eastings - middle) / 360)
    if west > east:
        raise nothing_in_box(samples.sheet, positions)
    enters, leaves = np.zeros(len(eastings) - 1), np.ones(len(eastings) - 1)
    if positions.geographic:
        leaves[np.abs(np.diff(eastings)) > 180] = -1  # a short step on the far side of the globe
    for axis, low, high in ((eastings, west, east), (positions.north, south, north)):
        start, change = axis[:-1], np.diff(axis)
        still = change == 0
        edges = (np.array([[low], [high]]) - start) / np.where(still, 1, change)
        enters = np.maximum(enters, np.where(still, 0, edges.min(axis=0)))
        leaves = np.minimum(leaves, np.where(still, 1, edges.max(axis=0)))
        leaves[still & ((start < low) | (start > high))] = -1
    return eastings, enters, leaves


def pieces(samples: Samples, as_read: Positions, inside: Bools) -> Samples:
    """The samples that are inside. Each visit is a user."""
    if not inside.any():
        raise nothing_in_box(samples.sheet, as_read)
    kept = np.flatnonzero(inside)
    visits = samples.select(kept, continues=np.diff(kept, prepend=-2) == 1)
    visitors = len(np.unique(samples.user[kept]))
    if absent := len(samples.users.names) - visitors:
        samples.sheet.note(f"left out {counted(absent, 'user')} never inside --bbox.")
    if returns := len(visits.users.names) - visitors:
        each = "each return is a user of its own: NAME/2, NAME/3, ..."
        samples.sheet.note(f"a track comes back into --bbox {counted(returns, 'time')}; {each}")
    return visits
