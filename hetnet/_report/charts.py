"""A report's charts. The size of none of them grows with the number of users."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hetnet._common.arrays import Floats
from hetnet._common.scenario.fault import Fault
from hetnet._coordinator.events import gap
from hetnet._plot_style import ALARM, INK, colour, literal, plain_log_ticks
from hetnet._report.reading import Run

WIDTH_INCHES = 10.0
_QUANTILES = 400
_MOST_TIERS = 8
_MOST_FAULT_LANES = 12
_LEAST_GAP = 1e-6  # a closed gap has to be somewhere on a log scale


class FaultSpan(NamedTuple):
    """Where a fault lies along a chart's axis."""

    kind: str
    start: float
    end: float


def stacked(
    heights: dict[str, float], faults: Sequence[FaultSpan]
) -> tuple[Figure, dict[str, Axes]]:
    """Panels on one axis, by name, and one for any faults. Those of no height are left out."""
    lanes = bool(faults) * (0.25 + 0.2 * min(len(faults), _MOST_FAULT_LANES))
    heights = {name: height for name, height in (heights | {"faults": lanes}).items() if height}
    figure = Figure((WIDTH_INCHES, sum(heights.values()) + 0.5), layout="constrained")
    column = figure.subplots(len(heights), sharex=True, height_ratios=[*heights.values()])
    return figure, dict(zip(heights, column, strict=True))


