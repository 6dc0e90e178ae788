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
    text = re.sub(r"[^\S\n ]|\u200b", " ", re.sub(r"#.*|(?<=[0-9])\.0+(?!\S)", "", read_text(path)))

    def error(index: int, cause: str) -> InputError:
        *_, word = islice(re.finditer(r"\S+", text), index + 1)
        line = text.count("\n", 0, word.start()) + 1
        return InputError(f"{path}, line {line}: {cause}. {_LAYOUT}")

    if not text.strip():
        raise InputError(f"{path}: the file is empty. {_LAYOUT}")
    if bad := _NOT_A_WHOLE_NUMBER.search(text):
        index = len(text[: bad.start()].split())
        raise error(index, f"{bad[0][:40]!r} is not a whole number of up to 12 digits")
    numbers = np.fromstring(text, np.int64, sep=" ")
    limits.check_size(str(path), len(numbers), limits.MOST_CELLS, "numbers")
    # Of the two layouts, the one that fits is taken. A count stands alone on its line.
    layouts = [_instances(numbers, 0, 1), _instances(numbers, 1, int(numbers[0]))]
    is_counted = len(text.lstrip().partition("\n")[0].split()) == 1
    starts, flaw = min(layouts[:: -1 if is_counted else 1], key=lambda layout: bool(layout[1]))
    if flaw:
        raise error(starts[-1], flaw)
    count, number = len(starts) - 1, 1 if instance is None else instance
    if not 1 <= number <= count:
        cause = f"there is no instance {number}; the file holds {counted(count, 'instance')}"
        raise InputError(f"{path}: {cause}. Set input.instance from 1 to {count}.")
    agents, jobs = numbers[(start := starts[number - 1]) : start + 2].tolist()
    body, cells = numbers[start + 2 : starts[number]], agents * jobs
    for at in np.flatnonzero(body[cells:] < 0)[:1].tolist():
        raise error(start + 2 + cells + at, "a resource use or capacity is negative")
    cost, use = body[: 2 * cells].reshape(2, agents, jobs)
    note = f"{path}: holds {count} instances; using the first. For another: --set input.instance=2."
    return GapInstance(cost, use, body[2 * cells :], (note,) * (instance is None and count > 1))


def _instances(numbers: Ints, first: int, count: int) -> tuple[list[int], str]:
    """Where each starts and the last ends; or, with a flaw, where that is."""
    starts = [first]
    while len(starts) <= max(count, 1):
        if len(sizes := numbers[starts[-1] :][:2].tolist()) < 2 or min(sizes) < 1:
            return starts, "expected the counts of agents and jobs, above 0"
        end = starts[-1] + 2 + 2 * sizes[0] * sizes[1] + sizes[0]
        if end > len(numbers):
            short, size = counted(end - len(numbers), "number"), "{} agents, {} jobs".format(*sizes)
            return [len(numbers)], f"the file ends {short} short of instance {len(starts)} ({size})"
        starts.append(end)
    extra = len(numbers) - starts[-1]
    return starts, f"{counted(extra, 'number')} too many" * bool(extra)
