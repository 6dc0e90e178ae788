"""The part of the plane that a map over time shows. A site list may cover a whole country."""

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._coordinator.events import Opening, Step

_MARGIN = 0.05  # of the longer side, added on growing so that the map mostly holds still
_NARROWEST_M = 100.0


class Viewport:
    """Where users have been, with the stations that served them from nearby. It only grows."""

    def __init__(self, opening: Opening) -> None:
        self._stations = np.array([opening.station_x_m, opening.station_y_m])
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)
        self._include(np.array([opening.user_x_m, opening.user_y_m]))

    def follow(self, step: Step) -> None:
        """Take in a step's users."""
        users, served = np.array([step.sample_x_m, step.sample_y_m]), step.sample_station >= 0
        stations = self._stations[:, step.sample_station[served]]
        link_m = np.hypot(*(stations - users[:, served]))
        known = link_m[np.isfinite(link_m)]
        # One user on a distant mast must not shrink all the others to a dot.
        near = link_m <= 2 * np.median(known) if len(known) else np.zeros(len(link_m), bool)
        self._include(np.hstack([users, stations[:, near]]))

    def holds(self, station: int) -> bool:
        """Whether a station is in view. One without a position is not out of it."""
        place = self._stations[:, station]
        return not ((place < self._low) | (place > self._high)).any()

    def corners(self) -> tuple[Floats, Floats] | None:
        """x and y of two opposite corners; None while nothing has a position."""
        if np.isfinite(self._low).all():
            low, high = self._low, self._high
        else:  # no user has one
            placed = _placed(self._stations)
            if not placed.size:
                return None
            low, high = placed.min(axis=1), placed.max(axis=1)
        short_m = (_NARROWEST_M - (high - low)).clip(0) / 2
        x_m, y_m = np.column_stack([low - short_m, high + short_m])
        return x_m, y_m

    def _include(self, points: Floats) -> None:
        if not (points := _placed(points)).size:
            return
        low, high = points.min(axis=1), points.max(axis=1)
        margin_m = _MARGIN * (np.maximum(high, self._high) - np.minimum(low, self._low)).max()
        self._low = np.where(low < self._low, low - margin_m, self._low)
        self._high = np.where(high > self._high, high + margin_m, self._high)


def _placed(points: Floats) -> Floats:
    return points[:, np.isfinite(points).all(axis=0)]
