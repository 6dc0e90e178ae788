"""Keeps each cell's last level for a while, since a timestamp is seldom a complete scan.

Loggers write a scan's rows milliseconds apart, put events with no level between them, and report
some neighbours only now and then.
"""

import numpy as np

from hetnet._common.arrays import pair_key, segment_of, segments_of_equal, spans
from hetnet._common.plain_text import counted
from hetnet._common.readers import limits
from hetnet._common.readers.tracks.samples import Samples
from hetnet._common.tables import MeasurementTable

_LEAST_HOLD_S, _HOLD_SCANS = 5.0, 5
_DUE = 0.9  # of an interval, since clocks jitter
_LONE_SCAN_S = 0.5  # stands in for the interval if no cell is reported twice
_ROUNDING_S = 1e-6


def held(samples: Samples, table: MeasurementTable) -> MeasurementTable:
    """The table, with the levels that each sample inherits. It must be sorted by sample."""
    sheet, stated_s = samples.sheet, samples.sheet.spec.hold_s
    if stated_s == 0 or not len(table.user):
        return table
    order = np.argsort(table.station, kind="stable")
    sample, station = table.user[order], table.station[order]
    user, time_s = samples.user[sample], samples.time_s[sample]
    starts = segments_of_equal(pair_key(station, user))  # each is one cell's reports to one user
    recurs = np.ones(len(sample), np.bool_)
    recurs[starts[1:] - 1] = False
    following = np.where(recurs, np.roll(sample, -1), len(samples.user))
    gap_s = np.roll(time_s, -1) - time_s
    scan_s = float(np.median(gap_s[recurs])) if recurs.any() else _LONE_SCAN_S
    hold_s = stated_s or max(_LEAST_HOLD_S, _HOLD_SCANS * scan_s)
    keep_s = np.full(len(sample), hold_s + _ROUNDING_S)
    bridged = recurs & (samples.time_s[following - 1] - time_s <= keep_s)
    if not stated_s:
        # A cell that does not come back in time has gone when its next report is overdue.
        waits_s = np.where(recurs & (gap_s <= hold_s + scan_s), gap_s, 0)
        due_s = np.maximum(np.maximum.reduceat(waits_s, starts[:-1]), scan_s)[segment_of(starts)]
        keep_s = np.where(bridged, keep_s, np.minimum(_DUE * due_s, hold_s))
    clock = samples.user + 1j * samples.time_s  # complex numbers sort by user, then time
    end, begin = following.copy(), sample.copy()
    end[~bridged] = clock.searchsorted((user + 1j * (time_s + keep_s))[~bridged], "right")
    # A user starts with the whole of its first scan.
    first, lead_s = starts[:-1], min(_DUE * scan_s, hold_s)
    heard_s = np.full(user.max() + 1, np.inf)
    np.minimum.at(heard_s, user[first], time_s[first])
    first = first[time_s[first] < heard_s[user[first]] + lead_s]
    begin[first] = clock.searchsorted(user[first] + 1j * (heard_s[user[first]] - lead_s))
    if not (stated_s or samples.positions or sheet.cells.keys() - sheet.used.keys()):
        # A row with nothing but a user and a time can only be there to say that nothing was heard.
        silent = np.flatnonzero(np.bincount(sample, minlength=len(clock)) == 0)
        walls = np.concatenate(([-1], silent, [len(clock)]))
        after = walls.searchsorted(sample)
        begin, end = np.maximum(begin, walls[after - 1] + 1), np.minimum(end, walls[after])
    lengths = np.minimum(end, following) - begin
    limits.check_size(sheet.grid.path, int(lengths.sum()), limits.MOST_CELLS, "levels, once held")
    if added := int(lengths.sum()) - len(sample):
        sheet.note(
            f"a cell keeps its level between its reports, for up to {hold_s:.3g} s, which adds "
            f"{counted(added, 'level')}. input.hold_s sets that time, and 0 keeps none."
        )
    if len(gaps_s := gap_s[recurs & ~bridged]):
        sheet.note(
            f"{counted(len(gaps_s), 'time')} a cell is missing for over {hold_s:.3g} s and "
            "reappears; in between it is not heard. If it is only reported now and then: "
            f"--set input.hold_s={np.ceil(np.median(gaps_s)):.0f}."
        )
    source, heard = order.repeat(lengths), spans(begin, lengths)
    return MeasurementTable(heard, table.station[source], table.rx_dbm[source], table.are_gains)
