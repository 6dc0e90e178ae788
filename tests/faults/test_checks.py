"""Each check must fail on a history that breaks it. Here agents are sabotaged to make one."""

from dataclasses import replace

import numpy as np
import pytest

from hetnet._agents.audit import checks
from hetnet._agents.hosting.user_side import UserSide
from hetnet._agents.protocol import station_grants
from hetnet._agents.protocol.user_grants import UserGrants
from hetnet._agents.state import admission_table
from hetnet._common.demand.rate import RateDemand
from hetnet._scenario import load_scenario
from hetnet._studies import chaos
from tests.runs import local


def test_the_checks_name_the_culprits():
    station, budget = np.array([0, 1, 1, 2]), np.array([5, 5, 5])
    assert checks.over_budget(station, np.array([5, 3, 3, 1]), budget).tolist() == [1]
    assert checks.served_twice(np.array([0, 2, 2, 2, 5])).tolist() == [2]
    curve = np.array([[1.0, 3.0, 0.0]] * 2)  # one bit per block, three wanted
    assert RateDemand().meets_qos(curve, np.array([3, 2])).tolist() == [True, False]
    sizes, served, blocked, away = np.array([[4, 4, 4], [4, 2, 3], [0, 1, 0], [0, 0, 4]])
    assert checks.unaccounted(sizes, served, blocked, away).tolist() == [1, 2]


def stations_ignore_budgets(monkeypatch):
    def split(stations, now, grants):
        return stations._records.links.blocks_needed[grants]

    monkeypatch.setattr(station_grants.StationGrants, "_split", split)
    monkeypatch.setattr(admission_table, "fit", lambda station, *_: np.ones(len(station), bool))


def users_never_let_go(monkeypatch):
    take = UserGrants.take_answers

    def hoard(groups, *arguments):
        before = groups._bits.copy()
        take(groups, *arguments)
        groups._bits[:] |= before

    monkeypatch.setattr(UserGrants, "take_answers", hoard)


def stations_are_stingy(monkeypatch):
    def split(stations, now, grants):
        return stations._records.links.blocks_needed[grants] - 1

    monkeypatch.setattr(station_grants.StationGrants, "_split", split)


def users_stay_when_they_should_leave(monkeypatch):
    def unaware(users, round, plan, world):
        return situation(users, round, plan, replace(world, away=np.zeros_like(world.away)))

    situation = UserSide.situation
    monkeypatch.setattr(UserSide, "situation", unaware)


@pytest.mark.parametrize(
    ("sabotage", "fault", "breach"),
    [
        (
            stations_ignore_budgets,
            "shrink:station=s0,share=0.1,at=3 loss:probability=1,at=3",
            "over budget",
        ),
        (users_never_let_go, "false-price:station=s0,price=9,at=3", "served twice"),
        (stations_are_stingy, "duplicate", "below their QoS"),
        (users_stay_when_they_should_leave, "leave:group=g0,at=3", "unaccounted"),
    ],
)
def test_a_broken_agent_is_caught(monkeypatch, sabotage, fault, breach):
    assert local(*fault.split(), policy="paper").summary["violations"] == 0
    sabotage(monkeypatch)
    summary = local(*fault.split(), policy="paper").summary
    assert summary["violations"] > 0
    assert any(breach in line for line in summary["breaches"])


@pytest.mark.slow
def test_chaos_finds_a_broken_agent_and_shrinks_the_schedule(monkeypatch):
    stations_ignore_budgets(monkeypatch)
    scenario = load_scenario(None, {"runtime.backend": "local", "policy.spare": False})
    trials = (chaos.try_seed(scenario, seed, 0.005) for seed in range(200))
    failed = next(
        trial for trial in trials if trial.failure == "violation" and len(trial.faults) > 2
    )
    small = chaos.shrunk(scenario, failed, 0.005)
    assert small.failure == "violation"
    assert len(small.faults) < len(failed.faults)
    specs = [fault.spec for fault in small.faults]
    assert local(*specs, policy__spare=False, seed=small.seed).summary["violations"] > 0


@pytest.mark.parametrize(
    "settings",
    [{}, {"policy.spare": False}, {"policy.name": "paper", "qos.problem": "outage"}],
    ids=str,
)
@pytest.mark.slow
def test_random_schedules_are_survived(settings):
    scenario = load_scenario(None, {"runtime.backend": "local"} | settings)
    trials = [chaos.try_seed(scenario, seed, 0.005) for seed in range(12)]
    assert [trial for trial in trials if trial.failure] == []
