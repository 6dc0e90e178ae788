"""Users with no rate floor, against the optimum written out association by association."""

import itertools

import numpy as np
import pytest

import hetnet
from tests.runs import course, dense_rate_problem, local, on_matrix, random_matrix
from tests.time.timed import story, timed

FAIR = {"qos.problem": "fair"}
MIXED = {
    "qos.classes": {"video": {"share": 0.3, "gamma": 2}, "web": {"share": 0.7, "problem": "fair"}}
}


def utility(rate, alpha):
    return np.log(rate) if alpha == 1 else rate ** (1 - alpha) / (1 - alpha)


def best_value(efficiency, budget, alpha):
    """Of one station's users."""
    if alpha == 0:
        return budget * efficiency.max()
    weight = efficiency ** (1 / alpha - 1)
    return utility(budget * weight / weight.sum() * efficiency, alpha).sum()


def optimum(rx_dbm, budget, alpha):
    efficiency = dense_rate_problem(rx_dbm, 1)[0]
    return max(
        sum(best_value(efficiency[at == k, k], budget[k], alpha) for k in set(at))
        for at in map(np.array, itertools.product(range(len(budget)), repeat=len(rx_dbm)))
    )


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_lies_between_markets_answer_and_its_bound(alpha, seed):
    rx_dbm, budget = random_matrix(seed, 6, 3, 9)
    best, settings = optimum(rx_dbm, budget, alpha), FAIR | {"qos.alpha": alpha}
    market, exact = (on_matrix(rx_dbm, budget, name, settings) for name in ("market", "milp"))
    assert exact.objective == pytest.approx(best, rel=1e-4)
    assert market.objective - 1e-9 <= best <= market.bound + 1e-9
    assert market.objective == pytest.approx(best, rel=0.05)
    assert market.served == 6


def test_market_proves_the_geometric_mean_and_the_lp_is_exact():
    market, exact = (local(policy=name, seed=3, qos__problem="fair") for name in ("market", "lp"))
    mean, best = (result.summary["rate_geometric_mean"] for result in (market, exact))
    assert mean == pytest.approx(np.exp(np.log(market.users["rate"]).mean()))
    assert 0 <= 1 - mean / best <= market.summary["gap"] <= 0.001
    assert market.summary["gap"] == pytest.approx(1 - mean / np.exp(market.bound / 200))
    assert (market.summary["verdict"], exact.summary["violations"]) == ("proven", 0)
    assert market.summary["rounds"] <= 40


class Fewest(hetnet.Policy):
    def update(self, stations):
        return stations.price + 0.001


@pytest.mark.parametrize("policy", ["market", "max-sinr", "range-expansion", "a3", Fewest])
def test_a_station_holds_more_users_than_blocks_and_shares_them_evenly(policy):
    rx_dbm, _ = random_matrix(0, 30, 2, 9)
    result = on_matrix(rx_dbm - 20, [3, 4], policy, FAIR)
    users, stations = result.users, result.stations
    assert result.served == 30 and result.objective < 0
    at = (users["station"] == "s1").astype(int)
    assert users["blocks"] == pytest.approx((stations["budget"] / stations["users"])[at])
    efficiency = dense_rate_problem(rx_dbm - 20, 1)[0][np.arange(30), at]
    assert users["value"] == pytest.approx(np.log(users["blocks"] * efficiency), abs=1e-3)


def test_users_with_a_floor_come_first_and_get_no_more_than_they_need():
    mixed = hetnet.run(backend="local", settings=MIXED)
    users = mixed.users
    floor = users["gamma"] > 0
    assert 30 < floor.sum() < 90 and mixed.served == 200 and users["qos_met"].all()
    assert (users["blocks"][floor] == users["blocks_needed"][floor]).all()
    with_fair = np.isin(mixed.stations["station"], users["station"][~floor])
    assert mixed.stations["activity"][with_fair] == pytest.approx(1)
    assert mixed.objective <= mixed.bound


@pytest.mark.parametrize("settings", [FAIR, FAIR | {"qos.alpha": 2}, MIXED])
def test_the_answer_does_not_depend_on_the_actors(settings):
    settings = settings | {"fault": "loss:probability=0.1", "policy.rounds": 12}
    one, five = (
        hetnet.run(backend="local", settings=settings | {"runtime.actors": n}) for n in (1, 5)
    )
    assert course(one) == course(five)
    assert one.summary["violations"] == 0


def test_each_step_has_its_rates_and_each_user_its_mean():
    settings = FAIR | {"time.duration_s": 4, "movement.speed": "100km/h", "network.users": 40}
    with hetnet.Simulation(settings=settings) as simulation:
        state, rates = simulation.reset(), []
        while True:
            rates.append(mbps := state.users["rate_mbps"])
            assert state.totals["throughput_mbps"] == pytest.approx(mbps.sum())
            assert state.totals["rate_p10_mbps"] == pytest.approx(np.quantile(mbps, 0.1))
            assert state.totals["rate_median_mbps"] == pytest.approx(np.median(mbps))
            assert state.totals["jain_index"] == pytest.approx(mbps.mean() ** 2 / (mbps**2).mean())
            if state.done:
                break
            state = simulation.step()
        result = simulation.result()
    assert result.users["mean_rate_mbps"] == pytest.approx(np.mean(rates, axis=0))
    assert result.summary["time"]["mean_throughput_mbps"] == pytest.approx(np.sum(rates) / 4)


def test_moving_fair_users_on_any_deployment():
    one, three = (timed(duration=4, qos__problem="fair", runtime__actors=n) for n in (1, 3))
    assert story(one) == story(three)
    assert one.summary["time"]["served_share"] == 1 and one.summary["time"]["gap"] < 0.03


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"qos.gamma": 2}, "have no qos.gamma"),
        ({"policy.save_energy": True}, "need a fixed rate"),
        ({"policy.name": "lp", "qos.alpha": 2}, "milp solves the others"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, cause):
    with pytest.raises(hetnet.InputError, match=cause):
        hetnet.run(backend="local", settings=FAIR | settings)


def test_no_spare_is_said_to_have_no_effect():
    notes = local(qos__problem="fair", policy__spare=False).summary["notes"]
    assert any(note.startswith("policy.spare has no effect") for note in notes)
