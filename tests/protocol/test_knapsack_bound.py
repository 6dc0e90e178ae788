"""The bound from stations' knapsacks, against brute force."""

import itertools

import numpy as np
import pytest

from hetnet._agents.audit.knapsack_bound import best_packings
from hetnet._agents.numerics import knapsack
from hetnet._agents.state.rules import Rules
from hetnet._common import qos
from hetnet._common.demand.rate import RateDemand
from hetnet._common.messages import GAINS, Batch
from tests.protocol.brute_force import brute_force
from tests.runs import on_matrix, random_matrix

FAULTS = (
    "loss:probability=0.5",
    "loss:probability=1,message=hello,until=14",
    "reorder:probability=0.5,by=3 duplicate:probability=0.5,by=2",
    "false-price:station=s0,price=0.9",
    "stall:probability=0.4",
    "partition:station=s1",
    "noise:sigma_db=6",
)


def bounds(rx_dbm, budget, spare, faults=(), policy="market"):
    settings = {"qos.gamma": 2, "policy.spare": spare, "policy.rounds": 24, "fault": list(faults)}
    return on_matrix(rx_dbm, budget, policy, settings).rounds["bound"]


@pytest.mark.parametrize("spare", [False, True])
def test_it_goes_below_the_lp_and_nearly_to_the_optimum(spare):
    above, lp_above = [], []
    for seed in range(10):
        rx_dbm, budget = random_matrix(seed, users=5, stations=3, most_blocks=10)
        optimum = brute_force(rx_dbm, budget, spare)
        lp = on_matrix(rx_dbm, budget, "lp", {"qos.gamma": 2, "policy.spare": spare})
        above.append(bounds(rx_dbm, budget, spare)[-1] / optimum - 1)
        lp_above.append(lp.objective / optimum - 1)
    assert min(above) >= 0
    assert np.mean(above) < np.mean(lp_above) / 3


@pytest.mark.parametrize("spare", [False, True])
@pytest.mark.parametrize(("seed", "faults"), list(enumerate(FAULTS)))
def test_no_fault_on_messages_or_beliefs_takes_it_below_the_optimum(seed, faults, spare):
    rx_dbm, budget = random_matrix(seed, users=5, stations=3, most_blocks=10)
    optimum = brute_force(rx_dbm, budget, spare)
    assert optimum <= bounds(rx_dbm, budget, spare, faults.split())[-1] < 1.2 * optimum


@pytest.mark.parametrize("policy", ["market", "paper"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_it_follows_faults_that_change_the_network(seed, policy):
    rx_dbm, budget = random_matrix(seed, users=5, stations=3, most_blocks=10)
    cases = {
        "crash:station=s0": brute_force(rx_dbm, budget * [0, 1, 1], False),
        "shrink:station=s0,share=0.5": brute_force(rx_dbm, budget // [2, 1, 1], False),
        "radio-off:station=s0": brute_force(rx_dbm[:, 1:], budget[1:], False),
        "leave:group=g0": 0,
    }
    whole = brute_force(rx_dbm, budget, False)
    for fault, optimum in cases.items():
        found = bounds(rx_dbm, budget, False, [f"{fault},from=11,until=16"], policy)
        assert (found[10:15] >= optimum).all()
        assert min(*found[:10], *found[16:]) >= whole


@pytest.mark.parametrize("units", [4096, 5])
@pytest.mark.parametrize("alpha", [0.0, 1.0, 3.0])
def test_with_spare_blocks_no_price_makes_a_packing_too_low(monkeypatch, alpha, units):
    monkeypatch.setattr(knapsack, "_MOST_UNITS", units)
    draw, utility, budget, exact = (
        np.random.default_rng(0),
        RateDemand(alpha=alpha),
        np.array([14]),
        0,
    )
    rules = Rules(utility, None, True, 0)
    head = {"sender": np.array([0]), "receiver": np.array([0]), "size": np.array([3])}
    for price in (0, *10 ** draw.uniform(-2.5, 0.5, 30)):
        curve = np.column_stack((10 ** draw.uniform(-0.8, 1, 3), np.ones(3), np.zeros(3)))
        needed, multiplier = utility.blocks_needed(curve), draw.uniform(0, 0.6, 3)
        splits = np.array(list(itertools.product(*([0, *range(n, 15)] for n in needed))))
        splits = splits[splits.sum(axis=1) <= 14]
        best = (
            ((utility.of_rate(splits * qos.SHANNON.efficiency(curve)) - multiplier) * (splits > 0))
            .sum(1)
            .max()
        )
        rows = {
            "blocks_needed": needed,
            "gain": utility.value(curve, needed) - multiplier,
            "curve": curve,
        }
        gains = Batch.of(GAINS, 1, 0, head, rows)
        (found,), _ = best_packings(gains, rules, np.array([0]), budget, np.array([price]))
        assert found >= best - 1e-12
        exact += found < best + 1e-6
    assert exact >= 3 or units == 5
