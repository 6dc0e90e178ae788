"""The ten figures: the table of each, and its drawing, made from that table and nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hetnet._common.arrays import Floats
from hetnet._plot_style import colour, plain_log_ticks
from hetnet._studies.printed import plus_minus
from hetnet._studies.reproduction.drop import AT_GAMMA, EDGES
from hetnet._studies.reproduction.plan import CENTRAL, FEMTOS, GAMMA, MAX_SINR, SPARE, USERS
from hetnet._studies.reproduction.pooling import Pool
from hetnet._studies.table import Row

_COLUMNS = {GAMMA: "gamma", FEMTOS: "femtos_per_macro", USERS: "users_per_macro", SPARE: "spare"}
_QUANTILES = np.arange(1, 20) / 20
# From a hundredth of gamma to thirty times it, and finest where the curves are steep.
_CDF_EDGES = [AT_GAMMA + k for k in (*range(-200, -50, 5), *range(-50, 50), *range(50, 151, 5))]
_LOOKS = {
    "paper": ("paper", colour(1), "s"),
    "market": ("market", colour(0), "o"),
    MAX_SINR["intervals"]: ("max-SINR, intervals", "#333333", "^"),
    MAX_SINR["share"]: ("max-SINR, share", "#999999", "v"),
    "lp": ("LP", colour(2), "D"),
    "lp-rounding": ("LP, rounded", colour(3), "x"),
}
_LABELS = {
    "rate": "Rate, in blocks times bit/s/Hz",
    "cdf": "Served users below",
    "quantile": "Quantile of served users",
    "gamma": "Rate asked for",
    "femtos_per_macro": "Femto stations for each macro",
    "users_per_macro": "Users for each macro",
    "utility": "Mean ln(1 + rate) of served users",
    "log10_no_outage": "log10 P(no served user in outage),\nfor each macro",
}
_PANELS = {"gamma": "Rate asked for: {}", "users_per_macro": "{} users for each macro"}
_PROBLEMS = {"rate": "rate problem", "outage": "outage problem at 10 %"}


@dataclass(frozen=True)
class Chart:
    """One of the paper's figures. `x`, `y` and `panel` are columns of its table."""

    title: str
    sweep: str
    problem: str
    x: str
    y: str
    panel: str = "gamma"
    rates: str = "faded"


CHARTS = {
    f"fig{number:02}": chart
    for number, chart in enumerate(
        (
            Chart("Long-term rate", "cdf", "rate", "rate", "cdf", rates="static"),
            Chart("Instantaneous rate", "cdf", "rate", "rate", "cdf"),
            Chart("Instantaneous rate", "cdf", "outage", "rate", "cdf"),
            Chart("Gain in instantaneous rate over max-SINR", "cdf", "rate", "quantile", "gain"),
            Chart("Femto stations", "femtos", "rate", "femtos_per_macro", "utility"),
            Chart("Femto stations", "femtos", "outage", "femtos_per_macro", "log10_no_outage"),
            Chart("Users", "users", "rate", "users_per_macro", "utility"),
            Chart("Users", "users", "outage", "users_per_macro", "log10_no_outage"),
            Chart("Spare blocks", "spare", "rate", "gamma", "utility", "users_per_macro"),
            Chart("Spare blocks", "spare", "outage", "gamma", "log10_no_outage", "users_per_macro"),
        ),
        1,
    )
}


def chart_rows(chart: Chart, pools: Sequence[Pool]) -> list[Row]:
    """A row for each plotted point, with its curve's shares of users beside it."""
    rows = []
    for pool in pools:
        place = {_COLUMNS[key]: text for key, text in pool.place.items()}
        blocked, half_width = pool.blocked_share()
        beside = {"blocked_share": blocked, "blocked_half_width": half_width}
        beside |= dict(
            zip(("qos_met_share", "qos_met_half_width"), pool.qos_met_share(), strict=True)
        )
        beside["feasible"] = pool.feasible
        for values in _values(chart, pool, pools):
            rows.append(
                place | {"policy": pool.policy, **values, **beside, "drops": len(pool.drops)}
            )
    return rows


