"""A run's rounds or steps so far, as columns of numbers. A long run has millions of them."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any, Generic, TypeVar

import numpy as np

from hetnet._common.arrays import Array
from hetnet._coordinator.events import Round, Step

Record = TypeVar("Record", Round, Step)
_WHOLE, _REAL = (int, int | None), (float, float | None)


class History(Generic[Record]):
    """It keeps no arrays, so the records that it gives back have empty ones."""

    def __init__(self, kind: type[Record], records: Iterable[Record] = ()) -> None:
        self._kind: type[Record] = kind
        self._whole = {field.name for field in fields(kind) if field.type in _WHOLE}
        self._numbers = {f.name: array("d") for f in fields(kind) if f.type in _WHOLE + _REAL}
        self._arrays = {f.name: np.zeros(0) for f in fields(kind) if f.name not in self._numbers}
        for record in records:
            self.append(record)

    def append(self, record: Record) -> None:
        """Add the next record."""
        for name, column in self._numbers.items():
            number = getattr(record, name)
            column.append(math.nan if number is None else number)

    def __len__(self) -> int:
        return len(self._numbers["round"])

    def __getitem__(self, place: int) -> Record:
        values: dict[str, Any] = dict(self._arrays)
        for name, column in self._numbers.items():
            number = column[place]
            values[name] = (
                None if math.isnan(number) else int(number) if name in self._whole else number
            )
        return self._kind(**values)

    def row(self, place: int) -> dict[str, Any]:
        """As an entry of each of `columns`."""
        numbers = ((name, column[place]) for name, column in self._numbers.items())
        return {name: int(it) if name in self._whole else it for name, it in numbers}

    def __iter__(self) -> Iterator[Record]:
        return map(self.__getitem__, range(len(self)))

    def columns(self) -> dict[str, Array]:
        """By field. None is NaN."""
        return {
            name: np.array(column, np.int64 if name in self._whole else np.float64)
            for name, column in self._numbers.items()
        }
