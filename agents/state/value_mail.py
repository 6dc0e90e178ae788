"""A policy's named values on their way: from its outbox into messages, and out into an inbox."""

from collections.abc import Sequence

import numpy as np

from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.state.memory import Column, Memory
from hetnet._agents.state.values import Value
from hetnet._common.actions import NO_ACTIONS, Actions
from hetnet._common.arrays import Array, Bools, Floats, Ints, find, read_only
from hetnet._common.messages import Batch


def _column(value: Value) -> str:
    return f"policy {value._name}"


class Outbox:
    """What a policy has sent and set in one call. NaN stands for nothing."""

    def __init__(self) -> None:
        self.decisions = NO_ACTIONS
        self.triggered_at: Floats | None = None  # by link
        self._posted: dict[str, Floats] = {}

    def post(self, value: Value, numbers: Array) -> None:
        """A second call for a value replaces the first."""
        self._posted[value._name] = numbers.astype(value._dtype)

    def decide(self, decisions: Actions) -> None:
        """Note what the policy has set."""
        self.decisions = self.decisions.then(decisions)

    def has_news(self, values: Sequence[Value], size: Ints, message: Ints | None = None) -> Bools:
        """Which messages would carry any of these values. `message` has each entry's."""
        news = np.zeros(len(size), bool)
        for numbers in (self._posted[v._name] for v in values if v._name in self._posted):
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
            _column(value): self._posted[value._name].take(entries)
            if value._name in self._posted
            else np.full(len(entries), np.nan, value._dtype)
            for value in values
        }


class Inbox:
    """For each entry and value: the newest number, and the round in which it was sent."""

    def __init__(self, values: Sequence[Value], size: int) -> None:
        self.values, self.memory = values, Memory(size)
        self.changed = False  # set whenever a number differs from the one before

    def take(self, batch: Batch, entries: Ints, by_row: bool) -> None:
        """Store a column of the rows, or of the messages. An entry of -1 is an unknown one."""
        columns = batch.rows if by_row else batch.head
        start = batch.start if by_row else np.arange(len(batch) + 1)
        for value in self.values:
            numbers = read_only(columns[_column(value)])
            sent = batch.head["round"].astype(np.float32)
            self.changed |= bool(_store(*self.read(value), numbers, entries, start, sent))

    def read(self, value: Value) -> tuple[Floats, Floats]:
        """NaN and -inf where nothing has come."""
        sent = self.memory.array(f"{value._name} sent", np.float32(-np.inf))
        return self.memory.array(value._name, np.nan), sent


class _Entries(Memory):
    key = Column(np.int64(0))


class NeighbourTables:
    """The tables that stations have sent to groups, with a number for each of their neighbours."""

    def __init__(self, values: Sequence[Value], stations: int) -> None:
        self._stations, self.inbox = stations, Inbox(values, 0)
        self.entries = _Entries(0)

    def take(self, batch: Batch) -> None:
        """Store these messages, which are the newest from their senders."""
        group, sender = (batch.on_rows(batch.head[end]) for end in ("receiver", "sender"))
        key, known = self._key(group, sender, batch.rows["neighbour"]), self.entries.key
        if (find(known, key) < 0).any():
            keys = np.union1d(known, key)
            for memory in self.memories:
                memory.carry(find(known, keys))
            self.entries.key[:] = keys
        self.inbox.take(batch, find(self.entries.key, key), by_row=True)

    def read(
        self, value: Value, group: Ints, sender: Ints, neighbour: Ints
    ) -> tuple[Floats, Floats]:
        """As `Inbox.read`. A sender of -1 has sent nothing."""
        entry = find(
            self.entries.key, np.where(sender < 0, -1, self._key(group, sender, neighbour))
        )
        numbers, sent = self.inbox.read(value)
        return np.append(numbers, np.nan)[entry], np.append(sent, -np.inf)[entry]

    @property
    def memories(self) -> list[Memory]:
        """All that it holds."""
        return [self.entries, self.inbox.memory]

    def _key(self, group: Ints, sender: Ints, neighbour: Ints) -> Ints:
        return (group.astype(np.int64) * self._stations + sender) * self._stations + neighbour


@kernel
def _store(
    newest: Floats, stamp: Floats, numbers: Floats, entries: Ints, start: Ints, sent: Floats
) -> bool:
    changed = False
    for message in range(len(sent)):
        for row in range(start[message], start[message + 1]):
            entry, number = entries[row], numbers[row]
            if entry >= 0 and number == number:
                changed |= newest[entry] != number
                newest[entry], stamp[entry] = number, sent[message]
    return changed
