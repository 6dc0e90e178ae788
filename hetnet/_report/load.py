"""How full the stations are. Spare blocks are handed out, so it goes by the blocks needed."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hetnet._common.arrays import Array
from hetnet._common.units import in_mbps, in_watts
from hetnet._plot_style import colour, literal, sampled_ranks
from hetnet._report.charts import MOST_TIERS, WIDTH_INCHES
from hetnet._report.markup import Parts, aside, bar, picture, table, tag
from hetnet._report.reading import Run

_MOST_TIER_ROWS, _BUSIEST = 40, 10


def load(run: Run) -> Parts:
    """The report's section."""
    stations = run.stations
    budget, users = stations["budget"], stations["users"]
    # Release 0.1.0 kept only the blocks handed out, and the need of an overloaded station.
    word = "needed" if "needed" in stations else "in use"
    needed = stations.get("needed", np.maximum(stations["load"], stations["reserved"]))
    carried = ("Carries",) * bool(run.summary.get("in_real_units"))
    sleeping = ("Asleep",) * bool(run.asleep.any())
    drawn = ("Draws",) * bool(run.summary.get("watts") is not None)
    rows = []
    for k, name in enumerate(run.tier_names[:_MOST_TIER_ROWS]):
        own = run.tier == k
        overloaded = stations["reserved"][own] > budget[own]
        down, asleep = (budget[own] == 0) & ~run.asleep[own], [run.asleep[own] for _ in sleeping]
        counts = (own, *asleep, down, overloaded, users[own], needed[own], budget[own])
        rows.append(
            [
                name,
                *(f"{count.sum():,.0f}" for count in counts),
                *(in_mbps(stations["rate_mbps"][own].sum()) for _ in carried),
                *(in_watts(stations["watts"][own].sum()) for _ in drawn),
                bar(needed[own].sum() / max(budget[own].sum(), 1), colour(k)),
            ]
        )
    counted = ("Stations", *sleeping, "Down", "Overloaded", "Users", f"Blocks {word}", "Budget")
    yield table(("Tier", *counted, *carried, *drawn, "Load"), rows)
    if len(run.tier_names) > _MOST_TIER_ROWS:
        yield aside(f"The first {_MOST_TIER_ROWS} of {len(run.tier_names):,} tiers.")
    if (spare := np.maximum(stations["load"] - needed, 0).sum()) >= 1:
        yield aside(
            "Load is the share of the budget that the served users need for their QoS. Another "
            f"{spare:,.0f} blocks were spare, and raised their rates."
        )
    yield picture(_spread(run, needed, word), f"Share of blocks {word} at each tier's stations")
    yield tag("h3", "Stations with the most users")
    rows = [
        [
            stations["station"][k],
            stations["tier"][k],
            f"{users[k]:,}",
            f"{stations['price'][k]:.3g}" if np.isfinite(stations["price"][k]) else "",
            *(in_mbps(stations["rate_mbps"][k]) for _ in carried),
            run.condition(k) or bar(needed[k] / budget[k], colour(run.tier[k])),
        ]
        for k in np.argsort(-users, kind="stable")[:_BUSIEST]
    ]
    yield table(("Station", "Tier", "Users", "Price", *carried, "Load"), rows)


def _spread(run: Run, needed: Array, word: str) -> Figure:
    """How evenly blocks and users are spread over each tier's stations."""
    stations = run.stations
    figure = Figure((WIDTH_INCHES, 2.6), layout="constrained")
    blocks, users = figure.subplots(1, 2)
    used = needed / np.maximum(stations["budget"], 1)
    for k, name in enumerate(run.tier_names[:MOST_TIERS]):
        up = np.flatnonzero((run.tier == k) & (stations["budget"] > 0))
        if not len(up):
            continue
        ranks = sampled_ranks(len(up))
        edges = np.append(ranks / len(up), 1)
        look = {"color": colour(k), "baseline": None}
        # Thinner each time, so that tiers which are all full do not hide each other.
        blocks.stairs(-np.sort(-used[up])[ranks], edges, linewidth=max(3.6 - 1.2 * k, 1.2), **look)
        counts = -np.sort(-stations["users"][up])[ranks]
        users.stairs(counts, edges, linewidth=1.5, label=literal(name, 24), **look)
    blocks.axhline(1, color="#777777", linestyle=":", linewidth=1, label="budget")
    blocks.set(ylabel=f"Blocks {word}", ylim=(0, 1.06 * max(used.max(), 1)))
    blocks.yaxis.set_major_formatter(PercentFormatter(1))
    users.set(ylabel="Users", ylim=(0, 1.06 * max(stations["users"].max(), 1)))
    users.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in (blocks, users):
        axes.set(xlabel="Stations of the tier, highest first", xlim=(0, 1))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right center")
    return figure
