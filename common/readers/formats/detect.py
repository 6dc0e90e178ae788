"""Tells a file's format from its content; names and extensions are too often wrong."""

import io
import zipfile
import zlib

from hetnet._common.errors import InputError
from hetnet._common.readers import columns, limits
from hetnet._common.readers.formats.delimited import open_delimited
from hetnet._common.readers.formats.geojson import looks_like_json, open_geojson
from hetnet._common.readers.formats.gpx import open_gpx
from hetnet._common.readers.formats.grid import Grid
from hetnet._common.readers.formats.ns2 import looks_like_ns2, open_ns2
from hetnet._common.readers.formats.sumo_fcd import open_fcd
from hetnet._common.readers.formats.text import decode, read_bytes
from hetnet._common.readers.formats.workbook import check_extent, open_workbook
from hetnet._common.readers.formats.xml_stream import declared_encoding, root_element
from hetnet._common.scenario.inputs import Input

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML_TRACKS = {"fcd-export": open_fcd, "gpx": open_gpx}


def open_grid(path: str, role: columns.Role | None, spec: Input) -> Grid:
    """Open a table in any supported format."""
    data = read_bytes(path)
    if data.startswith(_ZIP):
        data = _unzip_unless_workbook(path, data)
    if data.startswith((_ZIP, _XLS)):
        return open_workbook(path, data, role, spec)
    decoded = decode(data, path, spec.encoding or declared_encoding(data))
    del data
    open_tracks = _XML_TRACKS.get(root_element(decoded.text) or "")
    if open_tracks or looks_like_ns2(decoded.text):
        if role not in (None, "tracks"):
            raise InputError(f"{path}: these are movements, not {role}. Give them with --tracks.")
        grid = (open_tracks or open_ns2)(path, decoded.text)
        grid.holds_tracks = True
    elif decoded.text[:1000].lstrip().lower().startswith(("<?xml", "<!doctype", "<html", "<kml")):
        if role == "tracks":
            raise InputError(
                f"{path}, line 1: this is a web page, or XML other than GPX and SUMO's FCD. "
                "Give one of those (sumo --fcd-output FILE), ns-2 movements or a table."
            )
        raise InputError(
            f"{path}, line 1: this is a web page or XML, not a table. "
            "Download the data itself, as CSV, xlsx or GeoJSON."
        )
    elif looks_like_json(decoded.text):
        grid = open_geojson(path, decoded.text)
    else:
        grid = open_delimited(path, decoded.text, spec.column.values())
    grid.facts = {"format": "text", "encoding": decoded.encoding, **grid.facts}
    if decoded.guessed:
        grid.notes.append(
            f"not UTF-8; read as {decoded.encoding}. "
            "If names look wrong, say which it is: --set input.encoding=cp1250."
        )
    return grid


def _unzip_unless_workbook(path: str, data: bytes) -> bytes:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        limits.check_size(path, size, limits.MOST_BYTES, "bytes")
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            check_extent(path, archive)
            return data
        names = [name for name in names if not name.startswith("__MACOSX/")]
        if len(names) == 1 and not (content := archive.read(names[0])).startswith(_ZIP):
            return content
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        raise InputError(
            f"{path}: the workbook or archive is damaged or locked. Download or save it again."
        ) from None
    raise InputError(
        f"{path}: an archive of {columns.listing(names)}. Unpack it and name the file to read."
    )
