"""`market`'s answer and bound, against brute force and against the central solver."""

import itertools

import numpy as np
import pytest

import hetnet
from tests.protocol.brute_force import brute_force
from tests.runs import local, on_matrix, random_matrix


@pytest.mark.parametrize("spare", [False, True])
def test_the_optimum_lies_between_answer_and_bound_and_the_answer_reaches_it(spare):
    shortfalls = []
    for seed in range(12):
        rx_dbm, budget = random_matrix(seed, users=5, stations=3, most_blocks=10)
        optimum, settings = (
            brute_force(rx_dbm, budget, spare),
            {"qos.gamma": 2, "policy.spare": spare},
        )
        market, paper = (on_matrix(rx_dbm, budget, name, settings) for name in ("market", "paper"))
        assert paper.objective <= market.objective <= optimum + 1e-9
        assert min(*market.rounds["bound"], paper.bound) >= optimum - 1e-9
        shortfalls.append(1 - market.objective / optimum)
    assert np.mean(shortfalls) < 0.003


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("problem", ["rate", "outage"])
def test_on_the_papers_network_it_is_anytime_and_proven_near_the_optimum(problem, seed):
    settings = {"seed": seed, "qos__problem": problem, "policy__spare": False}
    market, lp = local(**settings), local(policy="lp", **settings)
    assert market.rounds["objective"][0] == local(policy="paper", **settings).objective
    assert (np.diff(market.rounds["objective"]) >= 0).all()
    assert (np.diff(market.rounds["bound"]) <= 0).all()
    assert market.objective <= market.bound <= 1.007 * market.objective
    assert market.bound <= 1.001 * lp.objective
    assert market.summary["rounds"] <= 100


@pytest.mark.parametrize("alpha", [0.0, 0.5, 1.0, 2.0, 4.0])
def test_with_spare_blocks_it_needs_no_tuning_for_any_fairness(alpha):
    result = local(qos__alpha=alpha)
    assert 0.99 * result.bound <= result.objective <= result.bound


def test_tolerance_and_round_limit_stop_it():
    loose, tight = local(policy__tolerance=0.05), local(policy__tolerance=0, policy__max_rounds=25)
    assert loose.summary["stopped_by"] == "gap"
    assert loose.summary["gap"] <= 0.05
    assert loose.summary["rounds"] < tight.summary["rounds"] == 25


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_an_assignment_instance_against_brute_force(tmp_path, seed, maximize):
    draw = np.random.default_rng(seed)
    cost, use = draw.integers(10, 50, (3, 7)), draw.integers(5, 25, (3, 7))
    capacity = use.sum(axis=1) // 3
    path = tmp_path / "small.gap"
    path.write_text(" ".join(map(str, [3, 7, *cost.ravel(), *use.ravel(), *capacity])))
    totals = [
        cost[choice, range(7)].sum()
        for choice in itertools.product(range(3), repeat=7)
        if (np.bincount(choice, use[choice, range(7)], 3) <= capacity).all()
    ]
    optimum = max(totals) if maximize else min(totals)

    result = hetnet.run({"input": {"gap": path, "maximize": maximize}}, backend="local")
    agent = result.users["station"].astype(int) - 1
    assert result.users["user"].tolist() == list("1234567")
    assert result.objective == cost[agent, range(7)].sum() == result.users["value"].sum() == optimum
    assert result.bound >= optimum if maximize else result.bound <= optimum


@pytest.mark.parametrize(("gamma", "seed"), [(3, 0), (1, 1), (1, 2)])
def test_it_is_proven_near_the_optimum_when_all_users_crowd_in_a_hot_spot(gamma, seed):
    spot = {"network__hotspots": 1, "network__hotspot_share": 1, "network__hotspot_radius_m": 5}
    market, lp = (
        local(policy=name, seed=seed, qos__gamma=gamma, **spot) for name in ("market", "lp")
    )
    assert market.summary["gap"] < 0.004
    assert market.bound < 1.005 * lp.objective


@pytest.mark.slow
def test_a_tight_assignment_whose_prices_have_far_to_rise(tmp_path):
    draw = np.random.default_rng(0)
    use = (1 + draw.exponential(10, (20, 200))).astype(int)
    cost = (1000 / use - 10 * draw.random(use.shape)).astype(int)
    capacity = (0.8 * use.sum(axis=1) / 20).astype(int)
    path = tmp_path / "tight.gap"
    path.write_text(" ".join(map(str, [20, 200, *cost.ravel(), *use.ravel(), *capacity])))
    assert hetnet.run({"input": {"gap": path}}, backend="local").summary["gap"] < 0.007


def test_the_default_tolerance_leaves_no_easy_gain_and_a_given_one_stops_at_once():
    settings = {"qos__gamma": 2, "policy__spare": False, "seed": 2}
    default, given = local(**settings), local(policy__tolerance=0.001, **settings)
    assert default.summary["verdict"] == given.summary["verdict"] == "proven"
    assert default.summary["gap"] < 0.0005 < given.summary["gap"]


def test_with_spare_blocks_the_proof_soon_returns_after_a_crash():
    rounds = local("crash:station=s0,from=30,until=37", policy__rounds=50).rounds
    assert rounds["objective"][-1] > 0.99 * rounds["bound"][-1]
