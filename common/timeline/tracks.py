"""Users' own tracks, read off at any time."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats, Ints, segment_of, spans, starts_of
from hetnet._common.tables import TrackTable
from hetnet._common.timeline.clock import Clock
from hetnet._common.timeline.user_states import UserStates


@dataclass(frozen=True)
class Tracks:
    """Samples, by user number and then time. User k's are `start[k]:start[k + 1]`."""

    clock: Clock
    start: Ints
    table_row: Ints
    time_s: Floats
    x_m: Floats
    y_m: Floats
    travelled_m: Floats
    key: Ints  # rising: the user, and the first step that is not before the sample

    @classmethod
    def of(cls, table: TrackTable, user_row: Ints, clock: Clock) -> "Tracks":
        """`user_row` has each user's row in the user table, by number."""
        count = np.bincount(table.user, minlength=len(user_row))
        rows, start = spans(starts_of(count)[user_row], count[user_row]), starts_of(count[user_row])
        time_s, x_m, y_m = table.time_s[rows], table.x_m[rows], table.y_m[rows]
        user = segment_of(start)
        hop_m = np.nan_to_num(np.hypot(np.diff(x_m, prepend=0), np.diff(y_m, prepend=0)))
        hop_m[start[:-1]] = 0
        # In whole micrometres, so that one user's total owes no rounding to another's.
        total_um = np.cumsum(np.rint(hop_m * 1e6).astype(np.int64))
        travelled_m = (total_um - total_um[start[user]]) / 1e6
        key = user * (clock.steps + 1) + np.minimum(clock.steps_from(time_s), clock.steps)
        return cls(clock, start, rows, time_s, x_m, y_m, travelled_m, key)

    def stay(self, user: Ints) -> tuple[Ints, Ints]:
        """The first and last step on each user's track."""
        first_s = self.time_s[self.start[user]]
        return self.clock.steps_from(first_s), self.clock.steps_until(self.end_s(user))

    def end_s(self, user: Ints) -> Floats:
        """When each user's track ends."""
        return self.time_s[self.start[user + 1] - 1]

    def cut_off(self, users: UserStates, who: Ints) -> None:
        """These users stay no longer than their tracks last."""
        origin = users.origin[who]
        users.last_step[who] = np.minimum(users.last_step[who], self.stay(origin)[1])
        users.ends_s[who] = np.minimum(users.ends_s[who], self.end_s(origin))

    def latest(self, user: Ints, step: int) -> Ints:
        """Each user's last sample that is not after this step."""
        return np.searchsorted(self.key, user * (self.clock.steps + 1) + step, "right") - 1

    def place(self, users: UserStates, step: int) -> None:
        """Put users on the straight line between their samples before and after this step."""
        before = self.latest(users.origin, step)
        after = np.minimum(before + 1, self.start[users.origin + 1] - 1)
        since_s = np.maximum(self.clock.time_s(step) - self.time_s[before], 0)
        between_s = self.time_s[after] - self.time_s[before]
        share = np.divide(since_s, between_s, out=np.zeros(len(users)), where=after > before)
        for name in ("x_m", "y_m", "travelled_m"):
            known = getattr(self, name)
            onward = np.nan_to_num(known[after] - known[before])
            getattr(users, name)[:] = known[before] + share * onward
