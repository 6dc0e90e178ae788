"""The users who are present, with all that the world knows of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.population import Users


@dataclass
class UserStates:
    """One entry for each user. It is the user's whole state, so it can move between actors."""

    number: Ints  # for a call, its place among all arrivals
    origin: Ints  # the number of the network's user that it is, or whose place a call takes
    row: Ints
    key: Ints  # for its shadowing and its building
    way_key: Ints  # for its movement
    indoor: Bools
    qos_class: Ints
    gamma: Floats
    outage_target: Floats
    group: Ints
    # Its stay. The two times are a call's.
    last_step: Ints
    arrived_s: Floats
    ends_s: Floats
    # Its way, which is made of straight legs.
    x_m: Floats
    y_m: Floats
    travelled_m: Floats
    leg: Ints
    heading_rad: Floats
    leg_left_m: Floats
    pause_left_s: Floats
    # Its service when the last step ended; -1 is none.
    seen: Bools  # whether it took part in that step
    station: Ints  # where handovers take time: the one it is connected to, with data or without
    earlier_station: Ints  # before the latest handover
    handed_over_s: Floats
    stay_from_s: Floats  # NaN unless a handover brought it to its station
    answered: Bools  # whether it has been admitted or blocked since it came
    without_since_s: Floats  # NaN while it has data
    connection: Floats  # a row of `Connections`' own; empty where handovers are instant
    # Over the steps in which it has taken part.
    steps_present: Ints
    rate_sum: Floats

    @classmethod
    def of(cls, users: Users, last_step: Ints, connection_width: int = 0) -> "UserStates":
        """Users who have just come."""
        count = len(users.number)

        def all_are(value: float) -> Array:
            return np.full(count, value)

        assert users.qos_class is not None
        return cls(
            number=users.number.copy(),
            origin=users.number.copy(),
            row=users.row,
            key=users.key,
            way_key=users.number.copy() if users.own_key is None else users.own_key,
            indoor=all_are(False) if users.indoor is None else users.indoor,
            qos_class=users.qos_class,
            gamma=users.gamma,
            outage_target=users.outage_target,
            group=all_are(-1),
            last_step=last_step,
            arrived_s=all_are(-np.inf),
            ends_s=all_are(np.inf),
            x_m=users.x_m.copy(),
            y_m=users.y_m.copy(),
            travelled_m=all_are(0.0),
            leg=all_are(0),
            heading_rad=all_are(0.0),
            leg_left_m=all_are(0.0),
            pause_left_s=all_are(0.0),
            seen=all_are(False),
            station=all_are(-1),
            earlier_station=all_are(-1),
            handed_over_s=all_are(-np.inf),
            stay_from_s=all_are(np.nan),
            answered=all_are(False),
            without_since_s=all_are(np.nan),
            connection=np.full((count, connection_width), np.nan),
            steps_present=all_are(0),
            rate_sum=all_are(0.0),
        )

    @classmethod
    def merged(cls, parts: Sequence["UserStates"]) -> "UserStates":
        """All their users, by rising number. So must each part be."""
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        joined = cls(*map(np.concatenate, columns))
        return joined.take(np.argsort(joined.number, kind="stable"))

    def __len__(self) -> int:
        return len(self.number)

    @property
    def mean_rate(self) -> Floats:
        """A step without service counts 0. NaN for a user who has been in none."""
        return self.rate_sum / np.where(self.steps_present, self.steps_present, np.nan)

    def take(self, chosen: Array) -> "UserStates":
        """A copy of some users, chosen by position or by a mask."""
        return UserStates(*(column[chosen] for column in vars(self).values()))

    def plain(self) -> list[Array]:
        """For `pack`."""
        return list(vars(self).values())

    @classmethod
    def from_plain(cls, columns: Sequence[Array]) -> "UserStates":
        """From `unpack`, whose arrays cannot be changed."""
        return cls(*(column.copy() for column in columns))
