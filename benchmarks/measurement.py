"""Speed and accuracy of measuring links in large networks.

python benchmarks/measurement.py speed [--macros 484] [--larger 4900]
python benchmarks/measurement.py moving [--macros 484]
python benchmarks/measurement.py accuracy [--stations FILE ...]
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Ints, segment_of
from hetnet._common.demand.outage import OutageDemand
from hetnet._common.network import Network
from hetnet._common.population import Links
from hetnet._common.radio import build_network
from hetnet._common.radio.model import rate_law, resolve
from hetnet._common.radio.population import RadioPopulation
from hetnet._common.readers import load_tables
from hetnet._common.scenario.inputs import Input
from hetnet._common.scenario.network import Layout
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import Radio
from hetnet._common.tables import Tables

RATE, OUTAGE = Qos(gamma=2), Qos(problem="outage")
SAMPLED_GROUPS = 60
STEPS, STEP_M = 12, 30 / 3.6


def network_of(layout: Layout, radio: Radio, demand: Qos, tables: Tables | None = None) -> Network:
    return build_network(
        seed=1, layout=layout, tiers={}, radio=radio, qos=demand, tables=tables or Tables()
    )


def chunked_all_pairs(network: Network) -> int:
    """The peer: usable links at rate 2 in the paper's model, in plain NumPy."""
    users = network.population(np.arange(len(network.group_sizes))).users()
    stations = network.stations
    is_femto = stations.tier == stations.tier_names.index("femto")
    at_one_metre_mw = 10 ** ((stations.power_dbm - np.where(is_femto, 37, 34)) / 10)
    exponent = np.where(is_femto, -1.5, -2.0)
    least_sinr = 2 ** (2 / stations.budget) - 1
    links, step = 0, 16  # small chunks stay in the cache, which is quickest
    for first in range(0, len(users.number), step):
        x_m, y_m = users.x_m[first : first + step, None], users.y_m[first : first + step, None]
        squared = np.maximum((x_m - stations.x_m) ** 2 + (y_m - stations.y_m) ** 2, 1)
        power_mw = at_one_metre_mw * squared**exponent
        others_mw = power_mw.sum(axis=1, keepdims=True) + 10**-11.145 - power_mw
        links += int(np.count_nonzero(power_mw >= least_sinr * others_mw))
    return links


def timed(macros: int, radio: Radio, demand: Qos, peer: bool) -> tuple[float, float, int]:
    """Processor seconds, peak memory in MB, and links."""
    began = time.process_time()
    network = network_of(Layout(macros=macros), radio, demand)
    if peer:
        links = chunked_all_pairs(network)
    else:
        links = len(network.population(np.arange(len(network.group_sizes))).measure().station)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - began, peak / (1e6 if sys.platform == "darwin" else 1e3), links


def speed(macros: int, larger: int) -> None:
    cases = {
        "rate 2": (macros, Radio(), RATE, False),
        "all pairs in NumPy": (macros, Radio(), RATE, True),
        "outage": (macros, Radio(), OUTAGE, False),
        "8 dB shadowing": (macros, Radio(shadowing_db=8), RATE, False),
        "rate 2, larger": (larger, Radio(), RATE, False),
    }
    print("| Case | Macros | Links | CPU s | Time ratio | Peak MB |\n|---|---|---|---|---|---|")
    first_s = 0.0
    # A fresh process for each case, so that its peak memory is its own.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for name, case in cases.items():
            seconds, peak_mb, links = pool.submit(timed, *case).result()
            first_s = first_s or seconds
            print(
                f"| {name} | {case[0]:,} | {links:,} | {seconds:.2f} | {seconds / first_s:.1f} "
                f"| {peak_mb:.0f} |",
                flush=True,
            )


def moving(macros: int) -> None:
    """Users go straight at 30 km/h, in no spatial order, and are measured every second."""
    cases = [("paper", 25), ("3gpp-uma", 25), ("3gpp-hetnet", 25), ("lte", 25), ("paper", macros)]
    print("| Preset | Users | Stations | Snapshot, ms | First step, ms | Later steps, ms |")
    print("|---|---|---|---|---|---|")
    for preset, count in cases:
        network = network_of(Layout(macros=count), Radio(preset=preset), RATE)
        population = network.population(np.arange(len(network.group_sizes)))
        assert isinstance(population, RadioPopulation)
        users, rng = population.users(), np.random.default_rng(1)
        x_m, y_m = rng.permutation(np.column_stack((users.x_m, users.y_m))).T
        heading = rng.uniform(0, 2 * np.pi, len(x_m))
        now, spent_ms = users, []
        for step in range(STEPS + 1):
            began = time.process_time()
            population.meter.measure(now)
            spent_ms.append(1000 * (time.process_time() - began))
            way_m = np.full(len(x_m), step * STEP_M)
            east_m, north_m = way_m * np.sin(heading), way_m * np.cos(heading)
            now = replace(users, x_m=x_m + east_m, y_m=y_m + north_m, travelled_m=way_m)
        print(
            f"| {preset} | {len(x_m):,} | {len(network.stations):,} | {spent_ms[0]:,.0f} "
            f"| {spent_ms[1]:,.0f} | {np.median(spent_ms[2:]):,.0f} |",
            flush=True,
        )


