"""What has been set on users and stations, by a caller or by the stations' own policy."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from hetnet._common.arrays import Array, Floats, Ints, find

# What a caller or a policy may set, in dBm and dB.
POWER_RANGE_DBM, OFFSET_RANGE_DB = (-100.0, 150.0), (-100.0, 100.0)


@dataclass(frozen=True)
class Setting:
    """A number for some rising keys. NaN, like a key that is missing, means that none is set."""

    key: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    value: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, key: Ints, value: Array) -> Self:
        """From keys in any order. Of two that are equal, the later counts."""
        keys, last = np.unique(key[::-1], return_index=True)
        return cls(keys.astype(np.int64), value[::-1][last].astype(np.float64))

    def __len__(self) -> int:
        return len(self.key)

    def at(self, key: Ints, default: Array | float = np.nan) -> Floats:
        """The number for each of these keys."""
        value = np.append(self.value, np.nan)[find(self.key, key)]
        return value if default is np.nan else np.where(np.isnan(value), default, value)

    def then(self, later: Self) -> Self:
        """With the later numbers in place of these."""
        if not (len(self) and len(later)):
            return later if len(later) else self
        return self.of(np.append(self.key, later.key), np.append(self.value, later.value))

    def changed_by(self, later: Self) -> Self:
        """The later numbers that differ from these."""
        if not len(later):
            return later
        now = self.at(later.key)
        differs = (now != later.value) & ~(np.isnan(now) & np.isnan(later.value))
        return type(self)(later.key[differs], later.value[differs])


@dataclass(frozen=True)
class Actions:
    """Those of one step, or all that hold. Stations go by number, and users by label."""

    station: Setting = field(default_factory=Setting)  # by user: the one station that it may ask
    asleep: Setting = field(default_factory=Setting)  # by station: 1 or 0
    power_dbm: Setting = field(default_factory=Setting)  # by station
    # By `pair_key` of serving station and neighbour. A station's with itself is for all users.
    offset_db: Setting = field(default_factory=Setting)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def then(self, later: "Actions") -> "Actions":
        """What holds after both."""
        return Actions(*map(Setting.then, vars(self).values(), vars(later).values()))

    def changed_by(self, later: "Actions") -> "Actions":
        """The later actions that make a difference."""
        return Actions(*map(Setting.changed_by, vars(self).values(), vars(later).values()))

    def plain(self) -> list[list[Array]]:
        """For `pack`."""
        return [[setting.key, setting.value] for setting in vars(self).values()]

    @classmethod
    def from_plain(cls, plain: list[list[Array]]) -> "Actions":
        """From `unpack`."""
        return cls(*(Setting(*setting) for setting in plain))


NO_ACTIONS = Actions()
