"""Mean received power: path loss, line of sight, shadowing, buildings and antenna patterns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.population import Users
from hetnet._common.radio.antennas import Horizontal, Vertical
from hetnet._common.radio.indoor import Buildings
from hetnet._common.radio.pathloss import LN_PER_DB, Law, PowerLaw, State, mean_gain
from hetnet._common.radio.shadowing import Shadowing
from hetnet._common.radio.wrap_around import nearest_copy

# A draw has many working arrays, which leave the cache and the heap if they are larger.
_LINKS_PER_DRAW = 2**14


class Storey(NamedTuple):
    """Users to whom a far station's power depends on distance and direction alone."""

    height_m: float
    indoor: bool


@dataclass(frozen=True)
class Channel:
    """Everything that decides the power from any station at any place. Arrays are by station."""

    laws: tuple[Law, ...]
    shadowing: Shadowing
    buildings: Buildings
    user_height_m: float  # above the street or the floor
    shifts: Floats | None  # for wrap-around
    law: Ints
    frequency_ghz: Floats
    mast_key: Array
    x_m: Floats
    y_m: Floats
    height_m: Floats
    horizontal: Horizontal | None  # None if no station is a sector
    vertical: Vertical | None  # None if none has such a pattern
    sent_mw: Floats  # on one block, by one element along its axis

    def amplified(self, gain: Floats) -> "Channel":
        """With each station's power multiplied by its gain."""
        return replace(self, sent_mw=self.sent_mw * gain)

    def storeys(self, users: Users) -> list[tuple[Storey, Bools]]:
        """The storeys that these users are on, and who is on each."""
        street = Storey(self.user_height_m, False)
        if users.indoor is None:
            return [(street, np.ones(len(users.number), bool))]
        height_m = self.user_height_m + self.buildings.floor_m(users.key)
        found = [(street, ~users.indoor)] + [
            (Storey(level_m, True), users.indoor & (height_m == level_m))
            for level_m in np.unique(height_m).tolist()
        ]
        return [(storey, there) for storey, there in found if there.any()]

    def entry_gain(self, users: Users, user: Ints, station: int) -> Floats | float:
        """The share of power on this station's frequency that gets through to these users."""
        if users.indoor is None:
            return 1.0
        loss_db = self.buildings.entry_loss_db(users.key[user], self.frequency_ghz[station])
        return np.exp(-LN_PER_DB * loss_db * users.indoor[user])

    def received_mw(
        self, users: Users, user: Ints, station: Ints, row: Ints | None = None
    ) -> Floats:
        """Power on a block, (users, stations), at the users with these places.

        `station` is one list for all users, or a table of lists in which `row` is each user's.
        The stations are on one frequency.
        """

        def of(column: Array) -> Array:
            return column[station] if row is None else column[station].take(row, axis=0)

        east_m, north_m = users.x_m[user, None] - of(self.x_m), users.y_m[user, None] - of(self.y_m)
        if self.shifts is not None:
            east_m, north_m = nearest_copy(east_m, north_m, self.shifts)
        user_m = np.full(len(user), self.user_height_m)
        if users.indoor is not None:
            user_m += self.buildings.floor_m(users.key[user]) * users.indoor[user]
        pattern = self._pattern(of, east_m, north_m, user_m)
        # From here on the work is in place: this is the innermost loop of every measurement.
        squared = np.square(east_m, out=east_m)
        squared += np.square(north_m, out=north_m)
        if self._power_laws is None:
            by_link = np.broadcast_to(station, squared.shape) if row is None else station[row]
            power_mw = self._gain(np.sqrt(squared), users, user, user_m, by_link) * of(self.sent_mw)
        else:
            log_scale, exponent, closest_squared, rise_squared = self._power_laws
            if users.indoor is not None:
                squared += (of(self.height_m) - user_m[:, None]) ** 2
            elif rise_squared[station].any():
                squared += of(rise_squared)
            if squared.min() < closest_squared[station].max():
                np.maximum(squared, of(closest_squared), out=squared)
            power_mw = np.log(squared, out=squared)
            power_mw *= of(exponent)
            power_mw += of(log_scale)
            np.exp(power_mw, out=power_mw)
        if pattern is not None:
            power_mw *= pattern
        if users.indoor is not None:
            power_mw *= np.reshape(self.entry_gain(users, user, int(station.flat[0])), (-1, 1))
        return power_mw

    @cached_property
    def _power_laws(self) -> Floats | None:
        """Coefficients by station, if every law is a power law without shadowing."""
        by_law = []
        for law in self.laws:
            if not isinstance(law, PowerLaw) or law.is_random:
                return None
            by_law.append((-LN_PER_DB * law.intercept_db, -law.slope_db / 20, law.min_distance_m))
        log_gain, exponent, closest_m = np.array(by_law)[self.law].T
        rise_m = self.height_m - self.user_height_m
        return np.array([log_gain + np.log(self.sent_mw), exponent, closest_m**2, rise_m**2])

    def _pattern(
        self, of: Callable[[Array], Array], east_m: Floats, north_m: Floats, user_m: Floats
    ) -> Floats | None:
        across = self.horizontal and Horizontal(*map(of, self.horizontal))
        if self.vertical is None:
            return across and np.maximum(across.lobe(east_m, north_m), across.back_gain)
        upright = Vertical(*map(of, self.vertical))
        ground_m = np.sqrt(east_m * east_m + north_m * north_m)
        down_rad = np.arctan2(of(self.height_m) - user_m[:, None], ground_m)
        gain = upright.lobe(upright.off_lobe_rad(down_rad))
        if across:
            gain = np.maximum(gain * across.lobe(east_m, north_m), across.back_gain)
        if (upright.elements > 1).any():
            gain *= upright.array_factor(upright.phase_rad(down_rad))
        return gain

    def _gain(
        self, ground_m: Floats, users: Users, user: Ints, user_m: Floats, station: Ints
    ) -> Floats:
        """Without antennas and walls. Links of one law are worked out together."""
        (_, width), length_m, station = ground_m.shape, ground_m.ravel(), station.ravel()
        # A link's case: its law, then whether its user is indoors, then whether it is in range.
        case = 4 * self.law[station] + (length_m <= self.shadowing.range_m)
        if users.indoor is not None:
            case += 2 * np.repeat(users.indoor[user], width)
            depth_m = self.buildings.depth_m(users.key[user])
        gain = np.empty(len(station))
        for code in np.flatnonzero(np.bincount(case)).tolist():
            law, indoor, in_range = self.laws[code // 4], code & 2, code & 1
            links = np.flatnonzero(case == code)
            for first in range(0, len(links), _LINKS_PER_DRAW):
                link = links[first : first + _LINKS_PER_DRAW]
                source, row = station[link], link // width
                # Depth only bears on line of sight, and so only where that is drawn.
                where = (user_m[row], depth_m[row] * in_range) if indoor else (self.user_height_m,)
                states = law.states(length_m[link], self.height_m[source], *where)
                if law.is_random and in_range:
                    gain[link] = self._drawn_gain(states, users, user[row], source)
                else:
                    gain[link] = mean_gain(states)
        return gain.reshape(ground_m.shape)

    def _drawn_gain(self, states: list[State], users: Users, user: Ints, station: Ints) -> Floats:
        travelled_m = None if users.travelled_m is None else users.travelled_m[user]
        keys = self.mast_key[station], users.key[user].astype(np.uint64)
        gain: Floats = np.exp(-LN_PER_DB * self.shadowing.loss_db(*keys, states, travelled_m))
        return gain
