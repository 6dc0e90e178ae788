"""Hosts pace their own waves, and the coordinator holds them up only to decide something."""

import pickle
from dataclasses import fields

import numpy as np
import pytest

import hetnet
from hetnet._agents.hosting.host import Host
from hetnet._common.outcome import Outcome
from hetnet._coordinator.backend import LocalBackend
from hetnet._coordinator.controls import Controls
from hetnet._scenario import load_scenario
from hetnet._simulator import execute
from tests.runs import course, local


@pytest.fixture
def started(monkeypatch):
    """The rounds that were started by each wait for a round's totals."""
    waits, play = [], LocalBackend.play

    def noted(backend, orders):
        waits.append([order.round for order in orders])
        return play(backend, orders)

    monkeypatch.setattr(LocalBackend, "play", noted)
    return waits


def held_after(started):
    """The rounds whose totals were read before the next round was started."""
    return [round for round, waited in enumerate(started) if round + 1 not in waited]


def test_market_waits_for_the_coordinator_only_after_a_candidate(started):
    local(policy__rounds=14)
    assert [round for wait in started for round in wait] == list(range(15))
    assert held_after(started) == [1, 4, 10, 12, 14]


@pytest.mark.parametrize(
    "settings",
    [{"policy": "paper", "policy__rounds": 9}, {"time__duration_s": 3}],
    ids=["fixed rounds", "over time"],
)
def test_with_nothing_to_decide_no_round_is_held_up(started, settings):
    rounds = local(**settings).summary["rounds"]
    assert held_after(started) == [rounds]


def test_a_fault_by_key_begins_in_the_first_round_that_has_not_started():
    controls = Controls()

    def press(event):
        if getattr(event, "served", None) and event.round == 5:
            controls.inject("crash:station=s0,rounds=3")

    scenario = load_scenario(None, {"runtime.backend": "local", "policy.rounds": 14})
    pressed = execute(scenario, listeners=[press], controls=controls, weigh_faults="no")
    assert course(pressed) == course(local("crash:station=s0,from=7,rounds=3", policy__rounds=14))


def test_in_a_row_of_regions_each_waits_only_for_those_nearby(monkeypatch):
    awaited, play = {}, Host.play

    def overheard(host, order):
        waves, packets = play(host, order), None
        while True:
            try:
                handover = waves.send(packets)
            except StopIteration as end:
                return end.value
            if order.round > 1:  # until then, the relay is at work
                awaited.setdefault(host.setup.number, set()).update(handover.awaited)
            packets = yield handover

    monkeypatch.setattr(Host, "play", overheard)
    x_m = np.arange(12) * 400.0
    sites = {
        "station": [f"s{k}" for k in range(12)],
        "x_m": x_m,
        "y_m": 0 * x_m,
        "blocks": [20] * 12,
    }
    users = {"x_m": np.linspace(0, 4400, 600), "y_m": np.full(600, 30.0)}
    settings = {"runtime.actors": 6, "policy.rounds": 10, "policy.spare": False}
    result = hetnet.run(stations=sites, users=users, backend="local", settings=settings)
    assert result.rounds["forwards"][1:].sum() > 0
    assert len(awaited) == 6
    assert {abs(host - other) for host, others in awaited.items() for other in others} == {1}


@pytest.mark.parametrize("names", [["a", "", "ü"], ["a\0b", "c", "d"], [""], []], ids=repr)
def test_an_outcome_travels_unchanged(names):
    count = len(names)
    samples = [
        np.array([-1, 300, 2**40])[:count],
        np.array([-128, 127, 128])[:count],
        np.full(count, np.nan),
        np.array([np.nan, 1.5, np.nan])[:count],
        np.full(count, 7),
        np.array([True, False, True])[:count],
    ]
    columns = {field.name: samples[k % 6] for k, field in enumerate(fields(Outcome))}
    sent = Outcome(**columns | {"name": np.array(names, object)})
    for name, column in vars(pickle.loads(pickle.dumps(sent))).items():
        np.testing.assert_array_equal(column, getattr(sent, name), strict=True)
