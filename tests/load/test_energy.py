"""Watts, sleep, and a day's traffic."""

import json

import numpy as np
import pytest

import hetnet
from tests.runs import ROOT, command, course

LIGHT = {"qos.gamma": 2, "policy.spare": False, "network.users": 20}
SAVING = LIGHT | {"policy.save_energy": True}
CALLS = {"traffic.arrivals_per_s": 4, "traffic.mean_hold_s": 10, "time.rounds_per_step": 3}


def run(settings, **more):
    return hetnet.run(backend="local", settings=settings, **more)


def test_watts_are_earths_and_the_part_above_idle_follows_the_transmit_power():
    result = run(LIGHT | {"network.users": 100})
    stations, summary = result.stations, result.summary
    earth = {"macro": (130, 224, 20), "micro": (56, 72.4, 6.3), "femto": (4.8, 5.2, 0.05)}
    idle_w, full_w, at_w = np.array([earth[tier] for tier in stations["tier"]]).T
    sent_w = 10 ** (stations["power_dbm"] / 10 - 3)
    share = stations["load"] / stations["budget"]
    assert stations["watts"] == pytest.approx(idle_w + (full_w - idle_w) * sent_w / at_w * share)
    assert summary["watts"] == pytest.approx(stations["watts"].sum())
    bits_per_s = result.users["rate_mbps"].sum() * 1e6
    assert summary["joules_per_bit"] == pytest.approx(summary["watts"] / bits_per_s)


def test_a_stations_own_watts_come_before_its_tiers_and_follow_actions():
    stations = {"station": ["a", "b"], "x_m": [0, 900], "y_m": [0, 0], "tier": ["macro"] * 2}
    stations |= {"idle_w": [100, np.nan], "full_load_w": [300, np.nan]}
    tier = {"idle_w": 500, "full_load_w": 900, "sleep_w": 50}
    settings = {"tiers.macro": tier, "time.duration_s": 3, "network.users": 10}
    with hetnet.Simulation(stations=stations, settings=settings) as simulation:
        assert simulation.reset().stations["watts"].tolist() == [300, 900]
        quieter = simulation.step(power_dbm={"a": 36})
        assert quieter.stations["watts"][0] == pytest.approx(120)
        assert simulation.step(asleep={"b": True}).totals["watts"] == pytest.approx(120 + 50)
        result = simulation.result()
    assert result.summary["time"]["mean_watts"] == pytest.approx(result.steps["watts"].mean())


def test_greedy_sleep_ends_where_no_further_station_can_sleep():
    rx_dbm = np.random.default_rng(0).uniform(-100, -80, (12, 4))
    stations = {"station": list("abcd"), "blocks": [20] * 4, "idle_w": [40, 30, 20, 10]}
    stations |= {"sleep_w": [0] * 4, "full_load_w": [41, 31, 21, 11]}
    greedy = run({"qos.gamma": 2}, policy="greedy-sleep", stations=stations, rx_dbm=rx_dbm)
    asleep = greedy.stations["station"][greedy.stations["asleep"]].tolist()
    assert greedy.served == 12 and 0 < len(asleep) < 4 and "a" in asleep
    for station in set("abcd") - set(asleep):
        off = {"fault": "radio-off:station=" + "+".join([*asleep, station])}
        most = {"qos.gamma": 2, "policy.spare": False, "policy.serve_first": True}
        assert run(most | off, policy="milp", stations=stations, rx_dbm=rx_dbm).served < 12


@pytest.mark.parametrize(
    ("load", "faults"), [(1, []), ("coupled", []), (1, ["loss:probability=0.1"])]
)
def test_market_sleeps_as_well_as_the_central_rule(load, faults):
    market = run(SAVING | {"radio.load": load, "fault": faults})
    greedy = run(LIGHT | {"radio.load": load}, policy="greedy-sleep")
    assert market.served == greedy.served == 20 and not market.summary["breaches"]
    assert market.summary["watts"] <= 1.03 * greedy.summary["watts"] < 320
    assert not market.stations["users"][market.stations["asleep"]].any()
    assert (market.bound, market.summary["verdict"]) == (None, "settled")


@pytest.mark.slow
def test_a_station_wakes_for_the_users_of_one_that_has_failed():
    calm = run(SAVING)
    awake = "+".join(calm.stations["station"][~calm.stations["asleep"]])
    result = run(SAVING | {"fault": f"radio-off:station={awake},from={calm.summary['rounds']}"})
    assert result.served == 20 and result.summary["watts"] < 320


