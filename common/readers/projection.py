"""Between the globe and the plane that a run takes place on."""

import re
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError

EARTH_RADIUS_M = 6_371_000.0
LON_LAT = "EPSG:4326"
_REFERENCE = re.compile(
    r"(?i)(init|grids?|file|model)\s*=\s*+(?!(@null|epsg:\d+)(?![^\s\"']))"
    r"|PARAMETERFILE|PROJ4_GRIDS|GEOIDMODEL|^\s*\{"
)


def centre_of(lon: Floats, lat: Floats) -> tuple[float, float]:
    """The middle of the points' box, which may cross the 180th meridian."""
    eastward = lon % 360
    if np.ptp(eastward) < np.ptp(lon) - 1:
        lon = eastward
    middle = float(lon.min() + lon.max()) / 2
    # Rounded, so that the plane does not depend on how many digits a file was saved with.
    return round((middle + 180) % 360 - 180, 2), round(float(lat.min() + lat.max()) / 2, 2)


def distance_m(centre: tuple[float | Floats, float | Floats], lon: Floats, lat: Floats) -> Floats:
    """Great-circle distances from a (longitude, latitude), or from one for each point."""
    centre_lat, lat = np.radians(centre[1]), np.radians(lat)
    across = np.cos(centre_lat) * np.cos(lat) * np.sin(np.radians(lon - centre[0]) / 2) ** 2
    haversine = np.minimum(np.sin((lat - centre_lat) / 2) ** 2 + across, 1)
    distances: Floats = 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine))
    return distances


def plane_around(centre: tuple[float, float]) -> str:
    """The azimuthal equidistant plane around a (longitude, latitude), as a PROJ string."""
    return f"+proj=aeqd +lat_0={centre[1]} +lon_0={centre[0]} +datum=WGS84 +units=m"


def to_plane(crs: str, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Metres east and north. NaN stays NaN."""
    return _transform(LON_LAT, crs, lon, lat)


def to_lon_lat(crs: str, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
    """WGS 84 longitude and latitude of points on the plane `crs`. NaN stays NaN."""
    return _transform(crs, LON_LAT, x_m, y_m)


def follows_the_data(crs: str) -> bool:
    """Whether this is a plane from `plane_around`, which moves when rows are added."""
    return crs.startswith("+proj=aeqd ")


def north_deg(crs: str, x_m: Floats, y_m: Floats) -> Floats:
    """The direction of true north at these points, clockwise from the plane's y axis."""
    lon, lat = to_lon_lat(crs, x_m, y_m)
    ahead, behind = (to_plane(crs, lon, np.clip(lat + step, -90, 90)) for step in (1e-4, -1e-4))
    return np.degrees(np.arctan2(ahead[0] - behind[0], ahead[1] - behind[1]))


def scale_error(crs: str, x_m: Floats, y_m: Floats) -> float:
    """By what share, at most, a length on this plane differs from the ground's at these points."""
    import pyproj

    start, step_m, errors = to_lon_lat(crs, x_m, y_m), 100.0, [0.0]
    for east, north in ((step_m, 0.0), (0.0, step_m)):
        end = to_lon_lat(crs, x_m + east, y_m + north)
        metres = pyproj.Geod(ellps="WGS84").inv(start[0], start[1], end[0], end[1])[2]
        errors += [abs(step_m / it - 1) for it in metres if it > 0]
    return max(errors)


def check_in_metres(crs: str) -> None:
    """Refuse an `input.crs` on which x and y would not be metres."""
    parsed = _parse(crs)
    if not parsed.is_projected or parsed.axis_info[0].unit_name != "metre":
        raise InputError(
            f"input.crs: {crs!r} is not a plane in metres. Name the projection that x and y are "
            "on, such as EPSG:2154. Latitude and longitude need no input.crs."
        )


def on_earth(wkt: str | None) -> str | None:
    """A GIS file's coordinate system, unless it is undefined or only local."""
    is_local = re.match(r'(?i)\s*(LOCAL_CS|ENGCRS|(\w+\[")?UNDEFINED|$)', wkt or "")
    return None if is_local or not wkt else wkt.strip()


def refuse_references(path: str, crs: str) -> None:
    """Refuse a file's coordinate system if PROJ would open another file or a URL for it."""
    if _REFERENCE.search(crs):
        remedy = "Export it with an EPSG code, or in WGS 84."
        raise InputError(f"{path}: its coordinate system names a file, which is not read. {remedy}")


def _parse(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        cause = f"{crs[:80]!r} is not a known coordinate system"
        raise InputError(f"{cause}. Use a code such as EPSG:2154.") from None


def _transform(source: str, target: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(_parse(source), _parse(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"There is no way from {source!r} to {target!r}. Use WGS 84.") from None
    # As lists when short: pyproj takes an array of one element for a scalar.
    pair = (list(x), list(y)) if len(x) == 1 else (x, y)
    moved = np.array(transformer.transform(*pair), np.float64)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]
