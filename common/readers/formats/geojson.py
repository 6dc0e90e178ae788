"""GeoJSON points, as rows: the properties, then `lon` and `lat`."""

import gc
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns, limits, projection
from hetnet._common.readers.formats.grid import BATCH_ROWS, Grid

_REMEDY = "Give a GeoJSON FeatureCollection of points."
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def looks_like_json(text: str) -> bool:
    """Whether the text opens an object or a list of objects, or is GeoJSON with a bad start."""
    head = text[:1000]
    return '"FeatureCollection"' in head or bool(re.match(r'[\s\x1e]*(\[\s*)?\{\s*["}\'/]', head))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsing makes millions of containers and no cycles; walking them doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def open_geojson(path: str, text: str) -> Grid:
    """Open a collection, a feature, a list of features, or one feature to a line."""
    features, crs = _features(path, text)
    limits.check_size(path, len(features), limits.MOST_ROWS, "features")
    numbers, records, others = [], [], []
    for number, feature in enumerate(features, 1):
        try:
            points = _points(feature)
            properties = {**_identity(feature), **(feature.get("properties") or {})}
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{path}, feature {number}: not a feature with [longitude, latitude]. {_REMEDY}"
            ) from None
        if not points:
            others.append(number)
        for point in points:
            numbers.append(number)
            records.append((properties, point))
    if not records:
        raise InputError(f"{path}: there are no points in it. {_REMEDY}")

    # The geometry is the position, whatever the properties repeat of it.
    names = list(dict.fromkeys(name for properties, _ in records for name in properties))
    keys = [columns.key(name) for name in names]
    repeats = {at for field in ("lat", "lon") for at in columns.candidates(field, keys)}
    names = [name for at, name in enumerate(names) if at not in repeats]
    limits.check_size(path, len(names), limits.MOST_COLUMNS, "properties")
    limits.check_size(path, len(names) * len(records), limits.MOST_CELLS, "cells")
    positions = _in_degrees(path, crs, [point for _, point in records])
    rows = [
        [*(_text(properties.get(name)) for name in names), *position]
        for (properties, _), position in zip(records, positions, strict=True)
    ]
    batches = (
        (numbers[at : at + BATCH_ROWS], rows[at : at + BATCH_ROWS])
        for at in range(0, len(rows), BATCH_ROWS)
    )
    grid = Grid(path, [*names, "lon", "lat"], None, batches, place="feature")
    grid.facts["format"] = "GeoJSON"
    if others:
        grid.notes.append(
            f"left out {counted(len(others), 'feature')} that are not points "
            f"(first: feature {others[0]})."
        )
    return grid


def _features(path: str, text: str) -> tuple[list[Any], str | None]:
    # Numbers stay text, so that ids keep their spelling.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    features, crs, at = [], None, 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            if isinstance(document, list):
                features.extend(document)
            else:
                features.extend(document.get("features", [document]))
                crs = (document.get("crs") or {}).get("properties", {}).get("name", crs)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: broken JSON at column {error.colno} ({error.msg}). "
            "Mend it, or export the file again."
        ) from None
    except (AttributeError, TypeError, RecursionError):
        raise InputError(f"{path}: this JSON is not GeoJSON. {_REMEDY}") from None
    return features, None if crs is None else str(crs)


def _points(feature: Any) -> list[tuple[str, str]]:
    geometry = feature.get("geometry", feature)
    if geometry is None:
        return [("", "")]  # counted later, as a row with no position
    kind = geometry["type"].strip().lower()
    if kind not in ("point", "multipoint"):
        return []
    points = [geometry["coordinates"]] if kind == "point" else geometry["coordinates"]
    if any(isinstance(point, str) for point in points):
        raise TypeError
    return [(_text(point[0]), _text(point[1])) if point else ("", "") for point in points]


def _identity(feature: Any) -> dict[str, Any]:
    return {"id": feature["id"]} if "id" in feature else {}


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _in_degrees(path: str, crs: str | None, points: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """GIS programs still write the `crs` member that RFC 7946 dropped."""
    if crs is None or crs.upper().endswith(("CRS84", ":4326")):
        return points
    try:
        x, y = np.array([[float(text or "nan") for text in point] for point in points]).T
        lon, lat = projection.to_lon_lat(crs, x, y)
    except ValueError as error:
        raise InputError(f"{path}: its coordinates cannot be converted: {error}") from None
    return list(zip(map(repr, lon.tolist()), map(repr, lat.tolist()), strict=True))