def convergence(run: Run, faults: Sequence[Fault]) -> Figure:
    """Objective and bound, the gap between them, served users and faults, round by round."""
    rounds, minimise = run.history, run.summary["sense"] == "min"
    number, objective, bound = rounds["round"], rounds["objective"], rounds["bound"]
    gaps = np.array([gap(*pair, minimise) for pair in zip(objective, bound, strict=True)])
    if minimise:  # a cost that leaves jobs out is not comparable with the bound
        gaps[rounds["served"] < rounds["present"]] = np.nan
    heights = {"objective": 2.3, "gap": 1.2 * np.isfinite(gaps).any(), "served": 1.2}
    spans = [FaultSpan(it.kind, it.first - 0.5, (it.last or np.inf) + 0.5) for it in faults]
    figure, panels = stacked(heights, spans)

    top = panels["objective"]
    top.plot(number, objective, color=colour(0), label="cost" if minimise else "objective")
    if np.isfinite(bound).any():
        top.plot(number, bound, "--", color=INK, linewidth=1.1, label="proven bound")
        # The first bounds can be so loose that they would flatten all the rest.
        shown = np.append(objective, bound[len(bound) // 10 :])
        low, high = np.nanmin(shown), np.nanmax(shown)
        if high > low:
            top.set_ylim(low - 0.08 * (high - low), high + 0.15 * (high - low))
    top.set_ylabel("Cost" if minimise else "Objective")
    if "gap" in panels:
        panels["gap"].semilogy(number, 100 * np.maximum(gaps, _LEAST_GAP), color=colour(6))
        panels["gap"].set_ylabel("Gap, %")
        plain_log_ticks(panels["gap"].yaxis)
    served = panels["served"]
    met = rounds.get("qos_met", rounds["served"])
    served.plot(number, met, color=colour(2), label="QoS met" if "qos_met" in rounds else "served")
    if (met != rounds["served"]).any():
        served.plot(number, rounds["served"], "--", color=ALARM, label="served")
    served.plot(number, rounds["present"], ":", color=INK, linewidth=1.1, label="present")
    served.set_ylabel("Users")
    served.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    served.yaxis.set_major_formatter("{x:,.0f}")
    if (broken := rounds["violations"] > 0).any():
        top.plot(number[broken], objective[broken], "x", color=ALARM, label="violation")
    mark_faults(panels, spans, number[-1] + 0.5)
    figure.axes[-1].set(xlabel="Round", xlim=(number[0] - 0.5, number[-1] + 0.5))
    figure.axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper right", ncols=5)
    figure.align_ylabels()
    return figure


def mark_faults(panels: dict[str, Axes], faults: Sequence[FaultSpan], end: float) -> None:
    """A lane for each fault, and a shade across all panels. The axis stops at `end`."""
    if not faults:
        return
    lanes = panels["faults"]
    for k, fault in enumerate(faults):
        first, last = fault.start, min(fault.end, end)
        if first < last:
            lanes.barh(k % _MOST_FAULT_LANES, last - first, 0.6, first, color=ALARM, alpha=0.7)
            for axes in panels.values() if len(faults) <= _MOST_FAULT_LANES else ():
                axes.axvspan(first, last, color=ALARM, alpha=0.07, linewidth=0)
    names = [f"{k}. {fault.kind}" for k, fault in enumerate(faults, 1)]
    names = names if len(faults) <= _MOST_FAULT_LANES else []
    lanes.set_yticks(range(len(names)), names)
    lanes.set(ylim=(min(len(faults), _MOST_FAULT_LANES) - 0.4, -0.6), ylabel="Faults" * (not names))
    lanes.grid(False, axis="y")


def rate_cdf(run: Run) -> Figure:
    """Long-term rates of the served users, and of everyone with the blocked at rate 0."""
    users = run.users
    served = (users.station >= 0) & (users.rate > 0)
    rate, tier = users.rate[served], run.tier[users.station[served]]
    figure = Figure((WIDTH_INCHES, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.set_xscale("log")
    _cdf(axes, rate, 0, color=INK, linewidth=2, label="served users", zorder=3)
    if blocked := int(users.blocked.sum()):
        share = blocked / (blocked + len(rate))
        _cdf(axes, rate, share, color=ALARM, label=f"with the {share:.1%} blocked")
    if 1 < len(serving := np.unique(tier)) <= _MOST_TIERS:
        for k in serving:
            name = literal(run.tier_names[k], 24)
            _cdf(axes, rate[tier == k], 0, color=colour(k), linewidth=1, label=name)
    if len(asked := np.unique(users.gamma[users.gamma > 0])) <= 4:
        for gamma in asked:
            axes.axvline(gamma, color="#777777", linestyle=":", label=f"asked for: {gamma:.3g}")
    axes.set(xlabel="Rate, in blocks times bit/s/Hz", ylabel="Users at or below", ylim=(0, 1.01))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plain_log_ticks(axes.xaxis)
    if run.summary["bps_per_rate"]:
        scale = run.summary["bps_per_rate"] / 1e6
        above = axes.twiny()
        above.set(xscale="log", xlim=np.array(axes.get_xlim()) * scale, xlabel="Mbit/s")
        above.grid(False)
        plain_log_ticks(above.xaxis)
    figure.legend(loc="outside right center")
    return figure


def _cdf(axes: Axes, values: Floats, start: float, **look: object) -> None:
    ranks = np.unique(np.linspace(0, len(values) - 1, _QUANTILES).astype(np.int64))
    shares = start + (1 - start) * np.append(0, (ranks + 1) / len(values))
    axes.step(np.sort(values)[np.append(0, ranks)], shares, where="post", **look)  # type: ignore[arg-type]


def station_loads(run: Run) -> Figure:
    """How evenly blocks and users are spread over each tier's stations."""
    stations = run.stations
    figure = Figure((WIDTH_INCHES, 2.6), layout="constrained")
    blocks, users = figure.subplots(1, 2)
    # An overloaded station hands out no more than it has, so its load alone would hide it.
    used = np.maximum(stations["load"], stations["reserved"]) / np.maximum(stations["budget"], 1)
    for k, name in enumerate(run.tier_names[:_MOST_TIERS]):
        up = np.flatnonzero((run.tier == k) & (stations["budget"] > 0))
        if not len(up):
            continue
        ranks = np.unique(np.linspace(0, len(up) - 1, _QUANTILES).astype(np.int64))
        edges = np.append(ranks / len(up), 1)
        look = {"color": colour(k), "baseline": None}
        # Thinner each time, so that tiers which are all full do not hide each other.
        blocks.stairs(-np.sort(-used[up])[ranks], edges, linewidth=max(6 - 2.4 * k, 1.2), **look)
        counts = -np.sort(-stations["users"][up])[ranks]
        users.stairs(counts, edges, linewidth=1.5, label=literal(name, 24), **look)
    blocks.axhline(1, color="#777777", linestyle=":", linewidth=1, label="budget")
    blocks.set(ylabel="Blocks in use, or needed if more", ylim=(0, 1.06 * max(used.max(), 1)))
    blocks.yaxis.set_major_formatter(PercentFormatter(1))
    users.set(ylabel="Users", ylim=(0, 1.06 * max(stations["users"].max(), 1)))
    users.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in (blocks, users):
        axes.set(xlabel="Stations of the tier, highest first", xlim=(0, 1))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right center")
    return figure
