"""The spare-block phase: each station shares out what association left over.

Values are concave in blocks, so the best integer answer is the largest one-block gains. Each seat
lists a few of its gains, and the list doubles for a seat that used all of them.
"""

from collections.abc import Callable

import numpy as np

from hetnet._agents.numerics.segments import order_within
from hetnet._common.arrays import Floats, Ints, segment_of, spans, starts_of

Worth = Callable[[Ints, Ints], Floats]  # of some seats, at so many blocks


def share_spare(station: Ints, needed: Ints, budget: Ints, worth: Worth) -> Ints:
    """Each seat's blocks, when stations fill their budgets. Seats are sorted by station."""
    stations = len(budget)
    spare = budget - np.bincount(station, needed, stations).astype(np.int64)
    seats = np.flatnonzero(spare[station] > 0)
    extra = np.zeros(len(station), np.int64)
    fair = spare[station] // np.bincount(station, minlength=stations)[station]
    window = np.minimum(fair + fair // 2 + 4, spare[station])
    while len(seats):
        start = starts_of(window[seats] + 1)
        seat = seats[segment_of(start)]
        value = worth(seat, spans(needed[seats], window[seats] + 1))
        steps = np.flatnonzero(seat[1:] == seat[:-1])
        seat, gain = seat[steps], value[steps + 1] - value[steps]
        by_station = np.searchsorted(station[seat], np.arange(stations + 1))
        chosen = spans(by_station[:-1], np.minimum(spare, np.diff(by_station)))
        taken = np.bincount(seat[order_within(by_station, gain)[chosen]], minlength=len(station))
        extra[seats] = taken[seats]
        hungry = seats[(extra[seats] == window[seats]) & (window[seats] < spare[station[seats]])]
        window[hungry] = np.minimum(2 * window[hungry], spare[station[hungry]])
        seats = seats[np.isin(station[seats], station[hungry])]
    return needed + extra