def _values(chart: Chart, pool: Pool, pools: Sequence[Pool]) -> Iterator[Row]:
    if chart.y == "cdf":
        if pool.policy not in CENTRAL:
            rates = pool.gamma * EDGES[_CDF_EDGES]
            for rate, cdf, half in zip(rates, *pool.cdf(chart.rates, _CDF_EDGES), strict=True):
                yield {"rate": rate, "cdf": cdf, "half_width": half}
    elif chart.y == "gain":
        for overload, name in () if pool.policy in MAX_SINR.values() else MAX_SINR.items():
            (baseline,) = (p for p in pools if (p.policy, p.gamma) == (name, pool.gamma))
            gains = pool.gain(baseline, chart.rates, _QUANTILES, with_blocked=False)
            for quantile, gain, half in zip(_QUANTILES, *gains, strict=True):
                yield {"overload": overload, "quantile": quantile, "gain": gain, "half_width": half}
    else:
        yield dict(zip((chart.y, "half_width"), pool.mean(chart.y), strict=True))


def draw(name: str, chart: Chart, rows: Sequence[Row]) -> Figure:
    """A column of panels for each value of `chart.panel`. Bands and bars are 95 % intervals."""
    panels = _split(rows, chart.panel)
    heights = {"cdf": [3.6], "gain": [2.8, 2.8]}.get(chart.y, [1.6, 3.2])
    trend = chart.y not in ("cdf", "gain")
    # Fixed margins: working them out would take longer than all the drawing.
    above, below = 0.65, 1.05 if trend else 0.55
    height = sum(heights) + above + below
    figure = Figure((11, height))
    figure.subplots_adjust(0.08, below / height, 0.985, 1 - above / height, 0.07, 0.08)
    grid = figure.subplots(
        len(heights), len(panels), sharex="col", sharey="row", squeeze=False, height_ratios=heights
    )
    for column, (value, own) in zip(grid.T, panels.items(), strict=True):
        column[0].set_title(_PANELS[chart.panel].format(value))
        column[-1].set_xlabel(_LABELS[chart.x])
        if chart.y == "cdf":
            _cdfs(column[0], chart, own)
        elif chart.y == "gain":
            for axes, (overload, part) in zip(column, _split(own, "overload").items(), strict=True):
                _gains(axes, chart, overload, part)
        else:
            _trends(column[0], column[1], chart, own)
    for axes in grid.flat:
        axes.label_outer()
    if chart.y == "gain":
        for axes in grid[:, 0]:
            _fit(axes, rows, "gain", headroom=1.1)
    elif trend:
        if chart.problem == "outage":
            _spread_negatives(grid[1, 0], rows, chart.y)
        else:
            _fit(grid[1, 0], rows, chart.y)
        _fit(grid[0, 0], rows, "qos_met_share")
        handles, labels = grid[1, 0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="lower center", ncols=4, handlelength=3, columnspacing=1)
    figure.align_ylabels()
    title = f"Figure {int(name[3:])}. {chart.title} ({_PROBLEMS[chart.problem]})"
    figure.suptitle(title + ("; * breaks a QoS or a budget" if _mark(rows) else ""))
    return figure


def _cdfs(axes: Axes, chart: Chart, rows: Sequence[Row]) -> None:
    gamma = float(rows[0]["gamma"])
    _curves(axes, chart, rows)
    axes.axvline(gamma, color="#777777", linestyle=":", linewidth=1)
    axes.axhline(0.1, color="#777777", linestyle=":", linewidth=1)
    low, high = (0.2, 6) if chart.rates == "static" else (0.03, 12)
    axes.set(xscale="log", xlim=(low * gamma, high * gamma), ylim=(0, 1.32), ylabel=_LABELS["cdf"])
    axes.set_yticks(np.linspace(0, 1, 6))  # the legend sits above the curves
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plain_log_ticks(axes.xaxis)
    axes.legend(loc="upper left", fontsize=8, frameon=True, edgecolor="none", framealpha=1)


