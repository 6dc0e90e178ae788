"""What happened to users between the end of one step and the end of the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.timeline.timeline import Timeline
from hetnet._common.timeline.user_states import UserStates

EVENTS = ("attach", "handover", "drop", "block", "leave")
ATTACH, HANDOVER, DROP, BLOCK, LEAVE = range(len(EVENTS))
# A handover back to the previous station within this time is a ping-pong (3GPP TR 36.839).
PING_PONG_S = 1.0


@dataclass(frozen=True)
class Changes:
    """A step's events, and a sample of its users for maps. Users go by label; -1 is no station."""

    event_user: Ints
    event_kind: Ints
    event_from: Ints
    event_to: Ints
    sample_user: Ints
    sample_x_m: Floats
    sample_y_m: Floats
    sample_station: Ints
    class_arrivals: Ints  # by QoS class
    class_blocked: Ints
    ping_pongs: int

    @classmethod
    def join(cls, parts: Sequence["Changes"]) -> "Changes":
        """Those of several hosts, by label."""
        fields: dict[str, Any] = {}
        for name in vars(parts[0]):
            values = [getattr(part, name) for part in parts]
            table, _, column = name.partition("_")
            if table not in ("event", "sample"):
                fields[name] = sum(values)
                continue
            if column == "user":
                order = np.argsort(np.concatenate(values))
            fields[name] = np.concatenate(values)[order]
        return cls(**fields)


def changes_of(
    timeline: Timeline, step: int, users: UserStates, gone: UserStates, station: Ints, away: Bools
) -> Changes:
    """Compare each user's station with its last one, and note the new one in the states."""
    time_s, before, new = timeline.clock.time_s(step), users.station, ~away & ~users.seen
    kind = np.full(len(users), -1)
    kind[station != before] = HANDOVER
    kind[(station >= 0) & (before < 0)] = ATTACH
    kind[(station < 0) & (before >= 0)] = DROP
    kind[(station < 0) & new] = BLOCK
    kind[away & users.seen] = LEAVE
    handed = np.flatnonzero(kind == HANDOVER)
    recent = time_s - users.handed_over_s[handed] <= PING_PONG_S + 1e-6
    ping_pongs = int((recent & (station[handed] == users.earlier_station[handed])).sum())
    users.earlier_station[handed], users.handed_over_s[handed] = before[handed], time_s
    users.station, users.seen = station.copy(), ~away

    label, changed, left = timeline.labels(users), np.flatnonzero(kind >= 0), gone.seen
    shown = np.flatnonzero((users.number % timeline.sample_every == 0) & ~away)
    classes = len(timeline.class_names)
    return Changes(
        event_user=np.append(label[changed], timeline.labels(gone)[left]),
        event_kind=np.append(kind[changed], np.full(left.sum(), LEAVE)),
        event_from=np.append(before[changed], gone.station[left]),
        event_to=np.append(station[changed], np.full(left.sum(), -1)),
        sample_user=label[shown],
        sample_x_m=users.x_m[shown].astype(np.float32),
        sample_y_m=users.y_m[shown].astype(np.float32),
        sample_station=station[shown].astype(np.int32),
        class_arrivals=np.bincount(users.qos_class[new], minlength=classes),
        class_blocked=np.bincount(users.qos_class[kind == BLOCK], minlength=classes),
        ping_pongs=ping_pongs,
    )
