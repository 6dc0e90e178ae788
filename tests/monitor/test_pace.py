"""Pace and pause: they hold rounds back, and change neither the answer nor the times reported."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from hetnet._coordinator import controls as controls_module
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import FaultMark, Progress, Round, Sighting
from hetnet._coordinator.monitor.keys import Keys
from hetnet._coordinator.monitor.session import Paced
from hetnet._scenario import load_scenario
from hetnet._simulator import execute
from tests.monitor.streams import opening, steps, timed_opening, totals
from tests.monitor.test_frame import screen, state_after
from tests.runs import command, course

HOUR_S = 3600.0


@pytest.fixture
def skipped(monkeypatch):
    """Timed waits end at once, and every clock jumps ahead by as much. Gives their lengths."""
    waits, real = [], controls_module.time.monotonic

    class Skipping(threading.Condition):
        def wait(self, timeout=None):
            assert timeout is not None, "it would wait for a key"
            waits.append(timeout)

    monkeypatch.setattr(controls_module, "threading", SimpleNamespace(Condition=Skipping))
    monkeypatch.setattr(controls_module.time, "monotonic", lambda: real() + sum(waits))
    return waits


@pytest.mark.parametrize(
    "settings",
    [
        {"policy.rounds": 6},
        {"time.duration_s": 2, "policy.name": "a3"},
        {"policy.name": "max-sinr"},
        {"policy.name": "max-sinr", "time.duration_s": 3},
    ],
    ids=str,
)
def test_every_round_gets_its_time_and_nothing_else_changes(skipped, settings, tmp_path):
    scenario = load_scenario(None, {"runtime.backend": "local", "network.users": 30} | settings)
    events = []
    paced = execute(scenario, out=tmp_path, listeners=[events.append], controls=Controls(HOUR_S))
    assert sum(skipped) == pytest.approx(HOUR_S * paced.summary["rounds"], rel=0.05)
    np.testing.assert_equal(course(paced), course(execute(scenario)))
    times = [*paced.summary["seconds"].values(), *paced.rounds["seconds"]]
    times += [*paced.steps.get("seconds", ()), *(getattr(it, "seconds", 0) for it in events)]
    assert min(times) >= 0 and max(times) < HOUR_S / 2


def test_with_a_pace_no_round_runs_ahead_of_a_fault_key(skipped):
    controls, events = Controls(HOUR_S), []

    def press(event):
        events.append(event)
        if isinstance(event, Round) and event.round < 4:
            controls.inject(f"crash:station=s{event.round},rounds=1")

    scenario = load_scenario(None, {"runtime.backend": "local", "policy.rounds": 5})
    execute(scenario, listeners=[press], controls=controls, weigh_faults="no")
    assert [event.first for event in events if isinstance(event, FaultMark)] == [2, 3, 4]


def test_over_time_a_key_lets_one_whole_step_run(skipped):
    start, controls, shown = timed_opening(), Controls(HOUR_S, paused=True), []
    Keys(state_after(start), controls).press("nn")
    paced = Paced(shown.append, controls)
    with pytest.raises(AssertionError, match="wait for a key"):
        for event in start, *steps(start, 3):
            paced(event)
    assert shown[-1].round == start.clock.last_round(1)
    assert not skipped  # a single step does not wait for the pace


def test_keys_go_through_the_paces_and_stop_at_both_ends():
    controls, paces = Controls(0.3), []
    keys = Keys(state_after(), controls)
    for typed in "+", "--", "-" * 20, "=" * 20:
        keys.press(typed)
        paces.append(controls.pace_s)
    assert paces == [0.2, 1, 10, 0]
    assert controls.untouched


def test_a_faster_pace_cuts_the_wait_short():
    controls = Controls(HOUR_S)
    controls.next_round()
    waiting = threading.Thread(target=controls.next_round, daemon=True)
    waiting.start()
    Keys(state_after(), controls).press("+" * 10)
    waiting.join(30)
    assert not waiting.is_alive()


@pytest.mark.parametrize(("width", "keys"), [(80, "+- pace"), (120, "+ faster   - slower")])
def test_the_pace_and_its_keys_are_shown(width, keys):
    state = state_after(opening(), totals(opening(), 1), Sighting(pace_s=0.5))
    text = screen(state, width)
    assert "pace 0.5 s" in text and keys in text and "x kill" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--paused", "needs a terminal"), ("--paused --json", "no key"), ("--pace nan", "seconds")],
)
@pytest.mark.slow
def test_a_pause_that_nothing_could_end_is_refused(flags, message):
    ended = command("run", "--backend", "local", *flags.split())
    assert ended.returncode == 2 and message in ended.stderr


def test_every_long_stage_is_named_and_the_repeats_count_their_rounds():
    faults = ["crash:station=s0,at=2", "crash:station=s1,at=2"]
    settings = {"runtime.backend": "local", "network.users": 20, "policy.rounds": 4}
    events = []
    execute(load_scenario(None, settings | {"fault": faults}), listeners=[events.append])
    progress = [event for event in events if isinstance(event, Progress)]
    assert list(dict.fromkeys(it.stage for it in progress)) == [
        *("reading the network", "measuring", "repeating the run without faults"),
        *(f"repeating the run without {fault}" for fault in faults),
    ]
    assert Progress("repeating the run without faults", 3, 4) in progress
