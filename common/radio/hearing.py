"""What users hear on one carrier, and the ways of finding out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from hetnet._common.arrays import (
    Bools,
    Floats,
    Ints,
    segment_of,
    segments_of_equal,
    spans,
    starts_of,
)
from hetnet._common.population import Users
from hetnet._common.radio.channel import Channel

# Small enough for the working arrays to stay in the processor's cache.
PAIRS_PER_BATCH = 2**16


@dataclass(frozen=True)
class Heard:
    """Mean powers at some users, one row each. A row's width depends on its user alone.

    That fixes the order in which a row is summed, and so every bit of the result.
    """

    user: Ints  # places among the population's users
    station: Ints  # (users, width)
    power_mw: Floats  # (users, width); 0 pads a row
    background_mw: Floats  # noise, and no less than the power of all stations not in the row

    @cached_property
    def best_and_others_mw(self) -> tuple[Floats, Floats]:
        """Each row's largest power, and the sum of its others.

        Subtracting the one from a total that it dominates would lose the other to rounding.
        """
        best = np.arange(len(self.user)), self.power_mw.argmax(axis=1)
        best_mw = self.power_mw[best]
        self.power_mw[best] = 0  # for a moment, which is quicker than a copy
        others_mw = self.power_mw.sum(axis=1)
        self.power_mw[best] = best_mw
        return best_mw, others_mw

    def only(self, rows: Bools) -> "Heard":
        """These rows."""
        return Heard(
            self.user[rows], self.station[rows], self.power_mw[rows], self.background_mw[rows]
        )


@dataclass(frozen=True)
class Listeners:
    """Users, and which stations must be in their rows."""

    users: Users
    noise_mw: float
    least_share: Floats  # any station with this share of all the power that the user receives
    strongest: int  # and this many of the strongest


class Hearing(Protocol):
    """A source of received powers."""

    def part(self, number: Ints) -> Self:
        """What the users with these numbers need, in this order, and no more."""

    def take(self, place: Ints) -> Self:
        """The same, for the users at these places in a part."""

    def amplified(self, gain: Floats) -> Self:
        """With each station's power multiplied by its gain."""

    def listen(self, listeners: Listeners, stations: Ints) -> Iterator[Heard]:
        """What is heard of these stations. No user comes twice; one who hears none may not come."""


def batches(rows: int, width: int) -> Iterator[slice]:
    """This many rows, a few at a time."""
    step = max(PAIRS_PER_BATCH // width, 1)
    return (slice(first, first + step) for first in range(0, rows, step))


class PaddedRows(NamedTuple):
    """Segments of values, padded to one width. Adjacent requests for one segment share a row."""

    asked: Ints  # places in the list of segments asked for
    row: Ints  # of `values`, for each of those
    values: Ints
    present: Bools  # (asked, the last few columns); False for padding

    def clear_padding(self, table: Floats) -> None:
        """Zero the padding of an (asked, width) table."""
        table[:, -self.present.shape[1] :] *= self.present


def padded_rows(start: Ints, values: Ints, segment: Ints) -> Iterator[PaddedRows]:
    """Lay out the given segments of values, a batch of one width at a time."""
    length = np.diff(start)[segment]
    # Rounding up to four significant bits keeps both the padding and the number of widths small.
    step = 2 ** np.maximum(np.frexp(length)[1] - 4, 3)
    widths = np.maximum(-(-length // step), 1) * step
    if not len(values):
        values = np.zeros(1, np.int64)  # so that padding has something to read
    for width in np.flatnonzero(np.bincount(widths)).tolist():
        asked = np.flatnonzero(widths == width)
        repeats = segments_of_equal(segment[asked])
        distinct, which = segment[asked[repeats[:-1]]], segment_of(repeats)
        first, last = start[distinct, None], start[distinct + 1, None] - 1
        column, padded = np.arange(width), width - int(length[asked].min()) + 1
        for batch in batches(len(asked), width):
            row = which[batch]
            used = slice(row[0], row[-1] + 1)
            entry, row = first[used] + column, row - row[0]
            present = (entry[:, -padded:] <= last[used]).take(row, axis=0)
            table = values.take(np.minimum(entry, last[used]), mode="clip")
            yield PaddedRows(asked[batch], row, table, present)


def all_pairs(channel: Channel, listeners: Listeners, stations: Ints, who: Ints) -> Iterator[Heard]:
    """Every one of these stations in the rows of these users."""
    for batch in batches(len(who), len(stations)):
        user = who[batch]
        power_mw = channel.received_mw(listeners.users, user, stations)
        station = np.broadcast_to(stations, power_mw.shape)
        yield Heard(user, station, power_mw, np.full(len(user), listeners.noise_mw))


@dataclass(frozen=True)
class AllPairs:
    """Every station's power at every user, from positions."""

    channel: Channel

    def part(self, number: Ints) -> Self:
        return self

    def take(self, place: Ints) -> Self:
        return self

    def amplified(self, gain: Floats) -> Self:
        return replace(self, channel=self.channel.amplified(gain))

    def listen(self, listeners: Listeners, stations: Ints) -> Iterator[Heard]:
        return all_pairs(self.channel, listeners, stations, np.arange(len(listeners.users.number)))


@dataclass(frozen=True)
class Measured:
    """Powers from a table. The user with `number[k]` has entries `start[k]:start[k + 1]`."""

    number: Ints
    start: Ints
    station: Ints
    power_mw: Floats

    def part(self, number: Ints) -> Self:
        return self.take(np.searchsorted(self.number, number))

    def take(self, place: Ints) -> Self:
        length = self.start[place + 1] - self.start[place]
        entry = spans(self.start[place], length)
        return replace(
            self,
            number=self.number[place],
            start=starts_of(length),
            station=self.station[entry],
            power_mw=self.power_mw[entry],
        )

    def amplified(self, gain: Floats) -> Self:
        return replace(self, power_mw=self.power_mw * gain[self.station])

    def listen(self, listeners: Listeners, stations: Ints) -> Iterator[Heard]:
        kept = np.flatnonzero(np.isin(self.station, stations))
        count = np.bincount(segment_of(self.start)[kept], minlength=len(self.number))
        who = np.flatnonzero(count)
        for padded in padded_rows(starts_of(count), kept, who):
            user, entry = who[padded.asked], padded.values[padded.row]
            power_mw = self.power_mw[entry]
            padded.clear_padding(power_mw)
            yield Heard(user, self.station[entry], power_mw, np.full(len(user), listeners.noise_mw))
