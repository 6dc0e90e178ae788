"""No file's content makes a reader open a URL, or any file but its own companions."""

import contextlib
import http.server
import os
import subprocess
import sys
import threading

import pytest

from hetnet._common.errors import InputError
from tests.readers.samples import collection, zipped
from tests.readers.test_formats import POINTS
from tests.readers.test_gis_formats import geopackage, kml, shapefile_parts
from tests.readers.test_track_formats import gpx, segment

VRT = (
    '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{0}</SrcDataSource></OGRVRTLayer>'
    "</OGRVRTDataSource>"
)
GML = (
    'xmlns:gml="http://www.opengis.net/gml" xmlns:xsi="urn:xsi" '
    'xsi:schemaLocation="urn:a {0}?SERVICE=WFS&amp;REQUEST=DescribeFeatureType"'
)
WKT = (
    'PROJCS["a",GEOGCS["b",DATUM["c",SPHEROID["d",6378137,298.3]],PRIMEM["e",0],UNIT["degree",'
    '0.0174532925199433]],PROJECTION["custom_proj4"],UNIT["metre",1],EXTENSION["PROJ4","{0}"]]'
)
LINKED = (
    '<styleUrl>{0}#a</styleUrl><ExtendedData><SchemaData schemaUrl="{0}#a"/></ExtendedData>'
    "<Model><Link><href>{0}</href></Link></Model><Point><coordinates>1,2</coordinates></Point>"
)


def named(crs):
    return collection(*POINTS, crs={"type": "name", "properties": {"name": crs}})


def in_place_of_the_layer(definition):
    return geopackage(then=f"ALTER TABLE a RENAME TO b; {definition}")


CONTENTS = {
    "a path": lambda target: target,
    "vrt": VRT.format,
    "vrt as kmz": lambda target: zipped(**{"doc.kml": VRT.format(target)}),
    "vrt as shapefile": lambda target: zipped(**shapefile_parts() | {"a.shp": VRT.format(target)}),
    "vrt beside a shapefile": lambda it: zipped(**shapefile_parts(), **{"a.vrt": VRT.format(it)}),
    "vrt in kml": lambda target: kml().replace("<Folder>", VRT.format(target) + "<Folder>"),
    "vrt in gpx": lambda target: gpx(VRT.format(target) + segment(1, 2)),
    "gml in gpx": lambda target: gpx(segment(1, 2)).replace("<gpx", f"<gpx {GML.format(target)}"),
    "network link": lambda it: kml(
        more=f"<NetworkLink><Link><href>{it}</href></Link></NetworkLink>"
    ),
    "style, schema and model": lambda it: kml(more=f"<Placemark>{LINKED.format(it)}</Placemark>"),
    "entity": lambda it: f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{it}">]>' + kml(more="&a;"),
    "dtd of gpx": lambda target: f'<!DOCTYPE gpx SYSTEM "{target}">' + gpx(segment(1, 2)),
    "crs by link": lambda it: collection(*POINTS, crs={"type": "link", "properties": {"href": it}}),
    "crs by name": named,
    "crs from a file": lambda target: named(f"+init={target}:1"),
    "crs with a grid": lambda target: named(f"+proj=longlat +ellps=GRS80 +nadgrids={target}"),
    "prj": lambda it: zipped(**shapefile_parts() | {"a.prj": WKT.format(f"+init={it}:1")}),
    "crs of a geopackage": lambda target: geopackage(
        then="UPDATE gpkg_spatial_ref_sys SET organization = 'own', "
        f"definition = '{WKT.format(f'+init={target}:1')}'"
    ),
    "view": lambda target: in_place_of_the_layer(
        f"CREATE VIEW a AS SELECT *, ogr_datasource_load_layers('{target}') AS more FROM b"
    ),
    "virtual table": lambda target: in_place_of_the_layer(
        "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'a', 'a', 0, "
        f"'CREATE VIRTUAL TABLE a USING VirtualOGR(''{target}'')')"
    ),
}


@pytest.fixture(scope="module")
def server():
    """Its address, and the paths that it was asked for."""
    asked = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", asked
        listening.shutdown()


@pytest.fixture
def watched(tmp_path):
    """A named pipe, and a list that gains an entry whenever anything opens it."""
    os.mkfifo(pipe := tmp_path / "other")
    opened, done = [], threading.Event()

    def answer():
        while not done.wait(0.001):
            with contextlib.suppress(OSError):  # with no reader, a pipe refuses its writer
                writer = os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
                opened.append(pipe)
                os.close(writer)

    (watcher := threading.Thread(target=answer)).start()
    yield str(pipe), opened
    done.set()
    watcher.join()


@pytest.mark.parametrize("kind", CONTENTS)
def test_nothing_that_a_file_names_is_opened(load, server, watched, kind):
    (url, asked), (pipe, opened) = server, watched
    for target in (pipe, f"{url}/a", f"/vsicurl/{url}/b"):
        with contextlib.suppress(InputError):
            load(**{"tracks" if "gpx" in kind else "stations": CONTENTS[kind](target)})
    assert (asked, opened) == ([], [])


def test_gdal_alone_would_open_them(server, watched):
    """So the test above can fail. Old pyogrio would keep the watchers' threads from running."""
    (url, asked), (pipe, opened) = server, watched
    program = "import sys, pyogrio; pyogrio.raw.read(sys.argv[1].encode())"
    for target in (pipe, f"/vsicurl/{url}/c"):
        command = [sys.executable, "-c", program, VRT.format(target)]
        subprocess.run(command, capture_output=True, timeout=60)
    assert asked and opened
    asked.clear()


def test_a_view_is_no_layer_and_cannot_stall_the_reader(load, refusal):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    assert "no stored layer" in refusal(
        stations=in_place_of_the_layer(f"CREATE VIEW a AS {endless}")
    )
    beside = geopackage(then=f"CREATE VIEW gpkg_extensions AS {endless}")
    assert len(load(stations=beside).stations.names) == 2
