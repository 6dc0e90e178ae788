"""Handovers that take time, delays and offsets: python benchmarks/handovers.py WHAT

ns3 DIR   events against ns-3's, from stations.csv, tracks.csv and events.csv in DIR
market    market against a3, and each one's handovers and failures at steps of 1 s and 0.2 s
sets      the five parameter sets of TR 36.839, at three speeds; draws docs/handover_sets.png
delay     service against the delay of every message; draws docs/delay.png
offsets   what fitted offsets gain on unseen crowds, as a share of the LP's gain
cost      the time for a simulated second, against instant handovers
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from load_and_energy import summary, table
from matplotlib.figure import Figure

import hetnet
from hetnet._scenario import load_scenario
from hetnet._simulator import execute

DOCS = Path(__file__).parent.parent / "docs"
DRIVE = {"time.duration_s": 21, "movement.speed": "30km/h", "policy.spare": False}
TIMED = {"handover.model": "3gpp"}
SHADOWED = {
    "The default, 8 dB": {"radio.shadowing_db": 8},
    "`3gpp-hetnet`": {"radio.preset": "3gpp-hetnet", "network.macros": 1},
    "`3gpp-uma`": {"radio.preset": "3gpp-uma", "network.macros": 4, "network.users": 500},
}
# Time to trigger in ms, A3 offset in dB and filter coefficient: TR 36.839, table 5.3.2.1.
SETS = (480, 3, 4), (160, 3, 4), (160, 2, 1), (80, 1, 1), (40, -1, 0)


def ns3(folder):
    with (folder / "events.csv").open() as file:
        theirs = [row for row in csv.DictReader(file) if row["event"] != "attach"]
    ideal = {"preparation_ms": 0, "execution_ms": 0, "fails_during_t310": False}
    settings = {
        "input": {name: str(folder / f"{name}.csv") for name in ("stations", "tracks")},
        "tiers.macro.path_loss": {"intercept_db": 15.3, "slope_db": 37.6},
        "radio.noise_dbm": -98.5,
        "qos.gamma": 1,
        "handover": {"model": "3gpp"} | ideal,
    }
    keys = "hysteresis_db", "time_to_trigger_ms"

    def row(values):
        options = {"policy.options": dict(zip(keys, values, strict=True))}
        found = hetnet.run(policy="a3", backend="local", settings=settings | options).events
        ours = sorted(
            (user, time_s, "failure" if event == "drop" else event, source, target)
            for time_s, user, event, source, target, _ in zip(*found.values(), strict=True)
            if event in ("handover", "drop")
        )
        wanted = sorted(
            (it["user"], float(it["time_s"]), it["event"], it["from"], it["to"])
            for it in theirs
            if tuple(int(it[key]) for key in keys) == values
        )
        pairs = list(zip(ours, wanted, strict=False))
        errors = [abs(a[1] - b[1]) for a, b in pairs if (a[0], a[2:]) == (b[0], b[2:])]
        return *map(str, (*values, len(wanted), len(ours), len(errors))), f"{max(errors):.3f}"

    heads = "Hysteresis, dB", "Time to trigger, ms", "ns-3", "hetnet", "Alike", "Most apart, s"
    table(heads, map(row, sorted({tuple(int(it[key]) for key in keys) for it in theirs})))


def figures(policy, names, settings):
    scenario = load_scenario(None, settings | {"policy.name": policy, "runtime.backend": "local"})
    whole = execute(scenario, weigh_faults="no").summary  # that would take a second run
    assert not whole["breaches"], whole["breaches"]
    found = whole["time"]
    return [found[name] or 0 for name in names]


def market(over_seeds):
    names = "served_share", "handovers_per_user_min", "failures_per_user_min"

    def row(network, policy):
        measure, settings = partial(figures, policy, names), DRIVE | TIMED | SHADOWED[network]
        long, short = (over_seeds(measure, settings | {"time.step_s": it}) for it in (1, 0.2))
        print("By seed:", np.round(long, 3).tolist(), file=sys.stderr)
        changes = (f"{100 * it:+.1f}" for it in (short.mean(0) / long.mean(0) - 1)[1:])
        means = (f"{it:.1f}" for it in long.mean(0) * (100, 1, 1))
        return network, f"`{policy}`", *means, ", ".join(changes)

    heads = "Network", "Policy", "Served, %", "Handovers a user-minute", "Failures"
    rows = (row(*case) for case in product(SHADOWED, ("a3", "market")))
    table((*heads, "Their change at steps of 0.2 s, %"), rows)


def shares_of_a_set(settings):
    found = summary("a3", settings)["time"]
    failures = found["link_failures"] + found["handover_failures"]
    return failures, found["handovers"], found["ping_pong_share"] * found["handovers"]


def sets(over_seeds):
    network = {
        "radio.preset": "3gpp-hetnet",
        "tiers.pico.per_macro": 0,
        "network": {"macros": 7, "layout": "hexagonal", "wrap_around": True, "users": 150},
        "qos.gamma": 0.05,
        "time.rounds_per_step": 1,
    }
    figure = Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, 2)
    for km_h, marker in zip((3, 30, 120), "os^", strict=True):
        shares = []
        for trigger_ms, offset_db, k in SETS:
            options = {"time_to_trigger_ms": trigger_ms, "offset_db": offset_db, "filter_k": k}
            moving = {
                "movement.speed": f"{km_h}km/h",
                "policy.options": options | {"hysteresis_db": 0},
            }
            settings = DRIVE | TIMED | network | moving
            failures, handovers, ping_pongs = over_seeds(shares_of_a_set, settings).sum(0)
            shares.append((100 * failures / (failures + handovers), 100 * ping_pongs / handovers))
        print(km_h, "km/h:", np.round(shares, 1).T.tolist(), flush=True)
        for axes, share in zip(panels, np.transpose(shares), strict=True):
            axes.plot(range(1, 6), share, marker=marker, label=f"{km_h} km/h")
    titles = "Failures, % of attempts", "Ping-pongs, % of handovers"
    for axes, title in zip(panels, titles, strict=True):
        axes.set(xlabel="Parameter set", ylabel=title, xticks=range(1, 6), ylim=0)
    panels[1].legend(frameon=False)
    figure.savefig(DOCS / "handover_sets.png", dpi=110)


def delay(over_seeds):
    calls = {"traffic": {"arrivals_per_s": 12, "mean_hold_s": 10}}
    calls |= {"time.duration_s": 40, "time.warm_up_s": 10}
    cases = (
        ("Moving users: % without QoS", {}, ["qos_met_share"], lambda met: 100 - 100 * met),
        ("Calls: % of the time without QoS", calls, ["qos_met_share"], lambda it: 100 - 100 * it),
        ("3gpp: failures a user-minute", TIMED | {"radio.shadowing_db": 4},
         ["failures_per_user_min"], lambda failures: failures),
    )  # fmt: skip
    delays_ms = 0, 20, 50, 100, 200, 300, 500
    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, (title, more, names, shown) in zip(figure.subplots(1, 3), cases, strict=True):
        for policy, marker in ("market", "o"), ("a3", "s"):
            measure = partial(figures, policy, names)
            curve = [
                shown(*over_seeds(measure, DRIVE | more | {"fault": f"delay:by={ms}ms"}).mean(0))
                for ms in delays_ms
            ]
            print(title, policy, np.round(curve, 2), flush=True)
            axes.plot(delays_ms, curve, marker=marker, label=policy)
        axes.set(xlabel="Delay of every message, ms", ylim=0)
        axes.set_title(title, size=10)
    axes.legend(frameon=False)
    figure.savefig(DOCS / "delay.png", dpi=110)


def write(path, columns, rows=slice(None)):
    with path.open("w", newline="") as file:
        values = (column[rows] for column in columns.values())
        csv.writer(file).writerows([columns, *zip(*values, strict=True)])
    return str(path)


def offset_gains(settings, crowds=10):
    """Objectives over unseen crowds: of a3, with each of two tables, and of the LP."""
    size = settings["network.users"]
    drawn = hetnet.run(
        policy="max-sinr", settings=settings | {"network.users": size * (crowds + 2)}
    )
    order = np.random.default_rng(0).permutation(size * (crowds + 1)) + size
    problem = {key: it for key, it in settings.items() if not key.startswith("network.")}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sites = {key: drawn.stations[key] for key in ("station", "tier", "x_m", "y_m")}
        places = {key: drawn.users[key] for key in ("user", "x_m", "y_m")}
        problem["input.stations"] = write(folder / "sites.csv", sites)
        seen, *unseen = (
            problem | {"input.users": write(folder / f"{k}.csv", places, rows)}
            for k, rows in enumerate(np.split(order, crowds + 1))
        )
        runs = [("a3", {})]
        for k, source in enumerate((settings, seen)):
            flags = [
                f"--set={key}={str(it).replace('False', 'false')}" for key, it in source.items()
            ]
            command = sys.executable, "-m", "hetnet", "offsets", "--out", folder / f"offsets{k}.csv"
            subprocess.run([*command, *flags], check=True, capture_output=True)
            runs.append(("a3", {"input.offsets": str(command[-1])}))
        return [
            sum(summary(policy, crowd | more)["objective"] for crowd in unseen)
            for policy, more in (*runs, ("lp", {}))
        ]


def offsets(over_seeds):
    def row(macros, users, spots):
        network = {"network.macros": macros, "network.users": users, "network.hotspots": spots}
        none, *fitted, best = over_seeds(offset_gains, network | {"policy.spare": False}).T
        gains, most = np.subtract(fitted, none), best - none
        shares = (f"{gain.sum() / most.sum():.0%} ({min(gain / most):.0%})" for gain in gains)
        return *map(str, (macros, users, spots)), f"{best.sum() / none.sum() - 1:.0%}", *shares

    heads = "Macros", "Users", "Hot spots", "The LP's gain", "Kept, fitted to the scenario (worst)"
    table((*heads, "Fitted to one crowd"), (row(*case) for case in ((1, 200, 3), (4, 800, 8))))


def cost(_):
    def second_ms(policy, settings):
        def timed(duration_s):
            start = time.process_time()
            summary(policy, DRIVE | settings | {"time.duration_s": duration_s})
            return time.process_time() - start

        timed(2)
        return 1000 * (min(timed(22) for _ in range(3)) - min(timed(2) for _ in range(3))) / 20

    def row(title, network, policy):
        instant, timed = second_ms(policy, network), second_ms(policy, network | TIMED)
        return title, f"`{policy}`", f"{instant:.0f}", f"{timed:.0f}", f"{timed / instant:.1f}"

    large = {"network.macros": 16, "network.users": 3200}
    networks = {"200 users": {}, "With shadowing": {"radio.shadowing_db": 8}, "3,200 users": large}
    rows = (row(*it, policy) for it in networks.items() for policy in ("a3", "market"))
    table(("Network", "Policy", "Instant, ms", "`3gpp`, ms", "Ratio"), rows)


def main():
    parts = {part.__name__: part for part in (market, sets, delay, offsets, cost)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["ns3", *parts])
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    if given.what == "ns3":
        return ns3(given.folder)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return parts[given.what](
            lambda measure, settings: np.array(
                list(pool.map(measure, [settings | {"seed": seed} for seed in seeds]))
            )
        )


if __name__ == "__main__":
    main()
