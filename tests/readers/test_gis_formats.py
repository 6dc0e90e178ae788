"""KML, shapefiles and GeoPackage give what the same rows give as text."""

import gzip
import io
import json
import shutil
import sqlite3
import struct

import numpy as np
import pyproj
import pytest
import shapefile
import shapely

import hetnet
from hetnet._common.readers import limits
from hetnet._common.readers.projection import to_lon_lat
from tests.readers.samples import collection, zipped

SITES = [("007", 120, 10.0, 60.0), ("Café à", 240, 10.01, 60.005)]
CLEAN = "name,azimuth_deg,lon,lat\n" + "".join(",".join(map(str, it)) + "\n" for it in SITES)
MERCATOR = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform


def square(x, y, half=0.001):
    return shapely.box(x - half, y - half, x + half, y + half, ccw=False)


def kml(shape="<Point><coordinates> {0}, {1},0 </coordinates></Point>", more=""):
    marks = (
        f'<Placemark><name>{name}</name><ExtendedData><Data name="azimuth"><value>{azimuth}'
        "</value></Data></ExtendedData>"
        f"{shape.format(x, y, x - 1, y - 1, x + 1, y + 1)}</Placemark>"
        for name, azimuth, x, y in SITES
    )
    return f'<kml xmlns="urn:k"><Folder><name>north</name>{"".join(marks)}{more}</Folder></kml>'


def shapefile_parts(shape=shapely.Point, epsg=4326, encoding="utf-8", sites=SITES):
    files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    writer = shapefile.Writer(**files, encoding=encoding)
    writer.field("name", "C", 20)
    writer.field("azimuth_de", "N", 8, 1)
    for name, azimuth, x, y in sites:
        if (drawn := shape(x, y)).area:
            writer.poly([list(drawn.exterior.coords)])
        else:
            writer.point(drawn.x, drawn.y)
        writer.record(name, azimuth)
    writer.close()
    parts = {f"a.{suffix}": file.getvalue() for suffix, file in files.items()}
    return parts | ({"a.prj": pyproj.CRS(epsg).to_wkt("WKT1_ESRI").encode()} if epsg else {})


def in_mercator(x, y):
    return shapely.Point(MERCATOR(x, y))


def geopackage(shape=shapely.Point, epsg=4326, layers=("a",), then=""):
    database, wkt = sqlite3.connect(":memory:"), pyproj.CRS(epsg).to_wkt("WKT1_GDAL")
    database.executescript(f"""
        CREATE TABLE gpkg_contents
            (table_name, data_type, identifier, description, min_x, min_y, max_x, max_y, srs_id);
        CREATE TABLE gpkg_geometry_columns
            (table_name, column_name, geometry_type_name, srs_id, z, m);
        CREATE TABLE gpkg_spatial_ref_sys
            (srs_name, srs_id, organization, organization_coordsys_id, definition);
        INSERT INTO gpkg_spatial_ref_sys VALUES ('', 1, 'epsg', {epsg}, '{wkt}');
    """)
    header = b"GP\x00\x03" + struct.pack("<i4d", 1, 0, 0, 0, 0)
    for layer in layers:
        listed = "INSERT INTO gpkg_contents (table_name, data_type) VALUES (?, 'features')"
        placed = "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 'GEOMETRY', 1, 0, 0)"
        database.execute(listed, (layer,)).execute(placed, (layer,))
        database.execute(f"CREATE TABLE [{layer}] (geom GEOMETRY, name TEXT, azimuth INTEGER)")
        rows = [(header + shape(x, y).wkb, name, azimuth) for name, azimuth, x, y in SITES]
        database.executemany(f"INSERT INTO [{layer}] VALUES (?, ?, ?)", rows)
    database.executescript(then)
    content = database.serialize()
    database.close()
    return content


def geojson(*shapes):
    named = ({"name": it[0], "azimuth": it[1]} for it in SITES * 2)
    return collection(*({"properties": next(named), "geometry": it} for it in shapes))


def shape_of(geometry):
    return json.loads(shapely.to_geojson(geometry))


