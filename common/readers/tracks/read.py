"""From a sheet's rows to samples: of a file of tracks, or of a log of measurements."""

from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats, Ints, segments_of_equal
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings.extent import check_extent
from hetnet._common.readers.meanings.filters import apply_filters
from hetnet._common.readers.meanings.positions import Positions, in_box, read_coordinates
from hetnet._common.readers.tracks import area, doubts, sumo
from hetnet._common.readers.tracks.movers import Movers, read_movers
from hetnet._common.readers.tracks.samples import TIME_DIGITS, Samples
from hetnet._common.readers.tracks.simultaneous import one_sample_at_a_time
from hetnet._common.readers.tracks.times import leave_out_untimed


def read_tracks(sheet: Sheet) -> Samples:
    """Filter and read a file of tracks."""
    if sumo.gather_persons(sheet):
        sumo.settle_coordinates(sheet)
    unfiltered = sheet.copy()
    apply_filters(sheet)
    doubts.note_thinned_tracks(unfiltered, sheet)
    leave_out_untimed(sheet)
    positions = read_coordinates(sheet, required=True)
    assert positions
    samples, _ = _samples(sheet, read_movers(sheet), positions, logged=False)
    doubts.refuse_degrees_as_metres(samples)
    doubts.note_unlikely_legs(samples)
    return area.clipped(samples) if sheet.spec.bbox else samples


def read_log(sheet: Sheet, positions: Positions | None) -> tuple[Samples, Ints]:
    """The samples of a log, and the sample of each row that is left in the sheet."""
    samples, of_row = _samples(sheet, read_movers(sheet), positions, logged=True)
    if samples.positions:
        samples = replace(samples, positions=_without_gaps(samples, samples.positions))
    if not (sheet.spec.bbox and samples.positions):
        return samples, of_row
    samples, inside = area.within(samples, samples.positions)
    sheet.leave_out(~inside[of_row], "outside --bbox")
    return samples, (np.cumsum(inside) - 1)[of_row[inside[of_row]]]


def _samples(
    sheet: Sheet, movers: Movers, positions: Positions | None, *, logged: bool
) -> tuple[Samples, Ints]:
    if positions and positions.geographic:
        wanted = positions.known() & in_box(sheet, positions)
        if wanted.any():
            check_extent(sheet, np.where(wanted, positions.east, np.nan), positions.north)
    time_s = movers.times.seconds
    if time_s.min() or sheet.spec.bbox:
        # Times that a shift would make equal must be equal before they are compared.
        time_s = time_s.round(TIME_DIGITS)
    rows = np.arange(len(sheet))
    each_row = Samples(sheet, movers.users, movers.user, time_s, positions, rows)
    samples, of_row = one_sample_at_a_time(each_row, movers, logged=logged)
    doubts.note_single_samples(samples)
    return samples, of_row


def _without_gaps(samples: Samples, positions: Positions) -> Positions:
    """A logger goes on measuring in a tunnel. Such samples lie between the fixes around them."""
    known, starts = positions.known(), segments_of_equal(samples.user)
    axes: list[Floats] = [positions.east.copy(), positions.north.copy()]
    for user in np.intersect1d(samples.user[known], samples.user[~known]):
        own = slice(starts[user], starts[user + 1])
        time_s, fixed = samples.time_s[own], known[own]
        for axis in axes:
            axis[own] = np.interp(time_s, time_s[fixed], axis[own][fixed])
    if not known.all():
        samples.sheet.note("a sample with no position is placed between its user's others.")
    return Positions(axes[0], axes[1], positions.geographic)
