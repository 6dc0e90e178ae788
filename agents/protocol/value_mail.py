"""A policy's named values on their way: from its outbox into messages, and out into an inbox."""

from collections.abc import Sequence

import numpy as np

from hetnet._agents.interface.values import Value
from hetnet._agents.protocol.memory import Memory
from hetnet._common.arrays import Array, Bools, Floats, Ints


def _column(value: Value) -> str:
    return f"policy {value.name}"


class Outbox:
    """What a policy has sent in one call. NaN stands for nothing."""

    def __init__(self) -> None:
        self._posted: dict[str, Floats] = {}

    def post(self, value: Value, numbers: Array) -> None:
        """A second call for a value replaces the first."""
        self._posted[value.name] = numbers.astype(value.dtype)

    def has_news(self, values: Sequence[Value], size: Ints, message: Ints | None = None) -> Bools:
        """Which messages would carry any of these values. `message` has each entry's."""
        news = np.zeros(len(size), bool)
        for numbers in (self._posted[v.name] for v in values if v.name in self._posted):
            given = ~np.isnan(numbers)
            if message is None:
                news |= given
            elif given.all():
                news |= size > 0
            else:
                news[message[given]] = True
        return news

    def columns(self, values: Sequence[Value], entries: Ints) -> dict[str, Array]:
        """These entries, as columns of a batch. Every declared value has one, sent or not."""
        return {
            _column(value): self._posted[value.name][entries]
            if value.name in self._posted
            else np.full(len(entries), np.nan, value.dtype)
            for value in values
        }


class Inbox:
    """For each entry and value: the newest number, and the round in which it was sent."""

    def __init__(self, values: Sequence[Value], size: int, watched: bool) -> None:
        """If `watched`, `changed` is set whenever a number differs from the one before."""
        self.values, self.memory = values, Memory(size)
        self._watched, self.changed = watched, False
        for value in values:
            self.memory.array(value.name, np.nan)
            self.memory.array(f"{value.name} sent", np.int32(-1))

    def take(self, columns: dict[str, Array], entries: Ints, sent: Ints) -> None:
        """Store a batch's columns. An entry of -1 is one that the receiver does not know."""
        for value in self.values:
            numbers, place, round = columns[_column(value)], entries, sent
            if not (given := ~np.isnan(numbers) & (entries >= 0)).all():
                numbers, place, round = numbers[given], place[given], round[given]
            newest, stamp = self.read(value)
            self.changed |= self._watched and not np.array_equal(newest[place], numbers)
            newest[place], stamp[place] = numbers, round

    def read(self, value: Value) -> tuple[Floats, Ints]:
        """NaN and -1 where nothing has come."""
        return self.memory[value.name], self.memory[f"{value.name} sent"]
