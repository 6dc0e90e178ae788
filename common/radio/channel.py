"""Mean received power: path loss, line of sight, shadowing and antenna patterns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Array, Floats, Ints
from hetnet._common.network import Users
from hetnet._common.radio.pathloss import LN_PER_DB, Law, PowerLaw, State, mean_gain
from hetnet._common.radio.shadowing import drawn_loss_db

# A draw has many working arrays, which leave the cache and the heap if they are larger.
_LINKS_PER_DRAW = 2**14


@dataclass(frozen=True)
class Pattern:
    """The 3GPP horizontal sector pattern: a loss of min(12 (angle / beamwidth)^2, limit) dB."""

    beamwidth_deg: float
    front_to_back_db: float

    @property
    def sharpness(self) -> float:
        """The main lobe's gain is exp(-sharpness * radians^2)."""
        return float(12 * LN_PER_DB / np.radians(self.beamwidth_deg) ** 2)

    @property
    def back_gain(self) -> float:
        """The least gain."""
        return float(10 ** (-self.front_to_back_db / 10))


def off_axis_rad(east_m: Floats, north_m: Floats, azimuth_rad: Floats) -> Floats:
    """The clockwise angle from an antenna's axis to a direction, between -pi and pi."""
    angle = np.arctan2(east_m, north_m) - azimuth_rad
    wrapped: Floats = angle - 2 * np.pi * np.rint(angle / (2 * np.pi))
    return wrapped


@dataclass(frozen=True)
class Channel:
    """Everything that decides the power from any station at any place. Arrays are by station."""

    seed: int
    laws: tuple[Law, ...]  # by tier
    patterns: tuple[Pattern, ...]
    user_height_m: float
    shadowing_range_m: float
    shadowing_distance_m: float | None  # None for each law's own
    tier: Ints
    x_m: Floats
    y_m: Floats
    height_m: Floats
    azimuth_rad: Floats  # NaN for an omnidirectional antenna
    sent_mw: Floats  # on one block, along the antenna's axis

    @cached_property
    def _tiers_in_use(self) -> list[int]:
        return np.flatnonzero(np.bincount(self.tier)).tolist()

    @cached_property
    def _site_key(self) -> Array:
        """Stations on one mast share their shadowing, and no other station's presence alters it."""
        east_cm, north_cm = (np.rint(100 * axis).astype(np.int64) for axis in (self.x_m, self.y_m))
        return keyed.bits(self.seed, "site", east_cm, north_cm)

    @cached_property
    def _power_laws(self) -> Floats | None:
        """Coefficients by station, if every law in use is a power law without shadowing."""
        by_tier = np.zeros((3, len(self.laws)))
        for tier in self._tiers_in_use:
            law = self.laws[tier]
            if not isinstance(law, PowerLaw) or law.is_random:
                return None
            by_tier[:, tier] = -LN_PER_DB * law.intercept_db, -law.slope_db / 20, law.min_distance_m
        log_gain, exponent, closest_m = by_tier[:, self.tier]
        rise_m = self.height_m - self.user_height_m
        return np.array([log_gain + np.log(self.sent_mw), exponent, closest_m**2, rise_m**2])

    @cached_property
    def _sectors(self) -> Floats | None:
        """Azimuth, sharpness and back gain by station, or None if no station is a sector."""
        is_sector = ~np.isnan(self.azimuth_rad)
        if not is_sector.any():
            return None
        by_tier = np.array([(pattern.sharpness, pattern.back_gain) for pattern in self.patterns])
        return np.where(is_sector, [self.azimuth_rad, *by_tier[self.tier].T], 0.0)

    def received_mw(
        self, users: Users, user: Ints, station: Ints, row: Ints | None = None
    ) -> Floats:
        """Power on a block, (users, stations), at the users with these places.

        `station` is one list for all users, or a table of lists in which `row` is each user's.
        """

        def of(column: Array) -> Array:
            return column[station] if row is None else column[station].take(row, axis=0)

        east_m, north_m = users.x_m[user, None] - of(self.x_m), users.y_m[user, None] - of(self.y_m)
        pattern = None
        if self._sectors is not None:
            azimuth_rad, sharpness, back_gain = map(of, self._sectors)
            lobe = np.exp(-sharpness * off_axis_rad(east_m, north_m, azimuth_rad) ** 2)
            pattern = np.maximum(lobe, back_gain)
        # From here on the work is in place: this is the innermost loop of every measurement.
        squared = np.square(east_m, out=east_m)
        squared += np.square(north_m, out=north_m)
        if self._power_laws is None:
            by_link = np.broadcast_to(station, squared.shape) if row is None else station[row]
            power_mw = self._gain(np.sqrt(squared), users, user, by_link) * of(self.sent_mw)
        else:
            log_scale, exponent, closest_squared, rise_squared = self._power_laws
            if rise_squared[station].any():
                squared += of(rise_squared)
            if squared.min() < closest_squared[station].max():
                np.maximum(squared, of(closest_squared), out=squared)
            power_mw = np.log(squared, out=squared)
            power_mw *= of(exponent)
            power_mw += of(log_scale)
            np.exp(power_mw, out=power_mw)
        if pattern is not None:
            power_mw *= pattern
        return power_mw

    def _gain(self, ground_m: Floats, users: Users, user: Ints, station: Ints) -> Floats:
        station = station.ravel()
        user = np.repeat(user, ground_m.shape[1])
        gain, tier_of_link = np.empty(len(station)), self.tier[station]
        for tier in self._tiers_in_use:
            law, link = self.laws[tier], np.flatnonzero(tier_of_link == tier)
            drawn = law.is_random & (ground_m.ravel()[link] <= self.shadowing_range_m)
            for links, is_drawn in ((link[drawn], True), (link[~drawn], False)):
                for first in range(0, len(links), _LINKS_PER_DRAW):
                    part = links[first : first + _LINKS_PER_DRAW]
                    source, length_m = station[part], ground_m.ravel()[part]
                    states = law.states(length_m, self.height_m[source], self.user_height_m)
                    if is_drawn:
                        gain[part] = self._draw(states, users, user[part], source)
                    else:
                        gain[part] = mean_gain(states)
        return gain.reshape(ground_m.shape)

    def _draw(self, states: list[State], users: Users, user: Ints, station: Ints) -> Floats:
        link_key = self._site_key[station] ^ users.row[user].astype(np.uint64)
        travelled_m = None if users.travelled_m is None else users.travelled_m[user]
        loss_db = drawn_loss_db(self.seed, link_key, states, travelled_m, self.shadowing_distance_m)
        gain: Floats = np.exp(-LN_PER_DB * loss_db)
        return gain
