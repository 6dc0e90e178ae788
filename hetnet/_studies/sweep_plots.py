"""A sweep's plots. The first varied key runs along x, and the second gives the line styles."""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hetnet._common.arrays import Floats
from hetnet._common.units import parse_speed
from hetnet._plot_style import colour, literal, plot_style
from hetnet._studies.grid import Axes, Cell, describe
from hetnet._studies.points import Measures
from hetnet._studies.sweep_results import any_over_time, cell_mean, legend, marked

_TITLES = {
    "qos_met_share": "Users whose QoS is met",
    "objective": "Objective",
    "blocked_share": "Blocked",
    "rate_p10": "10th-percentile rate of served users",
    "gap": "Gap to the policy's bound",
    "rate_median": "Median rate of served users",
    "rounds": "Rounds",
    "messages": "Messages",
    "dip": "Deepest dip under a fault",
    "rounds_to_recover": "Rounds to recover, in runs that did",
}
_TITLES_OVER_TIME = {
    "qos_met_share": "Users whose QoS is met, over all steps",
    "served_share": "Users served, over all steps",
    "objective": "Mean objective of a step",
    "handovers_per_user_min": "Handovers per user-minute",
    "ping_pong_share": "Handovers that are ping-pongs",
    "drops_per_user_min": "Drops per user-minute",
    "blocking": "Arrivals refused",
    **{name: _TITLES[name] for name in ("gap", "messages", "dip")},
    "seconds_to_recover": "Seconds to recover, in runs that did",
}
_OF_A_WHOLE = ("qos_met_share", "served_share", "blocked_share", "ping_pong_share", "blocking")
_SHARES = (*_OF_A_WHOLE, "gap", "dip")
_KM_PER_H = 3.6  # in 1 m/s
_STYLES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_COLUMNS = 3
_MOST_TICKS = 8


def plot_files(axes: Axes) -> dict[str, dict[str, str]]:
    """Each figure's file name, with the values that it holds fixed."""
    keys = list(axes)
    fixed = keys[2:] if len(keys) > 1 and len(axes[keys[1]]) <= len(_STYLES) else keys[1:]
    places = itertools.product(*(axes[key] for key in fixed))
    return {
        f"sweep-{number}.png" if number > 1 else "sweep.png": dict(zip(fixed, texts, strict=True))
        for number, texts in enumerate(places, 1)
    }


def write_plots(
    folder: Path, axes: Axes, cells: Sequence[Cell], results: Mapping[str, Measures]
) -> None:
    """Means with 95 % intervals over seeds."""
    for name, fixed in plot_files(axes).items():
        shown = [cell for cell in cells if fixed.items() <= cell.place.items()]
        with plot_style():
            _figure(axes, fixed, shown, results).savefig(folder / name)


def _figure(
    axes: Axes, fixed: dict[str, str], cells: Sequence[Cell], results: Mapping[str, Measures]
) -> Figure:
    along, styled, *_ = *(key for key in axes if key not in fixed), "", ""
    policies = list(dict.fromkeys(cell.policy for cell in cells))
    styles = list(axes.get(styled, [""]))
    series: dict[tuple[str, str], list[Cell]] = {}
    for cell in cells:
        series.setdefault((cell.policy, cell.place.get(styled, "")), []).append(cell)
    titles = _TITLES_OVER_TIME if any_over_time(cells, results) else _TITLES
    measures = [
        name
        for name in titles
        if any(math.isfinite(cell_mean(cell, results, name)[0]) for cell in cells)
    ] or ["objective"]
    rows = math.ceil(len(measures) / _COLUMNS)
    figure = Figure(
        (11, 2.7 * rows + 0.6 + 0.2 * math.ceil(len(series) / _COLUMNS)), layout="constrained"
    )
    for number, measure in enumerate(measures, 1):
        panel = figure.add_subplot(rows, _COLUMNS, number, sharex=next(iter(figure.axes), None))
        x, numeric = _x_axis(panel, along, axes.get(along, {"": ""}))
        order = np.argsort(x)
        for k, ((policy, style), own) in enumerate(series.items()):
            mean, half = np.array([cell_mean(cell, results, measure) for cell in own])[order].T
            line, marker = _STYLES[styles.index(style)]
            panel.errorbar(
                x[order] + (0 if numeric else 0.6 * ((k + 0.5) / len(series) - 0.5)),
                mean,
                half,
                color=colour(policies.index(policy)),
                linestyle=line if numeric else "none",
                marker=marker,
                capsize=2,
                elinewidth=0.9,
                label=literal(
                    marked(policy + f", {styled}={style}" * bool(styled), own, results), 60
                ),
            )
        panel.set_title(titles[measure])
        low, high = panel.get_ylim()
        if measure != "objective":  # an interval may reach below 0, but the measure cannot
            top = min(high, 1.03) if measure in _OF_A_WHOLE else high
            panel.set_ylim(max(low, -0.03 * high), top)
        if measure in _SHARES:
            panel.yaxis.set_major_formatter(PercentFormatter(1))
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=_COLUMNS, handlelength=3.5)
    seeds = len(cells[0].seeds)
    what = f"Means of {seeds} seeds, with 95 % intervals" if seeds > 1 else "One seed"
    title = f"{what}: {describe(fixed)}" if fixed else what
    figure.suptitle("\n".join(literal(line, 130) for line in (title, *legend(cells, results))))
    return figure


def _x_axis(panel: Panel, key: str, values: Mapping[str, object]) -> tuple[Floats, bool]:
    """Label the axis. Gives each value's place on it, and whether the values are numbers."""
    if key.endswith(".speed"):
        values = {text: parse_speed(text) * _KM_PER_H for text in values}
        key += " (km/h)"
    numeric = all(type(value) in (int, float) for value in values.values())
    x = np.array(list(values.values() if numeric else range(len(values))), np.float64)
    if numeric and x.max() >= 50 * x.min() > 0:
        panel.set_xscale("log")
        panel.minorticks_off()
    if not numeric:
        names = [literal(text, 24) for text in values]
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 36 else {}
        panel.set_xticks(x, names, **slant)  # type: ignore[arg-type]
        panel.set_xlim(-0.5, len(x) - 0.5)
    elif len(x) <= _MOST_TICKS:
        panel.set_xticks(x, [f"{value:g}" for value in x])
    panel.set_xlabel(literal(key, 48))
    return x, numeric
