"""Puts the positions of all files on one plane."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.readers import projection
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.limits import MOST_RADIUS_M
from hetnet._common.readers.meanings.located import Located, Table
from hetnet._common.readers.meanings.positions import Positions

_WORTH_A_NOTE_M = 100_000.0


class Placed(Protocol):
    """Stations, users or samples, with their positions as a file gave them."""

    @property
    def sheet(self) -> Sheet: ...

    @property
    def positions(self) -> Positions | None: ...


def choose_plane(parts: Sequence[Placed], declared_crs: str | None) -> str | None:
    """The plane for these tables; None for metres whose place on Earth is not known."""
    placed = [(part.sheet, part.positions) for part in parts if part.positions]
    in_degrees = [(sheet, positions) for sheet, positions in placed if positions.geographic]
    in_metres = [sheet for sheet, positions in placed if not positions.geographic]
    if in_metres and declared_crs:
        projection.check_in_metres(declared_crs)
        return declared_crs
    if in_metres and in_degrees:
        raise InputError(
            f"{in_degrees[0][0].grid.path} has latitude and longitude, but "
            f"{in_metres[0].grid.path} has x and y in metres. Use one kind in both, "
            "or say what x and y are on, as in --set input.crs=EPSG:2154."
        )
    if not in_degrees:
        return None

    lon = np.concatenate([positions.east[positions.known()] for _, positions in in_degrees])
    lat = np.concatenate([positions.north[positions.known()] for _, positions in in_degrees])
    centre = projection.centre_of(lon, lat)
    radius_m = float(projection.distance_m(centre, lon, lat).max())
    if radius_m > MOST_RADIUS_M:
        spans = " but ".join(f"{sheet.grid.path} spans {at.extent()}" for sheet, at in in_degrees)
        raise InputError(
            f"{spans}: too far apart for one plane. Check that the files are of the same place, "
            "and that neither has latitude and longitude swapped (--column users.lat=NAME)."
        )
    if radius_m > _WORTH_A_NOTE_M:
        in_degrees[0][0].note(
            f"positions span {2 * radius_m / 1000:,.0f} km; on one plane, distances are off by up "
            f"to {projection.stretch_at(radius_m):.3%}. --bbox selects a smaller area."
        )
    return projection.plane_around(centre)


def on_plane(part: Located[Table], crs: str | None) -> Table:
    """The table with its x and y."""
    if part.positions is None:
        return part.table
    x_m, y_m = plane_coordinates(part.sheet, part.positions, crs)
    return replace(part.table, x_m=x_m, y_m=y_m)


def plane_coordinates(sheet: Sheet, positions: Positions, crs: str | None) -> tuple[Floats, Floats]:
    """Metres east and north on the plane."""
    x_m, y_m = positions.east, positions.north
    if crs and positions.geographic:
        x_m, y_m = projection.to_plane(crs, x_m, y_m)
        if (np.isnan(x_m) & positions.known()).any():
            raise sheet.header_error(f"some positions are off the plane {crs}. Check them.")
    return x_m, y_m
