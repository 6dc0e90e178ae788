"""A simulation on actors: the same answers, the same actors from run to run, and none left."""

import numpy as np
import psutil
import pytest

import hetnet
from tests.policies.steering import Thrifty
from tests.simulation.stepping import MOVING, everything, played, same, simulation
from tests.time.timed import story

pytestmark = pytest.mark.ray


def children():
    return {child.pid for child in psutil.Process().children(recursive=True)}


def actors():
    return {
        child.pid
        for child in psutil.Process().children(recursive=True)
        if "HostActor" in " ".join(child.cmdline())
    }


def test_actors_outlast_a_run_and_a_kill_changes_nothing():
    before, faults = children(), ("loss:probability=0.1", "kill:station=s0,at=4s")
    policy, settings = Thrifty(np.arange(16.0) % 4), MOVING | {"runtime.actors": 2}
    with simulation(*faults, policy=policy, settings=settings, backend="ray") as on_ray:
        local = simulation(faults[0], policy=policy)
        state, first = on_ray.reset(seed=1), actors()
        same(state.links, local.reset(seed=1).links)
        with pytest.raises(hetnet.InputError):
            on_ray.step(asleep={"nowhere": True})
        on_ray.step(asleep={"s0": True})
        policy.fewest_users[:] = 2  # as a training loop would
        on_ray.reset(seed=2)
        assert actors() == first != set()
        result = played(on_ray, everything, seed=2)
        assert (result.summary["backend"], result.summary["restarts"]) == ("ray", 1)
        assert story(result) == story(played(local, everything, seed=2))
    assert children() == before


def test_an_exception_leaves_no_process_behind():
    before = children()
    with pytest.raises(ZeroDivisionError), simulation(backend="ray") as on_ray:
        on_ray.reset()
        assert actors()
        _ = 1 / 0
    assert children() == before
