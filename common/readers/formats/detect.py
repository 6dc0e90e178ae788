"""Tells a file's format from its content; names and extensions are too often wrong."""

import re

from hetnet._common.errors import InputError
from hetnet._common.readers import columns
from hetnet._common.readers.formats import features, gdal, markup, matrices, movements, workbook
from hetnet._common.readers.formats.delimited import open_delimited
from hetnet._common.readers.formats.grid import Grid, Source
from hetnet._common.readers.formats.sumo_fcd import open_fcd
from hetnet._common.readers.formats.text import ZIP, Archive, decode, read_bytes
from hetnet._common.scenario.inputs import Input

_BY_START = {
    b"\xd0\xcf\x11\xe0": workbook.open_workbook,
    gdal.SQLITE: gdal.open_geopackage,
    b"\x93NUMPY": lambda source, data: matrices.open_numpy(source, {"": data}),
    b"MATLAB 5": matrices.open_matlab,
}
_BY_ROOT = dict.fromkeys(("kml", "Document", "Folder", "Placemark"), gdal.open_kml)
_BY_ROOT |= {"fcd-export": open_fcd, "gpx": gdal.open_gpx}
# By how they start: what they are, and the way out.
_NOT_READ = {
    rb"MATLAB 7\.3": "a MATLAB 7.3 file. Save it with save(file, name, '-v7')",
    rb"# Created by Octave(?s:.*\n# name: ){2}": "Octave's text of several variables. Use save -v7",
    rb"\x89HDF": "an HDF5 file. Save the matrix as .npy, .mat (-v7) or CSV",
    rb"\x80[\x02-\x05]": "a pickle, which could run code and is never loaded. Save as .npy or CSV",
    rb"PAR1\x15": "a Parquet file. Export it as CSV",
    rb"\x03.[\x01-\x0c][\x01-\x1f]...\x00": "a dBASE table. Name the .shp that it belongs to",
    rb"(?:.*\n){0,5}\$G[A-Z]{4},": "an NMEA log. Convert it to GPX, as GPSBabel does",
}


def open_grid(path: str, role: columns.Role | None, spec: Input) -> Grid:
    """Open a table in any supported format."""
    source, data = Source(path, role, spec), read_bytes(path)
    if data.startswith(ZIP):
        return _open_archive(source, data)
    if data.startswith(gdal.SHAPEFILE):
        beside = {suffix: read_bytes(file) for suffix, file in gdal.sidecars(path).items()}
        return gdal.open_shapefile(source, data, beside)
    return _open_content(source, data)


def _open_archive(source: Source, data: bytes) -> Grid:
    archive = Archive(source.path, data)
    if "[Content_Types].xml" in archive.names or "mimetype" in archive.names:
        return workbook.open_workbook(source, workbook.prepared(data, archive))
    if arrays := archive.ending_in(".npy"):
        return matrices.open_numpy(source, {it: archive.read(name) for it, name in arrays.items()})
    # Shapefiles and KMZ come with other files: sidecars, icons, a licence, a KML of mere links.
    kml = archive.ending_in(".kml")
    kml = {it: name for it, name in kml.items() if b"Placemark" in archive.read(name)} or kml
    if layers := archive.ending_in(".shp") or kml:
        layer, notes = source.choose(list(layers), "layer")
        if not (content := archive.read(layers[layer])).startswith(gdal.SHAPEFILE):
            return _open_content(source, content).described(notes)
        members = {suffix: archive.ending_in(suffix).get(layer) for suffix in gdal.SIDECARS}
        beside = {suffix: archive.read(name) for suffix, name in members.items() if name}
        return gdal.open_shapefile(source, content, beside).described(notes)
    if len(archive.names) == 1 and not (content := archive.read(archive.names[0])).startswith(ZIP):
        return _open_content(source, content)
    listed = columns.listing(archive.names)
    raise InputError(f"{source.path}: an archive of {listed}. Unpack it and name the file to read.")


def _open_content(source: Source, data: bytes) -> Grid:
    for start, opened in _BY_START.items():
        if data.startswith(start):
            return opened(source, data)
    for start, what in _NOT_READ.items():
        if re.match(start, data):
            raise InputError(f"{source.path}: this is {what}.")
    decoded = decode(data, source.path, source.spec.encoding or markup.declared_encoding(data))
    grid = _open_text(source, decoded.text)
    grid.facts = {"format": "text", "encoding": decoded.encoding, **grid.facts}
    return grid.described(decoded.notes())


def _open_text(source: Source, text: str) -> Grid:
    if (root := markup.root_element(text)) in _BY_ROOT:
        return _BY_ROOT[root](source, text)
    if f"</{root}>" in text[-200:] or re.match(r"(?i)\s*<(\?xml|!doctype|html)", text):
        raise InputError(
            f"{source.path}, line 1: this is a web page, or XML other than GPX, KML and SUMO's FCD "
            "(sumo --fcd-output FILE). Give one of those, or the data itself as a table."
        )
    if features.looks_like_json(text):
        return features.open_geojson(source.path, text)
    grid = movements.open_ns2(source, text)
    if not grid and source.role in (None, "tracks"):
        grid = movements.open_bonnmotion(source, text)
    return grid or open_delimited(source.path, text, source.spec.column.values())
