"""A simulation that nobody steers is a run, and each of its states is that run's at the time."""

import gc
import weakref

import numpy as np
import psutil
import pytest

import hetnet
from tests.runs import course
from tests.simulation.stepping import CALLS, MOVING, everything, played, same, simulation
from tests.time.timed import story


@pytest.mark.parametrize(
    ("policy", "settings", "faults"),
    [
        ("market", MOVING, ()),
        ("a3", CALLS, ("loss:probability=0.2", "crash:station=s0,from=2s,until=3s")),
        ("max-sinr", MOVING, ("radio-off:station=s0,from=2s,until=3s",)),
    ],
    ids=["market", "a3", "max-sinr"],
)
def test_without_actions_it_is_a_run(policy, settings, faults):
    arguments = {"policy": policy, "settings": settings, "backend": "local"}
    ran = hetnet.run({"fault": faults}, seed=4, **arguments)
    with hetnet.Simulation({"fault": faults}, **arguments) as stepped:
        result = played(stepped, lambda state: state.links and {}, seed=4)
    assert story(result) == story(ran)
    assert result.summary | {"seconds": 0} == ran.summary | {"seconds": 0}
    assert result.scenario == ran.scenario
    assert result.actions == {}


@pytest.mark.parametrize("policy", ["paper", "lp"])
def test_a_snapshot_is_a_run_of_one_step(policy):
    with hetnet.Simulation(policy=policy) as stepped:
        state = stepped.reset()
        assert (state.done, state.time_s) == (True, 0)
        with pytest.raises(hetnet.InputError, match="A snapshot has one step"):
            stepped.step()
        result = stepped.result()
    assert course(result) == course(hetnet.run(policy=policy, backend="local"))
    assert state.totals == {name: column[-1] for name, column in result.rounds.items()}
    same(state.links, result.links())


@pytest.mark.parametrize("settings", [MOVING, CALLS], ids=["moving", "calls"])
@pytest.mark.parametrize("policy", ["market", "range-expansion"])
def test_a_state_has_the_tables_of_the_result_so_far(policy, settings):
    with simulation(policy=policy, settings=settings | {"runtime.actors": 2}) as stepped:
        state = stepped.reset()
        for step in range(1, 4):
            state = stepped.step(**everything(state))
            result = stepped.result()
            assert (state.time_s, result.summary["verdict"]) == (step, "cut short")
            same(state.users, result.users)
            same(state.stations, result.stations)
            same(state.links, result.links())
            same(state.totals, {name: column[-1] for name, column in result.steps.items()})


def test_a_result_on_the_way_does_not_disturb_the_run():
    def peeking(state):
        assert stepped.result().summary["undisturbed"]["time"]["steps"] == state.time_s + 1
        return everything(state)

    with simulation("loss:probability=0.3") as stepped:
        assert story(played(stepped, peeking)) == story(played(stepped, everything))


def test_a_state_that_is_read_late_is_still_that_of_its_step():
    def states():
        with simulation("loss:probability=0.2") as stepped:
            yield (state := stepped.reset())
            while not state.done:
                yield (state := stepped.step(asleep={"s0": state.time_s in (1, 2)}))

    at_once = [(state.users, state.links) for state in states()]
    kept = list(states())
    for step in (6, 2, 3, 0):
        same(kept[step].users, at_once[step][0])
        same(kept[step].links, at_once[step][1])
    assert at_once[0][0]["x_m"][0] != at_once[6][0]["x_m"][0]


def test_a_late_state_that_cannot_be_repeated_is_an_error():
    class Choosy(hetnet.Policy):
        most_blocks = 100

        def rank(self, users):
            return np.where(users.blocks_needed <= self.most_blocks, users.value, -np.inf)

    with simulation(policy=(policy := Choosy())) as stepped:
        first, _ = stepped.reset(), stepped.step()
        policy.most_blocks = 1
        with pytest.raises(hetnet.RunError, match="not read before the simulation moved on"):
            _ = first.users


def test_changing_a_states_arrays_changes_nothing():
    def scribble(state):
        for table in (state.users, state.stations, state.links):
            for column in table.values():
                column[:] = column[::-1].copy()
        return {}

    with simulation(policy="market") as stepped:
        scribbled, clean = played(stepped, scribble), played(stepped)
    assert story(scribbled) == story(clean)
    same(scribbled.stations, clean.stations)


def test_a_reset_clears_actions_and_its_seed_is_a_runs():
    with simulation() as stepped:
        first = played(stepped)
        steered, other = played(stepped, everything), played(stepped, seed=9)
        assert story(played(stepped)) == story(first) != story(steered)
    assert story(other) == story(played(simulation(seed=9))) != story(first)
    assert other.summary["seed"] == other.scenario["seed"] == 9


def test_it_starts_no_process_and_keeps_nothing_of_earlier_runs():
    before = psutil.Process().children(recursive=True)
    with simulation() as stepped:
        episode = weakref.ref(stepped.reset()._episode)
        assert played(stepped).summary["backend"] == "local"
        assert psutil.Process().children(recursive=True) == before
        gc.collect()
        assert episode() is None


def test_the_first_steps_rounds_are_a_setting():
    settings = MOVING | {"time.first_step_rounds": 2, "time.rounds_per_step": 3}
    assert played(simulation(settings=settings)).steps["round"][:3].tolist() == [2, 5, 8]
    assert hetnet.Simulation(settings=MOVING).reset().totals["round"] == 30


def test_calls_out_of_turn_say_what_to_do():
    with simulation() as stepped:
        for early in (stepped.step, stepped.result):
            with pytest.raises(hetnet.InputError, match=r"Call reset\(\)"):
                early()
        result = played(stepped)
        with pytest.raises(hetnet.InputError, match="The run is over"):
            stepped.step()
        for seed in (-1, 1.5, True, "7"):
            with pytest.raises(hetnet.InputError, match="seed must be a whole number"):
                stepped.reset(seed=seed)
        assert stepped.result() is result
    assert stepped.result() is result


def test_after_a_policys_error_a_reset_starts_afresh():
    class Brittle(hetnet.Policy):
        breaks = True

        def update(self, stations):
            assert not (self.breaks and stations.time.step == 1)
            return stations.price

    with simulation(policy=(policy := Brittle())) as stepped:
        stepped.reset()
        with pytest.raises(hetnet.RunError, match="AssertionError"):
            stepped.step()
        with pytest.raises(hetnet.InputError, match=r"Call reset\(\)"):
            stepped.step()
        policy.breaks = False
        assert played(stepped).summary["verdict"] == "completed"