RING = "<coordinates>{2},{3} {4},{3} {4},{5} {2},{5} {2},{3}</coordinates>"
POLYGON = f"<Polygon><outerBoundaryIs><LinearRing>{RING}</LinearRing></outerBoundaryIs></Polygon>"
LINK = "<NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink>"
SAME = {
    "kml": kml,
    "kml polygons": lambda: kml(POLYGON),
    "kml with a boundary": lambda: kml(more=f"<Placemark>{POLYGON.format(*range(6))}</Placemark>"),
    "kmz": lambda: zipped(
        **{"doc.kml": f"<kml>{LINK}</kml>", "a.kml": kml(), "icon.png": "?" * 999}
    ),
    "shapefile": lambda: zipped(**shapefile_parts(), readme="?" * 999),
    "shapefile with no prj": lambda: zipped(**shapefile_parts(epsg=None)),
    "shapefile in cp1252": lambda: zipped(**shapefile_parts(encoding="cp1252")),
    "shapefile with a cpg": lambda: zipped(**shapefile_parts(encoding="cp850"), **{"a.CPG": "850"}),
    "shapefile in mercator": lambda: zipped(**shapefile_parts(in_mercator, 3857)),
    "shapefile polygons": lambda: zipped(**shapefile_parts(square)),
    "geopackage": geopackage,
    "geopackage packed": lambda: gzip.compress(geopackage(in_mercator, 3857)),
    "geopackage polygons": lambda: geopackage(square, layers=('a "road"', "Sites")),
    "geojson polygons": lambda: geojson(*(shape_of(square(*it[2:])) for it in SITES)),
    "wkt polygons": lambda: (
        "name;azimuth;wkt\n" + "".join(f"{a};{b};{square(x, y).wkt}\n" for a, b, x, y in SITES)
    ),
}


@pytest.mark.parametrize("kind", SAME)
def test_a_layer_reads_like_its_rows(load, kind):
    clean, tables = load(stations=CLEAN).stations, load(stations=SAME[kind]())
    assert tables.stations.names == clean.names
    assert tables.stations.azimuth_deg.tolist() == [120, 240]
    found = [tables.stations.x_m, tables.stations.y_m]
    np.testing.assert_allclose(found, [clean.x_m, clean.y_m], atol=1e-3)
    assert any("2 polygons read as the point" in it for it in tables.notes) == ("polygons" in kind)


@pytest.mark.parametrize(
    ("shape", "centre"),
    [
        (shapely.box(0, 1, 4, 3) - shapely.box(2, 1.5, 3, 2.5), (13.5 / 7, 2)),
        (shapely.box(179, 1, 180, 2) | shapely.box(-180, 1, -179.5, 2), (179.75, 1.5)),
    ],
)
def test_a_centre_heeds_holes_and_the_date_line(load, shape, centre):
    tables = load(users=geojson(shape_of(shape)))
    assert np.ravel(to_lon_lat(tables.crs, tables.users.x_m, tables.users.y_m)) == pytest.approx(
        centre
    )


def test_a_deleted_record_takes_its_own_shape_along(load):
    parts = shapefile_parts()
    first = int.from_bytes(parts["a.dbf"][8:10], "little")
    parts["a.dbf"] = parts["a.dbf"][:first] + b"*" + parts["a.dbf"][first + 1 :]
    tables = load(stations=zipped(**parts))
    lon, _ = to_lon_lat(tables.crs, tables.stations.x_m, tables.stations.y_m)
    assert (tables.stations.names, lon.round(5).tolist()) == (["Café à"], [10.01])


