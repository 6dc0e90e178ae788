"""What an agent remembers, as named arrays with one entry for each link, pair or station."""

import contextlib
from collections.abc import Iterator
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hetnet._common.arrays import Array, Ints

Scalar = TypeVar("Scalar", bound=np.generic)


class Column(Generic[Scalar]):
    """Declares an array of a `Memory`, by the value that a new or wiped entry takes."""

    def __init__(self, initial: Scalar) -> None:
        self._initial = initial

    def __set_name__(self, owner: type["Memory"], name: str) -> None:
        self._name, owner.declared = name, owner.declared | {name: self._initial}

    def __get__(self, memory: "Memory", owner: type) -> NDArray[Scalar]:
        return memory._arrays[self._name]


class Memory:
    """Arrays of one length. The protocol declares its own in subclasses, and a policy names its."""

    declared: ClassVar[dict[str, Any]] = {}

    def __init__(self, size: int, **initial: Any) -> None:
        """`initial` is for those whose first value depends on the run."""
        self._size, self._initial = size, self.declared | initial
        self._arrays = {name: np.full(size, value) for name, value in self._initial.items()}

    def array(self, name: str, initial: Any) -> Array:
        """The array of this name, made on first use. It takes its type from `initial`."""
        if name not in self._arrays:
            self._initial[name] = initial
            self._arrays[name] = np.full(self._size, initial)
        return self._arrays[name]

    def carry(self, old_position: Ints) -> None:
        """Renumber the entries. A new one has the old position -1."""
        known, self._size, new = self._size, len(old_position), np.flatnonzero(old_position < 0)
        for name, old in self._arrays.items():
            self._arrays[name] = (
                old.take(old_position) if known else np.empty(self._size, old.dtype)
            )
            self._arrays[name][new] = self._initial[name]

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
        self._size, initial, arrays = state
        self._initial = dict(initial)
        self._arrays = {name: array.copy() for name, array in arrays.items()}
