"""The features of any GIS format as rows, properties first; and GeoJSON, which needs no GDAL."""

import gc
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from hetnet._common.arrays import Array, Floats
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns, limits, projection
from hetnet._common.readers.formats.grid import Grid, batches_of, cell_text

AT_CENTRES = "read as the point at the centre of each, whatever its size."
_POINT, _POLYGON, _FIRST_COLLECTION = 0, 3, 4  # Shapely's kinds of geometry
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def grid_of_features(
    path: str, kind: str, table: dict[str, list[str]], shapes: Array, crs: str | None
) -> Grid:
    """Points; or, in a file that has none, the centres of polygons.

    shapes: Shapely's geometry of each feature, or None.
    crs: what the coordinates are on. None if the file does not say.
    """
    limits.check_table(path, len(shapes), len(table))
    notes: list[str] = []
    feature, points = _points(path, shapes, notes)
    if len(feature) != len(shapes) or (np.diff(feature) != 1).any():
        limits.check_table(path, len(feature), len(table))
        table = {name: [cells[at] for at in feature.tolist()] for name, cells in table.items()}
    if not np.isnan(points).all():
        axes = _axes(path, crs, points, notes)
        keys = [columns.key(name) for name in table]
        found = (at for axis in axes for at in columns.candidates(axis.removesuffix("_m"), keys))
        if repeats := [list(table)[at] for at in found]:
            notes.append(f"positions are the geometry's, not those in {columns.listing(repeats)}.")
        table = {name: cells for name, cells in table.items() if name not in repeats}
        table |= {name: list(map(repr, axis.tolist())) for name, axis in axes.items()}
    batches = batches_of((feature + 1).tolist(), *table.values())
    return Grid(path, list(table), batches, place="feature", facts={"format": kind}, notes=notes)


def _points(path: str, shapes: Array, notes: list[str]) -> tuple[Array, Floats]:
    """Each row's feature, and its x and y. They are NaN for a feature with no geometry."""
    import shapely

    nowhere = np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    nowhere = nowhere[shapely.get_dimensions(shapes[nowhere]) != 1]
    parts, owner = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= _FIRST_COLLECTION).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        owner = owner[whole]
    kind = np.where(shapely.is_empty(parts), -1, shapely.get_type_id(parts))
    what, feature, places = "points", owner[kind == _POINT], parts[kind == _POINT]
    # Beside points, a polygon is a boundary or a drawing of coverage.
    if not len(feature) and (areas := kind == _POLYGON).any():
        feature, number = np.unique(owner[areas], return_inverse=True)
        what, places = "polygons", centres_of(shapely.multipolygons(parts[areas], indices=number))
        notes.append(f"{counted(len(feature), 'polygon')} {AT_CENTRES}")
    feature, places = np.append(feature, nowhere), np.append(places, [None] * len(nowhere))
    if not len(feature):
        raise InputError(f"{path}: there are no points or polygons in it. Export a layer of them.")
    if len(others := np.flatnonzero(np.bincount(feature, minlength=len(shapes)) == 0)):
        count = counted(len(others), "feature")
        notes.append(f"left out {count} that are not {what} (first: feature {others[0] + 1}).")
    order = np.argsort(feature, kind="stable")
    return feature[order], shapely.bounds(places[order])[:, :2].T


def centres_of(areas: Array) -> Array:
    """Where polygons count as being: a square of a traffic grid, a building, a compound."""
    import shapely

    west, south, east, north = shapely.bounds(areas).T
    # An area across the 180th meridian has parts at both ends of the map.
    split = (west >= -180) & (west < -170) & (east > 170) & (east <= 180) & (north - south < 10)
    areas[split] = shapely.transform(areas[split], lambda at: at + (at < 0) * [360, 0])
    crossed = ~shapely.is_valid(areas) & np.isfinite(west + south + east + north)
    areas[crossed] = shapely.make_valid(areas[crossed])
    return np.asarray(shapely.transform(shapely.centroid(areas), lambda at: at.round(9)))


def _axes(path: str, crs: str | None, points: Floats, notes: list[str]) -> dict[str, Floats]:
    """The coordinates by name: degrees, if that is possible."""
    x, y = points
    if crs and not crs.upper().endswith(("CRS84", ":4326")):
        projection.refuse_references(path, crs)
        try:
            x, y = projection.to_lon_lat(crs, x, y)
        except InputError as error:
            raise InputError(f"{path}: its coordinates cannot be converted: {error}") from None
    elif not crs and ((np.abs(x) > 180).any() or (np.abs(y) > 90).any()):
        notes.append("it names no coordinate system; read as metres, on input.crs if that is set.")
        return {"x_m": x, "y_m": y}
    elif not crs:
        notes.append(
            "it names no coordinate system; read as longitude and latitude. "
            "If they are metres: --column x=lon --column y=lat."
        )
    return {"lon": x, "lat": y}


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
    """A collection, a feature, a list of features or of plain records, or one to a line."""
    import shapely

    features, crs = _documents(path, text)
    records, points, shapes = [], {}, np.full(len(features), None)
    for at, feature in enumerate(features):
        try:
            if "geometry" not in feature and not feature.keys() & {"properties", "coordinates"}:
                records.append(feature)
                continue
            own = feature.get("properties") or {}
            records.append({"id": feature["id"], **own} if "id" in feature else dict(own))
            if (geometry := feature.get("geometry", feature)) is None:
                continue
            if geometry["type"] == "Point" and type(place := geometry["coordinates"]) is list:
                x, y = place[:2] or (None, None)
                points[at] = float(x or "nan"), float(y or "nan")
            else:
                shapes[at] = shapely.geometry.shape(geometry)
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            cause = "not a point or polygon of [longitude, latitude]. Correct it."
            raise InputError(f"{path}, feature {at + 1}: {cause}") from None
    shapes[list(points)] = shapely.points(np.fromiter(points.values(), (float, 2), len(points)))
    names = dict.fromkeys(name for record in records for name in record)
    limits.check_table(path, len(records), len(names))
    table = {name: [cell_text(record.get(name)) for record in records] for name in names}
    return grid_of_features(path, "GeoJSON", table, shapes, crs)


def _documents(path: str, text: str) -> tuple[list[Any], str]:
    """GIS programs still write the `crs` member that RFC 7946 dropped, so it is honoured."""
    # Numbers stay text, so that ids keep their spelling.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    features, crs, at = [], None, 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            document = {"features": document} if isinstance(document, list) else document
            features.extend(document.get("features", [document]))
            crs = (document.get("crs") or {}).get("properties", {}).get("name", crs)
    except json.JSONDecodeError as error:
        cause = f"broken JSON at column {error.colno} ({error.msg}). Mend it, or export it again."
        raise InputError(f"{path}, line {error.lineno}: {cause}") from None
    except (AttributeError, TypeError, RecursionError):
        raise InputError(f"{path}: this JSON is not GeoJSON. Give a FeatureCollection.") from None
    return features, str(crs or projection.LON_LAT)
