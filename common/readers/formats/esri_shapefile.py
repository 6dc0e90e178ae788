"""Shapefiles: the shapes in a .shp, with the files of the same name beside it."""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.readers import limits, projection
from hetnet._common.readers.formats.features import Feature, grid_of_features
from hetnet._common.readers.formats.grid import Grid
from hetnet._common.readers.formats.text import decode

SHAPEFILE = b"\x00\x00\x27\x0a"
SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_NAME_CHARACTERS = 10
_CUT_SHORT = {
    name[:_NAME_CHARACTERS]: name
    for name in (
        "azimuth_deg",
        "antenna_azimuth",
        "antenna_gain",
        "antenna_height",
        "full_load_w",
        "outage_target",
    )
}


def sidecars(path: str) -> dict[str, Path]:
    """The files that belong to a .shp, by their suffix in lower case. None for any other file."""
    file = Path(path).expanduser()
    if file.suffix.lower() != ".shp":
        return {}
    spelled = ((it, file.with_suffix(case)) for it in SIDECARS for case in (it.upper(), it))
    return {suffix: other for suffix, other in spelled if other.is_file()}


def open_shapefile(
    path: str, shp: bytes, beside: Mapping[str, bytes], encoding: str | None
) -> Grid:
    """`beside` has the content of the sidecars, by suffix."""
    import shapefile

    shapefile.VERBOSE = False  # it would log each ring that runs the other way round
    limits.check_size(path, sum(map(len, (shp, *beside.values()))), limits.MOST_BYTES, "bytes")
    if ".dbf" not in beside:
        raise InputError(
            f"{path}: a shapefile keeps its columns in a .dbf of the same name, and there is none. "
            "Name the .shp, with its .dbf, .shx and .prj beside it, or give a zip of them all."
        )
    notes: list[str] = []
    wkt = beside.get(".prj", b"").decode("utf-8-sig", "replace")
    files: dict[str, Any] = {it[1:]: io.BytesIO(beside[it]) for it in SIDECARS[:2] if it in beside}
    try:
        with warnings.catch_warnings(action="ignore"):
            encoding = _encoding(path, beside, encoding, notes)
            reader = shapefile.Reader(
                shp=io.BytesIO(shp), **files, encoding=encoding, encodingErrors="replace"
            )
            features = _features(path, reader, notes)
            grid = grid_of_features(path, "shapefile", features, projection.on_earth(wkt))
    except InputError:
        raise
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError, OverflowError):
        raise InputError(f"{path}: the shapefile is damaged. Export it again.") from None
    grid.facts["encoding"] = encoding
    grid.notes += notes
    return grid


def _encoding(path: str, beside: Mapping[str, bytes], chosen: str | None, notes: list[str]) -> str:
    """The user's, else the .cpg's, else what the records look like."""
    declared = beside.get(".cpg", b"").decode("ascii", "ignore").strip()
    declared = re.sub(
        r"(?i)^(ansi |oem )?(?=\d{3,5}$)", "cp", re.sub("^8859-?", "iso8859-", declared)
    )
    with suppress(LookupError):
        chosen = chosen or codecs.lookup(declared).name
    dbf = beside[".dbf"]
    records = dbf[int.from_bytes(dbf[8:10], "little") :].replace(b"\x00", b" ")
    decoded = decode(b" " * 4, path, chosen) if chosen else decode(records, path)
    notes += decoded.notes()
    return decoded.encoding.split()[0]


def _features(path: str, reader: Any, notes: list[str]) -> Iterator[Feature]:
    names = [field[0] for field in reader.fields if field[0] != "DeletionFlag"]
    limits.check_size(path, reader.numRecords, limits.MOST_ROWS, "features")
    limits.check_size(path, reader.numRecords * len(names), limits.MOST_CELLS, "cells")
    for at, name in enumerate(names):
        if whole := _CUT_SHORT.get(name.lower()):
            notes.append(f"{name} is taken for {whole}, cut to a shapefile's ten characters.")
            names[at] = whole
    count = 0
    for count, shape in enumerate(reader.iterShapes(), 1):
        if count > reader.numRecords:
            break
        # By number, since a deleted record keeps its shape.
        if (record := reader.record(count - 1)) is not None:
            geometry = shape.__geo_interface__ if shape.points else None
            yield count, dict(zip(names, record, strict=True)), geometry
    if count != reader.numRecords:
        raise InputError(
            f"{path}: its shapes do not match the {reader.numRecords:,} rows of its .dbf. "
            "One of them is cut short, or they are from different exports."
        )
