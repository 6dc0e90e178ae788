"""Users spread evenly over a rectangle, wherever the stations are, so that holes show."""

import numpy as np

from hetnet._common import keyed
from hetnet._common.errors import InputError
from hetnet._common.population import Stations
from hetnet._common.readers import projection
from hetnet._common.scenario.box import Corners
from hetnet._common.tables import UserTable

DEFAULT_USERS = 2000
_MARGIN_M = 100.0
# Steps of Roberts' R2 sequence. It leaves no clumps or gaps, and more users move none before them.
_STEPS = 1.324717957244746 ** -np.array([[1.0], [2.0]])


def area_around(stations: Stations, crs: str | None) -> Corners:
    """The stations' box with a margin: in degrees if the plane's place on Earth is known."""
    margins = _MARGIN_M * np.array([[-1], [1]])
    x_m, y_m = (np.ravel(axis + margins) for axis in (stations.x_m, stations.y_m))
    if not crs:
        return round(x_m.min()), round(y_m.min()), round(x_m.max()), round(y_m.max())
    lon, lat = projection.to_lon_lat(crs, x_m, y_m)
    east_of_first = (lon - lon[0] + 180) % 360 - 180
    corners = lon[east_of_first.argmin()], lat.min(), lon[east_of_first.argmax()], lat.max()
    west, south, east, north = np.round(corners, 4).tolist()
    return west, south, east, north


def even_users(seed: int, count: int, area: Corners, crs: str | None) -> UserTable:
    """They depend on the area and the seed alone."""
    west, south, east, north = area
    start = keyed.uniform(seed, "even users", np.arange(2))[:, None]
    across, up = (start + _STEPS * np.arange(count)) % 1
    names = [f"u{row}" for row in range(count)]
    in_degrees = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    if crs and in_degrees:
        low, high = np.sin(np.radians([south, north]))  # equal areas have equal steps of the sine
        lat = np.degrees(np.arcsin(low + up * (high - low)))
        lon = (west + across * ((east - west) % 360) + 180) % 360 - 180
        return UserTable(names, *projection.to_plane(crs, lon, lat))
    if crs and projection.follows_the_data(crs):
        raise InputError("network.area must be in degrees, as the stations are.")
    if west > east:
        raise InputError("network.area is empty; the order is west,south,east,north.")
    return UserTable(names, west + across * (east - west), south + up * (north - south))
