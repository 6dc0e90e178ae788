"""A report's charts. The size of none of them grows with the number of users."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hetnet._common.scenario.fault import Fault
from hetnet._gaps import gaps_along
from hetnet._plot_style import ALARM, INK, colour, draw_cdf, literal, plain_log_ticks
from hetnet._report.reading import Run

WIDTH_INCHES = 10.0
MOST_TIERS = 8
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
    gaps = gaps_along(rounds, run.summary)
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
    users, mbps_per_rate = run.users, run.summary["bps_per_rate"] / 1e6
    scales = {"Rate, in blocks times bit/s/Hz": 1.0, "Rate, Mbit/s": mbps_per_rate}
    (label, scale), (other_label, other_scale) = list(scales.items())[
        :: -1 if run.summary.get("in_real_units") else 1
    ]
    served = (users.station >= 0) & (users.rate > 0)
    rate, tier = users.rate[served] * scale, run.tier[users.station[served]]
    figure = Figure((WIDTH_INCHES, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.set_xscale("log")
    draw_cdf(axes, rate, color=INK, linewidth=2, label="served users", zorder=3)
    if blocked := int(users.blocked.sum()):
        share = blocked / (blocked + len(rate))
        draw_cdf(axes, rate, share, color=ALARM, label=f"with the {share:.1%} blocked")
    if 1 < len(serving := np.unique(tier)) <= MOST_TIERS:
        for k in serving:
            name = literal(run.tier_names[k], 24)
            draw_cdf(axes, rate[tier == k], color=colour(k), linewidth=1, label=name)
    if len(asked := np.unique(users.gamma[users.gamma > 0] * scale)) <= 4:
        for gamma in asked:
            axes.axvline(gamma, color="#777777", linestyle=":", label=f"asked for: {gamma:.3g}")
    axes.set_xlabel(label)
    plain_log_ticks(axes.xaxis)
    above = axes.twiny()
    above.set(xscale="log", xlim=np.array(axes.get_xlim()) * other_scale / scale)
    above.set_xlabel(other_label)
    above.grid(False)
    plain_log_ticks(above.xaxis)
    figure.legend(loc="outside right center")
    return figure
