"""Interference that follows the load, against the model written out link by link."""

import numpy as np
import pytest

import hetnet
from hetnet._agents.world import activity
from hetnet._coordinator.verdict import in_a_sentence
from tests.runs import NOISE_MW, ROOT, course, local, on_matrix, random_matrix
from tests.time.timed import assert_sound, story, timed

COUPLED = {"radio.load": "coupled", "policy.spare": False, "policy.serve_first": True}
POLICIES = "market", "paper", "a3", "max-sinr", "lp-rounding"


def two_cells(demand, policy, blocks=10**6):
    """Each user hears its own station 10 times above the noise, and the other 5 times."""
    rx_dbm = 10 * np.log10(NOISE_MW * np.array([[10, 5], [5, 10]]))
    return on_matrix(rx_dbm, [blocks] * 2, policy, COUPLED | {"qos.gamma": demand * blocks})


@pytest.mark.parametrize("policy", ["market", "a3", "max-sinr"])
@pytest.mark.parametrize(("demand", "reached"), [(0.5, 0.191513), (1, 0.522506), (1.415, 0.99995)])
def test_two_like_cells_reach_the_least_fixed_point(policy, demand, reached):
    result = two_cells(demand, policy)
    assert result.stations["activity"] == pytest.approx([reached] * 2, abs=2e-5)
    assert 10 ** (result.users["sinr_db"] / 10) == pytest.approx(10 / (5 * reached + 1), rel=1e-4)


def test_beyond_what_both_can_carry_one_is_served():
    result = two_cells(1.5, "market")
    assert (result.served, result.summary["violations"]) == (1, 0)


def assert_true_at_the_activities(result, carrier=None, noise_mw=NOISE_MW):
    stations, users = result.stations, result.users
    links = result.links(strongest=len(stations["station"]))
    row, column = (
        {name: k for k, name in enumerate(names)} for names in (users["user"], stations["station"])
    )
    power = np.zeros((len(row), len(column)))
    power[[row[it] for it in links["user"]], [column[it] for it in links["station"]]] = 10 ** (
        links["rx_dbm"] / 10
    )
    assert stations["activity"] == pytest.approx(stations["load"] / stations["budget"])
    served = np.flatnonzero(users["station"] != "")
    own = np.array([column[name] for name in users["station"][served]])
    others = np.arange(len(column)) != own[:, None]
    if carrier is not None:
        others &= carrier == carrier[own][:, None]
    sinr = power[served, own] / (noise_mw + (power[served] * others) @ stations["activity"])
    assert users["sinr_db"][served] == pytest.approx(10 * np.log10(sinr), abs=1e-6)
    assert users["qos_met"][served].all() and not result.summary["breaches"]
    assert (users["rate"][served] >= users["gamma"][served] - 1e-9).all()
    return sinr


@pytest.mark.parametrize("policy", POLICIES)
def test_what_is_reported_is_true_at_the_activities_reached(policy):
    rx_dbm, budget = random_matrix(1, 25, 4, 40)
    result = on_matrix(rx_dbm, budget, policy, COUPLED | {"qos.gamma": 2})
    sinr, served = assert_true_at_the_activities(result), result.users["station"] != ""
    assert result.users["rate"][served] == pytest.approx(
        result.users["blocks"][served] * np.log2(1 + sinr)
    )
    assert result.served > 5


@pytest.mark.parametrize(
    "faults", [[], ["loss:probability=0.2", "crash:station=s1,from=5,until=9"]]
)
def test_sectors_and_carriers(faults):
    settings = COUPLED | {"radio.preset": "3gpp-hetnet", "tiers.pico.carrier": "high"}
    settings |= {"radio.noise_dbm": -112, "network.users": 90, "policy.rounds": 25, "fault": faults}
    result = hetnet.run(backend="local", settings=settings)
    assert_true_at_the_activities(result, result.stations["tier"], 10**-11.2)
    assert result.served > 80


@pytest.mark.slow
def test_the_far_field_is_close_to_all_pairs():
    settings = COUPLED | {"network.macros": 49, "qos.gamma": 1, "policy.name": "max-sinr"}
    near, exact = (
        hetnet.run(settings=settings | {"radio.far_field": it}) for it in ("aggregate", "exact")
    )
    both = (near.users["station"] != "") & (exact.users["station"] != "")
    assert both.mean() > 0.97
    error_db = abs(near.users["sinr_db"] - exact.users["sinr_db"])[both]
    assert 0 < np.quantile(error_db, 0.95) < 0.5


def test_an_outage_target_is_met_at_the_activities():
    result = local(qos__problem="outage", radio__load="coupled", policy__spare=False)
    served = result.users["station"] != ""
    assert served.mean() > 0.9 and (result.users["outage"][served] <= 0.1 + 1e-9).all()


def test_the_checks_catch_blocks_that_are_too_few_at_the_activities(monkeypatch):
    as_needed = activity.as_needed

    def a_block_short(*arguments):
        found = yield from as_needed(*arguments)
        return found._replace(blocks=np.maximum(found.blocks - 1, 1))

    monkeypatch.setattr(activity, "as_needed", a_block_short)
    result = hetnet.run(backend="local", settings=COUPLED | {"policy.rounds": 3})
    assert "served below their QoS" in result.summary["breaches"][0]


def test_tolls_serve_more_than_the_strongest_station():
    settings = COUPLED | {"qos.gamma": 6}
    market, strongest = (
        hetnet.run(policy=name, backend="local", settings=settings)
        for name in ("market", "max-sinr")
    )
    assert market.served > strongest.served + 5


def test_the_bound_is_said_to_cover_the_activities_reached():
    summary = local(radio__load="coupled", network__users=40).summary
    assert summary["bound_covers"] == "the activities reached" and summary["verdict"] != "proven"
    assert "at the activities reached" in in_a_sentence(summary)
    assert any("fully active" in note for note in summary["notes"])
    assert local(network__users=40).summary["bound_covers"] == "all associations"


def test_the_answer_does_not_depend_on_the_actors():
    settings = COUPLED | {"fault": "loss:probability=0.1", "policy.rounds": 10, "qos.gamma": 5}
    one, five = (
        hetnet.run(backend="local", settings=settings | {"runtime.actors": n}) for n in (1, 5)
    )
    assert course(one) == course(five)


@pytest.mark.ray
def test_nor_on_the_backend():
    settings = {"radio__load": "coupled", "policy__save_energy": True, "network__users": 60}
    here, there = (timed(duration=20, backend=it, **settings) for it in ("local", "ray"))
    assert story(here) == story(there)


def test_over_time():
    settings = {"radio__load": "coupled", "policy__spare": False, "time__first_step_rounds": 10}
    one, three = (timed(duration=4, runtime__actors=n, **settings) for n in (1, 3))
    assert story(one) == story(three)
    assert_sound(one)
    assert_true_at_the_activities(one)


def test_measured_levels_from_a_file():
    files = {"input.measurements": ROOT / "examples" / "data" / "drive_test.csv"}
    coupled, fixed = (
        hetnet.run(backend="local", settings=COUPLED | files | {"radio.load": load})
        for load in ("coupled", 1)
    )
    assert coupled.served == fixed.served
    assert coupled.users["sinr_db"].mean() > fixed.users["sinr_db"].mean() + 6
