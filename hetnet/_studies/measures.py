"""What a study takes from each run: its figures, and its curves by round or by step."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet._common.scenario.scenario import Scenario
from hetnet._coordinator.verdict import breaks_constraints
from hetnet._gaps import gaps_along
from hetnet._result_tables import RunTables
from hetnet._studies.points import Measures

_ALWAYS = (
    *("qos_met_share", "feasible", "users", "served", "qos_met", "blocked_share"),
    *("overloaded_stations", "objective", "bound", "gap", "rate_p10", "rate_median", "jain_index"),
    *("rounds", "verdict", "converged", "messages", "bytes", "handovers", "dropped", "violations"),
    *("fault_hits", "users_dropped", "dip", "rounds_to_recover", "seconds"),
)
# The columns that only runs over time have, named as in the summary's `time` table.
TIME_MEASURES = (
    "served_share",
    "handovers_per_user_min",
    "ping_pong_share",
    "drops_per_user_min",
    "blocking",
)
_LATER_TIME_MEASURES = (
    *("call_drop_share", "failures_per_user_min", "forced_handovers"),
    *("link_failures", "handover_failures", "mean_stay_s"),
)
# Those that only snapshots have.
_RADIO_MEASURES = ("covered_share", "sinr_p5_db", "sinr_median_db", "rate_geometric_mean")
_OF_ONE_MOMENT = ("blocked_share", "overloaded_stations", "rate_p10", "rate_median")
# Over time, these are means over the steps.
_RATES = ("rate_p10_mbps", "rate_median_mbps", "throughput_mbps")
_ENERGY = ("watts", "stations_asleep")
CURVES = ("qos_met_share", "served_share", "objective", "bound", "gap")


def measure_names(over_time: bool) -> tuple[str, ...]:
    """In the order of their columns."""
    if over_time:
        return (
            *_ALWAYS,
            *TIME_MEASURES,
            "seconds_to_recover",
            *_RATES,
            *_ENERGY,
            "joules_per_bit",
            *_LATER_TIME_MEASURES,
        )
    return *_ALWAYS, *_RATES, *_RADIO_MEASURES, *_ENERGY, "joules_per_bit"


def measures_of(scenario: Scenario, result: RunTables) -> Measures:
    """A run that broke an invariant has an `error`, and keeps its figures even so."""
    summary, time = whole_run(result.summary), result.summary.get("time")
    faults = [fault for fault in summary["faults"] if fault["hits"]]

    def slowest(key: str) -> float | None:
        waits = [fault.get(key) for fault in faults]
        return None if None in waits else max(waits, default=None)

    def known(key: str) -> list[float]:
        return [fault[key] for fault in faults if fault.get(key) is not None]

    found = summary | {
        "feasible": not breaks_constraints(summary),
        "dropped": time["drops"] if time else int(result.rounds["dropped"].sum()),
        "fault_hits": min((fault["hits"] for fault in summary["faults"]), default=None),
        "users_dropped": sum(known("users_dropped")),
        "dip": max(known("dip"), default=None),
        "rounds_to_recover": slowest("rounds_to_recover"),
        "seconds_to_recover": slowest("seconds_to_recover"),
        "seconds": summary["seconds"]["total"],
    }
    measures = {
        name: found[name] for name in (*measure_names(bool(time)), "notes", "in_real_units")
    }
    measures |= {"calls": bool(time) and scenario.has_calls, "curves": _curves(result)}
    if summary["breaches"]:
        measures["error"] = f"An invariant was broken: {summary['breaches'][0]}"
    return measures


def whole_run(summary: dict[str, Any]) -> dict[str, Any]:
    """The summary, with no figure left that is of the last step alone. Counts become means."""
    time = summary.get("time")
    if not time:
        present = max(summary["users"] - summary["away"], 1)
        return summary | {"blocked_share": summary["blocked"] / present}
    return {
        **summary,
        **dict.fromkeys((*_OF_ONE_MOMENT, *_RADIO_MEASURES)),
        **{name: time.get(name) for name in ("qos_met_share", "gap", *TIME_MEASURES)},
        **{name: time.get(f"mean_{name}") for name in (*_RATES, *_ENERGY, "jain_index")},
        **{name: time.get(name) for name in ("joules_per_bit", *_LATER_TIME_MEASURES)},
        "users": time["mean_present"],
        "served": time["mean_present"] * (time["served_share"] or 0),
        "qos_met": time["mean_present"] * (time["qos_met_share"] or 0),
        "objective": time["mean_objective"],
        "bound": time["mean_bound"],
    }


def upgraded(found: Measures) -> Measures:
    """A point of release 0.1.0, with what follows from its figures. Others are as they are."""
    if found.get("served") is None or "qos_met_share" in found:
        return found
    met_among_served = found["qos_met"] / max(found["served"], 1)
    return found | {
        "qos_met_share": met_among_served * (1 - found["blocked_share"]),
        "feasible": found.get("feasible", not breaks_constraints(found)),
        "dropped": found.get("users_dropped"),  # there it counted every loss of service
        "users_dropped": None,
    }


def is_over_time(measures: Mapping[str, Any]) -> bool:
    """Whether a point followed its network over time."""
    return "served_share" in measures


def _curves(result: RunTables) -> dict[str, list[float | None]]:
    along, history = ("time_s", result.steps) if result.steps else ("round", result.rounds)
    objective, bound = history["objective"], history["bound"].astype(np.float64)
    gaps = gaps_along(history, result.summary)
    present = np.where(history["present"] > 0, history["present"], np.nan)
    curves = history["qos_met"] / present, history["served"] / present, objective, bound, gaps
    return {
        name: [value if math.isfinite(value) else None for value in curve.tolist()]
        for name, curve in zip((along, *CURVES), (history[along], *curves), strict=True)
    }