def _gains(axes: Axes, chart: Chart, overload: str, rows: Sequence[Row]) -> None:
    _curves(axes, chart, rows)
    axes.axhline(1, color="#777777", linestyle=":", linewidth=1)
    axes.set(
        xlim=(0, 1), xticks=(0.1, 0.3, 0.5, 0.7, 0.9), ylabel=f"Gain over max-SINR, {overload}"
    )
    axes.legend(loc="upper right", fontsize=8)


def _curves(axes: Axes, chart: Chart, rows: Sequence[Row]) -> None:
    for policy, own in _split(rows, "policy").items():
        name, paint, _ = _LOOKS[policy]
        x, y, half = _columns(own, chart.x, chart.y, "half_width")
        line = "--" if policy in ("market", "lp-rounding") else "-"  # they lie on their neighbours
        met = plus_minus(own[0]["qos_met_share"], np.nan, ".0%")
        label = f"{name}{_mark(own)}: QoS met {met}, blocked {own[0]['blocked_share']:.0%}"
        axes.plot(x, y, line, color=paint, label=label)
        low, high = np.clip([y - half, y + half], 0, 1 if chart.y == "cdf" else None)
        axes.fill_between(x, low, high, color=paint, alpha=0.15, lw=0)


def _trends(top: Axes, bottom: Axes, chart: Chart, rows: Sequence[Row]) -> None:
    for policy, both in _split(rows, "policy").items():
        name, paint, marker = _LOOKS[policy]
        for spare, own in _split(both, "spare").items():
            look: dict[str, Any] = {"color": paint, "marker": marker, "capsize": 2}
            look |= {"linestyle": "--" if spare == "true" else "-", "elinewidth": 0.8}
            label = name + ", with spare blocks" * (spare == "true") + _mark(own)
            if policy == "paper":  # market often lies on it
                look |= {"markersize": 7, "markerfacecolor": "none"}
            x, y, half = _columns(own, chart.x, chart.y, "half_width")
            bottom.errorbar(x, y, half, label=label, **look)
            met, half = _columns(own, "qos_met_share", "qos_met_half_width")
            top.errorbar(x, met, half, **look)
            bottom.set_xticks(x)
    bottom.set_ylabel(_LABELS[chart.y])
    top.set_ylabel("QoS met")
    top.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")


def _mark(rows: Sequence[Row]) -> str:
    return "" if all(row["feasible"] for row in rows) else " *"


def _fit(axes: Axes, rows: Sequence[Row], column: str, headroom: float = 0.12) -> None:
    """Scale to the values: the intervals of a few drops would flatten them."""
    (values,) = _columns(rows, column)
    if len(values := values[np.isfinite(values)]):
        span = max(float(np.ptp(values)), 0.02)
        axes.set_ylim(values.min() - 0.12 * span, values.min() + (1 + headroom) * span)


def _spread_negatives(axes: Axes, rows: Sequence[Row], column: str) -> None:
    """A logarithmic scale, or max-SINR's curves would flatten all the others."""
    (values,) = _columns(rows, column)
    if len(values := values[values < 0]):
        axes.set_yscale("symlog", linthresh=0.01)
        axes.set_yticks([-step * 10.0**power for power in range(-1, 4) for step in (1, 2, 5)])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(1.3 * float(values.min()), float(values.max()) / 1.3)


def _split(rows: Sequence[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.get(column, ""), []).append(row)
    return groups


def _columns(rows: Sequence[Row], *names: str) -> list[Floats]:
    return [np.array([float(row[name]) for row in rows]) for name in names]
