"""`hetnet chaos` on networks that change."""

import json
import shlex

import numpy as np
import pytest

import hetnet
from hetnet._common.scenario.fault import Fault
from hetnet._common.timeline.clock import Clock
from hetnet._network import network_of
from hetnet._scenario import load_scenario
from hetnet._studies import chaos, recovery
from hetnet._studies.schedules import random_schedule, shrink
from tests.runs import command

CLOCK = Clock(step_s=0.1, steps=20, rounds_per_step=5, first_step_rounds=30)
MOVING = {"runtime.backend": "local", "time.duration_s": 16, "movement.speed": "30km/h"}
CALLS = {"traffic.arrivals_per_s": 30, "traffic.mean_hold_s": 5}
# A user that once finds a station silent never asks for service again.
SULKING = """
import numpy as np
import hetnet

class Sulking(hetnet.Policy):
    def rank(self, users):
        shunned = users.memory("shunned")
        shunned[~users.audible] = users.round > 1
        return np.where(users.max(shunned) > 0, -np.inf, users.value / users.blocks_needed)
"""


def schedule(seed, settings):
    return random_schedule(seed, network_of(load_scenario(None, settings)), real_faults=True)


def test_a_seeds_schedule_for_a_snapshot_stays_what_it_was():
    assert [fault.spec for fault in schedule(4, {})] == [
        "reorder:message=confirm,probability=0.9,by=3,from=14,until=14",
        "leave:group=g1,from=33,until=40",
        "kill:station=s7,at=20",
    ]


def test_windows_are_in_seconds_and_leave_time_to_recover():
    settings = {"time.duration_s": 2, "time.step_s": 0.1}
    faults = [fault for seed in range(30) for fault in schedule(seed, settings)]
    assert all(fault.in_seconds and Fault.model_validate(fault.spec) == fault for fault in faults)
    assert max(CLOCK.step_of(fault.on(CLOCK).edges[-1]) for fault in faults) == 20 - 6 - 5


def test_the_error_names_the_shortest_duration():
    with pytest.raises(hetnet.InputError, match="Give --duration 30 or more"):
        schedule(0, {"time.duration_s": 28, "time.step_s": 2})
    assert schedule(0, {"time.duration_s": 30, "time.step_s": 2})


def test_a_window_in_seconds_shrinks_to_the_step_that_matters():
    def fails(faults):
        return any(
            it.kind == "crash" and it.on(CLOCK).acts_in(CLOCK.last_round(3)) for it in faults
        )

    specs = "duplicate:from=0s,until=0.5s", "crash:station=s0,from=0s,until=0.8s"
    (left,) = shrink([Fault.model_validate(spec) for spec in specs], fails, CLOCK)
    assert left.spec == "crash:station=s0,from=0.3s,until=0.3s"


@pytest.mark.parametrize(
    ("calls", "present", "unserved", "seconds"),
    [
        (False, 200, [8 + 5] * 20, 0),  # another association, and nearly as good
        (False, 200, [80] * 12 + [8] * 8, 0.3),
        (False, 200, [30] * 20, None),
        (True, 100, [8] * 20, 0),  # the lost calls are missing, but no more are lost
        (True, 200, [8 + 5] * 20, None),
    ],
)
def test_recovery_is_of_service(calls, present, unserved, seconds):
    calm = {"present": np.full(20, 200), "served": np.full(20, 192), "arrivals": np.full(20, 40)}
    steps = {"present": np.full(20, present), "served": present - np.array(unserved)}
    found = recovery.of_service(steps, calm, CLOCK, calls, CLOCK.first_round(9), 0.005)
    assert (found.seconds, bool(found.lacking)) == (seconds, seconds is None)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, CALLS], ids=["moving", "calls"])
@pytest.mark.parametrize("policy", ["market", "a3"])
def test_random_schedules_are_survived(policy, settings):
    scenario = load_scenario(None, MOVING | settings | {"policy.name": policy})
    trials = [chaos.try_seed(scenario, seed, 0.005) for seed in range(3)]
    assert [trial for trial in trials if trial.failure] == []


@pytest.mark.slow
def test_a_policy_that_never_recovers_is_caught_and_the_command_repeats_it(tmp_path):
    (tmp_path / "sulking.py").write_text(SULKING)
    flags = "--policy=sulking.py:Sulking", "--duration=16", "--speed=30km/h", "--seed=4"
    done = command("chaos", *flags, "--runs=1", "--json", cwd=tmp_path)
    (failure,) = json.loads(done.stdout)["failures"]
    assert (done.returncode, failure["failure"], len(failure["faults"])) == (1, "slow recovery", 1)
    again = json.loads(command(*shlex.split(failure["command"])[1:], "--json", cwd=tmp_path).stdout)
    assert again["faults"][0]["fault"] == failure["faults"][0]
    assert again["served"] < again["undisturbed"]["served"] - 10
