"""Generated movement: straight lines, random waypoints, and a street grid.

A way is made of straight legs, each drawn from the user's key and the leg's number. So it
depends neither on the actor that has the user nor on the length of a step.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints
from hetnet._common.timeline.ground import Ground
from hetnet._common.timeline.user_states import UserStates

_LOOK_AHEAD_M = 20.0
_QUARTER = np.pi / 2


@dataclass(frozen=True)
class Movement(ABC):
    """Headings are anticlockwise from east."""

    seed: int
    ground: Ground
    speed_m_per_s: Floats  # by QoS class

    def start(self, users: UserStates) -> None:
        """Set newcomers on their way."""
        users.heading_rad[:] = 2 * np.pi * keyed.uniform(self.seed, "heading", users.way_key)

    def advance(self, users: UserStates, seconds: float) -> None:
        """Move everyone on."""
        speed = self.speed_m_per_s[users.qos_class]
        who = np.flatnonzero(speed)
        left_s = np.full(len(who), seconds)
        while len(who):
            paused_s = np.minimum(users.pause_left_s[who], left_s)
            users.pause_left_s[who] -= paused_s
            reach_m = (left_s - paused_s) * speed[who]
            moved_m = np.minimum(reach_m, users.leg_left_m[who])
            users.x_m[who] += moved_m * np.cos(users.heading_rad[who])
            users.y_m[who] += moved_m * np.sin(users.heading_rad[who])
            users.travelled_m[who] += moved_m
            users.leg_left_m[who] -= moved_m
            goes_on = reach_m > moved_m
            who, left_s = who[goes_on], ((reach_m - moved_m) / speed[who])[goes_on]
            if len(who):
                self._next_leg(users, who)
                users.leg[who] += 1

    @abstractmethod
    def _next_leg(self, users: UserStates, who: Ints) -> None:
        """Set the heading and length of these users' next legs."""

    def _head(
        self, users: UserStates, who: Ints, choices: Sequence[Floats], length_m: float
    ) -> None:
        """Take the first heading that does not lead off the ground, or else the last."""
        users.heading_rad[who], users.leg_left_m[who] = choices[-1] % (2 * np.pi), length_m
        x_m, y_m, open = users.x_m[who], users.y_m[who], np.arange(len(who))
        for choice in choices[:-1]:
            heading = choice[open]
            end = x_m[open] + length_m * np.cos(heading), y_m[open] + length_m * np.sin(heading)
            outside_m = self.ground.outside_m(*end)
            allowed = outside_m == 0
            # Someone who is off the ground already may head back to it.
            off = open[~allowed]
            allowed[~allowed] = outside_m[~allowed] < self.ground.outside_m(x_m[off], y_m[off])
            users.heading_rad[who[open[allowed]]] = heading[allowed] % (2 * np.pi)
            if not len(open := open[~allowed]):
                break


class Straight(Movement):
    """Each user keeps its direction, and bounces off the edge of the ground."""

    def _next_leg(self, users: UserStates, who: Ints) -> None:
        ahead = users.heading_rad[who]
        self._head(users, who, [ahead, np.pi - ahead, -ahead, ahead + np.pi], _LOOK_AHEAD_M)


@dataclass(frozen=True)
class Waypoints(Movement):
    """Each user goes to a random place, waits there, and picks another."""

    pause_s: float

    def _next_leg(self, users: UserStates, who: Ints) -> None:
        x_m, y_m = self.ground.scatter(self.seed, "waypoint", users.way_key[who], users.leg[who])
        east_m, north_m = x_m - users.x_m[who], y_m - users.y_m[who]
        users.heading_rad[who] = np.arctan2(north_m, east_m)
        users.leg_left_m[who] = np.hypot(east_m, north_m)
        users.pause_left_s[who] = self.pause_s * (users.leg[who] > 0)


@dataclass(frozen=True)
class Streets(Movement):
    """At a crossing, half of the users go straight on, and a quarter turn each way."""

    spacing_m: float

    def start(self, users: UserStates) -> None:
        """Those who move step onto the nearest street. Streets lie half a block from the axes."""
        who = np.flatnonzero(self.speed_m_per_s[users.qos_class])
        place = np.array([users.x_m[who], users.y_m[who]])
        into_block_m = (place - self.spacing_m / 2) % self.spacing_m
        to_street_m = self.spacing_m * np.rint(into_block_m / self.spacing_m) - into_block_m
        northward = abs(to_street_m[0]) < abs(to_street_m[1])
        users.x_m[who] += to_street_m[0] * northward
        users.y_m[who] += to_street_m[1] * ~northward
        behind_m = np.where(northward, into_block_m[1], into_block_m[0])
        ahead_off_m, back_off_m = (
            self.ground.outside_m(
                users.x_m[who] + way_m * ~northward, users.y_m[who] + way_m * northward
            )
            for way_m in (self.spacing_m - behind_m, -behind_m)
        )
        back = keyed.uniform(self.seed, "heading", users.way_key[who]) < 0.5
        back = np.where(ahead_off_m == back_off_m, back, back_off_m < ahead_off_m)
        users.heading_rad[who] = _QUARTER * (northward + 2 * back)
        users.leg_left_m[who] = np.where(back, behind_m, self.spacing_m - behind_m)

    def _next_leg(self, users: UserStates, who: Ints) -> None:
        draw = keyed.uniform(self.seed, "turn", users.way_key[who], users.leg[who])
        ahead = _QUARTER * np.rint(users.heading_rad[who] / _QUARTER)
        side = np.where(draw % 0.5 < 0.25, _QUARTER, -_QUARTER)
        first = side * (draw < 0.5)
        choices = [ahead + turn for turn in (first, side - first, -side, np.pi)]
        self._head(users, who, choices, self.spacing_m)
