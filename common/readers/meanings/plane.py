"""Puts the positions of all files on one plane."""

import math
import re
from collections.abc import Sequence

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.readers import projection
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.limits import MOST_RADIUS_M
from hetnet._common.readers.meanings.positions import Positions

_WORTH_A_NOTE_M = 100_000.0
_MOST_SCALE_ERROR = 0.005  # national grids and UTM stay below this
_MERCATOR_RADIUS_M = 6_378_137.0


def choose_plane(placed: Sequence[tuple[Sheet, Positions]], declared_crs: str | None) -> str | None:
    """The plane for these files; None for metres whose place on Earth is not known."""
    in_degrees = [(sheet, positions) for sheet, positions in placed if positions.geographic]
    in_metres = [(sheet, positions) for sheet, positions in placed if not positions.geographic]
    if in_metres and declared_crs:
        projection.check_in_metres(declared_crs)
        error = max(projection.scale_error(declared_crs, *at.outermost()) for _, at in in_metres)
        if error <= _MOST_SCALE_ERROR:
            return declared_crs
        off = f"lengths on {declared_crs[:60]} are off by up to {error:.1%} here"
        in_metres[0][0].note(f"{off}, so x and y were converted to metres on the ground.")
        in_degrees = [(sheet, _in_degrees(sheet, positions)) for sheet, positions in placed]
    elif in_metres and in_degrees:
        raise InputError(
            f"{in_degrees[0][0].grid.path} has latitude and longitude, but "
            f"{in_metres[0][0].grid.path} has x and y in metres. Use one kind in both, "
            "or say what x and y are on, as in --set input.crs=EPSG:2154."
        )
    elif in_metres:
        _note_if_like_mercator(*in_metres[0])
    if not in_degrees:
        return None
    lon, lat = np.hstack([np.array([at.east, at.north])[:, at.known()] for _, at in in_degrees])
    centre = projection.centre_of(lon, lat)
    radius_m = float(projection.distance_m(centre, lon, lat).max())
    if radius_m > MOST_RADIUS_M:
        spans = " but ".join(f"{sheet.grid.path} spans {at.extent()}" for sheet, at in in_degrees)
        raise InputError(
            f"{spans}: too far apart for one plane. Check that the files are of the same place, "
            "and that neither has latitude and longitude swapped (--column users.lat=NAME)."
        )
    if radius_m > _WORTH_A_NOTE_M:
        stretch = (radius_m / projection.EARTH_RADIUS_M) ** 2 / 6
        in_degrees[0][0].note(
            f"positions span {2 * radius_m / 1000:,.0f} km; on one plane, distances are off by up "
            f"to {stretch:.3%}. --bbox selects a smaller area."
        )
    return projection.plane_around(centre)


def _in_degrees(sheet: Sheet, positions: Positions) -> Positions:
    if positions.geographic or not sheet.spec.crs:
        return positions
    lon, lat = projection.to_lon_lat(sheet.spec.crs, positions.east, positions.north)
    if (np.isnan(lon) & positions.known()).any():
        raise sheet.header_error(f"some positions are not on {sheet.spec.crs}. Check input.crs.")
    return Positions(lon, lat, geographic=True)


def _note_if_like_mercator(sheet: Sheet, positions: Positions) -> None:
    """Nothing in the numbers tells a web map's metres from a national grid's, so say both."""
    x, y = (float(np.nanmedian(axis)) / _MERCATOR_RADIUS_M for axis in positions.outermost())
    is_named = "x" in sheet and re.search("lambert|l93|utm", sheet.key("x"))
    if not is_named and max(abs(x), abs(y)) <= math.pi and math.cosh(y) > 1.01:
        lat, lon = math.degrees(math.atan(math.sinh(y))), math.degrees(x)
        sheet.note(
            "x and y are taken for metres on the ground, as on a national grid or UTM. If they are "
            f"Web Mercator, which puts them near latitude {lat:.1f}, longitude {lon:.1f}, "
            f"distances are {math.cosh(y):.2f} times too long: then --set input.crs=EPSG:3857."
        )


def on_plane(sheet: Sheet, positions: Positions, crs: str | None) -> tuple[Floats, Floats]:
    """Metres east and north."""
    if crs is None or (crs == sheet.spec.crs and not positions.geographic):
        return positions.east, positions.north
    degrees = _in_degrees(sheet, positions)
    x_m, y_m = projection.to_plane(crs, degrees.east, degrees.north)
    if (np.isnan(x_m) & positions.known()).any():
        raise sheet.header_error(f"some positions are off the plane {crs}. Check them.")
    return x_m, y_m
