"""The numbers of the ten figures. A figure is drawn from its table and nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._studies.reproduction.drop import AT_GAMMA, EDGES
from hetnet._studies.reproduction.plan import CENTRAL, FEMTOS, GAMMA, MAX_SINR, SPARE, USERS
from hetnet._studies.reproduction.pooling import Pool
from hetnet._studies.rows import Row

_COLUMNS = {GAMMA: "gamma", FEMTOS: "femtos_per_macro", USERS: "users_per_macro", SPARE: "spare"}
_QUANTILES = np.arange(1, 20) / 20
# From a hundredth of gamma to thirty times it, and finest where the curves are steep.
_CDF_EDGES = [AT_GAMMA + k for k in (*range(-200, -50, 5), *range(-50, 50), *range(50, 151, 5))]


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
