"""An instance is taken wherever a class is, and what a policy holds or reads goes with it."""

import importlib
import sys
import threading

import numpy as np
import pytest

import hetnet
from tests.runs import command, course, local

SHORT = {"policy.rounds": 3, "policy.spare": False}
IN_A_HELPER = """
import hetnet, {name}_weights as weights
class Learned(hetnet.Policy):
    def rank(self, users):
        return users.sinr_db + weights.BIAS_DB[users.station]
"""


class Biased(hetnet.Policy):
    def __init__(self, bias_db):
        self.bias_db = bias_db

    def rank(self, users):
        return users.sinr_db + self.bias_db[users.station]


def bias(seed):
    return np.random.default_rng(seed).normal(0, 8, 16)


def objective(policy, backend="local", **more):
    return hetnet.run(policy=policy, backend=backend, settings=SHORT, **more).objective


@pytest.fixture
def trained(tmp_path, monkeypatch, request):
    """A plug-in's module, whose helper's weights have been changed since it was imported."""
    name = f"lab{abs(hash(request.node.name))}"
    (tmp_path / f"{name}.py").write_text(IN_A_HELPER.format(name=name))
    (tmp_path / f"{name}_weights.py").write_text("import numpy\nBIAS_DB = numpy.zeros(16)")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module(name)
    module.weights.BIAS_DB = bias(1)
    yield module
    del sys.modules[name], sys.modules[f"{name}_weights"]


def test_a_built_in_instance_is_its_options(tmp_path):
    result = local(policy=hetnet.Paper(load="demand", step=0.01), out=tmp_path)
    options = {"load": "demand", "step": 0.01}
    assert course(result) == course(local(policy="paper", policy__options=options))
    assert (result.summary["policy"], result.scenario["policy"]["options"]) == ("paper", options)
    assert not (tmp_path / "inputs").exists()
    assert local(policy=hetnet.A3).summary["policy"] == "a3"
    with pytest.raises(hetnet.InputError, match="hysteresis_db"):
        local(policy=hetnet.A3(hysteresis_db=-1))


def test_a_built_in_instance_that_was_changed_is_taken_as_it_is():
    changed = hetnet.Market()
    changed.keeps_best = False
    expected = local(policy__options={"keep_best": False}, policy__rounds=12)
    assert course(local(policy=changed, policy__rounds=12)) == course(expected)


@pytest.mark.parametrize("name", ["A3", "Market", "Paper"])
def test_a_subclass_of_a_built_in_policy_is_that_policy(name):
    class Mine(getattr(hetnet, name)):
        def rank(self, users):
            return super().rank(users)

    short = {"policy__rounds": 12}
    assert course(local(policy=Mine(), **short)) == course(local(policy=name.lower(), **short))


@pytest.mark.slow
def test_a_folder_keeps_the_instance_for_another_process(tmp_path):
    policy = Biased(bias(1))
    result = hetnet.run(policy=policy, backend="local", settings=SHORT, out=tmp_path / "run")
    result.save(tmp_path / "saved")
    policy.bias_db[:] = 0
    for folder in ("run", "saved"):
        again = command("run", f"{folder}/scenario.toml", "--out", "again", "--force", cwd=tmp_path)
        assert "Biased on local" in again.stdout
        assert course(hetnet.load(tmp_path / "again")) == course(result)
    assert b"hetnet._agents" not in (tmp_path / "run/inputs/instance.policy").read_bytes()
    with pytest.raises(hetnet.InputError, match="Biased has changed since the run began"):
        result.save(tmp_path / "late")


def test_resuming_names_the_stored_instance_as_code(tmp_path):
    def press_ctrl_c(record):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        objective(Biased(bias(1)), out=tmp_path, on_round=press_ctrl_c)
    stored, whole = tmp_path / "inputs/instance.policy", objective(Biased(bias(1)))
    content = stored.read_bytes()
    stored.write_bytes(content[:-9])
    with pytest.raises(hetnet.InputError, match=r"instance.policy is damaged"):
        hetnet.resume(tmp_path)
    stored.write_bytes(content)
    assert f"This runs the Python in {stored}" in command("resume", tmp_path).stderr
    assert hetnet.load(tmp_path).objective == whole


def test_two_simulations_keep_their_own_instances():
    one, two = (hetnet.Simulation(policy=Biased(bias(seed)), settings=SHORT) for seed in (1, 2))
    found = [it.reset().totals["objective"] for it in (one, two)]
    assert found == [objective(Biased(bias(seed))) for seed in (1, 2)]
    assert found[0] != found[1]


@pytest.mark.parametrize(
    "study", [hetnet.compare, pytest.param(hetnet.sweep, marks=pytest.mark.slow)]
)
def test_studies_take_instances_and_weights_in_a_global(study, trained):
    policies = {
        "one": Biased(bias(1)),
        "two": Biased(bias(2)),
        "class": trained.Learned,
        "module": f"{trained.__name__}:Learned",
        "file": f"{trained.__file__}:Learned",
    }
    found = study(policies=policies, seeds=1, backend="local", settings=SHORT).points["objective"]
    assert found.tolist() == [objective(Biased(bias(seed))) for seed in (1, 2, 1, 1, 1)]
    made = (it for it in [Biased(bias(1)), hetnet.Paper(step=2)])
    names = study(policies=made, seeds=1, backend="local", settings=SHORT).points["policy"]
    assert names.tolist() == ["Biased", "Paper[step=2]"]


@pytest.mark.ray
def test_weights_in_a_global_reach_the_actors_or_are_refused(trained):
    expected, settings = objective(Biased(bias(1))), SHORT | {"runtime.actors": 2}
    as_file = f"{trained.__file__}:Learned"
    assert hetnet.run(policy=as_file, settings=settings).objective == expected
    with hetnet.Simulation(policy=trained.Learned, backend="ray", settings=settings) as on_ray:
        assert on_ray.reset().totals["objective"] == expected
        trained.weights.BIAS_DB, trained.weights.LOCK = np.zeros(16), threading.Lock()
        assert on_ray.reset().totals["objective"] == objective(Biased(np.zeros(16)))
        trained.weights.BIAS_DB = bias(1)
        with pytest.raises(hetnet.InputError, match=r"_weights.LOCK is in the way"):
            on_ray.reset()


@pytest.mark.parametrize("where", ["ray", "folder", "sweep"])
def test_what_cannot_travel_is_refused_before_the_run_by_name(tmp_path, where):
    policy = Biased(bias(1))
    policy.guard = threading.Lock()
    assert objective(policy) == objective(Biased(bias(1)))
    with pytest.raises(hetnet.InputError, match=r"Biased.*its attribute guard is in the way"):
        if where == "sweep":
            hetnet.sweep(policies=policy, out=tmp_path / "out")
        objective(policy, **{"backend": "ray"} if where == "ray" else {"out": tmp_path / "out"})
    assert not list(tmp_path.iterdir())


def test_an_instance_takes_no_options_and_other_things_are_no_policy():
    for policy in (Biased(bias(1)), hetnet.A3()):
        with pytest.raises(hetnet.InputError, match="is an instance, which is already made"):
            local(policy=policy, policy__options__filter_k=1)
    with pytest.raises(hetnet.InputError, match="A policy is a name, or a subclass"):
        local(policy=print)
