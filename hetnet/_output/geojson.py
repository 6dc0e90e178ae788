"""The association as GeoJSON: a point for each station, and a line from each user to its own."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.files import replacing
from hetnet._common.readers.projection import to_lon_lat
from hetnet._result_tables import Columns, RunTables

_DECIMALS = 7  # about a centimetre
_OF_STATIONS = ("station", "tier", "budget", "load", "users", "needed", "rate_mbps", "asleep")
_OF_USERS = (
    *("user", "station", "blocks", "rate", "status", "reason", "sinr_db"),
    *("rate_mbps", "best_station", "best_sinr_db", "covered"),
)
_START = '{"type": "FeatureCollection", "features": ['


def write_geojson(path: Path, result: RunTables, crs: str) -> None:
    """A user without a station is a point. Whatever has no position has no geometry."""
    with replacing(path) as file:
        file.write(_START)
        for count, feature in enumerate(_features(result, crs)):
            file.write(("," if count else "") + "\n" + json.dumps(feature, allow_nan=False))
        file.write("\n]}\n")


def is_association(path: Path) -> bool:
    """Whether a file begins as `write_geojson` begins one."""
    try:
        with path.open("rb") as file:
            start, first = file.readline(100), file.readline(10_000)
    except OSError:
        return False
    return start.rstrip() == _START.encode() and b'"properties": {"kind": "station"' in first


def _features(result: RunTables, crs: str) -> Iterator[dict[str, Any]]:
    place_of = {}
    for place, facts in _rows(result.stations, crs, _OF_STATIONS):
        place_of[facts["station"]] = place
        yield _feature("station", facts, place, None)
    for place, facts in _rows(result.users, crs, _OF_USERS):
        yield _feature("user", facts, place, place_of.get(facts["station"]))


def _rows(table: Columns, crs: str, names: tuple[str, ...]) -> Iterator[tuple[Any, dict[str, Any]]]:
    places = np.round(np.column_stack(to_lon_lat(crs, table["x_m"], table["y_m"])), _DECIMALS)
    for place, *values in zip(places.tolist(), *(table[n].tolist() for n in names), strict=True):
        known = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
        yield place if math.isfinite(sum(place)) else None, dict(zip(names, known, strict=True))


def _feature(kind: str, facts: dict[str, Any], place: Any, other_end: Any) -> dict[str, Any]:
    geometry = place and {"type": "Point", "coordinates": place}
    if place and other_end:
        geometry = _line(place, other_end)
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **facts}}


def _line(start: list[float], end: list[float]) -> dict[str, Any]:
    """Cut in two at the antimeridian (RFC 7946, 3.1.9), or it would be drawn around the world."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180.0, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    lat = round(start[1] + (end[1] - start[1]) * before / (before + after or 1), _DECIMALS)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, lat]], [[-edge, lat], end]]}
