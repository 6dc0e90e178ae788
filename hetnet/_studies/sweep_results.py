"""What a sweep takes from each run, and its tables."""

import math
from collections.abc import Iterator, Mapping, Sequence

from hetnet._common.scenario.scenario import Scenario
from hetnet._coordinator.verdict import breaks_constraints
from hetnet._execute import execute
from hetnet._studies.grid import Cell
from hetnet._studies.notes import gathered
from hetnet._studies.points import Measures
from hetnet._studies.rows import Row, aligned, plus_minus
from hetnet._studies.statistics import mean_interval
from hetnet._studies.whole_run import CALLS_CAVEAT, TIME_MEASURES, whole_run

MEASURES = (
    *("qos_met_share", "feasible", "users", "served", "qos_met", "blocked_share"),
    *("overloaded_stations", "objective", "bound", "gap", "rate_p10", "rate_median", "jain_index"),
    *("rounds", "verdict", "converged", "messages", "bytes", "handovers", "dropped", "violations"),
    *("fault_hits", "users_dropped", "dip", "rounds_to_recover", "seconds"),
)
_ONLY_OVER_TIME = (*TIME_MEASURES, "seconds_to_recover")
_PRINTED = {
    "qos_met_share": ".1%",
    "objective": ",.1f",
    "rate_p10": ".2f",
    "blocked_share": ".1%",
    "rounds": ".0f",
}
_PRINTED_OVER_TIME = {
    "qos_met_share": ".1%",
    "served_share": ".1%",
    "objective": ",.1f",
    "handovers_per_user_min": ".2f",
    "ping_pong_share": ".1%",
    "drops_per_user_min": ".3f",
    "blocking": ".1%",
}
MARKS = {
    "*": "Breaks a QoS or a budget for some seed, so its objective and rates are not comparable.",
    "?": "Was starved for some seed: nobody was served, or many users got no answer.",
}


def measure_run(scenario: Scenario) -> Measures:
    """A point fails where `hetnet run` would, and keeps its figures even so."""
    result = execute(scenario)
    summary, time = whole_run(result.summary), result.summary.get("time")
    faults = [fault for fault in summary["faults"] if fault["hits"]]

    def slowest(key: str) -> float | None:
        waits = [fault.get(key) for fault in faults]
        return None if None in waits else max(waits, default=None)

    known = summary | {
        "feasible": not breaks_constraints(summary),
        "dropped": time["drops"] if time else int(result.rounds["dropped"].sum()),
        "fault_hits": min((fault["hits"] for fault in summary["faults"]), default=None),
        "users_dropped": sum(fault["users_dropped"] for fault in faults),
        "dip": max((fault["dip"] for fault in faults), default=None),
        "rounds_to_recover": slowest("rounds_to_recover"),
        "seconds_to_recover": slowest("seconds_to_recover"),
        "seconds": summary["seconds"]["total"],
    }
    measures = {name: known[name] for name in (*_columns(bool(time)), "notes")}
    if time:
        measures["calls"] = scenario.has_calls
    if summary["breaches"]:
        measures["error"] = f"An invariant was broken: {summary['breaches'][0]}"
    elif scenario.input.gap and summary["blocked"]:
        measures["error"] = f"{summary['blocked']} of {summary['users']} jobs were not assigned."
    return measures


def _columns(over_time: bool) -> tuple[str, ...]:
    return (*MEASURES, *_ONLY_OVER_TIME) if over_time else MEASURES


def any_over_time(cells: Sequence[Cell], results: Mapping[str, Measures]) -> bool:
    """Whether any of these cells' points followed its network over time."""
    points = (point for cell in cells for point in cell.points)
    return any("served_share" in results.get(point.key, ()) for point in points)


def upgraded(found: Measures) -> Measures:
    """A point of release 0.1.0, with what follows from its figures. Others are as they are."""
    if "served" not in found or "qos_met_share" in found:
        return found
    met_among_served = found["qos_met"] / max(found["served"], 1)
    return found | {
        "qos_met_share": met_among_served * (1 - found["blocked_share"]),
        "feasible": not breaks_constraints(found),
        "dropped": found["users_dropped"],  # there it counted every loss of service
        "users_dropped": None,
    }


def tidy_rows(cells: Sequence[Cell], results: Mapping[str, Measures]) -> list[Row]:
    """One row for each point."""
    rows, columns = [], (*_columns(any_over_time(cells, results)), "hetnet", "error")
    for cell in cells:
        for point in cell.points:
            found = results[point.key]
            status = "failed" if found.get("error") else "ok"
            row = {**cell.place, "policy": cell.policy, "seed": point.seed, "status": status}
            rows.append(row | {name: found.get(name) for name in columns})
    return rows


def cell_mean(cell: Cell, results: Mapping[str, Measures], measure: str) -> tuple[float, float]:
    """Over the seeds that did not fail, with the half width of its 95 % interval."""
    values = (found.get(measure) for found in usable(cell, results))
    return mean_interval(math.nan if value is None else value for value in values)


def usable(cell: Cell, results: Mapping[str, Measures]) -> list[Measures]:
    """The results of the cell's points that did not fail."""
    found = (results.get(point.key) for point in cell.points)
    return [measures for measures in found if measures and not measures.get("error")]


def mean_lines(cells: Sequence[Cell], results: Mapping[str, Measures]) -> Iterator[str]:
    """The main measures, a line for each cell."""
    forms = _PRINTED_OVER_TIME if any_over_time(cells, results) else _PRINTED
    rows = [[*cells[0].place, "policy", "seeds", *forms]]
    for cell in cells:
        means = (plus_minus(*cell_mean(cell, results, name), form) for name, form in forms.items())
        rows.append(
            [
                *cell.place.values(),
                marked(cell.policy, [cell], results),
                str(len(usable(cell, results))),
                *means,
            ]
        )
    yield from aligned(rows, len(cells[0].place) + 1)
    yield from legend(cells, results)


def marked(name: str, cells: Sequence[Cell], results: Mapping[str, Measures]) -> str:
    """The name, with the marks that any point of these cells has earned."""
    found = [measures for cell in cells for measures in usable(cell, results)]
    marks = "*" * any(not measures["feasible"] for measures in found)
    marks += "?" * any(measures.get("verdict") == "starved" for measures in found)
    return f"{name} {marks}".strip()


def legend(cells: Sequence[Cell], results: Mapping[str, Measures]) -> list[str]:
    """What the marks in use mean, and what else would be misread."""
    calls = any(measures.get("calls") for cell in cells for measures in usable(cell, results))
    return [f"{mark} {MARKS[mark]}" for mark in marked("", cells, results)] + [CALLS_CAVEAT] * calls


def notes_of(cells: Sequence[Cell], results: Mapping[str, Measures]) -> list[str]:
    """What the runs noted."""
    found = ((cell, measures) for cell in cells for measures in usable(cell, results))
    return gathered(((str(c), note) for c, m in found for note in m.get("notes", ())), len(cells))
