"""Tracks on their way in: sorted and checked, but not yet on the run's plane or clock."""

from dataclasses import dataclass, replace

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints, segments_of_equal
from hetnet._common.readers.columns import numbered
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings.located import rows_of
from hetnet._common.readers.meanings.plane import on_plane
from hetnet._common.readers.meanings.positions import Positions
from hetnet._common.tables import TrackTable, UserTable

# Times are kept to a microsecond once shifted, which is all that an epoch time's float holds.
TIME_DIGITS = 6


@dataclass(frozen=True)
class Samples:
    """By user, and then strictly rising time."""

    sheet: Sheet
    users: UserTable  # a track that is cut in pieces has a row for each, under the same name
    user: Ints
    time_s: Floats
    positions: Positions | None
    rows: Ints  # where in the sheet each was read

    def select(self, kept: Bools | Ints, continues: Bools | None = None) -> "Samples":
        """Some samples. A kept one that does not continue the one before starts a new user."""
        user = self.user[kept]
        starts = np.diff(user, prepend=-1) != 0
        if continues is not None:
            starts |= ~continues
        users, number = rows_of(self.users, user[starts]), np.cumsum(starts) - 1
        positions = self.positions[kept] if self.positions else None
        return Samples(self.sheet, users, number, self.time_s[kept], positions, self.rows[kept])

    def legs(self) -> Bools:
        """For each sample but the last, whether the next is the same user's."""
        return np.asarray(self.user[1:] == self.user[:-1])

    def hops(self) -> tuple[Floats, Floats]:
        """The metres and seconds from each sample to the next. Between users, the metres are 0."""
        ends, at = np.arange(1, len(self.user)), self.positions
        metres = at[ends - 1].metres_to(at[ends]) if at else 0.0
        return np.where(self.legs(), metres, 0), np.diff(self.time_s)

    def tables(self, crs: str | None) -> tuple[UserTable, TrackTable]:
        """The users and their tracks, on the plane, and from 0 s."""
        users = replace(self.users, names=numbered(self.users.names))
        x_m = y_m = np.full(len(self.user), np.nan)
        if self.positions:
            x_m, y_m = on_plane(self.sheet, self.positions, crs)
            first = segments_of_equal(self.user)[:-1]
            users = replace(users, x_m=x_m[first], y_m=y_m[first])
        time_s = self.time_s
        if start_s := time_s.min():
            time_s = (time_s - start_s).round(TIME_DIGITS)
            when = np.datetime64(int(start_s), "s") if 1e8 < start_s < 1e10 else f"{start_s:.10g} s"
            self.sheet.note(f"times count from the earliest sample, at {when}.")
        return users, TrackTable(self.user, time_s, x_m, y_m)
