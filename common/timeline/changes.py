"""What happens to users as time goes on: events, and counts for each pair of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnet._common.arrays import Array, Floats, Ints, segments_of_equal
from hetnet._common.timeline.user_states import UserStates

EVENTS = ("attach", "handover", "drop", "block", "leave")
ATTACH, HANDOVER, DROP, BLOCK, LEAVE = range(len(EVENTS))
CAUSES = (
    *("", "chosen", "forced", "link-failure", "handover-failure"),
    *("no-link", "no-room", "unanswered"),
)
NO_CAUSE, CHOSEN, FORCED, LINK_FAILURE, HANDOVER_FAILURE, NO_LINK, NO_ROOM, UNANSWERED = range(8)
# What is counted for each pair of cells. Stays are in the first cell, and in microseconds.
TALLIES = (
    *("handovers", "forced", "ping_pongs", "refused", "handover_failures", "link_failures"),
    *("too_late", "too_early", "wrong_cell", "stays", "stay_us"),
)
# A handover back to the previous station within this time is a ping-pong (3GPP TR 36.839).
PING_PONG_S = 1.0
# Real amounts are summed in millionths, so that the order makes no difference.
PARTS = 1_000_000

_EVENT_COLUMNS = "user", "kind", "from", "to", "cause", "time_s"


@dataclass(frozen=True)
class Changes:
    """Events, and a sample of the users for maps. Users go by label; -1 is no station."""

    event_user: Ints
    event_kind: Ints
    event_from: Ints
    event_to: Ints
    event_cause: Ints
    event_time_s: Floats
    tallies: Ints  # rows of from, to, a place in TALLIES, and an amount
    sample_user: Ints
    sample_x_m: Floats
    sample_y_m: Floats
    sample_station: Ints
    class_arrivals: Ints  # by QoS class
    class_blocked: Ints
    class_admitted: Ints
    calls_dropped: int

    @classmethod
    def join(cls, parts: Sequence["Changes"]) -> "Changes":
        """Those of several hosts and ticks, by time and then by label."""
        fields: dict[str, Any] = {}
        for name in vars(parts[0]):
            values = [getattr(part, name) for part in parts]
            is_column = name.startswith(("event", "sample", "tallies"))
            fields[name] = np.concatenate(values) if is_column else sum(values)
        by_time = np.lexsort([fields[f"event_{name}"] for name in ("kind", "user", "time_s")])
        for table, order in ("event", by_time), ("sample", np.argsort(fields["sample_user"])):
            fields |= {name: it[order] for name, it in fields.items() if name.startswith(table)}
        fields["tallies"] = added_up(fields["tallies"])
        return cls(**fields)


def added_up(tallies: Ints) -> Ints:
    """One row for each pair and tally, in order."""
    if len(tallies) < 2:
        return tallies
    rows = tallies[np.lexsort(tallies[:, 2::-1].T)]
    first = segments_of_equal(np.append(0, np.diff(rows[:, :3], axis=0).any(axis=1).cumsum()))[:-1]
    return np.column_stack((rows[first, :3], np.add.reduceat(rows[:, 3], first)))


class Ledger:
    """Changes users' stations in one tick, and keeps the record of it. `who` are their places.

    If times are not `exact`, a return after just the time of a ping-pong counts as one.
    """

    def __init__(self, users: UserStates, label: Ints, exact: bool) -> None:
        self._users, self._label, self._exact = users, label, exact
        none = np.zeros(0, np.int64)
        self._events: list[Sequence[Array]] = [[*[none] * 5, np.zeros(0)]]
        self._tallies = [np.zeros((0, 4), np.int64)]
        users.station = users.station.copy()  # others may hold the stations of the tick before

    def attach(self, who: Ints, station: Ints, time_s: Floats | float) -> None:
        """These users, who had no station, get one."""
        self._move(who, ATTACH, station, NO_CAUSE, time_s)

    def hand_over(self, who: Ints, station: Ints, forced: Array, time_s: Floats | float) -> None:
        """These go from one station to another."""
        if not len(who):
            return
        users, source = self._users, self._users.station[who]
        soon = time_s - users.handed_over_s[who] < PING_PONG_S + (-1e-6 if self._exact else 1e-6)
        stay_us = np.rint((time_s - users.stay_from_s[who]) * PARTS)
        self.tally(source, station, handovers=1, forced=forced, stays=~np.isnan(stay_us))
        back = soon & (station == users.earlier_station[who])
        self.tally(source, station, ping_pongs=back, stay_us=np.nan_to_num(stay_us))
        self._move(who, HANDOVER, station, np.where(forced, FORCED, CHOSEN), time_s)
        users.earlier_station[who] = source
        users.handed_over_s[who] = users.stay_from_s[who] = time_s

    def end(self, who: Ints, kind: int, cause: Ints | int, time_s: Floats | float) -> None:
        """These are dropped, are blocked, or leave."""
        self._move(who, kind, -1, cause, time_s)

    def note(self, label: Ints, *columns: Array | float) -> None:
        """Events, by the other columns of `Changes`."""
        if len(label):
            self._events.append([np.broadcast_to(it, len(label)) for it in (label, *columns)])

    def tally(self, source: Ints, target: Ints, **amounts: Array | int) -> None:
        """Add to these pairs' counts, which go by the names in TALLIES."""
        for name, amount in amounts.items() if len(source) else ():
            rows = np.empty((len(source), 4), np.int64)
            rows[:, 0], rows[:, 1], rows[:, 2] = source, target, TALLIES.index(name)
            rows[:, 3] = amount
            self._tallies.append(rows[rows[:, 3] != 0])

    def tables(self) -> dict[str, Array]:
        """As `Changes` has them."""
        columns = zip(_EVENT_COLUMNS, zip(*self._events, strict=True), strict=True)
        events = {f"event_{name}": np.concatenate(parts) for name, parts in columns}
        return events | {"tallies": np.concatenate(self._tallies)}

    def _move(
        self, who: Ints, kind: int, station: Ints | int, cause: Ints | int, time_s: Floats | float
    ) -> None:
        if len(who):
            users = self._users
            self.note(self._label[who], kind, users.station[who], station, cause, time_s)
            users.station[who], users.stay_from_s[who] = station, np.nan
