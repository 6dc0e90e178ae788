"""The messages between agents.

A message goes from one agent (a station or a user group) to another, and says all that the sender
has to say of its kind in that wave. So a newer one replaces an older one, a copy changes nothing,
and a user who is not mentioned is thereby released. Messages of one kind travel in batches.

    kind       from -> to          each message           each row
    hello      group -> station    epoch                  user, blocks_needed, value, curve
    report     group -> station    epoch                  blocks_needed, value, curve
    bid        group -> station    epoch, summed values   values (for each link, or no rows)
    request    group -> station    epoch                  user, station, blocks_needed, index
    forward    station -> station                         the same, and asked
    grant      station -> group    epoch                  user, asked, granted
    confirm    group -> station    epoch                  user, tables
    price      station -> group    epoch, price, granting values (for each link, or no rows)
    table      station -> group    epoch                  neighbour, values
    offsets    station -> group    epoch                  neighbour, offset_db
    neighbour  station -> station  values                 user, values

The values are the policy's own. `epoch` is the round in which the group last measured. A request's
rows are each user's sorted list, from the receiver on. `asked` is the round of the request that a
row stems from. If the policy sends to neighbours, a hello has its users' other links too, and a
`station` column to tell them apart. With calls it has `call_s`: when each arrives and ends.
Where interference follows the load, a report brings a hello's links up to date.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from hetnet._common.arrays import Array, Ints, spans, starts_of
from hetnet._common.packing import pack, unpack

TO_STATIONS = ("hello", "bid", "request", "confirm", "report")
TO_GROUPS = ("price", "grant", "table", "offsets")
BETWEEN_STATIONS = ("forward", "neighbour")
# A kind's place here keys the draws of link faults, so new kinds go at the end.
USUAL_KINDS = (*TO_STATIONS[:4], "forward", "price", "grant", "neighbour")
KINDS = (*USUAL_KINDS, "table", "offsets", "report")
# The following are no messages between agents, and no fault touches them.
SCHEDULE = "schedule"  # the blocks on which stations really transmit
MIGRATION = "migration"  # users on their way to another actor
RADIOS = "radios"  # stations' changes of sleep and power, which everyone's interference follows
LOADS = "loads"  # the blocks that users need, where interference follows them
GAINS, SURPLUSES = "gains", "surpluses"  # the observer's, for the knapsack bound
OF_THE_WORLD = (SCHEDULE, GAINS, SURPLUSES)  # those of them that travel with the agents' mail
FOR_GROUPS_HOSTS = (*TO_GROUPS, SCHEDULE, SURPLUSES)

_ENVELOPE = ("sender", "receiver", "round", "wave", "size")


@dataclass(frozen=True)
class Batch:
    """Messages of one kind. `head` has an entry per message; `size` counts its share of `rows`."""

    kind: str
    head: dict[str, Array]
    rows: dict[str, Array]

    @classmethod
    def of(
        cls, kind: str, round: int, wave: int, head: dict[str, Array], rows: dict[str, Array]
    ) -> Self:
        """Stamp new messages. `head` needs at least sender, receiver and size."""
        count = len(head["sender"])
        stamped = {**head, "round": np.full(count, round), "wave": np.full(count, wave)}
        return cls(kind, stamped | {key: stamped[key].astype(np.int32) for key in _ENVELOPE}, rows)

    @classmethod
    def holding(cls, kind: str, content: object) -> Self:
        """Anything that `pack` takes, from one host to another."""
        return cls(kind, {}, {"content": np.frombuffer(pack(content), np.uint8)})

    def held(self) -> Any:
        """What `holding` was given."""
        return unpack(self.rows["content"].tobytes())

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        """One batch with the messages of several."""
        first = batches[0]
        if len(batches) == 1:
            return first
        head = {key: np.concatenate([part.head[key] for part in batches]) for key in first.head}
        rows = {key: np.concatenate([part.rows[key] for part in batches]) for key in first.rows}
        return cls(first.kind, head, rows)

    def __len__(self) -> int:
        return len(self.head["sender"])

    @cached_property
    def start(self) -> Ints:
        """Where each message's rows begin."""
        return starts_of(self.head["size"])

    @property
    def payload_bytes(self) -> int:
        """The size of envelopes and content, which does not depend on how they are batched."""
        return sum(column.nbytes for column in (*self.head.values(), *self.rows.values()))

    def on_rows(self, by_message: Array) -> Array:
        """Repeat a value of each message for each of its rows."""
        return by_message.repeat(self.head["size"])

    def take(self, chosen: Ints) -> Self:
        """The messages at these rising positions."""
        if len(chosen) == len(self):
            return self
        if 2 * len(chosen) > len(self):
            # Most of a region's mail stays at home, and a mask copies long stretches fastest.
            kept = np.zeros(len(self), bool)
            kept[chosen] = True
            kept = self.on_rows(kept)
            head = {key: column[chosen] for key, column in self.head.items()}
            return replace(
                self, head=head, rows={k: _masked(v, kept) for k, v in self.rows.items()}
            )
        return self.ordered(chosen)

    def ordered(self, chosen: Ints) -> Self:
        """The messages at these positions, in this order."""
        if len(chosen) == len(self) and (chosen[1:] > chosen[:-1]).all():
            return self
        head = {key: column[chosen] for key, column in self.head.items()}
        rows = spans(self.start[chosen], head["size"])
        return replace(self, head=head, rows={k: v.take(rows, 0) for k, v in self.rows.items()})

    def plain(self) -> list[Any]:
        """For `pack`; `Batch(*plain)` reverses it."""
        return [self.kind, self.head, self.rows]


def _masked(column: Array, kept: Array) -> Array:
    return column[kept] if column.ndim == 1 else column.compress(kept, axis=0)


Mail = dict[str, Batch]  # all that reached an actor's agents, by kind


def newest(batch: Batch, link: Ints, last_seen: Ints) -> tuple[Batch, Ints]:
    """Drop copies, stale messages and those on unknown links (-1); note the rest in `last_seen`.

    `link` numbers each message's sender-receiver pair. Returns the messages left, and their links.
    """
    sent = batch.head["round"]
    fresh = np.flatnonzero(link >= 0)
    fresh = fresh[sent[fresh] > last_seen[link[fresh]]]
    precedence = sent[fresh].astype(np.int64) * len(batch) + fresh
    winner = np.full(len(last_seen), -1)
    np.maximum.at(winner, link[fresh], precedence)
    fresh = fresh[winner[link[fresh]] == precedence]
    last_seen[link[fresh]] = sent[fresh]
    return batch.take(fresh), link[fresh]
