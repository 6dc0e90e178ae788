"""Plays a timeline for the users of some groups: they come, move, and go."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Ints
from hetnet._common.population import Users
from hetnet._common.timeline.calls import Stream
from hetnet._common.timeline.connections import WIDTH
from hetnet._common.timeline.settling import Settling
from hetnet._common.timeline.timeline import Snapshot, Timeline
from hetnet._common.timeline.user_states import UserStates


@dataclass(frozen=True)
class Headcount:
    """How many users, and a sum of their numbers' hashes, which tells who they are."""

    users: int = 0
    checksum: int = 0

    @classmethod
    def of(cls, number: Ints) -> "Headcount":
        if not len(number):
            return cls()
        return cls(len(number), int((keyed.bits(0, "headcount", number) >> np.uint64(40)).sum()))

    def __add__(self, other: "Headcount") -> "Headcount":
        return Headcount(self.users + other.users, self.checksum + other.checksum)

    def __sub__(self, other: "Headcount") -> "Headcount":
        return Headcount(self.users - other.users, self.checksum - other.checksum)


class Presence:
    """A tick is `advance`, then `welcome`, then whatever associates the users, then `settling`."""

    def __init__(self, timeline: Timeline, groups: Ints, residents: Users) -> None:
        """`residents` are the network's own users that start out in these groups."""
        self.timeline, self.step = timeline, -1
        self._own = np.zeros(len(timeline.group_start) - 1, bool)
        self._own[groups] = True
        self._width = WIDTH * bool(timeline.procedure)
        first, last = np.zeros_like(residents.number), np.full_like(residents.number, 2**31 - 1)
        if timeline.tracks:
            first, last = timeline.tracks.stay(residents.number)
        coming = np.flatnonzero((first <= last) & (timeline.calls is None))
        coming = coming[np.argsort(first[coming], kind="stable")]
        self._residents, self._first_step = (
            UserStates.of(residents, last, self._width).take(coming),
            first[coming],
        )
        self.states = self._gone = self._nobody = self._residents.take(coming[:0])
        self._ended: list[UserStates] = []
        self._stream: Stream = 0, 0.0

    @property
    def snapshot(self) -> Snapshot:
        """The users who are here now."""
        return Snapshot(self.timeline, self.states, self.step)

    @property
    def ended(self) -> UserStates:
        """The users whose tracks have ended here."""
        self._ended = [UserStates.merged([self._nobody, *self._ended])]
        return self._ended[0]

    def advance(self) -> tuple[UserStates, Headcount]:
        """Go to the next tick. Returns who is now elsewhere, and who began less who ended."""
        timeline, users, self.step = self.timeline, self.states, self.step + 1
        ended = users.last_step < self.step
        self._gone = self._nobody
        if ended.any():
            self._gone, users = users.take(ended), users.take(~ended)
            if not timeline.calls:
                self._ended.append(self._gone)
        if timeline.tracks:
            timeline.tracks.place(users, self.step)
        elif timeline.movement:
            timeline.movement.advance(users, timeline.ticks.step_s)
        if timeline.tracks or timeline.movement:
            users.group = timeline.groups_of(users)
        came = self._newcomers()
        users = UserStates.merged([users, came])
        here = self._own[users.group]
        self.states, elsewhere = users, self._nobody
        if not here.all():
            self.states, elsewhere = users.take(here), users.take(~here)
        growth = Headcount.of(came.number) - Headcount.of(self._gone.number)
        return elsewhere, growth

    def welcome(self, others: Sequence[UserStates]) -> None:
        """Take over the users that other hosts have found to be here."""
        self.states = UserStates.merged([self.states, *others])
        self.settling = Settling(self.timeline, self.step, self.states, self._gone)

    def state(self) -> list[Any]:
        """For a checkpoint at the end of a step."""
        return [self.step, self._stream, self.states.plain(), self.ended.plain()]

    def restore(self, state: list[Any]) -> None:
        """From a checkpoint."""
        self.step, (call, latest_s), columns, ended = state
        self._stream, self.states = (call, latest_s), UserStates.from_plain(columns)
        self._ended = [UserStates.from_plain(ended)]

    def _newcomers(self) -> UserStates:
        timeline, step, tracks = self.timeline, self.step, self.timeline.tracks
        came = None
        if timeline.calls:
            came, self._stream = timeline.calls.arrivals(self._stream, timeline.ticks, step)
        if came is None:
            first, end = self._first_step.searchsorted([step, step + 1])
            came = self._residents.take(np.arange(first, end)) if end > first else self._nobody
        if not len(came):
            return came
        came.connection = np.full((len(came), self._width), np.nan)
        if tracks:
            tracks.cut_off(came, np.arange(len(came)))
            tracks.place(came, step)
        elif timeline.movement:
            timeline.movement.start(came)
        came.group = timeline.groups_of(came)
        # Every host draws all calls, but only its own residents.
        return came.take(self._own[came.group]) if timeline.calls else came
