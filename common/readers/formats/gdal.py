"""Shapefiles, GeoPackage, KML and GPX, which GDAL parses.

GDAL picks its driver by looking at the content, and some drivers open whatever a file names. So it
never gets a path, only bytes that start as this module lays down, with no reference left in them.
It also reads a flawed number as 0 without a word, so coordinates in text are checked first.
"""

import codecs
import html
import io
import re
import sqlite3
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.arrays import Array
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns, limits, projection
from hetnet._common.readers.formats.features import grid_of_features
from hetnet._common.readers.formats.grid import Grid, Source, batches_of, cell_text
from hetnet._common.readers.formats.markup import plain_xml
from hetnet._common.readers.formats.text import decode

SHAPEFILE, SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_LONG_NAMES = "azimuth_deg antenna_azimuth antenna_gain antenna_height full_load_w outage_target"
_CUT_SHORT = {name[:10]: name for name in _LONG_NAMES.split()}
# Views, virtual tables, triggers and computed columns are programs, which may never end.
_KEEP_STORED_TABLES = """
    PRAGMA trusted_schema = OFF;
    PRAGMA writable_schema = ON;
    DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %' OR tbl_name IN (
        SELECT name FROM sqlite_master AS it WHERE CASE WHEN sql LIKE 'CREATE TABLE %'
        THEN (SELECT max(hidden = 2) FROM pragma_table_xinfo(it.name)) END);
    PRAGMA writable_schema = RESET;
    PRAGMA application_id = 0x47504B47;  -- "GPKG", so that no other driver claims it
    PRAGMA user_version = 10200;
"""
_LAYERS = """
    SELECT name FROM gpkg_contents JOIN sqlite_master ON name = table_name COLLATE NOCASE
    WHERE data_type IN ('features', 'attributes') AND name != 'layer_styles'
"""
_TRIANGLES = re.compile(rb"(?s)(\x01\x10)(?=\0{3}.{4}\x01\x11)|\x01\x11(?=\0{3}\x01\0{3}\x04)")
_UNSEEN = " " * 4096  # drivers look no further into a file than this to claim it
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PLACE = rf"\s*{_NUMBER}\s*,\s*{_NUMBER}(?:\s*,\s*(?:{_NUMBER})?)?(?![^\s<])"
_KML_FLAW = re.compile(
    rf"<(?:coordinates>(?!(?:{_PLACE})*+\s*<)[^<]*"
    rf"|coordinates>(?:{_PLACE}){{2}}(?=[^<]*</coordinates>\s*</Point))"
)
_LAT, _LON = (rf"""(?=[^>]*\s{it}\s*=\s*["']\s*{_NUMBER}\s*["'])""" for it in ("lat", "lon"))
_GPX_FLAW = re.compile(rf"<(?:trkpt|wpt)\b(?!{_LAT}{_LON})")
_KML_PARTS = re.compile(
    r"(?s)<Placemark\b[^>]*?(?:/>|>(?:[^<]++|<(?!/Placemark))*+[^>]*>)|</Folder\s*>"
    r"|<Folder\b[^>]*(?<!/)>(?:(?:(?!</?(?:Folder|Placemark)\b).)*?<name>([^<]*))?"
)
_KML_FIELD = re.compile(r"""<(Simple)?Data\s+name\s*=\s*(["'])([^<]*?)\2[^<>]*(?<!/)>([^<]*)""")
_KML_LINKS = re.compile(r"(?s)<(styleUrl|Style|Link)\b[^>]*?(/>|>.*?</\1\s*>)|</?SchemaData\b.*?>")


