"""Draws a result on given axes: a column by round or step, a column's distribution, or the map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from hetnet._common.errors import InputError, checked
from hetnet._plot_style import ALARM, callers_axes, draw_cdf, literal
from hetnet._result_tables import RunTables

_LABELS = {
    "objective": "Objective",
    "served": "Users served",
    "stations_asleep": "Stations asleep",
    "qos_met": "Users whose QoS is met",
    "rate": "Rate, in blocks times bit/s/Hz",
    "rate_mbps": "Rate, Mbit/s",
    "sinr_db": "SINR of served users, dB",
    "best_sinr_db": "Best SINR, dB",
    "coupling_gain_db": "Coupling gain, dB",
}
_TIER_MARKERS = "^Dsv"
_MOST_USERS_AS_VECTORS = 5000


def plot_result(result: RunTables, what: str, axes: Axes | None, look: dict[str, Any]) -> Axes:
    """A name that both tables have means the one by round."""
    history = result.steps or result.rounds
    of_users = [name for name, column in result.users.items() if column.dtype.kind in "if"]
    checked("plot", what, ["map", *history, *of_users])
    look.setdefault("label", literal(result.summary["policy"].rpartition(":")[2]))
    if what == "map":
        return _map(result, axes)
    if what in history:
        return _by_round(result, what, callers_axes(axes), look)
    values = result.users[what][result.users["status"] != "away"]
    if not np.isfinite(values).any():
        raise InputError(f"No user of this run has a value of {what}.")
    draw_cdf(axes := callers_axes(axes), values[np.isfinite(values)], **look)
    axes.set_xlabel(_LABELS.get(what, what))
    return axes


def _by_round(result: RunTables, what: str, axes: Axes, look: dict[str, Any]) -> Axes:
    history = result.steps or result.rounds
    along = history["time_s" if result.steps else "round"]
    (line,) = axes.plot(along, history[what], **{"marker": "o" * (len(along) == 1), **look})
    if what == "objective" and np.isfinite(history["bound"]).any():
        label = f"bound of {look['label']}"
        axes.plot(along, history["bound"], "--", color=line.get_color(), lw=1, label=label)
    axes.set(xlabel="Time, s" if result.steps else "Round", ylabel=_LABELS.get(what, what))
    if not result.steps:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.legend()
    return axes


def _map(result: RunTables, given: Axes | None) -> Axes:
    users, stations = result.users, result.stations
    at, sites = (np.column_stack((it["x_m"], it["y_m"])) for it in (users, stations))
    if not (np.isfinite(at).any() or np.isfinite(sites).any()):
        raise InputError("This run has no positions, so it has no map.")
    axes = callers_axes(given)
    number = {name: k for k, name in enumerate(stations["station"])} | {"": -1}
    station = np.array([number[name] for name in users["station"]], np.int64)
    crowded = len(station) > _MOST_USERS_AS_VECTORS
    dots: dict[str, Any] = {"s": 1 if crowded else 6, "rasterized": crowded, "linewidths": 0}
    for k, tier in enumerate(dict.fromkeys(stations["tier"])):
        of_tier, marker = stations["tier"] == tier, _TIER_MARKERS[k % len(_TIER_MARKERS)]
        own = (station >= 0) & of_tier[station]
        if not crowded:
            ends = np.stack((at[own], sites[station[own]]), axis=1)
            axes.add_collection(LineCollection(list(ends), colors=f"C{k}", lw=0.4, alpha=0.4))
        axes.scatter(*at[own].T, color=f"C{k}", **dots)
        look: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.5, "zorder": 3}
        look |= {"s": min(40, 4000 / len(sites)), "color": f"C{k}"}
        axes.scatter(*sites[of_tier].T, marker=marker, label=literal(tier), **look)
    if (blocked := users["status"] == "blocked").any():
        dots |= {"s": 2 * dots["s"], "linewidths": 0.8, "marker": "x"}
        axes.scatter(*at[blocked].T, color=ALARM, label="blocked", **dots)
    axes.set(aspect="equal", xlabel="x, m", ylabel="y, m")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return axes
