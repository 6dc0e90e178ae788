"""One random network under one policy, boiled down to what the figures need."""

import base64
import zlib

import numpy as np

from hetnet._common.arrays import Array, Floats
from hetnet._common.radio.fading import faded_efficiency
from hetnet._common.scenario.scenario import Scenario
from hetnet._coordinator.verdict import breaks_constraints
from hetnet._network import network_of
from hetnet._simulator import execute
from hetnet._studies.points import Measures

FADING_DRAWS = 20
# Histogram edges, as multiples of the rate asked for. Bins are 2.3 % wide, and 1 is an edge.
EDGES = 10.0 ** (np.arange(-400, 401) / 100)
AT_GAMMA = 400
_SLACK = 1 + 1e-9  # a rate that misses gamma by rounding alone still meets it


def measure_drop(scenario: Scenario) -> Measures:
    """Everything but the counts is over served users."""
    result, network = execute(scenario), network_of(scenario)
    users, gamma = result.users, scenario.qos.gamma
    assert gamma is not None
    if breaches := result.summary["breaches"]:
        return {"error": f"An invariant was broken: {breaches[0]}"}
    row = network.population(np.arange(len(network.group_sizes))).users().row
    number = {name: k for k, name in enumerate(network.stations.names)}
    station = np.array([number.get(name, -1) for name in users["station"][row]])
    efficiency = faded_efficiency(network, station, FADING_DRAWS, scenario.seed)[station >= 0]
    served = row[station >= 0]
    rate = users["rate"][served]
    # From the rate, because an overloaded station or an LP gives a user part of its time.
    blocks = rate / np.log2(1 + 10 ** (users["sinr_db"][served] / 10))
    faded = blocks[:, None] * efficiency
    measures = {
        "users": len(row),
        "served": len(served),
        "qos_met": result.summary["qos_met"],
        "feasible": not breaks_constraints(result.summary),
        "static": _packed_counts(rate / gamma),
        "faded": _packed_counts(faded / gamma),
    }
    if scenario.qos.problem == "rate":
        return measures | {"utility": float(np.log1p(faded).mean())}
    log_success = (users["value"][served] - scenario.qos.outage_bonus).sum()
    return measures | {"log10_no_outage": float(log_success / np.log(10) / scenario.network.macros)}


def _packed_counts(multiples: Array) -> str:
    counts, _ = np.histogram(np.clip(multiples * _SLACK, EDGES[0], EDGES[-1]), EDGES)
    return base64.b64encode(zlib.compress(counts.astype("<u4").tobytes())).decode()


def counts_below(packed: str) -> Floats:
    """How many of a drop's rates lie below each edge."""
    counts = np.frombuffer(zlib.decompress(base64.b64decode(packed)), "<u4")
    return np.append(0.0, np.cumsum(counts))
