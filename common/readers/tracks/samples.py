"""Tracks on their way in: sorted and checked, but not yet on the run's plane or clock."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints, segments_of_equal
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings.located import rows_of
from hetnet._common.readers.meanings.plane import plane_coordinates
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
        return Samples(
            self.sheet,
            rows_of(self.users, user[starts]),
            np.cumsum(starts) - 1,
            self.time_s[kept],
            self.positions[kept] if self.positions else None,
            self.rows[kept],
        )

    def legs(self) -> Bools:
        """For each sample but the last, whether the next is the same user's."""
        same: Bools = self.user[1:] == self.user[:-1]
        return same

    def tables(self, crs: str | None) -> tuple[UserTable, TrackTable]:
        """The users and their tracks, on the plane, and from 0 s."""
        users = replace(self.users, names=_numbered(self.users.names))
        x_m = y_m = np.full(len(self.user), np.nan)
        if self.positions:
            x_m, y_m = plane_coordinates(self.sheet, self.positions, crs)
            first = segments_of_equal(self.user)[:-1]
            users = replace(users, x_m=x_m[first], y_m=y_m[first])
        time_s, earliest = self.time_s, int(self.time_s.argmin())
        if time_s[earliest]:
            time_s = (time_s - time_s[earliest]).round(TIME_DIGITS)
            self.sheet.note(f"times count from the earliest sample, {self._when(earliest)}.")
        return users, TrackTable(self.user, time_s, x_m, y_m)

    def _when(self, sample: int) -> str:
        time_s = self.time_s[sample]
        if 1e8 < time_s < 1e10:
            return f"at {np.datetime64(int(time_s), 's')}"
        return f"at {time_s:.10g} s on the file's clock"


def _numbered(names: list[str]) -> list[str]:
    """Later pieces of a track become NAME/2, NAME/3, ..."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            name = f"{name}/{seen[name]}"
            while name in taken:
                name += "_"
            taken.add(name)
        unique.append(name)
    return unique
