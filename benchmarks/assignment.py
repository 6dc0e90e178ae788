"""Generalized assignment benchmarks: python benchmarks/assignment.py [DIR]

DIR holds instances and `best-known.csv`, with columns file, instance, sense (min or max) and
best_known. Without it, instances of types C, D and E are generated, and the proven bound stands in
for the best known. Target for `market` on those types: every job assigned, a mean within 0.15 %,
and none worse than 0.7 %.
"""

import argparse
import csv
import fnmatch
import itertools
import math
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.errors import InputError, RunError
from hetnet._scenario import load_scenario
from hetnet._simulator import execute
from hetnet._studies.policies import policy_settings, split_list

TARGET_PERCENT, WORST_PERCENT = 0.15, 0.7
# Agents and jobs, as in the published sets.
SIZES = (
    (5, 200),
    (10, 100),
    (20, 100),
    (20, 200),
    (20, 400),
    (40, 400),
    (15, 900),
    (30, 900),
    (60, 900),
    (40, 1600),
)
TARGET_FILES = re.compile(r"[cde]\d+")


def generate(folder: Path, seed: int) -> list[dict[str, str]]:
    """By the recipes of Chu and Beasley (1997) for C and D, and Laguna et al. (1995) for E."""
    draw, entries = np.random.default_rng(seed), []
    for kind, shape in itertools.product("cde", SIZES):
        if kind == "c":
            use, cost = draw.integers(5, 26, shape), draw.integers(10, 51, shape)
        elif kind == "d":
            use = draw.integers(1, 101, shape)
            cost = 111 - use + draw.integers(-10, 11, shape)
        else:
            use = (1 + draw.exponential(10, shape)).astype(int)
            cost = (1000 / use - 10 * draw.random(shape)).astype(int)
        capacity = np.maximum((0.8 * use.sum(axis=1) / shape[0]).astype(int), use.max(axis=1))
        path = folder / f"{kind}{shape[0]:02}{shape[1]}"
        path.write_text(" ".join(map(str, [*shape, *cost.ravel(), *use.ravel(), *capacity])))
        entries.append({"file": path.name, "instance": "1", "sense": "min", "best_known": ""})
    return entries


def summary_of(folder: Path, entry: dict[str, str], policy: str) -> dict[str, Any]:
    settings = {
        "input.gap": folder / entry["file"],
        "input.instance": int(entry["instance"]),
        "input.maximize": entry["sense"] == "max",
        "runtime.backend": "local",
    }
    return execute(load_scenario(None, settings | policy_settings(policy))).summary


def percent_worse(summary: dict[str, Any], entry: dict[str, str]) -> float:
    best = float(entry["best_known"] or math.ceil(summary["bound"]))
    return (-100 if entry["sense"] == "max" else 100) * (summary["objective"] / best - 1)


def measure(folder: Path, entry: dict[str, str], policy: str) -> tuple[float, list[str]]:
    """The percentage by which it misses the best known (NaN without an answer), and its cells."""
    try:
        summary = summary_of(folder, entry, policy)
    except RunError as error:
        return np.nan, [str(error), "", "", "", ""]
    bound = "" if summary["bound"] is None else f"{summary['bound']:.1f}"
    cost = [bound, str(summary["rounds"]), f"{summary['seconds']['associate']:.1f}"]
    if summary["blocked"]:
        return np.nan, [f"{summary['blocked']} unassigned", "", *cost]
    if summary["violations"]:
        return np.nan, ["breaks constraints", "", *cost]
    worse = percent_worse(summary, entry) + 0.0
    return worse, [f"{summary['objective']:.0f}", f"{worse:.2f}", *cost]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR", nargs="?")
    parser.add_argument("--seed", type=int, default=0, help="of generated instances")
    parser.add_argument("--policies", default="market,paper", help="as for hetnet compare")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="file names, as '?05100'")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        try:
            entries = listed(folder) if options.folder else generate(folder, options.seed)
            if not (entries := [e for e in entries if fnmatch.fnmatch(e["file"], options.only)]):
                parser.error(f"there is no file like {options.only}")
            return report(folder, entries, split_list(options.policies))
        except (OSError, InputError) as error:
            parser.error(str(error))


def listed(folder: Path) -> list[dict[str, str]]:
    with (folder / "best-known.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def report(folder: Path, entries: list[dict[str, str]], policies: list[str]) -> int:
    print("| Instance | Best known | Policy | Objective | Worse by, % | Bound | Rounds | Seconds |")
    print("|---" * 8 + "|")
    judged: dict[str, list[float]] = {}
    for entry in entries:
        several = sum(other["file"] == entry["file"] for other in entries) > 1
        name = entry["file"] + f" #{entry['instance']}" * several
        for policy in policies:
            worse, cells = measure(folder, entry, policy)
            row = [name, entry["best_known"], f"`{policy}`", *cells]
            print("| " + " | ".join(row) + " |", flush=True)
            if TARGET_FILES.fullmatch(Path(entry["file"]).stem):
                judged.setdefault(policy, []).append(worse)
    missed = False
    for policy, figures in judged.items():
        solved = [worse for worse in figures if not np.isnan(worse)]
        line = f"\n`{policy}` on types C, D and E: {len(solved)} of {len(figures)} fully assigned"
        if solved:
            line += (
                f", mean {np.mean(solved):.2f} % above the best known, worst {max(solved):.2f} %"
            )
        print(line + ".")
        met = np.mean(figures) <= TARGET_PERCENT and np.max(figures) <= WORST_PERCENT
        missed |= policy.startswith("market") and not met
    if missed:
        print(f"Missed: every job assigned, mean {TARGET_PERCENT} %, worst {WORST_PERCENT} %.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
