"""Fair users, coupled load and sleep: python benchmarks/load_and_energy.py WHAT

fair      market's geometric mean rate against the exact optimum and the strongest station
coupled   users served when interference follows the load, against the strongest station
energy    market's watts with --save-energy, against greedy-sleep's
speed     96,800 fair users, and as many under coupled load, against the rate problem
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import hetnet

LOSS = {"fault": "loss:probability=0.1"}


def summary(policy, settings):
    found = hetnet.run(policy=policy, backend="local", settings=settings).summary
    assert not found["breaches"], found["breaches"]
    return found


def table(heads, rows):
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def fair_drop(settings):
    best = summary("lp", settings)["rate_geometric_mean"]
    market, lossy = summary("market", settings), summary("market", settings | LOSS)
    short = (
        100 * (1 - it["rate_geometric_mean"] / best)
        for it in (market, lossy, summary("max-sinr", settings))
    )
    return 100 * market["gap"], market["rounds"], *short


def fair(over_seeds):
    def row(macros, users):
        network = {"qos.problem": "fair", "network.macros": macros, "network.users": users}
        drops = over_seeds(fair_drop, network)
        pairs = zip(drops.mean(axis=0), drops.max(axis=0), "30331", strict=True)
        return str(macros), str(users), *(f"{a:.{n}f} ({b:.{n}f})" for a, b, n in pairs)

    heads = "Macros", "Users", "Proven gap, %", "Rounds", "Short of the optimum, %"
    cases = (1, 200), (1, 600), (4, 800), (4, 1500)
    table((*heads, "At 10 % loss", "Strongest station"), (row(*case) for case in cases))


def coupled_drop(settings):
    runs = ("max-sinr", {}), ("market", {}), ("market", LOSS)
    return [100 * summary(policy, settings | more)["qos_met_share"] for policy, more in runs]


def coupled(over_seeds):
    network = {"network.macros": 4, "radio.load": "coupled"}
    network |= {"policy.spare": False, "policy.serve_first": True}

    def row(gamma):
        strongest, market, lossy = over_seeds(coupled_drop, network | {"qos.gamma": gamma}).mean(0)
        figures = strongest, market, market - strongest, lossy
        return str(gamma), *(f"{figure:.1f}" for figure in figures)

    heads = "Rate", "Strongest station, % served", "`market`", "Points more", "At 10 % loss"
    table(heads, map(row, (3, 4, 6, 8)))


def energy_drop(settings):
    saving = settings | {"policy.save_energy": True}
    greedy, awake = summary("greedy-sleep", settings), summary("market", settings)
    found = [awake["watts"], greedy["watts"]]
    for market in summary("market", saving), summary("market", saving | LOSS):
        found += [market["watts"] / greedy["watts"], greedy["served"] - market["served"]]
    return found


def energy(over_seeds):
    def row(load, users):
        network = {"qos.gamma": 2, "policy.spare": False, "radio.load": load}
        awake, greedy, *market = over_seeds(energy_drop, network | {"network.users": users}).T
        figures = [f"{awake.mean():.0f}", f"{greedy.mean():.0f}"]
        for ratio, fewer in market[:2], market[2:]:
            figures += [f"{ratio.mean():.3f} ({ratio.max():.3f})", f"{(fewer > 0).sum()}"]
        return str(load), str(users), *figures

    heads = "Load", "Users", "All awake, W", "Greedy, W"
    heads += "`market` over greedy", "Drops with fewer served", "At 10 % loss", "Fewer served"
    table(heads, (row(load, users) for load in ("coupled", 1) for users in (20, 60, 200)))


def large_run(settings):
    summary("market", settings | {"network.macros": 16})  # loads the kernels
    began = time.perf_counter()
    found = summary("market", settings | {"network.macros": 484})
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    figures = f"{time.perf_counter() - began:.1f}", f"{found['seconds']['associate']:.1f}"
    return *figures, str(found["rounds"]), f"{peak_gb:.2f}", f"{found['qos_met_share']:.1%}"


def speed():
    fixed = {"qos.gamma": 2, "policy.spare": False}
    cases = {
        "Rate 2, no spare blocks": fixed,
        "Rate 3, spare blocks": {},
        "Fair": {"qos.problem": "fair"},
        "Rate 2, no spare blocks, coupled": fixed | {"radio.load": "coupled"},
    }
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = ((name, *pool.submit(large_run, it).result()) for name, it in cases.items())
        table(("Problem", "In all, s", "Associating, s", "Rounds", "Peak, GB", "Served"), rows)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["fair", "coupled", "energy", "speed"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if options.what == "speed":
        return speed()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor() as pool:

        def over_seeds(drop, settings):
            return np.array(list(pool.map(drop, [settings | {"seed": seed} for seed in seeds])))

        return {"fair": fair, "coupled": coupled, "energy": energy}[options.what](over_seeds)


if __name__ == "__main__":
    main()
