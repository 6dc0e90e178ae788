"""The end of a tick: from each user's service to what has happened to it."""

from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.timeline.changes import (
    BLOCK,
    DROP,
    LEAVE,
    NO_CAUSE,
    NO_LINK,
    NO_ROOM,
    PARTS,
    UNANSWERED,
    Changes,
    Ledger,
)
from hetnet._common.timeline.connections import Connections
from hetnet._common.timeline.timeline import Timeline
from hetnet._common.timeline.user_states import UserStates


class Served(NamedTuple):
    """By user. Without data the station is -1, and the amounts are 0."""

    station: Ints
    blocks: Array
    blocks_needed: Ints
    rate: Floats
    qos_met: Bools
    forced: Bools  # whether its station of the last tick could no longer hold it
    in_reach: Bools  # whether a station could serve it
    unanswered: Bools  # and has not said whether it will

    def by_station(self) -> Ints:
        """Rows of a station, and in millionths its users, their blocks, needs and rates."""
        served = np.flatnonzero(self.station >= 0)
        amounts = np.array([self.station >= 0, self.blocks, self.blocks_needed, self.rate])
        station, place = np.unique(self.station[served], return_inverse=True)
        totals = np.zeros((len(station), len(amounts)), np.int64)
        np.add.at(totals, place, np.rint(amounts.T[served] * PARTS).astype(np.int64))
        return np.column_stack((station, totals))


class Settled(NamedTuple):
    """What a tick adds to the record."""

    changes: Changes
    # In millionths, as means over the tick: users present, served, with their QoS; their rate.
    means: Ints
    unanswered: int


class Settling:
    """`gone` are the users who have ended since the tick before."""

    def __init__(self, timeline: Timeline, tick: int, users: UserStates, gone: UserStates) -> None:
        self._timeline, self._tick, self._users, self._gone = timeline, tick, users, gone
        self._span_s = timeline.ticks.time_s(tick - 1), timeline.ticks.time_s(tick)
        self._label, procedure = timeline.labels(users), timeline.procedure
        self._ledger = Ledger(users, self._label, exact=bool(procedure))
        self.connections = (
            Connections(procedure, users, self._ledger, self._span_s) if procedure else None
        )

    def settle(self, served: Served, away: Bools, delayed: bool) -> Settled:
        """Note the events, and mark the calls that are lost. `delayed` is as in `Conditions`."""
        timeline, users, ledger, now_s = self._timeline, self._users, self._ledger, self._span_s[1]
        came, has_data = ~away & ~users.seen, served.station >= 0
        cause = np.where(served.unanswered, UNANSWERED, np.where(served.in_reach, NO_ROOM, NO_LINK))
        ledger.end(leaving := np.flatnonzero(away & users.seen), LEAVE, NO_CAUSE, now_s)
        users.answered[came], users.without_since_s[came], users.seen = False, np.nan, ~away
        users.without_since_s = np.where(has_data, np.nan, np.fmin(users.without_since_s, now_s))
        in_time = now_s - users.without_since_s < timeline.timeout_s - 1e-9
        waits = served.unanswered & in_time & (timeline.always_waits or delayed)
        if connections := self.connections:
            connections.forget(leaving)
            connections.release(starved := connections.starved(has_data), cause[starved], now_s)
            before, after, mean_rate = connections.account(served.rate, has_data, came)
            waits |= users.answered & in_time  # to connect again
        else:
            self._at_once(served, cause)
            before, after, mean_rate = 0.0 * has_data, 1.0 * has_data, served.rate
        if self._tick > (timeline.first_counted - 1) * timeline.ticks.per_step:
            users.steps_present += ~away
            users.rate_sum += mean_rate

        without = (users.station < 0) & ~away
        ends = without & ~waits
        blocked = np.flatnonzero(ends & ~users.answered)
        ledger.end(blocked, BLOCK, cause[blocked], now_s)
        admitted, dropped = (users.station >= 0) & ~users.answered, ends & users.answered
        users.answered |= admitted | ends
        if timeline.calls:
            self._hold(np.flatnonzero(without & ~users.answered))
            users.last_step[ends | away], users.seen[ends] = self._tick, False
        gave_up, cut_short = self._see_off()

        ends_step = self._tick % timeline.ticks.per_step == 0
        shown = np.flatnonzero((users.number % timeline.sample_every == 0) & ~away & ends_step)
        classes = len(timeline.class_names)
        changes = Changes(
            **ledger.tables(),
            sample_user=self._label[shown],
            sample_x_m=users.x_m[shown].astype(np.float32),
            sample_y_m=users.y_m[shown].astype(np.float32),
            sample_station=served.station[shown].astype(np.int32),
            class_arrivals=np.bincount(users.qos_class[came], minlength=classes),
            class_blocked=np.bincount(np.append(users.qos_class[blocked], gave_up), None, classes),
            class_admitted=np.bincount(users.qos_class[admitted], minlength=classes),
            calls_dropped=(int(dropped.sum()) + cut_short) * bool(timeline.calls),
        )
        shares = np.array([~away, before + after, before + after * served.qos_met, mean_rate])
        means = np.rint(shares * PARTS).astype(np.int64).sum(axis=1)
        return Settled(changes, means, int((served.unanswered & ~has_data & ~away).sum()))

    def _at_once(self, served: Served, cause: Ints) -> None:
        """Instant handovers: what differs from the tick before."""
        changed = np.flatnonzero(served.station != self._users.station)
        if not len(changed):
            return
        had, has = self._users.station[changed] >= 0, served.station[changed] >= 0
        ledger = self._ledger
        attached, moved, dropped = changed[~had], changed[had & has], changed[~has]
        ledger.attach(attached, served.station[attached], self._span_s[1])
        ledger.hand_over(moved, served.station[moved], served.forced[moved], self._span_s[1])
        ledger.end(dropped, DROP, cause[dropped], self._span_s[1])

    def _hold(self, who: Ints) -> None:
        """These calls are waiting, which does not use up their holding times."""
        users, tracks = self._users, self._timeline.tracks
        users.last_step[who] += 1
        users.ends_s[who] += self._timeline.ticks.step_s
        if tracks:
            tracks.cut_off(users, who)

    def _see_off(self) -> tuple[Ints, int]:
        """Returns the classes of those who never got an answer, and how many ended cut off."""
        timeline, gone = self._timeline, self._gone
        if not gone.seen.any():
            return gone.qos_class[:0], 0
        gone, (start_s, end_s) = gone.take(gone.seen), self._span_s
        time_s = gone.ends_s.clip(start_s + 1e-9, end_s) if timeline.procedure else end_s
        kind, cause = np.where(gone.answered, [[LEAVE], [NO_CAUSE]], [[BLOCK], [UNANSWERED]])
        self._ledger.note(timeline.labels(gone), kind, gone.station, -1, cause, time_s)
        return gone.qos_class[~gone.answered], int((gone.answered & (gone.station < 0)).sum())
