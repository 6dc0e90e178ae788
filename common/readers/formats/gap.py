"""Generalized assignment instances in the OR-Library's format.

An instance is whole numbers between any white space: agents m, jobs n, m x n costs, m x n amounts
of resource, m capacities. A file holds one instance, or a count and then that many.
"""

import os
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from hetnet._common.arrays import Ints
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import limits
from hetnet._common.readers.formats.text import read_text

# Twelve digits leave room to add up a million of them in 64 bits.
_NOT_A_WHOLE_NUMBER = re.compile(r"(?<!\S)(?![-+]?[0-9]{1,12}(?!\S))\S+")
_LAYOUT = "A GAP file holds agents m, jobs n, m x n costs, m x n resource uses and m capacities."


@dataclass(frozen=True)
class GapInstance:
    """Job j costs `cost[i, j]` at agent i and takes `use[i, j]` of `capacity[i]`."""

    cost: Ints
    use: Ints
    capacity: Ints
    notes: tuple[str, ...] = ()


def read_gap(path: str | os.PathLike[str], instance: int | None = None) -> GapInstance:
    """One instance of a file, counting from 1; the first if none is named."""
    file = _GapFile(str(path))
    starts = file.instance_starts()
    notes: tuple[str, ...] = ()
    if instance is None:
        instance = 1
        if len(starts) > 1:
            notes = (
                f"{path}: holds {len(starts)} instances; using the first. "
                "Choose another with --set input.instance=2.",
            )
    if not 1 <= instance <= len(starts):
        raise InputError(
            f"{path}: there is no instance {instance}; the file holds "
            f"{counted(len(starts), 'instance')}. Set input.instance from 1 to {len(starts)}."
        )
    start = starts[instance - 1]
    agents, jobs = file.numbers[start : start + 2].tolist()
    cells = agents * jobs
    body = file.numbers[start + 2 : start + file.length_at(start)]
    if len(negative := np.flatnonzero(body[cells:] < 0)):
        raise file.error(
            start + 2 + cells + int(negative[0]),
            "a resource use or capacity is negative. Only costs may be.",
        )
    cost, use = body[: 2 * cells].reshape(2, agents, jobs)
    return GapInstance(cost, use, body[2 * cells :], notes)


class _GapFile:
    """A file's numbers, and the way back from one of them to its line."""

    def __init__(self, path: str) -> None:
        self.path = path
        text = re.sub(r"#.*|(?<=[0-9])\.0+(?!\S)", "", read_text(path))
        self.text = re.sub(r"[^\S\n ]|\u200b", " ", text)
        if bad := _NOT_A_WHOLE_NUMBER.search(self.text):
            raise self._error_at_offset(
                bad.start(), f"{bad[0][:40]!r} is not a whole number of up to 12 digits. {_LAYOUT}"
            )
        if not self.text.strip():
            raise InputError(f"{path}: the file is empty. {_LAYOUT}")
        self.numbers: Ints = np.fromstring(self.text, np.int64, sep=" ")
        limits.check_size(path, len(self.numbers), limits.MOST_CELLS, "numbers")

    def instance_starts(self) -> list[int]:
        """Where each instance begins. Of the two layouts, the one that fits the count is taken."""
        alone_on_its_line = len(self.text.lstrip().partition("\n")[0].split()) == 1
        layouts = [(1, int(self.numbers[0])), (0, 1)]
        errors = []
        for first, count in layouts if alone_on_its_line else reversed(layouts):
            try:
                return self._walk(first, count)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def length_at(self, start: int) -> int:
        sizes: list[int] = self.numbers[start : start + 2].tolist()
        if len(sizes) < 2 or min(sizes) < 1:
            raise self.error(start, f"expected the counts of agents and jobs, above 0. {_LAYOUT}")
        return 2 + 2 * sizes[0] * sizes[1] + sizes[0]

    def _walk(self, start: int, count: int) -> list[int]:
        starts: list[int] = []
        while len(starts) < max(count, 1):
            end = start + self.length_at(start)
            if end > len(self.numbers):
                agents, jobs = self.numbers[start : start + 2]
                raise self.error(
                    end,
                    f"the file ends {counted(end - len(self.numbers), 'number')} short of "
                    f"instance {len(starts) + 1} ({agents} agents, {jobs} jobs). {_LAYOUT}",
                )
            starts.append(start)
            start = end
        if extra := len(self.numbers) - start:
            raise self.error(start, f"{counted(extra, 'number')} too many. {_LAYOUT}")
        return starts

    def error(self, index: int, message: str) -> InputError:
        index = min(index, len(self.numbers) - 1)
        word = next(islice(re.finditer(r"\S+", self.text), index, None))
        return self._error_at_offset(word.start(), message)

    def _error_at_offset(self, offset: int, message: str) -> InputError:
        line = self.text.count("\n", 0, offset) + 1
        return InputError(f"{self.path}, line {line}: {message}")
