"""What a sweep takes from each run, and its tables."""

import math
from collections.abc import Iterator, Mapping, Sequence

from hetnet._common.scenario.scenario import Scenario
from hetnet._execute import execute
from hetnet._studies.grid import Cell
from hetnet._studies.points import Measures
from hetnet._studies.rows import Row, aligned, plus_minus
from hetnet._studies.statistics import mean_interval

MEASURES = (
    *("users", "served", "qos_met", "blocked_share", "overloaded_stations"),
    *("objective", "bound", "gap", "rate_p10", "rate_median", "jain_index"),
    *("rounds", "converged", "messages", "bytes", "handovers", "violations"),
    *("users_dropped", "dip", "rounds_to_recover", "seconds"),
)


def measure_run(scenario: Scenario) -> Measures:
    """A point fails where `hetnet run` would, and keeps its figures even so."""
    result = execute(scenario)
    summary, faults = result.summary, result.summary["faults"]
    recoveries = [fault["rounds_to_recover"] for fault in faults]
    known = summary | {
        "blocked_share": summary["blocked"] / max(summary["users"] - summary["away"], 1),
        "users_dropped": int(result.rounds["dropped"].sum()),
        "dip": max((fault["dip"] for fault in faults), default=None),
        "rounds_to_recover": None if None in recoveries else max(recoveries, default=None),
        "seconds": summary["seconds"]["total"],
    }
    measures = {name: known[name] for name in MEASURES}
    if summary["breaches"]:
        measures["error"] = f"An invariant was broken: {summary['breaches'][0]}"
    elif scenario.input.gap and summary["blocked"]:
        measures["error"] = f"{summary['blocked']} of {summary['users']} jobs were not assigned."
    return measures


def tidy_rows(cells: Sequence[Cell], results: Mapping[str, Measures]) -> list[Row]:
    """One row for each point."""
    rows = []
    for cell in cells:
        for point in cell.points:
            found = results[point.key]
            status = "failed" if found.get("error") else "ok"
            row = {**cell.place, "policy": cell.policy, "seed": point.seed, "status": status}
            rows.append(row | {name: found.get(name) for name in (*MEASURES, "error")})
    return rows


def cell_mean(cell: Cell, results: Mapping[str, Measures], measure: str) -> tuple[float, float]:
    """Over the seeds that did not fail, with the half width of its 95 % interval."""
    values = (found[measure] for found in usable(cell, results))
    return mean_interval(math.nan if value is None else value for value in values)


def usable(cell: Cell, results: Mapping[str, Measures]) -> list[Measures]:
    """The results of the cell's points that did not fail."""
    found = (results.get(point.key) for point in cell.points)
    return [measures for measures in found if measures and not measures.get("error")]


def mean_lines(cells: Sequence[Cell], results: Mapping[str, Measures]) -> Iterator[str]:
    """The main measures, a line for each cell."""
    forms = {"objective": ",.1f", "rate_p10": ".2f", "blocked_share": ".1%", "rounds": ".0f"}
    rows = [[*cells[0].place, "policy", "seeds", *forms]]
    for cell in cells:
        means = (plus_minus(*cell_mean(cell, results, name), form) for name, form in forms.items())
        rows.append([*cell.place.values(), cell.policy, str(len(usable(cell, results))), *means])
    return aligned(rows, len(cells[0].place) + 1)
