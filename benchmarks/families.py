"""Looks for networks on which `market` does badly: python benchmarks/families.py [--cases 200]

Each seed draws a layout, a load, budgets, a preset and a utility. `market` is held against HiGHS's
MILP, which is only asked where `market`'s own proof leaves room, and for a sample besides. It
exits with 1 if a bound is false, a check fails, or an answer is worse than `paper`'s.
"""

import argparse
import json
import sys
from typing import Any

import numpy as np

import hetnet

Settings = dict[str, Any]
ROOM = 0.002
SAMPLE_EVERY = 5
ROUNDING = 1e-7
MEASURES = {"gap": "Proven gap, %", "short": "Short of the MILP, %"}


def drawn(seed: int) -> Settings:
    draw = np.random.default_rng(seed)

    def one_of(*choices: Any) -> Any:
        return choices[draw.integers(len(choices))]

    preset, macros = (
        one_of("paper", "paper", "3gpp-uma", "3gpp-umi", "3gpp-hetnet"),
        one_of(1, 2, 4),
    )
    settings = {"seed": seed, "radio.preset": preset, "network.macros": macros}
    settings |= {
        "network.users": macros * one_of(20, 100, 200, 400),
        "policy.spare": one_of(True, False),
    }
    if one_of(True, False):
        settings["network.hotspots"], settings["network.hotspot_share"] = (
            one_of(1, 3),
            one_of(0.6, 1),
        )
        settings["network.hotspot_radius_m"] = one_of(5, 40, 150)
    if one_of(True, False, False):
        settings |= {"qos.problem": "outage", "qos.gamma": one_of(0.3, 1, 2)}
        settings["qos.outage_target"] = one_of(0.02, 0.1, 0.3)
    else:
        settings |= {"qos.gamma": one_of(0.5, 2, 3, 6, 15), "qos.alpha": one_of(0, 0.5, 1, 1, 2, 4)}
    if preset == "paper":
        settings["radio.shadowing_db"] = one_of(0, 8)
        for tier in ("macro", "micro", "femto"):
            settings[f"tiers.{tier}.blocks"] = one_of(6, 25, 50, 100, 273)
    return settings


def judged(settings: Settings, time_limit_s: float) -> dict[str, Any]:
    def run(policy: str, more: Settings | None = None) -> hetnet.Result:
        return hetnet.run(policy=policy, backend="local", settings=settings | (more or {}))

    market, paper = run("market"), run("paper")
    found = {"settings": settings, "gap": market.summary["gap"] or 0.0, "short": np.nan}
    faults = ["a check failed"] * bool(market.summary["violations"])
    faults += ["worse than paper"] * (market.objective < paper.objective * (1 - ROUNDING))
    if found["gap"] > ROOM or settings["seed"] % SAMPLE_EVERY == 0:
        best = run("milp", {"policy.options.time_limit_s": time_limit_s}).objective
        found["short"] = 1 - market.objective / best if best else 0.0
        faults += ["a false bound"] * (min(market.bound, paper.bound) < best * (1 - ROUNDING))
    return found | {"faults": faults}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--time-limit", type=float, default=3, help="seconds for each MILP")
    parser.add_argument("--worst", type=int, default=5, help="how many cases to show")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.cases)
    cases = [judged(drawn(seed), options.time_limit) for seed in seeds]
    print("| Measure | Cases | Median | 90th percentile | Worst |\n" + "|---" * 5 + "|")
    known = {key: [case for case in cases if not np.isnan(case[key])] for key in MEASURES}
    for key, heading in MEASURES.items():
        figures = 100 * np.percentile([case[key] for case in known[key]] or [np.nan], [50, 90, 100])
        print(f"| {heading} | {len(known[key])} | {' | '.join(f'{x:.2f}' for x in figures)} |")
    for key, heading in MEASURES.items():
        print(f"\nThe worst by {heading}")
        for case in sorted(known[key], key=lambda case: -case[key])[: options.worst]:
            print(
                f"gap {case['gap']:.2%}, short {case['short']:.2%}: {json.dumps(case['settings'])}"
            )
    wrong = [case for case in cases if case["faults"]]
    for case in wrong:
        print(f"\nWrong, {' and '.join(case['faults'])}: {json.dumps(case['settings'])}")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
