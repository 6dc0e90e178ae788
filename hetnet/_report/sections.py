"""What a report says, one function for each section."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet._baselines import BASELINES
from hetnet._common.plain_text import counted
from hetnet._common.scenario.fault import Fault
from hetnet._coordinator.monitor.figures import amount
from hetnet._plot_style import ALARM
from hetnet._report import charts
from hetnet._report.association_map import association_map
from hetnet._report.coverage import coverage
from hetnet._report.headline import blocked_share
from hetnet._report.load import load
from hetnet._report.map_drawing import HOW_TO_MOVE
from hetnet._report.markup import Parts, aside, bar, join, picture, table, tag
from hetnet._report.overview_map import overview
from hetnet._report.reading import Run

Section = Callable[[Run], Parts]

MOST_USERS_ON_MAP = 4000
_USERS_IN_WINDOW = 1500
_MEANING = {
    "no usable link": "no station could meet the user's QoS, even with all its blocks",
    "priced out": "its blocks are worth more to others; --serve-first puts serving before rates",
    "no room": "the stations that could serve the user had too few blocks left",
    "stations down": "the stations that could serve the user were down or asleep",
    "unanswered": "the user's requests got no answer",
    "interrupted": "the user was handing over, out of sync, or connecting again after a failure",
}


def _map(run: Run) -> Parts:
    users = run.users
    placed = np.flatnonzero(np.isfinite(users.x_m) & np.isfinite(users.y_m))
    if not len(placed):
        yield tag("p", "This run's users have no positions, so there is no map.")
        return
    whole = len(placed) <= MOST_USERS_ON_MAP
    if not whole:
        figure, placed = overview(run, placed, _USERS_IN_WINDOW)
        yield picture(figure, "Users and their blocked share over the whole area")
        where = "blocking is worst" if users.blocked.any() else "users are densest"
        yield tag("p", f"Below are the {len(placed):,} users in the black frame, where {where}.")
    yield association_map(run, placed, whole)
    yield aside(
        f"Point at a station or user for its figures; click to pick out its cell. {HOW_TO_MOVE}"
    )


def _convergence(run: Run) -> Parts:
    summary = run.summary
    # A window counts the protocol's rounds, which are not a baseline's.
    marked = [] if summary["policy"] in BASELINES else summary["faults"]
    faults = [Fault.model_validate(entry["fault"]) for entry in marked]
    if len(run.history["round"]) > 1:
        yield picture(charts.convergence(run, faults), "Objective and served users by round")
    else:
        yield tag("p", "The answer came in one step, so there are no rounds to plot.")
    yield from traffic_and_faults(run)
    if undisturbed := summary["undisturbed"]:
        yield aside(f"Without faults the objective is {amount(undisturbed['objective'])}.")


def traffic_and_faults(run: Run) -> Parts:
    """What the protocol sent, and what each fault cost."""
    summary = run.summary
    if summary["messages"]:
        traffic = [counted(summary[f"{name}s"], name) for name in ("message", "byte", "handover")]
        lost, restarts = f"{summary['lost']:,} messages lost", summary["restarts"]
        yield aside(", ".join([*traffic, lost, counted(restarts, "actor restart")]) + ".")
    if summary["faults"]:
        unit = "seconds" if "time" in summary else "rounds"
        recovery = f"{unit.capitalize()} to recover"
        header = ("Fault", "Hits", "Users dropped", "Dip", recovery, "Extra messages")
        yield table(header, (_fault_row(*pair, unit) for pair in enumerate(summary["faults"], 1)))


def _fault_row(number: int, entry: dict[str, Any], unit: str) -> list[str]:
    waited = entry[f"{unit}_to_recover"]
    name, hits = f"{number}. {entry['fault']}", entry.get("hits")
    if hits == 0:
        return [name, "never hit", *[""] * 4]
    return [
        name,
        "" if hits is None else f"{hits:,}",
        f"{entry['users_dropped']:,}",
        f"{entry['dip']:.1%}",
        "not seen" if waited is None else f"{waited:,}".removesuffix(".0"),
        f"{entry['extra_messages']:+,}",
    ]


def _rates(run: Run) -> Parts:
    summary = run.summary
    if not summary["served"]:
        yield tag("p", "Nobody was served, so there are no rates.")
    elif summary["rate_median"] is None or not (run.users.rate > 0).any():
        yield tag("p", "This run has no rates: an assignment instance has no radio.")
    else:
        yield tag(
            "p",
            f"Among served users the 10th percentile is {run.rate(summary['rate_p10'])}, the "
            f"median {run.rate(summary['rate_median'])} and Jain's index "
            f"{summary['jain_index']:.2f}. Blocked, and so left out: {blocked_share(summary)}.",
        )
        yield picture(charts.rate_cdf(run), "Cumulative distribution of long-term rates")


def _blocked(run: Run) -> Parts:
    summary = run.summary
    rows = [
        [
            join([tag("b", reason), f": {_MEANING[reason]}" if reason in _MEANING else ""]),
            f"{count:,}",
            bar(count / (summary["users"] - summary["away"]), ALARM),
        ]
        for reason, count in sorted(summary["blocked_by_reason"].items(), key=lambda row: -row[1])
    ]
    yield table(("Reason", "Users", "Of those present"), rows) if rows else tag("p", "Nobody.")
    if summary["away"]:
        yield aside(f"Away at the end, and not counted as blocked: {summary['away']:,}.")
    if below := summary["served"] - summary["qos_met"]:
        yield tag("p", f"Served, but below their QoS: {counted(below, 'user')}.")


def _scenario(run: Run) -> Parts:
    yield tag(
        "p", "In the result folder, ", tag("code", "hetnet run scenario.toml"), " repeats it."
    )
    yield tag("pre", run.scenario_text.replace("\r\n", "\n"))
    everything = json.dumps(run.summary, indent=2, ensure_ascii=False)
    yield tag("details", tag("summary", "summary.json"), tag("pre", everything))


SECTIONS: dict[str, Section] = {
    "Map": _map,
    "Convergence": _convergence,
    "Coverage and SINR": coverage,
    "Rates": _rates,
    "Load by tier": load,
    "Blocked users": _blocked,
    "Scenario": _scenario,
}
