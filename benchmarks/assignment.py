"""Generalized assignment benchmarks against best known values: python benchmarks/assignment.py DIR

DIR holds the instances and `best-known.csv`, with columns file, instance, sense (min or max) and
best_known. Target for `market` on types C, D and E: every job assigned, and a mean within 0.5 %.
"""

import argparse
import csv
import fnmatch
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.errors import InputError, RunError
from hetnet._execute import execute
from hetnet._scenario import load_scenario
from hetnet._studies.policies import policy_settings, split_list

TARGET_PERCENT = 0.5
TARGET_FILES = re.compile(r"[cde]\d+")


def summary_of(folder: Path, entry: dict[str, str], policy: str) -> dict[str, Any]:
    settings = {
        "input.gap": folder / entry["file"],
        "input.instance": int(entry["instance"]),
        "input.maximize": entry["sense"] == "max",
        "runtime.backend": "local",
    }
    return execute(load_scenario(None, settings | policy_settings(policy))).summary


def percent_worse(value: float, entry: dict[str, str]) -> float:
    return (-100 if entry["sense"] == "max" else 100) * (value / float(entry["best_known"]) - 1)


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
    worse = percent_worse(summary["objective"], entry) + 0.0
    return worse, [f"{summary['objective']:.0f}", f"{worse:.2f}", *cost]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--policies", default="market,paper", help="as for hetnet compare")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="file names, as '?05100'")
    options = parser.parse_args()
    try:
        with (options.folder / "best-known.csv").open(newline="") as file:
            entries = [e for e in csv.DictReader(file) if fnmatch.fnmatch(e["file"], options.only)]
    except OSError as error:
        parser.error(f"{error.filename}: {error.strerror}")
    if not entries:
        parser.error(f"best-known.csv lists no file like {options.only}")
    print("| Instance | Best known | Policy | Objective | Worse by, % | Bound | Rounds | Seconds |")
    print("|---" * 8 + "|")
    judged: dict[str, list[float]] = {}
    for entry in entries:
        several = sum(other["file"] == entry["file"] for other in entries) > 1
        name = entry["file"] + f" #{entry['instance']}" * several
        for policy in split_list(options.policies):
            try:
                worse, cells = measure(options.folder, entry, policy)
            except InputError as error:
                parser.error(str(error))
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
        missed |= policy.startswith("market") and not np.mean(figures) <= TARGET_PERCENT
    if missed:
        print(f"Missed: every job assigned, and a mean within {TARGET_PERCENT} %.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
