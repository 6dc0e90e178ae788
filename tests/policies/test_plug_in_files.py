"""Plug-ins as files: released ones, those with helpers, misspelt ones, and copies of ours."""

import ast
import re
import shutil
import sys

import pytest

import hetnet
from tests.policies.lab import lab
from tests.runs import ROOT, command, course, local

BUILT_IN = ROOT / "agents" / "policies"

# Written to release 0.1.0's interface, with names that later ones might have wanted.
RELEASED = """
import dataclasses
import numpy as np
import hetnet

class Old(hetnet.Policy):
    start_price = 0.01

    def __init__(self):
        self.warm_up_rounds, self.sends, self.blocks = 3, (), None

    def admits(self, price):
        return price * 1.1

    def rank(self, users):
        mean = users.memory("mean", 1.0)
        mean[:] = 0.7 * mean + users.random(users.round)
        dearer = dataclasses.replace(users, price=self.admits(users.price))
        return super().rank(dearer) + 0.05 * mean / users.round

    def priority(self, requests):
        return (requests.index - np.maximum(requests.next_index, -1)) / requests.blocks_needed

    def update(self, stations):
        turned_away = stations.memory("turned away")
        turned_away += stations.demand - stations.load
        return stations.price + 0.01 * (stations.demand / stations.budget - 1) + 1e-6 * turned_away
"""
FAULTS = (
    "loss:probability=0.2,burst=2",
    "reorder:probability=0.2",
    "crash:station=s0,from=5,until=9",
)


@pytest.mark.parametrize(
    ("faults", "spare", "objective", "messages"),
    [
        ((), True, 390.04664339341264, 3383),
        ((), False, 323.8354585986851, 3383),
        (FAULTS, True, 342.2264884401007, 3384),
    ],
)
def test_a_released_plug_in_gives_the_answer_that_it_gave(
    tmp_path, faults, spare, objective, messages
):
    (tmp_path / "old.py").write_text(RELEASED)
    policy = f"{tmp_path}/old.py:Old"
    result = local(*faults, policy=policy, policy__spare=spare, policy__rounds=25)
    assert result.objective == pytest.approx(objective, rel=1e-12)
    assert result.summary["messages"] == messages


def test_helpers_are_each_plug_ins_own_and_go_with_the_result(tmp_path):
    first, second = lab(tmp_path / "a"), lab(tmp_path / "b", step=0.002)
    one = local(policy=first, policy__rounds=5, out=tmp_path / "out")
    assert course(local(policy=second, policy__rounds=5)) != course(one)
    assert not {"common", "tools", "base"} & sys.modules.keys()
    shutil.rmtree(tmp_path / "a")
    assert course(hetnet.run(tmp_path / "out" / "scenario.toml")) == course(one)
    assert not list((tmp_path / "out").rglob("unrelated.py"))


def test_an_error_in_a_helper_is_traced_there(tmp_path):
    policy = lab(tmp_path)
    (tmp_path / "tools" / "excess.py").write_text("def excess(stations):\n    return 1 / 0")
    with pytest.raises(hetnet.RunError, match=r"excess\.py, line 2"):
        local(policy=policy)


@pytest.mark.slow
def test_a_sweep_takes_the_helpers_and_notices_when_one_is_edited(tmp_path):
    flags = "sweep", "--backend=local", "--seeds=1", "--rounds=3", "--out", tmp_path / "study"
    assert command(*flags, "--policy", lab(tmp_path)).returncode == 0
    again = command(*flags, "--policy", lab(tmp_path, step=0.5))
    assert (again.returncode, "different study" in again.stderr) == (2, True)


@pytest.mark.ray
def test_helpers_reach_actors_that_cannot_read_them(tmp_path):
    policy = lab(tmp_path / "lab")
    expected = local(policy=policy, policy__rounds=5)
    scenario = {"runtime": {"actors": 2}, "policy": {"rounds": 5}, "fault": "kill:station=s0,at=3"}

    def remove(record):
        shutil.rmtree(tmp_path / "lab", ignore_errors=True)

    assert course(hetnet.run(scenario, policy=policy, on_round=remove)) == course(expected)


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("def rnak(self, users): pass", "rank"),
        ("def Update(self, stations): pass", "update"),
        ("def priorities(self, requests): pass", "priority"),
        ("keep_best = True", "keeps_best"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(tmp_path, line, meant):
    (tmp_path / "p.py").write_text(f"import hetnet\nclass P(hetnet.Policy):\n    {line}")
    with pytest.raises(hetnet.InputError, match=f"Did you mean '{meant}'"):
        local(policy=f"{tmp_path}/p.py:P")


def test_a_helper_with_a_similar_name_is_no_misspelling():
    class Fine(hetnet.Policy):
        def ranks(self, requests):
            return -requests.blocks_needed

        def priority(self, requests):
            return self.ranks(requests)

        def priority_old(self, requests):
            return 0

    assert course(local(policy=Fine)) == course(local(policy=hetnet.Policy))


@pytest.mark.parametrize("name", ["market", "paper"])
def test_a_copy_of_a_built_in_policy_is_a_plug_in_with_the_same_course(tmp_path, name):
    copy = shutil.copytree(BUILT_IN, tmp_path / "anywhere")
    settings = {"policy__rounds": 18, "qos__problem": "outage"}
    plug_in = local("loss:probability=0.1", policy=f"{copy}/{name}.py:{name.title()}", **settings)
    assert course(plug_in) == course(local("loss:probability=0.1", policy=name, **settings))


@pytest.mark.slow
def test_a_copy_of_market_compiles_its_kernels_too(tmp_path):
    copy = shutil.copytree(BUILT_IN, tmp_path / "anywhere")
    flags = "run", "--backend=local", "--macros=16", "--no-spare", "--rounds=14", "--json"
    plug_in, built_in = (
        command(*flags, "--policy", p) for p in (f"{copy}/market.py:Market", "market")
    )
    assert plug_in.stderr == ""
    assert (
        plug_in.stdout.split('"seconds"')[0].split("\n")[3:]
        == (built_in.stdout.split('"seconds"')[0].split("\n")[3:])
    )


@pytest.mark.parametrize("path", sorted(BUILT_IN.glob("*.py")), ids=lambda path: path.name)
def test_built_in_policies_use_the_public_interface_alone(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hetnet"):
            assert node.module == "hetnet._agents.interface"
            assert {alias.name for alias in node.names} <= set(hetnet.__all__)
        if isinstance(node, ast.Attribute) and re.fullmatch("_.*[^_]", node.attr):
            assert node.value.id == "self"


def test_markets_options_are_checked_and_take_effect():
    def rounds(**options):
        return local(policy__options=options, policy__rounds=16, policy__spare=False).rounds

    usual = rounds()
    assert rounds(quotes_from=4)["bytes"][5] > usual["bytes"][5]
    assert rounds(newton_share=0.1, momentum=0)["bound"][-1] != usual["bound"][-1]
    with pytest.raises(hetnet.InputError, match="cooling_rounds"):
        rounds(cooling_rounds=1)