def test_sleep_does_not_depend_on_the_actors():
    settings = SAVING | {"policy.rounds": 40, "network.users": 120}
    one, five = (run(settings | {"runtime.actors": n}) for n in (1, 5))
    assert course(one) == course(five) and one.summary["stations_asleep"]


@pytest.mark.slow
def test_stations_sleep_in_a_lull_and_wake_after_it_without_flapping():
    profile = [[0, 0.1], [150, 0.1], [200, 2.5]]
    settings = LIGHT | CALLS | {"traffic.profile": profile, "time.duration_s": 260}
    asleep = []
    saving = run(
        settings | {"policy.save_energy": True}, on_round=lambda it: asleep.append(it.asleep)
    )
    awake, count = run(settings), saving.steps["stations_asleep"]
    assert count[100:150].mean() >= count[-30:].mean() + 2
    assert np.diff(asleep, axis=0).sum(axis=0).max() <= 4
    assert saving.summary["time"]["blocking"] <= awake.summary["time"]["blocking"] + 0.005
    assert saving.summary["time"]["mean_watts"] < 0.95 * awake.summary["time"]["mean_watts"]


class Napping(hetnet.A3):
    def update(self, stations):
        stations.set_asleep((stations.station == 0) & (stations.time.seconds < 2))
        return stations.price


@pytest.mark.parametrize(("wake_s", "serves_from"), [(0, 3), (3, 5)])
def test_waking_takes_its_time_at_idle_watts(wake_s, serves_from):
    settings = {"time.duration_s": 7, "time.wake_s": wake_s, "policy.spare": False}
    with hetnet.Simulation(policy=Napping, settings=settings) as simulation:
        states = [simulation.reset().stations, *(simulation.step().stations for _ in range(6))]
    serving = [bool(it["users"][0]) for it in states]
    assert serving == [step == 0 or step >= serves_from for step in range(7)]
    assert [it["watts"][0] for it in states[1:serves_from]] == [75, 75, 130, 130][: serves_from - 1]


def test_arrivals_follow_the_profile(tmp_path):
    (tmp_path / "day.csv").write_text("time;factor\n0:00;0\n0:01;0\n0:02;3\n")
    settings = {"traffic.arrivals_per_s": 5, "traffic.mean_hold_s": 1, "time.step_s": 60}
    settings |= {"time.duration_s": 240, "traffic.profile": tmp_path / "day.csv"}
    result = run(settings, policy="max-sinr", out=tmp_path / "out")
    assert result.steps["arrivals"] == pytest.approx([0, 0, 450, 900], rel=0.15)
    (tmp_path / "day.csv").unlink()
    again = hetnet.run(tmp_path / "out" / "scenario.toml")
    assert again.steps["arrivals"].tolist() == result.steps["arrivals"].tolist()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"policy.name": "a3"}, "a3 puts no station to sleep"),
        ({"policy.name": "milp"}, "milp puts no station to sleep"),
        ({"policy.serve_first": False}, "every station would sleep"),
        ({"input.gap": ROOT / "examples" / "data" / "assignment.gap"}, "no energy to save"),
        ({"tiers.macro.idle_w": 10, "tiers.macro.sleep_w": 20}, "more than its idle_w"),
        (CALLS | {"time.duration_s": 2, "traffic.profile": [[5, 1], [2, 1]]}, "sort its rows"),
        (CALLS | {"time.duration_s": 2, "traffic.profile": [[0, -1]]}, "a factor of -1"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, cause):
    with pytest.raises(hetnet.InputError, match=cause):
        run(SAVING | settings)


def test_a_study_has_watts_and_sleep():
    policies = ["max-sinr", "greedy-sleep"]
    points = hetnet.compare(policies=policies, seeds=1, settings=LIGHT).points
    assert points["watts"][1] < 320 < 458 < points["watts"][0]
    assert points["stations_asleep"].tolist()[0] == 0 < points["joules_per_bit"][1]


@pytest.mark.slow
def test_the_command_and_the_report_give_the_watts(tmp_path):
    arguments = "--policy", "greedy-sleep", "--set", "network.users=20", "--out", tmp_path
    done = command("run", *arguments)
    watts = f"{json.loads((tmp_path / 'summary.json').read_text())['watts']:.0f} W"
    assert f"Stations draw {watts}, with " in done.stdout
    assert command("report", tmp_path).returncode == 0
    assert f"<b>{watts}</b>" in (tmp_path / "report.html").read_text()
