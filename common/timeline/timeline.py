"""How a network changes. It is fixed before the run, and every actor has a copy."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Ints
from hetnet._common.population import BestLinks, Links, Radios, Users
from hetnet._common.radio.meter import Meter, RadioUsers
from hetnet._common.timeline.calls import Calls
from hetnet._common.timeline.clock import Clock, Ticks
from hetnet._common.timeline.ground import Points
from hetnet._common.timeline.movement import Movement
from hetnet._common.timeline.tracks import Tracks
from hetnet._common.timeline.user_states import UserStates


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """The timers and thresholds of handovers that take time."""

    preparation_s: float
    execution_s: float
    q_out_db: float
    q_in_db: float
    t310_s: float
    reconnect_s: float
    fails_during_t310: bool

    @property
    def faintest_db(self) -> float:
        """Users measure links down to this SINR, usable or not."""
        return self.q_out_db - 10


@dataclass(frozen=True)
class Timeline:
    """The network's own users are there throughout, or follow `tracks`, or give way to `calls`."""

    clock: Clock
    ticks: Ticks
    meter: Meter
    movement: Movement | None
    tracks: Tracks | None
    calls: Calls | None
    logged: bool  # whether each sample of the tracks has its own measurements
    centres: Points | None  # of the groups; None if any user has no position
    group_start: Ints  # the network's own users, by group
    class_names: list[str]
    listed_names: list[str] | None  # by row
    sample_every: int  # for maps
    procedure: Procedure | None  # None if handovers are instant
    timeout_s: float  # for which a user waits for an answer, if it does
    always_waits: bool  # or only under a delay
    first_counted: int  # the first step after the warm-up

    def groups_of(self, users: UserStates) -> Ints:
        """Each user is looked after by the group whose centre is nearest."""
        if self.centres is None:
            return self.home_groups(users)
        return self.centres.nearest(users.x_m, users.y_m)[:, 0]

    def home_groups(self, users: UserStates) -> Ints:
        """Those that the network has them in."""
        return np.searchsorted(self.group_start, users.origin, "right") - 1

    def labels(self, users: UserStates) -> Ints:
        """What stands for each user in results."""
        return users.number if self.calls else users.row

    def names(self, labels: Ints) -> list[str]:
        """The ids of the users with these labels."""
        if self.listed_names is None or self.calls:
            return [f"{'c' if self.calls else 'u'}{label}" for label in labels.tolist()]
        return [self.listed_names[label] for label in labels.tolist()]


@dataclass(frozen=True)
class Snapshot(RadioUsers):
    """Some users, as they stand at one tick."""

    timeline: Timeline
    states: UserStates
    step: int

    def users(self) -> Users:
        return self._users(self.timeline.names(self.timeline.labels(self.states)))

    def metered(self) -> tuple[Meter, Users]:
        return self._meter(), self._users([])

    def best_links(self, users: Users, links: Links, radios: Radios) -> BestLinks:
        return self._meter().best_links(users, links, radios)

    def _meter(self) -> Meter:
        timeline, source = self.timeline, self.states.origin
        if timeline.logged and timeline.tracks:
            source = timeline.tracks.table_row[timeline.tracks.latest(source, self.step)]
        return timeline.meter.part(source)

    def _users(self, names: list[str]) -> Users:
        users = self.states
        return Users(
            number=users.number,
            row=self.timeline.labels(users),
            names=names,
            x_m=users.x_m,
            y_m=users.y_m,
            gamma=users.gamma,
            outage_target=users.outage_target,
            qos_class=users.qos_class,
            travelled_m=users.travelled_m,
            indoor=users.indoor if users.indoor.any() else None,
            own_key=users.key,
        )