def _read(path: str, data: bytes, **options: Any) -> tuple[dict[str, list[str]], Array, Any]:
    """A layer's columns as text, its geometries, and its coordinate system."""
    import pyogrio
    import shapely

    options = {"layer": 0} | options
    try:
        with warnings.catch_warnings(action="ignore"):
            about, fids, wkb, values = pyogrio.raw.read(data, datetime_as_string=True, **options)
            wkb = np.full(len(fids), None) if wkb is None else wkb
            shapes = shapely.from_wkb(wkb, on_invalid="fix")
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = re.sub(r"'?\S*/vsimem/\S*", "it", str(error)).partition(";")[0]
        raise InputError(f"{path}: the file is damaged ({cause}). Export it again.") from None
    for at in np.flatnonzero(shapely.is_missing(shapes) & wkb.astype(bool)):
        # Shapely does not know a MultiPatch's triangles, but they are laid out as polygons.
        flat = _TRIANGLES.sub(lambda it: b"\x01\x06" if it[1] else b"\x01\x03", wkb[at])
        # What is left, such as a line of one point, counts among the shapes that are not read.
        shapes[at] = shapely.from_wkb(flat, on_invalid="ignore") or shapely.LineString()
    limits.check_table(path, len(shapes), len(values))
    table = dict(zip(about["fields"], values, strict=True)) | ({} if fids is None else {"": fids})
    texts = {name: list(map(cell_text, column.tolist())) for name, column in table.items()}
    return texts, shapes, about["crs"]


def sidecars(path: str) -> dict[str, Path]:
    """The files that belong to a .shp, by their suffix in lower case. None for any other file."""
    file = Path(path).expanduser()
    if file.suffix.lower() != ".shp":
        return {}
    spelled = ((it, file.with_suffix(case)) for it in SIDECARS for case in (it.upper(), it))
    return {suffix: other for suffix, other in spelled if other.is_file()}


