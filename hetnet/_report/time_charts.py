"""The charts of a run over time. Their size does not grow with its duration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hetnet._common.arrays import Floats
from hetnet._plot_style import ALARM, INK, colour
from hetnet._report.charts import FaultSpan, mark_faults, stacked
from hetnet._report.reading import Run

_MOST_POINTS = 600


def steps_per_point(run: Run) -> int:
    """How many steps each point of a curve stands for."""
    return -(-len(run.history["time_s"]) // _MOST_POINTS)


def time_series(run: Run) -> Figure:
    """Users, objective and bound, handovers, drops, refusals, sleep, power and faults, by step."""
    steps, step_s = run.history, run.summary["time"]["step_s"]
    starts = np.arange(0, len(steps["time_s"]), steps_per_point(run))
    sizes = np.diff(starts, append=len(steps["time_s"]))
    time_s = np.add.reduceat(steps["time_s"], starts) / sizes

    def plot(axes: Axes, values: Floats, style: str, color: str, label: str = "") -> None:
        mean = np.add.reduceat(values, starts) / sizes
        axes.plot(time_s, mean, style, color=color, label=label, marker="." * (len(mean) < 3))
        if len(mean) < len(values):  # a mean alone would hide a bad step
            low, high = (pick.reduceat(values, starts) for pick in (np.fmin, np.fmax))
            axes.fill_between(time_s, low, high, color=color, alpha=0.2, linewidth=0)

    faults = [
        FaultSpan(
            entry["fault"].partition(":")[0],
            entry["first_s"] - step_s / 2,
            (np.inf if entry["last_s"] is None else entry["last_s"]) + step_s / 2,
        )
        for entry in run.summary["faults"]
    ]
    heights = {"users": 1.9, "objective": 1.7, "handovers": 1.0, "dropped": 1.0}
    # Where everyone arrives at the start, refusals would be one spike and then nothing.
    heights["blocked"] = float(steps["arrivals"][1:].any())
    heights["stations_asleep"] = float(np.any(steps.get("stations_asleep", 0)))
    levels = {"throughput_mbps": "Throughput,\nMbit/s", "watts": "Power, W"}
    heights |= {name: float(name in steps) for name in levels}
    figure, panels = stacked(heights, faults)
    for name in levels.keys() & panels.keys():
        plot(panels[name], steps[name], "-", colour(4))
        panels[name].set(ylabel=levels[name], ylim=(0, 1.08 * steps[name].max() or 1))
    plot(panels["users"], steps["qos_met"], "-", colour(2), "QoS met")
    if (steps["qos_met"] != steps["served"]).any():
        plot(panels["users"], steps["served"], "--", ALARM, "served")
    plot(panels["users"], steps["present"], ":", INK, "present")
    plot(panels["objective"], steps["objective"], "-", colour(0), "objective")
    if np.isfinite(steps["bound"][steps["present"] > 0]).any():  # an empty step's is always 0
        plot(panels["objective"], steps["bound"], "--", INK, "proven bound")
    if (broken := np.add.reduceat(steps["violations"], starts) > 0).any():
        objective = (np.add.reduceat(steps["objective"], starts) / sizes)[broken]
        panels["objective"].plot(time_s[broken], objective, "x", color=ALARM, label="violation")
    panels["objective"].set_ylabel("Objective")
    panels["users"].set_ylabel("Users")
    counts = ("handovers", "Handovers", colour(1)), ("dropped", "Drops", ALARM)
    more = ("blocked", "Refused", colour(6)), ("stations_asleep", "Asleep", colour(0))
    for name, title, color in (*counts, *more):
        if name in panels:
            plot(panels[name], steps[name], "-", color)
            top = max(steps[name].max(), 1)
            panels[name].set(ylabel=f"{title}\nin a step", ylim=(-0.04 * top, 1.08 * top))
    if np.any(steps.get("forced_handovers", 0)):
        plot(panels["handovers"], steps["forced_handovers"], "--", colour(6), "forced handovers")
    failures = np.add(steps.get("link_failures", 0), steps.get("handover_failures", 0))
    if failures.any():
        plot(panels["dropped"], failures, "-.", INK, "drops by failure")
    if warm_up := run.summary["time"].get("warm_up_steps"):
        for axes in panels.values():
            axes.axvspan(-step_s, (warm_up - 0.5) * step_s, color=INK, alpha=0.07, linewidth=0)
        panels["users"].fill([], [], color=INK, alpha=0.1, label="warm-up")
    for name in panels.keys() - {"objective", "faults", *levels}:
        panels[name].yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        panels[name].yaxis.set_major_formatter("{x:,.0f}")
    end_s = steps["time_s"][-1] + step_s / 2
    mark_faults(panels, faults, end_s)
    figure.axes[-1].set(xlabel="Time, s", xlim=(-step_s / 2, end_s))
    figure.legend(loc="outside upper right", ncols=4)
    figure.align_ylabels()
    return figure
