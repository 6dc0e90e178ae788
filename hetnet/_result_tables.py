"""A run's answer in columns, as the API returns it and as a result folder holds it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hetnet._agents.hosting.orders import RadioState
from hetnet._common.arrays import Floats
from hetnet._common.network import Network
from hetnet._common.outcome import REASON, STATUS, Outcome
from hetnet._coordinator.events import Round

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class RunTables:
    """The data of a `hetnet.Result`."""

    summary: dict[str, Any]
    users: Columns
    stations: Columns
    rounds: Columns
    scenario: dict[str, Any] = field(default_factory=dict)
    steps: Columns = field(default_factory=dict)
    events: Columns = field(default_factory=dict)
    actions: Columns = field(default_factory=dict)
    station_steps: Columns = field(default_factory=dict)
    pairs: Columns = field(default_factory=dict)
    cells: Columns = field(default_factory=dict)


def user_columns(outcome: Outcome, network: Network) -> Columns:
    """Of `users.csv`. They are the caller's to change."""
    served, stations = outcome.station >= 0, network.stations
    mbps_per_rate = (network.bps_per_rate or np.nan) / 1e6
    names, rate = np.array([*stations.names, ""], object), np.where(served, outcome.rate, 0.0)
    over_time = {
        "mean_rate": outcome.mean_rate.copy(),
        "mean_rate_mbps": outcome.mean_rate * mbps_per_rate,
    }
    return {
        "user": outcome.name.copy(),
        "station": names[outcome.station],
        "blocks": outcome.blocks.copy(),
        "rate": rate,
        "status": np.array(STATUS, object)[outcome.status],
        "reason": np.array(REASON, object)[outcome.status],
        "qos_met": outcome.qos_met.copy(),
        "value": network.demand.objective_parts(outcome.value),
        "sinr_db": outcome.sinr_db.copy(),
        "outage": outcome.outage.copy(),
        "gamma": outcome.gamma.copy(),
        "outage_target": np.where(outcome.outage_target > 0, outcome.outage_target, np.nan),
        "group": np.array([f"g{k}" for k in range(len(network.group_sizes))], object)[
            outcome.group
        ],
        "x_m": outcome.x_m.copy(),
        "y_m": outcome.y_m.copy(),
        "rate_mbps": rate * mbps_per_rate,
        "best_station": names[outcome.best_station],
        "best_sinr_db": outcome.best_sinr_db.copy(),
        "coupling_gain_db": outcome.coupling_gain_db.copy(),
        "covered": outcome.covered.copy(),
        "indoor": outcome.indoor.copy(),
        "blocks_needed": outcome.blocks_needed.copy(),
        **(over_time if network.timeline else {}),
    }


def station_columns(
    outcome: Outcome, last: Round, radios: RadioState, activity: Floats, network: Network
) -> Columns:
    """Of `stations.csv`."""
    served, stations = outcome.station >= 0, network.stations
    station, mbps_per_rate = outcome.station[served], (network.bps_per_rate or np.nan) / 1e6

    def total(column: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(station, column[served], len(stations))

    return {
        "station": np.array(stations.names, object),
        "tier": np.array(stations.tier_names, object)[stations.tier],
        "budget": last.budget.copy(),
        "load": total(outcome.blocks).astype(outcome.blocks.dtype),
        "reserved": last.load.copy(),
        "users": np.bincount(station, minlength=len(stations)),
        "price": last.price.copy(),
        "power_dbm": radios.power_dbm.copy(),
        "x_m": stations.x_m.copy(),
        "y_m": stations.y_m.copy(),
        "needed": total(outcome.blocks_needed).astype(np.int64),
        "rate_mbps": total(outcome.rate) * mbps_per_rate,
        "asleep": radios.asleep.copy(),
        "activity": activity.copy(),
        "watts": radios.watts(activity),
    }


def joined(parts: Sequence[Columns], names: Iterable[str]) -> Columns:
    """The parts of a table as one."""
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def as_frame(columns: Columns) -> Any:
    """A `pandas.DataFrame` with a copy of the columns. Only this needs pandas."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("A data frame needs pandas: pip install pandas") from error
    return pandas.DataFrame(columns)
