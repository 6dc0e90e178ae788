"""Times `load_tables` on generated site lists: python benchmarks/readers.py

Targets: 100,000 sites in at most 2 s, and ten times as many in at most twelve times as long.
"""

import argparse
import cProfile
import gzip
import pstats
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from hetnet._common.readers import load_tables
from hetnet._common.readers.formats.grid import OPENCELLID_HEADER
from hetnet._common.scenario.inputs import Input

TARGET_SITES, TARGET_SECONDS, TARGET_GROWTH = 100_000, 2.0, 12.0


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
    return gzip.compress((",".join(OPENCELLID_HEADER) + "\n" + "".join(rows)).encode(), 1)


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


LAYOUTS: dict[str, Callable[[int], bytes]] = {
    "clean": clean,
    "opencellid": opencellid,
    "sloppy": sloppy,
    "dms": degrees_minutes_seconds,
    "geojson": geojson,
}


def seconds_to_read(path: Path, repeats: int) -> float:
    """The least processor time of several reads, which a busy machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        load_tables(Input(stations=str(path)))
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
        seconds_to_read(path, 1)  # imports are not part of the growth
        for name in options.layout or LAYOUTS:
            path.write_bytes(LAYOUTS[name](TARGET_SITES))
            if options.profile:
                with cProfile.Profile() as profile:
                    seconds_to_read(path, 1)
                pstats.Stats(profile).sort_stats("tottime").print_stats(10)
                continue
            small = seconds_to_read(path, options.repeats)
            line = f"{name:11} {TARGET_SITES:,} sites {small:5.2f} s"
            met &= small <= TARGET_SECONDS
            if not options.quick:
                path.write_bytes(LAYOUTS[name](10 * TARGET_SITES))
                large = seconds_to_read(path, options.repeats)
                line += f"   tenfold {large:5.2f} s, {large / small:.1f} times as long"
                met &= large <= TARGET_GROWTH * small
            print(line, flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
