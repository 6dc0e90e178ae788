"""Named numbers along a run, in a bounded room however long it lasts."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from hetnet._common.arrays import Floats


class Trend:
    """Beyond `most` entries, neighbours are merged into their least and greatest values.

    A chart then still shows a dip of one step, and costs the same after a day as after a minute.
    """

    def __init__(self, most: int | None = None) -> None:
        self.now: Mapping[str, float] = {}
        self.total: Counter[str] = Counter()
        self._most, self._count, self._merged = most, 0, 1
        self._least: dict[str, list[float]] = {}
        self._greatest: dict[str, list[float]] = {}

    def append(self, numbers: Mapping[str, float]) -> None:
        """Add the next entry. Every entry has the same names."""
        if self._most and self._count == self._most * self._merged:
            self._merged *= 2
            for columns, pick in (self._least, np.fmin), (self._greatest, np.fmax):
                for column in columns.values():
                    column[:] = pick(column[0::2], column[1::2]).tolist()
        for columns, pick in (self._least, np.fmin), (self._greatest, np.fmax):
            for name, number in numbers.items():
                if self._count % self._merged:
                    columns[name][-1] = pick(columns[name][-1], number)
                else:
                    columns.setdefault(name, []).append(number)
        self.now, self._count = numbers, self._count + 1
        self.total.update(numbers)

    def __getitem__(self, name: str) -> Floats:
        """The values in order; once merged, the least and the greatest of each stretch in turn."""
        if self._merged == 1:
            return np.array(self._least[name], float)
        return np.array([self._least[name], self._greatest[name]], float).ravel("F")
