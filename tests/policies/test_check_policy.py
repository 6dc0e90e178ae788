"""`hetnet check-policy` must fail, for the right reason, on a policy that breaks a rule."""

import pytest

from hetnet._scenario import load_scenario
from hetnet._studies import policy_check
from tests.runs import command

HEAD = """
import time
import numpy as np
import hetnet

class P(hetnet.Policy):
    level = hetnet.ToStation()

    def __init__(self):
        self.calls, self.draw = 0, np.random.default_rng(0)
"""
UPDATE = "    def update(self, s):\n        self.calls += 1\n        return "
# Users tell stations by a global, which works on any split within one process.
SMUGGLER = """
    def rank(self, u):
        told.setdefault(u.round, np.zeros(16))[:] += np.bincount(u.station, minlength=16)
        return u.value

    def update(self, s):
        return told.get(s.round, np.zeros(16))[s.station] / 1e4

told = {}
"""
# While a view's entries stay as they are, this is only a cache.
BY_POSITION = """
    def rank(self, u):
        self.weight = getattr(self, "weight", 1 + u.user % 2)
        return u.value * self.weight
"""


def check(tmp_path, body):
    (tmp_path / "p.py").write_text(HEAD + body)
    return command("check-policy", "p.py:P", "--rounds", 6, cwd=tmp_path)


@pytest.mark.parametrize(
    ("body", "rule", "evidence"),
    [
        (UPDATE + "0.01 * s.demand / s.demand.mean()", "local", "update() in round 1"),
        # It changes no user's order, and so no association.
        ("    def rank(self, u): return u.value - u.value.max()", "local", "rank() in round 1"),
        (SMUGGLER, "local", "update() in round 1"),
        (UPDATE + "np.random.random(len(s.price)) / 100", "repeatable", "a second time"),
        (UPDATE + "time.time() % 1 / 100", "repeatable", "for station s0"),
        ("    def admits_in(self, r): return self.draw.random() < 0.5", "repeatable", "two ways"),
        (UPDATE + "self.calls / 1000", "resumable", "round 4"),
        (UPDATE + "self.draw.random(len(s.price)) / 100", "resumable", "checkpoint"),
        (UPDATE + "0.001 * (1 // int(s.budget.all()))", "robust", "ZeroDivisionError"),
    ],
)
@pytest.mark.slow
def test_a_broken_rule_is_named(tmp_path, body, rule, evidence):
    done = check(tmp_path, body)
    assert done.returncode == 1
    assert f"p.py:P is not {rule}." in done.stderr
    assert evidence in done.stderr


@pytest.mark.slow
def test_a_sound_policy_passes_although_it_counts_its_calls(tmp_path):
    done = check(tmp_path, UPDATE + "s.random(s.round) / 100 + s.links.max(s.links.value, 0) / 100")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("ok  ") == 16


def test_a_baseline_is_bad_input():
    assert command("check-policy", "lp").returncode == 2


def test_arrays_kept_by_position_fail_once_users_move(tmp_path, monkeypatch):
    (tmp_path / "p.py").write_text(HEAD + BY_POSITION)
    settings = {"policy.name": f"{tmp_path}/p.py:P", "policy.spare": False, "fault": "duplicate"}
    scenario = load_scenario(None, settings)
    monkeypatch.setattr(policy_check, "DEFAULT_ROUNDS", 3)
    with pytest.raises(policy_check.BrokenRule, match="With moving users") as broken:
        list(policy_check.check_policy(scenario))
    assert broken.value.rule == "fit for moving users"


@pytest.mark.slow
def test_over_time_a_run_is_resumed_between_two_steps(tmp_path):
    flags = "--duration=2", "--speed=50km/h", "--no-spare"
    assert command("check-policy", "a3", *flags).stdout.count("ok  ") == 8
    (tmp_path / "p.py").write_text(HEAD + UPDATE + "self.calls / 1000")
    done = command("check-policy", "p.py:P", *flags, cwd=tmp_path)
    assert "is not resumable" in done.stderr
    assert "round 31" in done.stderr
