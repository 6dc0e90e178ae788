"""Messages that take time."""

import numpy as np
import pytest

from hetnet._common.timeline.clock import Clock, Ticks
from hetnet._coordinator.engine import Engine
from hetnet._coordinator.verdict import in_a_sentence
from tests.time.timed import events, story, timed, with_causes

LIGHT = {"traffic__arrivals_per_s": 3, "traffic__mean_hold_s": 10, "speed": None}


@pytest.fixture
def faults_not_weighed(monkeypatch):
    monkeypatch.setattr(Engine, "_weigh_faults", lambda *_, **__: {})


@pytest.mark.usefixtures("faults_not_weighed")
@pytest.mark.parametrize("policy", ["market", "a3", "paper"])
@pytest.mark.parametrize("by", ["2", "500ms"])
def test_calls_on_an_empty_network_wait_for_their_answers(policy, by):
    time = timed(f"delay:by={by}", policy=policy, **LIGHT).summary["time"]
    assert time["refused"] == time["drops"] == 0
    assert time["arrivals"] > 10
    assert time["served_share"] > 0.5


def test_a_call_gives_up_at_the_timeout_and_the_verdict_says_why():
    result = timed("delay:by=2000ms", time__timeout_s=2, **LIGHT)
    assert {row[2::3] for row in with_causes(result)} == {("block", "unanswered")}
    assert result.summary["verdict"] == "starved"
    assert "delay:by=2000ms" in in_a_sentence(result.summary)


@pytest.mark.parametrize("policy", ["market", "a3"])
def test_a_user_keeps_its_service_while_it_asks_for_more(policy):
    roomy = {"network__users": 30, "policy__spare": False, "speed": "100km/h", "policy": policy}
    assert not events(timed(**roomy), "drop")
    assert not events(timed("delay:by=10ms", **roomy), "drop")


def test_no_delay_changes_nothing():
    assert story(timed("delay:by=0ms", duration=4)) == story(timed(duration=4))


@pytest.mark.slow
@pytest.mark.usefixtures("faults_not_weighed")
@pytest.mark.parametrize("policy", ["market", "a3"])
def test_service_falls_as_the_delay_grows(policy):
    runs = [
        timed(f"delay:by={ms}ms", policy=policy, policy__spare=False, duration=12).summary
        for ms in (0, 250, 500)
    ]
    met = [run["time"]["qos_met_share"] for run in runs]
    assert met == sorted(met, reverse=True)
    assert met[0] > met[-1] > 0.5 * met[0]
    assert not any(run["violations"] for run in runs)


@pytest.mark.parametrize("delay_s", [0.01, 0.2, 0.47, 2.1])
def test_on_average_a_message_is_late_by_its_delay(delay_s):
    ticks, phases = Ticks.of(Clock(1, 20, 5, 30), 1), (np.arange(1000) + 0.5) / 1000
    for round in 31, 35, 42:
        later = ticks.rounds_later(round, phases, delay_s)
        assert later.mean() * 0.2 == pytest.approx(delay_s, abs=1e-3)