def open_shapefile(source: Source, shp: bytes, beside: Mapping[str, bytes]) -> Grid:
    """`beside` has the content of the sidecars, by suffix."""
    path, dbf, encoding = source.path, beside.get(".dbf"), source.spec.encoding
    limits.check_size(path, sum(map(len, (shp, *beside.values()))), limits.MOST_BYTES, "bytes")
    if dbf is None:
        raise InputError(
            f"{path}: a shapefile keeps its columns in a .dbf of the same name, and there is none. "
            "Name the .shp, with its .dbf, .shx and .prj beside it, or give a zip of them all."
        )
    shx, start = _index_of(shp), int.from_bytes(dbf[8:10], "little")
    rows, row_bytes = (int.from_bytes(it, "little") for it in (dbf[4:8], dbf[10:12]))
    if len(beside.get(".shx", b"")) == 100 + 8 * rows < len(shx):
        shx = beside[".shx"]  # a shape that was edited in place leaves its old record behind
    if len(shx) != 100 + 8 * rows or len(dbf) < start + rows * row_bytes:
        raise InputError(
            f"{path}: its shapes do not match the {rows:,} rows of its .dbf. "
            "One of them is cut short, or they are from different exports."
        )
    limits.check_table(path, rows, start // 32 - 1)
    declared = beside.get(".cpg", b"").decode("ascii", "ignore").strip()
    declared = re.sub(r"(?i)^(ansi |oem )?(?!8859)(?=\d{3,5}$)", "cp", declared)
    with suppress(LookupError):
        encoding = encoding or codecs.lookup(re.sub("^8859-?", "iso8859-", declared)).name
    decoded = decode(b"    " if encoding else dbf[start:].replace(b"\x00", b" "), path, encoding)
    encoding = decoded.encoding.split()[0]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for suffix, content in (("shp", shp), ("shx", shx), ("dbf", dbf)):
            archive.writestr(f"layer.{suffix}", content)
    # Latin-1 hands over the bytes as they are, whichever code pages GDAL was built with.
    as_bytes, shapes, _ = _read(path, packed.getvalue(), encoding="ISO-8859-1", force_2d=True)
    table, notes = {}, decoded.notes()
    for column in as_bytes.items():
        joined = "\0".join([column[0], *column[1]]).encode("latin-1")
        name, *cells = joined.decode(encoding, "replace").split("\0")
        if whole := _CUT_SHORT.get(name.lower()):
            notes.append(f"{name} is taken for {whole}, cut to a shapefile's ten characters.")
        table[whole or name] = cells
    crs = projection.on_earth(beside.get(".prj", b"").decode("utf-8-sig", "replace"))
    grid = grid_of_features(path, "shapefile", table, shapes, crs)
    return grid.described(notes, encoding=encoding)


def _index_of(shp: bytes) -> bytes:
    """The .shx of the whole records. GDAL needs one, and reads a cut record as having no shape."""
    entries, at = [], 100
    while at + 8 <= len(shp):
        if (end := at + 8 + 2 * int.from_bytes(shp[at + 4 : at + 8])) > len(shp) or end < at + 12:
            break
        entries.append((at // 2).to_bytes(4) + shp[at + 4 : at + 8])
        at = end
    return shp[:24] + (50 + 4 * len(entries)).to_bytes(4) + shp[28:100] + b"".join(entries)


def open_geopackage(source: Source, data: bytes) -> Grid:
    """Open `input.sheet`, the layer named for the role, or the only one."""
    path, journal = source.path, Path(f"{source.path}-wal").expanduser()
    if journal.is_file() and journal.stat().st_size:
        remedy = "Close it in the program that has it open."
        raise InputError(f"{path}: its latest edits are still in {journal.name}. {remedy}")
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            # A database in memory cannot keep a write-ahead log, which these two bytes ask for.
            database.deserialize(data[:18] + b"\x01\x01" + data[20:])
            database.text_factory = lambda text: text.decode(errors="replace")
            database.executescript(_KEEP_STORED_TABLES)
            if not (layers := [name for (name,) in database.execute(_LAYERS)]):
                raise InputError(f"{path}: it has no stored layer of features. Export one.")
            layer, notes = source.choose(layers, "layer")
            for cell in chain(*database.execute("SELECT * FROM gpkg_spatial_ref_sys")):
                text = cell.decode() if type(cell) is bytes else str(cell)
                projection.refuse_references(path, text)
            fid = "SELECT name FROM pragma_table_info(?) WHERE pk AND type LIKE 'integer'"
            keys, data = database.execute(fid, (layer,)).fetchall(), database.serialize()
    except (sqlite3.Error, UnicodeDecodeError) as error:
        cause = f"a database that is damaged, or no GeoPackage ({error})"
        raise InputError(f"{path}: {cause}. Export it again, as GeoPackage or CSV.") from None
    table, shapes, crs = _read(path, data, layer=layer, return_fids=True)
    fids = table.pop("")
    table = {name: fids for (name,) in keys} | table
    grid = grid_of_features(path, "GeoPackage", table, shapes, projection.on_earth(crs))
    return grid.described(notes, layer=layer)


def open_kml(source: Source, text: str) -> Grid:
    """A placemark's columns are its name, description, time, folder and extended data."""
    import pyogrio
    import shapely

    path, text = source.path, plain_xml(source.path, text)
    if "LIBKML" not in pyogrio.list_drivers():  # GDAL's other driver drops extended data
        raise InputError(f"{path}: KML needs GDAL with LIBKML, as in pyogrio's own wheels.")
    if flawed := _KML_FLAW.search(text):
        line = text.count("\n", 0, flawed.start()) + 1
        shown = flawed[0].rpartition(">")[2].strip()[:60]
        raise InputError(f"{path}, line {line}: {shown!r} is not longitude,latitude. Correct it.")
    # To GDAL each folder is a layer, and it would parse the whole file again for each.
    placemarks, folders, nested = [], [], [""]
    for part in _KML_PARTS.finditer(text):
        if part[0].startswith("<P"):
            placemarks.append(part[0])
            folders.append(nested[-1])
        else:
            name = html.unescape(part[1] or "").strip()
            nested = nested[:-1] if part[0].startswith("</") else [*nested, name]
    links = f"{counted(text.count('<NetworkLink'), 'link')} to other files (NetworkLink)"
    notes = [f"it has {links}, which are not followed."] * ("<NetworkLink" in text)
    if not placemarks:
        raise InputError(f"{path}: there are no placemarks in it; {''.join(notes) or 'add some.'}")
    names: dict[str, str] = {}

    def as_text(field: re.Match[str]) -> str:
        """GDAL would respell the name, and force the value into the type that a schema gives."""
        alias = names.setdefault(html.unescape(field[3]), f"data{len(names)}")
        return f'<Data name="{alias}">' + (f"<value>{field[4]}</value>" if field[1] else "")

    body = _KML_FIELD.sub(as_text, _KML_LINKS.sub("", "".join(placemarks)))
    body = body.replace("</SimpleData", "</Data")
    data = f"<kml>{_UNSEEN}<Document>{body}</Document></kml>".encode()
    wanted = ["Name", "description", "timestamp", *names.values()]
    read, shapes, _ = _read(path, data, columns=wanted)
    heights = np.nan_to_num(shapely.get_z(shapes)).tolist()
    own = {"name": read["Name"], "description": read["description"], "time": read["timestamp"]}
    own |= {"altitude": [cell_text(it or None) for it in heights], "folder": folders}
    given = {name.casefold() for name in names}
    table = {name: cells for name, cells in own.items() if any(cells) and name not in given}
    table |= {name: read[alias] for name, alias in names.items() if alias in read}
    return grid_of_features(path, "KML", table, shapes, projection.LON_LAT).described(notes)


def open_gpx(source: Source, text: str) -> Grid:
    """Each recorded track is a user. As stations or users, the file gives its waypoints."""
    import shapely

    path, text = source.path, plain_xml(source.path, text)
    # As a comment a time stays text, where GDAL would round it, or drop one that it cannot read.
    for tag in ("<", "</"):
        text = text.replace(f"{tag}cmt>", f"{tag}skipped>").replace(f"{tag}time>", f"{tag}cmt>")
    if "," in text:
        text = re.sub(r"""(l(?:at|on)=["']-?\d+),""", r"\1.", text)
    if flawed := _GPX_FLAW.search(text):
        line = text.count("\n", 0, flawed.start()) + 1
        raise InputError(f"{path}, line {line}: this point has no lat and lon in degrees.")
    data = f'<gpx version="1.1">{_UNSEEN}' + text[text.find("<gpx") :].partition(">")[2]
    if "<wpt" in text and source.role != "tracks" and (source.role or "<trkpt" not in text):
        table, shapes, _ = _read(path, data.encode(), layer="waypoints", columns=["name", "type"])
        table = {name: cells for name, cells in table.items() if any(cells)}
        return grid_of_features(path, "GPX", table, shapes, projection.LON_LAT)
    source.expect_tracks()
    lines = 1 + np.cumsum([part.count("\n") for part in text.split("<trkpt")[:-1]], dtype=int)
    wanted = ["track_fid", "cmt"]
    points, shapes, _ = _read(path, data.encode(), layer="track_points", columns=wanted)
    remedy = "Export a recorded track with its times, not a planned route."
    if not len(lines) or len(lines) != len(shapes):
        raise InputError(f"{path}: there are no track points (trk, trkseg, trkpt) in it. {remedy}")
    if not any(points["cmt"]):
        raise InputError(f"{path}, line {lines[0]}: this track point has no time. {remedy}")
    start, *segments = data.split("<trkseg>")  # which need not be parsed twice
    data = start + "".join(segment.partition("</trkseg")[2] for segment in segments)
    tracks = _read(path, data.encode(), layer="tracks", return_fids=True)[0]
    # Devices give many tracks one name, or none.
    names = [" ".join(name.split()) or f"u{at}" for at, name in enumerate(tracks["name"])]
    user = dict(zip(tracks[""], columns.numbered(names), strict=True))
    kind = dict(zip(tracks[""], tracks["type"], strict=True))
    users, kinds = ([of[fid] for fid in points["track_fid"]] for of in (user, kind))
    lon, lat = (list(map(repr, axis)) for axis in shapely.get_coordinates(shapes).T.tolist())
    batches = batches_of(lines.tolist(), users, points["cmt"], lat, lon, kinds)
    header = ["user", "time", "lat", "lon", "type"]
    return Grid(path, header, batches, holds_tracks=True, facts={"format": "GPX"})
