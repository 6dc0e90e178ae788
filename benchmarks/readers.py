"""Times `load_tables` on generated files: python benchmarks/readers.py

Targets: 100,000 rows in at most 2 s, except as KML, and ten times as many in at most twelve times
as long.
"""

import argparse
import cProfile
import gzip
import pstats
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from hetnet._common.readers import load_tables
from hetnet._common.scenario.inputs import Input

TARGET_ROWS, TARGET_SECONDS, TARGET_GROWTH = 100_000, 2.0, 12.0


def points(count: int) -> Iterator[tuple[int, float, float]]:
    """Numbered longitudes and latitudes over a small country."""
    lon, lat = np.random.default_rng(0).uniform((5, 48), (8, 50), (count, 2)).T
    return zip(range(count), lon.tolist(), lat.tolist(), strict=True)


def clean(count: int) -> bytes:
    rows = (f"S{at},{lat:.6f},{lon:.6f},macro,46\n" for at, lon, lat in points(count))
    return ("station,lat,lon,tier,power_dbm\n" + "".join(rows)).encode()


def opencellid(count: int) -> bytes:
    rows = (
        f"{('GSM', 'UMTS', 'LTE')[at % 3]},270,{at % 4},{at // 1000},{at % 1000},0,"
        f"{lon:.6f},{lat:.6f},1000,{at % 50},1,1459000000,{1500000000 + at},0\n"
        for at, lon, lat in points(count)
    )
    header = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,signal"
    return gzip.compress((header + "\n" + "".join(rows)).encode(), 1)


def sloppy(count: int) -> bytes:
    """A title, semicolons, decimal commas, a legacy code page, no ids and a few gaps."""
    rows = (
        f"{20801 + at % 4};{lon * 1e5:.2f};{lat * 1e5:.2f}\r\n" if at % 5000 else "1;#N/A;#N/A\r\n"
        for at, lon, lat in points(count)
    )
    return ("Liste\r\n\r\nOpérateur;X;Y\r\n" + "".join(rows).replace(".", ",")).encode("cp1252")


def degrees_minutes_seconds(count: int) -> bytes:
    def spelled(angle: float, hemisphere: str) -> str:
        return f"{int(angle)}°{int(angle * 60 % 60)}'{angle * 3600 % 60 * 0.999:.2f}''{hemisphere}"

    rows = (f"S{at},{spelled(lat, 'N')},{spelled(lon, 'E')}\n" for at, lon, lat in points(count))
    return ("station,lat,lon\n" + "".join(rows)).encode()


def geojson(count: int) -> bytes:
    features = (
        f'{{"type":"Feature","properties":{{"station":"S{at}"}},'
        f'"geometry":{{"type":"Point","coordinates":[{lon:.6f},{lat:.6f}]}}}}'
        for at, lon, lat in points(count)
    )
    return ('{"type":"FeatureCollection","features":[' + ",\n".join(features) + "]}").encode()


def layer(driver: str, count: int) -> bytes:
    numbers, lon, lat = zip(*points(count), strict=True)
    names = np.array([f"S{at}" for at in numbers], object)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sites.gpkg" if driver == "GPKG" else "sites.shp.zip")
        shapes = shapely.to_wkb(shapely.points(lon, lat))
        about = {"driver": driver, "geometry_type": "Point", "crs": "EPSG:4326"}
        pyogrio.raw.write(path, shapes, [names], ["station"], **about)
        return path.read_bytes()


def kml(count: int) -> bytes:
    """A folder for every hundred sites."""
    marks = (
        "</Folder><Folder>"
        * (at % 100 == 0)
        + f'<Placemark><name>S{at}</name><ExtendedData><Data name="height"><value>25</value></Data>'
        f"</ExtendedData><Point><coordinates>{lon:.6f},{lat:.6f}</coordinates></Point></Placemark>"
        for at, lon, lat in points(count)
    )
    return ("<kml><Folder>" + "\n".join(marks) + "</Folder></kml>").encode()


def gpx(count: int) -> bytes:
    times = np.datetime64("2025-01-01T00:00:00") + np.arange(count)
    fixes = (
        f'<trkpt lat="{48 + at / 1e6:.6f}" lon="6"><ele>9</ele><time>{when}Z</time></trkpt>\n'
        for at, when in enumerate(times)
    )
    return ("<gpx><trk><trkseg>" + "".join(fixes) + "</trkseg></trk></gpx>").encode()


def log(count: int) -> bytes:
    """One phone, which reports four cells each second."""
    rows = (
        f"{at // 4},{48 + at // 4 / 1e5:.5f},6,1300,{(at // 400 + at % 4) % 500},{-70 - at % 41}\n"
        for at in range(count)
    )
    return ("time,lat,lon,earfcn,pci,rsrp\n" + "".join(rows)).encode()


ROLES = {"gpx": "tracks", "log": "measurements"}
LAYOUTS: dict[str, Callable[[int], bytes]] = {
    "clean": clean,
    "opencellid": opencellid,
    "sloppy": sloppy,
    "dms": degrees_minutes_seconds,
    "geojson": geojson,
    "shapefile": partial(layer, "ESRI Shapefile"),
    "geopackage": partial(layer, "GPKG"),
    "kml": kml,
    "gpx": gpx,
    "log": log,
}


def seconds_to_read(path: Path, name: str, repeats: int) -> float:
    """The least processor time of several reads, which a busy machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        load_tables(Input(**{ROLES.get(name, "stations"): str(path)}), over_time=True)
        times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layout", choices=LAYOUTS, action="append", help="default: all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--quick", action="store_true", help="skip the tenfold size")
    parser.add_argument("--profile", action="store_true", help="profile the smaller size")
    options = parser.parse_args()
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sites")
        path.write_bytes(clean(10))
        seconds_to_read(path, "clean", 1)  # imports are not part of the growth
        for name in options.layout or LAYOUTS:
            path.write_bytes(LAYOUTS[name](TARGET_ROWS))
            if options.profile:
                with cProfile.Profile() as profile:
                    seconds_to_read(path, name, 1)
                pstats.Stats(profile).sort_stats("tottime").print_stats(10)
                continue
            small = seconds_to_read(path, name, options.repeats)
            line = f"{name:11} {TARGET_ROWS:,} rows {small:5.2f} s"
            met &= small <= TARGET_SECONDS or name == "kml"
            if not options.quick:
                path.write_bytes(LAYOUTS[name](10 * TARGET_ROWS))
                large = seconds_to_read(path, name, options.repeats)
                line += f"   tenfold {large:5.2f} s, {large / small:.1f} times as long"
                met &= large <= TARGET_GROWTH * small
            print(line, flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
