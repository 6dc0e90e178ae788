"""A sloppy file gives what the clean one gives; a broken one gets its line named."""

import bz2
import gzip
import io
import json
import lzma

import numpy as np
import openpyxl
import pytest

from hetnet._common.errors import InputError
from hetnet._common.readers import limits
from hetnet._common.readers.formats.text import read_text
from hetnet._common.readers.projection import to_lon_lat
from tests.readers.samples import collection, workbook, zipped

CLEAN = "station,lat,lon\n007,48.5,-2.25\nCafé,48.51,-2.26\n"
ROWS = [["station", "lat", "lon"], ["007", 48.5, -2.25], ["Café", 48.51, -2.26]]


def point(name, *coordinates):
    geometry = {"type": "Point", "coordinates": coordinates}
    return {"type": "Feature", "properties": {"station": name}, "geometry": geometry}


POINTS = [point("007", -2.25, 48.5), point("Café", -2.26, 48.51, 30)]
SLOPPY = {
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(sites=CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": 'station,lat,lon\n007,"48,5","-2,25"\nCafé,"48,51","-2,26"',
    "title": "Sites, by latitude and longitude\nExported,2024,\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "comments": "# a, b, c\n" + CLEAN + "# end\nSource: our survey\n",
    "units row": CLEAN.replace("lon\n", "lon\n-,[deg],[deg]\n"),
    "total row": CLEAN + "Total,97.01,-4.51\n",
    "two files joined": CLEAN.replace("Café", "station,lat,lon\nCafé"),
    "aliases": CLEAN.replace("station,lat,lon", " Site ID ,LATITUDE (deg),GPS_Lng"),
    "trailing separator": CLEAN.replace("5\n", "5,\n"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "unusable rows": CLEAN + "a,#N/A,#N/A\nb,0,0\nc,48.5,\n",
    "dms": "station;lat;lon\n007;48°30'0\"N;2°15'0\"W\nCafé;N 48 30 36;2d15m36sW\n",
    "dms in columns": (
        "station,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n"
        "007,48,30,0,N,2,15,0,W\nCafé,48,30,36,N,2,15,36,W\n"
    ),
    "wkt": "WKT,station\nPOINT (-2.25 48.5),007\nPOINT(-2.26 48.51),Café\n",
    "xlsx": workbook(Notes=[["Read me"]], Data=[["Our sites"], [], *ROWS]),
    "geojson": collection(*POINTS),
    "geojson lines": "\n".join(map(json.dumps, POINTS)),
}


@pytest.mark.parametrize("kind", SLOPPY)
def test_sloppy_file_reads_like_the_clean_one(load, kind):
    clean, sloppy = load(stations=CLEAN).stations, load(stations=SLOPPY[kind]).stations
    assert sloppy.names == ["007", "Café"]
    np.testing.assert_allclose([sloppy.x_m, sloppy.y_m], [clean.x_m, clean.y_m], atol=1e-6)


BROKEN = {
    "empty": ("\n\n", "is empty"),
    "header only": ("lat,lon\n", "line 1: there are no rows"),
    "word": ("x,y\n1,2\n\nabc,3\n", "line 4: x is 'abc', which is not a number"),
    "after a two-line cell": ('name,x,y\n"a\nb",1,2\nc,?!,3\n', "line 4: x is '?!'"),
    "far down": ("x,y\n" + "1,2\n" * 700 + "1,z\n", "line 702: y is 'z'"),
    "unquoted commas": ("lat,lon\n48.5,2.1\n48,5,2,2\n", "line 3: 4 cells"),
    "open quote": ('x,y,name\n1,2,a\n3,4,"b\n5,6,c\n', "line 3: a quote"),
    "swapped": ("lat,lon\n144.9,-37.8\n", "line 2: lat is '144.9'"),
    "hemisphere": ("lat,lon\n2°15'0\"W,48°30'0\"N\n", "swapped"),
    "trailing minus": ("lat,lon\n48.5,2.25-\n", "not an angle"),
    "sixty minutes": ("lat,lon\n48 61 0,2 0 0\n", "below 60"),
    "no positions": ("a,b\n1,2\n", "--column lat=NAME"),
    "two latitudes": ("lat,lon,Lat\n1,2,3\n", "could both be lat"),
    "comma either way": ('x,y\n"1,234",5\n', "input.decimal"),
    "degrees as x and y": ("X,Y\n6.1234,49.61\n6.1301,49.62\n", "--column lon=X"),
    "all unusable": ("lat,lon\n0,0\n", "position 0,0"),
    "long id": (f"station,x,y\n{'a' * 300},1,2\n", "at most 256"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], "cut short"),
    "cut workbook": (workbook(a=ROWS)[:500], "damaged"),
    "two sheets": (workbook(a=ROWS, b=ROWS), "input.sheet"),
    "workbook row": (workbook(a=[[], [], ["x", "y"], [1, "z"]]), "row 4: y is 'z'"),
    "two members": (zipped(a=CLEAN, b=CLEAN), "Unpack it"),
    "web page": ("<!DOCTYPE html><p>Log in", "web page"),
    "nmea": ("$GPGGA,100000,4830.0,N,00215.0,W,1\n", "NMEA"),
    "bad escape": ("# Text below is percent-encoded.\nstation,x,y\n%F1,1,2\n", "not as hetnet"),
    "binary": (bytes(range(256)) * 20, "not a text file"),
    "cut json": (collection(*POINTS)[:-5], "line 1: broken JSON"),
    "bad feature": (collection(POINTS[0], point("a", 1)), "feature 2"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_broken_file_is_refused_with_its_cause(refusal, kind):
    content, cause = BROKEN[kind]
    message = refusal(stations=content)
    assert "stations.csv" in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "options", "x_m"),
    [
        ("x,y\n1.234,5\n", {}, 1.234),
        ("x;y\n1.234;5,5\n", {}, 1234),
        ("x;y\n1,234;5,5\n", {}, 1.234),
        ('x,y\n"1,234",5.5\n', {}, 1234),
        ("x;y\n1.234.567,5;5\n", {}, 1234567.5),
        ("x;y\n1 234,5 m;5\n", {}, 1234.5),
        ("x;y\n1,234;5\n", {}, 1.234),
        ("x\ty\n1,234\t5\n", {"decimal": ","}, 1.234),
        ("x;y\n1,234;5\n", {"decimal": "."}, 1234),
        ("x_km,y_km\n1.5,5\n", {}, 1500),
    ],
)
def test_thousands_are_told_from_decimals(load, content, options, x_m):
    assert load(stations=content, **options).stations.x_m[0] == x_m


def test_columns_are_chosen_by_name_by_file_and_by_number(load):
    tables = load(
        stations="north,east,B,L\n1,2,48.5,2.0\n",
        users="48.5,2.0\n48.6,2.0\n",
        column={"lat": "b", "lon": "L", "users.lat": "1", "users.lon": "2"},
    )
    assert tables.users.y_m[0] == tables.stations.y_m[0]
    assert tables.users.y_m[1] - tables.users.y_m[0] == pytest.approx(11120, abs=2)


def test_a_column_choice_that_fits_nothing_is_refused(refusal):
    assert "has: station, lat, lon" in refusal(stations=CLEAN, column={"lat": "nope"})
    assert "Did you mean 'lat'" in refusal(stations=CLEAN, column={"latt": "lat"})


def test_workbook_sheet_can_be_chosen_and_numeric_ids_stay_whole(load):
    content = workbook(a=ROWS, b=[["station", "x", "y"], [1001, 5, 6]])
    assert load(stations=content, sheet="B").stations.names == ["1001"]


def test_geojson_follows_its_crs_and_counts_other_shapes(load):
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": []}}
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    tables = load(stations=collection(point("a", 700000, 6600000), line, crs=crs))
    lon, lat = to_lon_lat(tables.crs, tables.stations.x_m, tables.stations.y_m)
    assert (lon[0], lat[0]) == pytest.approx((3, 46.5))  # the origin of Lambert 93
    assert "1 feature" in tables.notes[0]


def test_code_pages(load):
    names = ["Москва центральная", "Новая станция возле вокзала"]
    russian = f"station,x,y\n{names[0]},1,2\n{names[1]},3,4\n"
    tables = load(stations=russian.encode("cp1251"))
    assert tables.stations.names == names
    assert "input.encoding" in tables.notes[0]
    polish = "station,x,y\nŁódź,1,2\n".encode("cp1250")
    assert load(stations=polish, encoding="cp1250").stations.names == ["Łódź"]
    mixed = "station,x,y\nŁódź,1,2\n".encode() + "Café,3,4\n".encode("cp1252")
    assert load(stations=mixed).stations.names == ["Łódź", "Café"]


def test_read_text_gives_plain_line_feeds(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_bytes("a = 1\r\nb = 2\r\n".encode("utf-16"))
    assert read_text(path) == "a = 1\nb = 2\n"
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MOST_BYTES", gzip.compress(b"x,y\n" + b"1,2\n" * 1000)),
        ("MOST_ROWS", "x,y\n" + "1,2\n" * 200),
        ("MOST_COLUMNS", "x,y" + ",c" * 200 + "\n1,2\n"),
        ("MOST_CELLS", "x,y\n" + "1,2\n" * 60),
    ],
    ids=lambda value: value if str(value).startswith("MOST") else "",
)
def test_limits(refusal, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 100)
    assert "limit of 100" in refusal(stations=content)


def test_a_stray_cell_far_out_in_a_workbook_is_refused(refusal):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ200000"] = "x", "stray"
    book.save(content := io.BytesIO())
    assert "cells in a sheet" in refusal(stations=content.getvalue())


@pytest.mark.parametrize(("cell", "shown"), [("#REF!", "#REF!"), ("=B2+1", "#NOT CALCULATED!")])
def test_a_workbook_cell_that_failed_is_not_empty(load, refusal, cell, shown):
    rows = [["x", "y", "power_dbm"], [0, 0, 30], [500, 0, cell]]
    assert f"row 3: power_dbm is '{shown}'" in refusal(stations=workbook(a=rows))
    rows[0][2] = "remark"
    assert len(load(stations=workbook(a=rows)).stations.names) == 2


def test_a_geojson_point_with_no_coordinate_is_counted(load):
    tables = load(stations=collection(POINTS[0], point("a", None, 48)))
    assert "(feature 2): no position" in tables.notes[0]
