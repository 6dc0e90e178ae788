"""How near `market` and `paper` come to HiGHS: python benchmarks/quality.py

Prints a Markdown table of means over seeds, with the worst drop in brackets, and exits with 1 if
`market` misses a target. HiGHS's answers are cached by the content of each instance.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.files import write_atomically
from hetnet._network import network_of
from hetnet._scenario import load_scenario
from hetnet._simulator import execute

CASES = (("rate", 2.0), ("rate", 3.0), ("outage", 1.0))
POLICIES = ("market", "paper")
# Heading, which end is the worst, and decimals.
COLUMNS = {
    "shortfall": ("Short of MILP, %", max, 2),
    "blocked": ("Blocked above MILP, points", max, 2),
    "bound": ("Bound above MILP, %", max, 2),
    "gap": ("Proven gap, %", max, 2),
    "spare": ("With spare blocks, % of bound", min, 2),
    "rounds": ("Rounds", max, 0),
}
ROUNDING = 1e-6

Settings = dict[str, Any]
Drop = dict[str, float]


def summary_of(policy: str, settings: Settings) -> dict[str, Any]:
    return execute(load_scenario(None, settings | {"policy.name": policy})).summary


def fingerprint(settings: Settings) -> str:
    """Changes with the association problem, whatever changed it, but not with the last digits."""
    network = network_of(load_scenario(None, settings))
    links = network.population(np.arange(len(network.group_sizes))).measure()
    parts = links.start, links.station, links.blocks_needed, network.stations.budget
    numbers = np.concatenate([*parts, np.rint(links.value * 1e6)]).astype("<i8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()


def reference(settings: Settings, time_limit_s: float, cache: Path) -> dict[str, Any]:
    """What HiGHS makes of the problem without spare blocks."""
    known = json.loads(cache.read_text()) if cache.exists() else {}
    key = f"{fingerprint(settings)} in {time_limit_s:g} s"
    if key not in known:
        settings = settings | {"policy.spare": False}
        milp = summary_of("milp", settings | {"policy.options.time_limit_s": time_limit_s})
        known[key] = {name: milp[name] for name in ("objective", "blocked", "converged")}
        write_atomically(cache, json.dumps(known, indent=1))
    return known[key]


def measure(settings: Settings, highs: dict[str, Any]) -> dict[str, Drop]:
    """Each policy's figures on one drop. Both are held to the tighter bound with spare blocks."""
    bare, spare = (
        {policy: summary_of(policy, settings | {"policy.spare": spare}) for policy in POLICIES}
        for spare in (False, True)
    )
    spare_bound = min(summary["bound"] for summary in spare.values())
    return {
        policy: {
            "shortfall": 100 * (1 - bare[policy]["objective"] / highs["objective"]),
            "blocked": 100 * (bare[policy]["blocked"] - highs["blocked"]) / bare[policy]["users"],
            "bound": 100 * (bare[policy]["bound"] / highs["objective"] - 1),
            "gap": 100 * bare[policy]["gap"],
            "spare": 100 * spare[policy]["objective"] / spare_bound,
            "rounds": max(bare[policy]["rounds"], spare[policy]["rounds"]),
        }
        for policy in POLICIES
    }


def cells(drops: list[Drop]) -> Iterator[str]:
    for name, (_, worst, decimals) in COLUMNS.items():
        values = [drop[name] for drop in drops]
        yield f"{np.mean(values):.{decimals}f} ({worst(values):.{decimals}f})"


def misses(drops: list[dict[str, Drop]]) -> Iterator[str]:
    """The targets that `market` does not meet on these drops."""
    market = {name: np.array([drop["market"][name] for drop in drops]) for name in COLUMNS}
    paper = np.array([drop["paper"]["shortfall"] for drop in drops])
    targets = {
        "mean shortfall at most 0.3 %": market["shortfall"].mean() <= 0.3,
        "never worse than paper": (market["shortfall"] <= paper + ROUNDING).all(),
        "mean blocked share at most 0.3 points above the MILP's": market["blocked"].mean() <= 0.3,
        "mean proven gap at most 0.4 %": market["gap"].mean() <= 0.4,
        "bound never below the MILP": market["bound"].min() >= -ROUNDING,
        "mean 99.6 % of the bound with spare blocks": market["spare"].mean() >= 99.6,
        "at most 100 rounds": market["rounds"].max() <= 100,
    }
    return (target for target, met in targets.items() if not met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--macros", type=int, nargs="+", default=[1, 4])
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each MILP")
    parser.add_argument("--cache", type=Path, default=Path(__file__).with_name(".highs-cache.json"))
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    headings = ["Macros", "Problem", "Policy", *(heading for heading, *_ in COLUMNS.values())]
    print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    missed, proven = [], []
    for macros in options.macros:
        for problem, gamma in CASES:
            case = {"network.macros": macros, "qos.problem": problem, "qos.gamma": gamma}
            drops = []
            for seed in range(options.seeds):
                settings = case | {"seed": seed, "runtime.backend": "local"}
                highs = reference(settings, options.time_limit, options.cache)
                proven.append(highs["converged"])
                drops.append(measure(settings, highs))
            for policy in POLICIES:
                row = [str(macros), f"{problem} {gamma:g}", f"`{policy}`"]
                row += cells([drop[policy] for drop in drops])
                print("| " + " | ".join(row) + " |", flush=True)
            where = f"--macros {macros} --problem {problem} --gamma {gamma:g}"
            missed += [f"Missed with {where}: {miss}." for miss in misses(drops)]
    print(
        f"\nMean (worst) over {options.seeds} seeds. In {options.time_limit:g} s the MILP was "
        f"proven optimal on {sum(proven)} of {len(proven)} drops."
    )
    print("\n".join(missed) or "`market` meets every target.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