BROKEN = {
    "links only": (lambda: f"<kml>{LINK}</kml>", "not followed"),
    "lines only": (lambda: kml(f"<LineString>{RING}</LineString>"), "no points or polygons"),
    "decimal commas": (lambda: kml().replace(".", ","), "is not longitude,latitude"),
    "entities": (lambda: '<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(), "defines entities"),
    "no dbf": (lambda: shapefile_parts()["a.shp"], "there is none"),
    "another dbf": (
        lambda: zipped(**shapefile_parts() | {"a.dbf": shapefile_parts(sites=SITES[:1])["a.dbf"]}),
        "do not match",
    ),
    "two layers": (lambda: geopackage(layers="ab"), "input.sheet"),
    "cut database": (lambda: geopackage()[:5000], "damaged"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_layer_is_refused_with_its_cause(refusal, kind):
    content, cause = BROKEN[kind]
    assert cause in refusal(stations=content())


@pytest.mark.parametrize("kind", ["kmz", "shapefile", "geopackage packed"])
@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_ROWS", "MOST_COLUMNS", "MOST_CELLS"])
def test_limits_hold(refusal, monkeypatch, kind, limit):
    content = SAME[kind]()
    monkeypatch.setattr(limits, limit, len(content) if limit == "MOST_BYTES" else 1)
    assert "more than the limit" in refusal(stations=content)


def test_edits_that_a_geopackage_does_not_hold_yet_are_not_missed(tmp_path, refusal):
    (tmp_path / "stations.csv-wal").write_bytes(b"edits")
    assert "Close it" in refusal(stations=geopackage())


@pytest.mark.slow
def test_a_result_folder_keeps_the_whole_shapefile(tmp_path):
    (source := tmp_path / "source").mkdir()
    for name, content in shapefile_parts(in_mercator, 3857).items():
        (source / name).write_bytes(content)
    out, files = tmp_path / "out", {"input": {"stations": str(source / "a.shp")}}
    first = hetnet.run(files, backend="local", out=out)
    shutil.rmtree(source)
    assert hetnet.run(out / "scenario.toml").summary["objective"] == first.summary["objective"]
    (out / "summary.json").unlink()
    assert hetnet.resume(out).summary["objective"] == first.summary["objective"]


@pytest.mark.parametrize("part", [shapefile.TRIANGLE_STRIP, shapefile.TRIANGLE_FAN, shapefile.RING])
def test_a_solid_stands_at_its_centre_and_needs_no_index(load, part):
    files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files) as writer:
        writer.field("name", "C")
        for x in (1000, 4000):
            corners = [[x, 0, 9], [x, 300, 9], [x + 300, 0, 9], [x, 0, 9]]
            writer.multipatch([corners[: 3 + (part == shapefile.RING)]], partTypes=[part])
            writer.record(f"at {x}")
    stations = load(
        stations=zipped(**{f"a.{it}": files[it].getvalue() for it in ("shp", "dbf")})
    ).stations
    assert (stations.names, stations.x_m.tolist()) == (["at 1000", "at 4000"], [1100, 4100])


def test_only_placemarks_are_rows_and_their_data_stays_text(load):
    point = "<Point><coordinates>{},60</coordinates></Point>"
    data = '<SchemaData schemaUrl="#s"><SimpleData name="azimuth (°)">{}</SimpleData></SchemaData>'
    a, b = (
        f"<Placemark><name><![CDATA[{name}]]></name><ExtendedData>{data.format(azimuth)}"
        f"</ExtendedData>{point.format(lon)}</Placemark>"
        for name, azimuth, lon in (("<a>", "omni", 10), ("b", 120.5, 10.01))
    )
    content = (
        '<Document><Schema id="s"><SimpleField name="azimuth (°)" type="int"/></Schema>'
        f"<Folder><name>up</name><Folder><name>in</name>{a}</Folder><!-- {a} -->{b}</Folder>"
        f"<PhotoOverlay>{point.format(11)}</PhotoOverlay></Document>"
    )
    stations = load(stations=content).stations
    np.testing.assert_equal([stations.names, stations.azimuth_deg], [["<a>", "b"], [np.nan, 120.5]])
    assert load(stations=content, where="folder=up").stations.names == ["b"]


@pytest.mark.parametrize(
    "content",
    [
        '<gpx><wpt lat="60" lon="10"><name>007</name></wpt></gpx>',
        '[{"name": "007", "lat": 60, "lon": 10}]',
    ],
)
def test_waypoints_and_plain_records_are_sites(load, content):
    tables = load(stations=content)
    assert (tables.stations.names, "+lat_0=60.0 +lon_0=10.0" in tables.crs) == (["007"], True)
