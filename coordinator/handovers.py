"""Attempts, failures, ping-pongs and times of stay, for each pair of cells and for each cell."""

import numpy as np

from hetnet._common.arrays import Array, Ints, pair_key, split_key
from hetnet._common.timeline.changes import PARTS, TALLIES, added_up

_PARTS_KEPT = 32


def totals_of(tallies: Ints) -> dict[str, int]:
    """Over all pairs. `tallies` are as in `Changes`."""
    totals = np.bincount(tallies[:, 2], tallies[:, 3], len(TALLIES)).astype(np.int64)
    return dict(zip(TALLIES, totals.tolist(), strict=True))


class HandoverCounts:
    """Its memory grows with the pairs of cells, and not with time."""

    def __init__(self) -> None:
        self._parts = [np.zeros((0, 4), np.int64)]

    def add(self, tallies: Ints) -> None:
        """A step's."""
        self._parts += [tallies] * bool(len(tallies))
        if len(self._parts) > _PARTS_KEPT:
            self._parts = [self._rows()]

    def totals(self) -> dict[str, int]:
        """Over all pairs."""
        return totals_of(self._rows())

    def by_pair(self, names: Array) -> dict[str, Array]:
        """The columns of `pairs.csv`. `to` is empty where a link failed with no cell to go to."""
        rows = self._rows()
        keys, place = np.unique(pair_key(rows[:, 0], rows[:, 1] + 1), return_inverse=True)
        source, target = split_key(keys)
        ends = {"from": names[source], "to": np.append("", names)[target]}
        return ends | _figures(place, rows, len(keys))

    def by_cell(self, names: Array) -> dict[str, Array]:
        """Those of `cells.csv`, in which a cell answers for the handovers that leave it."""
        rows = self._rows()
        entering = rows[rows[:, 2] == TALLIES.index("handovers")]
        came = np.bincount(entering[:, 1], entering[:, 3], len(names)).astype(np.int64)
        return {"station": names} | _figures(rows[:, 0], rows, len(names)) | {"handovers_in": came}

    def _rows(self) -> Ints:
        return added_up(np.concatenate(self._parts))


def _figures(place: Ints, rows: Ints, count: int) -> dict[str, Array]:
    table = np.zeros((len(TALLIES), count), np.int64)
    np.add.at(table, (rows[:, 2], place), rows[:, 3])
    tally = dict(zip(TALLIES, table, strict=True))
    stay_s, stays = tally.pop("stay_us") / PARTS, tally["stays"]
    return {
        "handovers": tally["handovers"],
        "ping_pongs": tally["ping_pongs"],
        "failures": tally["handover_failures"] + tally["link_failures"],
        "attempts": tally["handovers"] + tally["handover_failures"] + tally["refused"],
        **tally,
        "mean_stay_s": stay_s / np.where(stays, stays, np.nan),
    }
