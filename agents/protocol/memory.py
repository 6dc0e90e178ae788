"""What an agent remembers, as named arrays with one entry for each link, pair or station."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from hetnet._common.arrays import Array, Ints


class Memory:
    """Arrays of one length, each with the value that a new or wiped entry takes."""

    def __init__(self, size: int = 0, **initial: Any) -> None:
        self._size = size
        self._initial: dict[str, Any] = {}
        self._arrays: dict[str, Array] = {}
        for name, value in initial.items():
            self.array(name, value)

    def array(self, name: str, initial: Any) -> Array:
        """The array of this name, made on first use. It takes its type from `initial`."""
        if name not in self._arrays:
            self._initial[name] = initial
            self._arrays[name] = np.full(self._size, initial)
        return self._arrays[name]

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def carry(self, old_position: Ints) -> None:
        """Renumber the entries. A new one has the old position -1."""
        self._size = len(old_position)
        for name, old in self._arrays.items():
            padded = np.concatenate((old, np.full(1, self._initial[name], old.dtype)))
            self._arrays[name] = padded.take(old_position)

    def part(self, entries: Ints) -> list[Any]:
        """Some entries, for another memory's `adopt`."""
        return [self._initial, {name: array[entries] for name, array in self._arrays.items()}]

    def adopt(self, entries: Ints, part: list[Any]) -> None:
        """Put another memory's entries in place of these, but for any that is -1."""
        (initial, arrays), kept = part, entries >= 0
        for name, array in arrays.items():
            self.array(name, array.dtype.type(initial[name]))[entries[kept]] = array[kept]

    def wipe(self, entries: Array) -> None:
        """Put these entries back to their initial values."""
        for name, array in self._arrays.items():
            array[entries] = self._initial[name]

    @contextlib.contextmanager
    def shielded(self, entries: Array) -> Iterator[None]:
        """Undo whatever the block does to these entries."""
        before = {name: array[entries] for name, array in self._arrays.items()}
        yield
        for name, array in self._arrays.items():
            array[entries] = before.get(name, self._initial[name])

    def state(self) -> list[Any]:
        """For a checkpoint."""
        return [self._size, self._initial, self._arrays]

    def restore(self, state: list[Any]) -> None:
        """From a checkpoint."""
        self._size, self._initial, arrays = state
        self._arrays = {name: array.copy() for name, array in arrays.items()}