def shared_links(ours: Links, exact: Links) -> tuple[Ints, Ints]:
    """The places in each of the links that both have."""
    keys = [segment_of(links.start) * 2**32 + links.station for links in (ours, exact)]
    return np.intersect1d(keys[0], keys[1], return_indices=True)[1:]


def sample(layout: Layout, radio: Radio, demand: Qos, tables: Tables | None) -> Links:
    network = network_of(layout, radio, demand, tables)
    groups = len(network.group_sizes)
    return network.population(np.arange(0, groups, max(groups // SAMPLED_GROUPS, 1))).measure()


def compare(name: str, layout: Layout, tables: Tables | None = None, **keys: Any) -> None:
    """One row: our links against all pairs, for a sample of groups across the network."""
    radio, all_pairs = Radio(**keys), Radio(**keys, far_field="exact")
    ours, exact = (sample(layout, model, RATE, tables) for model in (radio, all_pairs))
    here, there = shared_links(ours, exact)
    low_db = 10 * np.log10(exact.curve[there, qos.SINR] / ours.curve[here, qos.SINR])
    missed = 1 - len(there) / len(exact.station)
    ours, exact = (sample(layout, model, OUTAGE, tables) for model in (radio, all_pairs))
    here, there = shared_links(ours, exact)
    blocks = ours.blocks_needed[here]
    law = OutageDemand(rate_law(resolve(radio, {})))
    excess = law.outage(ours.curve[here], blocks) - law.outage(exact.curve[there], blocks)
    print(
        f"| {name} | {low_db.min():.4f} / {np.median(low_db):.4f} / {low_db.max():.4f} "
        f"| {100 * missed:.2f} % | {excess.min():.5f} / {excess.max():.5f} |",
        flush=True,
    )


def compare_range(name: str, layout: Layout, **keys: Any) -> None:
    """One row: the default shadowing range against a draw on every link, however long."""
    everywhere = Radio(**keys, far_field="exact", shadowing_range_m=1e8)
    ours, exact = (sample(layout, model, RATE, None) for model in (Radio(**keys), everywhere))
    here, there = shared_links(ours, exact)
    high_db = 10 * np.log10(ours.curve[here, qos.SINR] / exact.curve[there, qos.SINR])
    figures = np.percentile(high_db, [1, 50, 99, 100])
    print(f"| {name} | {' | '.join(f'{figure:+.3f}' for figure in figures)} |", flush=True)


def accuracy(macros: int, station_files: list[str]) -> None:
    squares, hexagons = Layout(macros=macros), Layout(macros=macros, layout="hexagonal")
    print("| Network | SINR too low by, dB: least / median / most | Usable links lost ", end="")
    print("| Outage too high by: least / most |\n|---|---|---|---|")
    compare("paper", squares)
    compare("paper, 8 dB shadowing", squares, shadowing_db=8)
    compare("3gpp-uma", hexagons, preset="3gpp-uma")
    compare("3gpp-hetnet", hexagons, preset="3gpp-hetnet")
    compare("3gpp-uma-calibration", hexagons, preset="3gpp-uma-calibration")
    for path in station_files:
        tables = load_tables(Input(stations=path))
        compare(f"{path}, paper", Layout(), tables)
        compare(f"{path}, lte", Layout(), tables, preset="lte")
    print("\nSINR in dB over that with no limit to the shadowing range, by percentile:\n")
    print("| Network | 1 | 50 | 99 | 100 |\n|---|---|---|---|---|")
    compare_range("paper, 8 dB shadowing", squares, shadowing_db=8)
    compare_range("3gpp-uma", hexagons, preset="3gpp-uma")
    compare_range("3gpp-hetnet", hexagons, preset="3gpp-hetnet")


def main() -> None:
    parser = argparse.ArgumentParser(description="Speed and accuracy of measuring links.")
    parser.add_argument("what", choices=["speed", "moving", "accuracy"])
    parser.add_argument("--macros", type=int, default=484)
    parser.add_argument("--larger", type=int, default=4900, help="macros in the scaling case")
    parser.add_argument("--stations", nargs="*", default=[], help="site lists to check as well")
    arguments = parser.parse_args()
    if arguments.what == "speed":
        speed(arguments.macros, arguments.larger)
    elif arguments.what == "moving":
        moving(arguments.macros)
    else:
        accuracy(arguments.macros, arguments.stations)


if __name__ == "__main__":
    main()
