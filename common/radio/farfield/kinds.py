"""Stations that propagate alike, and tables of their gain and its derivatives by distance.

Working from tables lets one far field serve every law, a user's own function included.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.radio.channel import Channel
from hetnet._common.radio.pathloss import Law, UrbanLaw, mean_gain

_STEPS_PER_E = 256
_GRID_M = np.exp(np.arange(20 * _STEPS_PER_E) / _STEPS_PER_E)  # 1 m to past any two positions
_MOST_HEIGHTS = 8


@dataclass(frozen=True)
class Kinds:
    """Tables with one row for each kind and step of distance, and facts by kind."""

    # The gain and its derivative by distance.
    gain: Floats
    slope: Floats
    # The largest values at this distance or beyond: of the gain, of its derivative's size, of
    # its upward and downward curvature in any direction, and of the table's own error. The
    # curvatures are convex in distance.
    most_gain: Floats
    most_slope: Floats
    most_convex: Floats
    most_concave: Floats
    most_error: Floats
    closest_m: Floats  # nearer links are random, so no table can stand for them
    sharpness: Floats  # 0 for omnidirectional antennas
    back_gain: Floats
    corner_rad: Floats  # where the main lobe ends

    def locate(self, kind: Ints, distance_m: Floats) -> tuple[Ints, Floats]:
        """The table row at or below each distance, and how far it is from there to the next."""
        steps = np.log(np.maximum(distance_m, 1.0)) * _STEPS_PER_E
        whole = steps.astype(np.int64)
        return whole + kind * len(_GRID_M), steps - whole


def _tables(law: Law, heights_m: Floats, user_m: float) -> Floats:
    low, gain, high = (
        mean_gain(law.states(_GRID_M, np.full(len(_GRID_M), height_m), user_m))
        for height_m in (heights_m[0], (heights_m[0] + heights_m[-1]) / 2, heights_m[-1])
    )
    slope = np.gradient(gain, _GRID_M)
    chords = np.diff(gain) / np.diff(_GRID_M)
    along = np.pad(2 * np.diff(chords) / (_GRID_M[2:] - _GRID_M[:-2]), 1, "edge")
    across = slope / _GRID_M
    # A second difference exceeds the error of interpolating, even at a kink or a jump.
    error = np.pad(abs(np.diff(gain, 2)), 1, "edge") + np.maximum(abs(low - gain), abs(high - gain))
    local = [gain, abs(slope), np.maximum(along, across), -np.minimum(along, across), error]
    beyond = np.maximum.accumulate(np.maximum(local, 0)[:, ::-1], axis=1)[:, ::-1]
    beyond[2:4] = [_convex_cover(curvature) for curvature in beyond[2:4]]
    return np.vstack((gain, slope, beyond))


def _convex_cover(falling: Floats) -> Floats:
    """A convex function of distance that is nowhere lower. A power law is its own."""
    step_m = np.diff(_GRID_M)[::-1]
    rise = np.maximum.accumulate(np.diff(falling[::-1]) / step_m) * step_m
    return np.cumsum(np.concatenate((falling[-1:], rise)))[::-1]


def kinds_of(channel: Channel, stations: Ints) -> tuple[Kinds, Ints]:
    """The kinds among these stations, and each station's kind."""
    kind = np.empty(len(stations), np.int64)
    family = 2 * channel.tier[stations] + ~np.isnan(channel.azimuth_rad[stations])
    tables: list[Floats] = []
    facts = []
    for code in np.unique(family).tolist():
        law, pattern, is_sector = channel.laws[code // 2], channel.patterns[code // 2], code % 2
        corner_rad = min(np.sqrt(-np.log(pattern.back_gain) / pattern.sharpness), np.pi)
        members = np.flatnonzero(family == code)
        heights_m, height = np.unique(channel.height_m[stations[members]], return_inverse=True)
        # Other laws see a mast's height only as distance, which hardly matters far away.
        bands = min(len(heights_m), _MOST_HEIGHTS) if isinstance(law, UrbanLaw) else 1
        band_of_height = np.arange(len(heights_m)) * bands // len(heights_m)
        kind[members] = len(tables) + band_of_height[height]
        for band in range(bands):
            tables.append(_tables(law, heights_m[band_of_height == band], channel.user_height_m))
            closest_m = channel.shadowing_range_m if law.is_random else 1.0
            facts.append((closest_m, pattern.sharpness * is_sector, pattern.back_gain, corner_rad))
    return Kinds(*np.concatenate(tables, axis=1), *np.array(facts).T), kind
