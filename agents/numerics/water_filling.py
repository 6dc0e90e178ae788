"""The spare-block phase: each station shares out what association left over.

Values are concave in blocks, so the best integer answer is the largest one-block gains. Each grant
lists a few of its gains, and the list doubles for a grant that used all of them.
"""

from collections.abc import Callable

import numpy as np

from hetnet._agents.numerics.segments import order_within
from hetnet._common.arrays import Floats, Ints, segment_of, spans, starts_of

Worth = Callable[[Ints, Ints], Floats]  # of some grants, at so many blocks


def share_spare(station: Ints, needed: Ints, budget: Ints, worth: Worth) -> Ints:
    """Each grant's blocks, when stations fill their budgets. Grants are sorted by station."""
    stations = len(budget)
    spare = budget - np.bincount(station, needed, stations).astype(np.int64)
    grants = np.flatnonzero(spare[station] > 0)
    extra = np.zeros(len(station), np.int64)
    fair = spare[station] // np.bincount(station, minlength=stations)[station]
    window = np.minimum(fair + fair // 2 + 4, spare[station])
    while len(grants):
        start = starts_of(window[grants] + 1)
        grant = grants[segment_of(start)]
        value = worth(grant, spans(needed[grants], window[grants] + 1))
        steps = np.flatnonzero(grant[1:] == grant[:-1])
        grant, gain = grant[steps], value[steps + 1] - value[steps]
        by_station = np.searchsorted(station[grant], np.arange(stations + 1))
        chosen = spans(by_station[:-1], np.minimum(spare, np.diff(by_station)))
        taken = np.bincount(grant[order_within(by_station, gain)[chosen]], minlength=len(station))
        extra[grants] = taken[grants]
        hungry = grants[
            (extra[grants] == window[grants]) & (window[grants] < spare[station[grants]])
        ]
        window[hungry] = np.minimum(2 * window[hungry], spare[station[hungry]])
        grants = grants[np.isin(station[grants], station[hungry])]
    return needed + extra
