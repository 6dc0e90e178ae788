"""Keeps a list that spans countries from being flattened quietly."""

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers import projection
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.limits import MOST_RADIUS_M
from hetnet._common.readers.meanings.filters import commonest


def check_extent(sheet: Sheet, lon: Floats, lat: Floats) -> None:
    """Refuse positions that no plane can hold, and suggest a part that one can."""
    countries = sheet.cells[sheet.column("mcc")] if "mcc" in sheet else []
    several = len(set(map(str.strip, countries))) > 1
    by_country = f"--where mcc=CODE, from {commonest(countries)}" if several else ""
    rows = np.flatnonzero(~np.isnan(lon))
    lon, lat = lon[rows], lat[rows]
    if projection.distance_m(projection.centre_of(lon, lat), lon, lat).max() <= MOST_RADIUS_M:
        if several:
            sheet.note(f"spans several countries. To study one: {by_country}.")
        return
    # The degree square with most rows is a fair guess at what was wanted.
    squares, counts = np.unique(np.floor(lon) + 1j * np.floor(lat), return_counts=True)
    west, south = int(squares[counts.argmax()].real), int(squares[counts.argmax()].imag)
    distances = projection.distance_m((west + 0.5, south + 0.5), lon, lat)
    farthest = int(distances.argmax())
    raise sheet.error(
        int(rows[farthest]),
        f"latitude {lat[farthest]:g}, longitude {lon[farthest]:g} "
        f"is {distances[farthest] / 1000:,.0f} km from the densest area. The list spans too "
        f"much for one plane, which reaches {MOST_RADIUS_M / 1000:,.0f} km from its centre. "
        f"Select an area, such as --bbox {west},{south},{west + 1},{south + 1}"
        + (f", or a country: {by_country}." if several else "."),
    )
