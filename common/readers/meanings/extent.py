"""Finds stray positions, and keeps a list that spans countries from being flattened quietly."""

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.limits import MOST_RADIUS_M
from hetnet._common.readers.meanings.filters import commonest
from hetnet._common.readers.projection import centre_of, distance_m

_GAP_M = 150_000.0  # an empty ring this wide sets regions apart
_MARGIN_DEG = 0.05  # for the users around the outermost stations


def check_extent(sheet: Sheet, lon: Floats, lat: Floats) -> None:
    """Refuse positions that no plane can hold, and suggest a part that one can. NaN is ignored."""
    countries = sheet.cells[sheet.column("mcc")] if "mcc" in sheet else []
    several = len(set(map(str.strip, set(countries)))) > 1
    by_country = f"--where mcc=CODE, from {commonest(countries)}" if several else ""
    rows = np.flatnonzero(~np.isnan(lon))
    lon, lat = lon[rows], lat[rows]
    radius_m = distance_m(centre_of(lon, lat), lon, lat).max()
    if several and radius_m <= MOST_RADIUS_M:
        sheet.note(f"spans several countries. To study one: {by_country}.")
    if radius_m < _GAP_M / 2:
        return
    square = (np.floor(lon + 180) * 181 + np.floor(lat + 90)).astype(np.int64)
    densest = int((square == np.bincount(square).argmax()).argmax())
    centre = lon[densest], lat[densest]
    metres = distance_m(centre, lon, lat)
    rising = np.sort(metres)
    reaches = rising[np.diff(rising, append=np.inf) > _GAP_M]  # of ever more whole regions
    strays = metres > reaches[0]
    mirrored = distance_m(centre, lat, np.clip(lon, -90, 90))
    swapped = strays & (np.abs(lon) <= 90) & (mirrored < min(reaches[0], MOST_RADIUS_M) + _GAP_M)
    # A region as large as the main one is a place, wherever its mirror image falls.
    swapped &= swapped.sum() < (~strays).sum()
    swaps = f" Latitude and longitude are probably swapped in {sheet.rows(rows[swapped])}."
    swaps *= bool(swapped.any())
    if radius_m <= MOST_RADIUS_M:
        if swaps or 0 < strays.sum() <= min(3, len(lon) / 5):
            far = sheet.rows(rows[swapped if swaps else strays])
            sheet.note(f"{far} far from all the others; used as given.{swaps}")
        return
    points = np.array([lon - 360 * np.round((lon - centre[0]) / 360), lat]).T
    # A continent without a gap has to be cut somewhere.
    best = np.clip(np.add(np.round(centre), [[-5], [5]]), [-540, -90], [540, 90])
    for reach in reaches[reaches < 2 * MOST_RADIUS_M]:
        near = points[(metres <= reach) & ~swapped]
        low, high = near.min(axis=0) - _MARGIN_DEG, near.max(axis=0) + _MARGIN_DEG
        box = np.array([np.floor(10 * low), np.ceil(10 * high)]) / 10
        if distance_m(tuple(box.mean(axis=0)), *box.T).max() < 0.98 * MOST_RADIUS_M:
            best = box
    inside = ((points >= best[0]) & (points <= best[1])).all(axis=1)
    best[:, 0] -= 360 * (np.abs(best[:, 0]) > 180) * np.sign(best[:, 0])
    at, sides = metres.argmax(), ",".join(f"{side + 0:.6g}" for side in best.ravel().round(1))
    message = (
        f"latitude {lat[at]:g}, longitude {lon[at]:g} is {metres[at] / 1000:,.0f} km from the "
        "densest area. The list spans too much for one plane, which reaches "
        f"{MOST_RADIUS_M / 1000:,.0f} km from its centre.{swaps} Select an area: --bbox {sides} "
        f"keeps {inside.sum():,} of the {len(lon):,} rows, and not {sheet.rows(rows[~inside])}."
    )
    raise sheet.error(int(rows[at]), message + f" Or select a country: {by_country}." * several)
