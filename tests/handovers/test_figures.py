"""The tables and the summary of a run over time must tell one story."""

from collections import Counter

import numpy as np
import pytest

import hetnet
from hetnet._coordinator import checkpoint
from hetnet._coordinator.engine import Engine
from tests.handovers.drives import NEVER, changes, drive
from tests.time.timed import events, story, timed

TIMED = {"handover__model": "3gpp", "radio__shadowing_db": 8, "policy__spare": False}
SMALL = {"network__users": 60, "network__group_size": 15, "duration": 5, "speed": "100km/h"}
CALLS = {"traffic__arrivals_per_s": 60, "traffic__mean_hold_s": 5}
STORM = "loss:probability=0.2", "delay:by=70ms,probability=0.5", "crash:station=s0,at=2s"


@pytest.fixture(autouse=True)
def faults_not_weighed(monkeypatch):
    monkeypatch.setattr(Engine, "_weigh_faults", lambda *_, **__: {})


def whole_story(result):
    tables = result.pairs, result.cells, result.station_steps
    return story(result), [{key: str(it.tolist()) for key, it in t.items()} for t in tables]


def assert_tables_agree(result):
    station = {}
    for _, user, event, before, after in events(result):
        assert station.pop(user, "") == before
        assert bool(after) == (event in ("attach", "handover"))
        station |= {user: after} if after else {}
    time, pairs, causes = result.summary["time"], result.pairs, Counter(result.events["cause"])
    moves = Counter(row[3:5] for row in events(result, "handover"))
    ends = zip(pairs["from"], pairs["to"], strict=True)
    assert +Counter(dict(zip(ends, pairs["handovers"], strict=True))) == moves
    assert time["handovers"] == causes["chosen"] + causes["forced"] == moves.total()
    assert time["forced_handovers"] == causes["forced"]
    for table in pairs, result.cells, result.steps:
        assert table["link_failures"].sum() == causes["link-failure"]
        assert table["handover_failures"].sum() == causes["handover-failure"]
    users = result.station_steps["users"].reshape(time["steps"], -1)
    assert users.sum(axis=1).tolist() == result.steps["served"].tolist()
    assert (result.station_steps["load"] <= result.station_steps["budget"] + 1e-6).all()
    assert (np.diff(result.events["time_s"]) >= 0).all()
    assert result.summary["breaches"] == []


@pytest.mark.parametrize(
    ("policy", "faults", "settings"),
    [
        ("a3", (), TIMED),
        ("market", STORM, TIMED | CALLS),
        pytest.param("market", STORM, {"policy__spare": False}, marks=pytest.mark.slow),
        pytest.param("mlb", STORM, TIMED | {"qos__gamma": 12}, marks=pytest.mark.slow),
        pytest.param("paper", (), TIMED | {"radio__load": "coupled"}, marks=pytest.mark.slow),
        pytest.param("market", (), TIMED | {"qos__problem": "fair"}, marks=pytest.mark.slow),
    ],
)
def test_tables_agree_however_the_network_is_split(policy, faults, settings):
    if "qos__problem" in settings:
        settings = {key: it for key, it in settings.items() if key != "policy__spare"}
    one, three = (
        timed(*faults, policy=policy, runtime__actors=hosts, **SMALL, **settings)
        for hosts in (1, 3)
    )
    assert events(one, "handover")
    assert_tables_agree(one)
    assert whole_story(one) == whole_story(three)


def test_a_baseline_s_users_hand_over_and_fail_too():
    result = timed(policy="max-sinr", **SMALL, **TIMED)
    assert_tables_agree(result)
    assert result.summary["time"]["handovers"]
    assert result.summary["time"]["failures_per_user_min"]


def test_the_step_changes_no_event_of_a3():
    found = [
        events(timed(policy="a3", time__step_s=step_s, **TIMED | SMALL | {"duration": 4.1}))
        for step_s in (2, 0.2)
    ]
    long, short = (sorted((*row[1:], round(row[0], 6)) for row in rows) for rows in found)
    assert len(long) > 100
    assert long == short


def test_an_instant_handover_is_forced_if_the_old_station_could_not_have_held_the_user():
    instant = {"handover__model": "instant", "qos__gamma": 10}
    assert changes(drive(**instant))[1] == [("handover", "A", "B", "chosen")]
    forced = drive(options=NEVER, **instant)
    assert changes(forced)[1] == [("handover", "A", "B", "forced")]
    assert forced.summary["time"]["forced_handovers"] == 1
    assert forced.summary["time"]["failures_per_user_min"] is None


def test_a_warm_up_is_left_out_of_the_summary_and_of_nothing_else():
    whole, warmed = (timed(speed="150km/h", time__warm_up_s=it, **CALLS) for it in (0, 3))
    assert events(warmed) == events(whole)
    later, time = {key: it[3:] for key, it in whole.steps.items()}, warmed.summary["time"]
    assert time["handovers"] == later["handovers"].sum() == warmed.pairs["handovers"].sum()
    assert time["handovers"] < whole.summary["time"]["handovers"]
    assert time["blocking"] == later["blocked"].sum() / later["arrivals"].sum()
    assert time["mean_objective"] == pytest.approx(later["objective"].mean())


def test_the_share_of_calls_dropped_is_of_those_admitted():
    result = timed(policy="a3", speed="150km/h", **CALLS)
    dropped, admitted = len(events(result, "drop")), len(events(result, "attach"))
    assert result.summary["time"]["call_drop_share"] == dropped / admitted > 0


def test_a_run_resumes_in_the_middle_of_its_timers_and_opens_again(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoints, "_wait", lambda *_: None)

    def press_ctrl_c(record):
        if record.time_s == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        timed(*STORM, out=tmp_path, on_round=press_ctrl_c, **SMALL, **TIMED)
    assert list(tmp_path.glob("checkpoint/*.state"))
    resumed = hetnet.resume(tmp_path)
    assert whole_story(resumed) == whole_story(timed(*STORM, **SMALL, **TIMED))
    loaded = hetnet.load(tmp_path)
    assert events(loaded) == events(resumed)
    assert loaded.pairs["to"].tolist() == resumed.pairs["to"].tolist()


@pytest.mark.ray
def test_ray_gives_the_same_story_although_an_actor_is_killed():
    on_ray = timed(*STORM, "kill:group=g0,at=3s", backend="ray", **SMALL, **TIMED)
    assert on_ray.summary["restarts"] == 1
    assert whole_story(on_ray) == whole_story(timed(*STORM, **SMALL, **TIMED))


@pytest.mark.slow
def test_market_serves_more_than_a3_with_fewer_failures():
    a3, market = (
        timed(policy=policy, speed="30km/h", **TIMED).summary["time"] for policy in ("a3", "market")
    )
    assert market["served_share"] > a3["served_share"]
    assert market["failures_per_user_min"] < a3["failures_per_user_min"]
