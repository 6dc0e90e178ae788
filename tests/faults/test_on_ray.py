"""Real actors: the same course as in-process, whatever happens to their processes."""

import json
import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest

import hetnet
from hetnet._coordinator.ray_session import Session
from tests.runs import ROOT, association, command, course, local

pytestmark = pytest.mark.ray

MODELLED = ("loss:probability=0.1,until=14", "reorder:until=9", "radio-off:station=s2,at=6")


def actors():
    children = psutil.Process().children(recursive=True)
    return [child for child in children if "HostActor" in " ".join(child.cmdline())]


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, dict | list | tuple) or hasattr(value, "__dict__"):
        parts = value if isinstance(value, dict | list | tuple) else vars(value)
        for part in parts.values() if isinstance(parts, dict) else parts:
            yield from arrays_in(part)


def test_an_actor_for_each_station_and_group_and_only_totals_at_the_coordinator(monkeypatch):
    heard, gather, counts = [], Session.run, set()

    def overheard(*arguments):
        replies = gather(*arguments)
        parts = pickle.loads(replies) if isinstance(replies, bytes) else replies
        heard.extend(parts if isinstance(parts, list) else [parts])
        return replies

    monkeypatch.setattr(Session, "run", overheard)
    on_ray = hetnet.run(on_round=lambda _: counts.add(len(actors())))
    assert counts == {20} == {on_ray.summary["actors"]}
    assert course(on_ray) == course(local())
    assert on_ray.summary["transport"]["peer_calls"] > 0

    # Positions come once for the map and outcomes once at the end; the rest is a number or two
    # for the actor's one station or one group.
    rest = [reply for reply in heard if type(reply).__name__ not in ("Census", "Outcome")]
    assert len(rest) > 20 * on_ray.summary["rounds"]
    assert max(array.size for reply in rest for array in arrays_in(reply)) <= 2
    assert max(len(pickle.dumps(reply)) for reply in rest) < 1200
    assert sum(type(reply).__name__ == "Outcome" for reply in heard) == 4


def test_a_plug_in_under_modelled_and_scheduled_real_faults():
    policy = f"{ROOT}/examples/headroom_policy.py:Headroom"
    real = "kill:station=s0,at=4", "pause:station=s5,at=9", "pause:group=g0,seconds=0.3,at=11"
    scenario = {"fault": [*MODELLED, *real], "runtime": {"actors": 3, "deadline_s": 5}}
    on_ray = hetnet.run(scenario, policy=policy)
    assert on_ray.summary["restarts"] >= 2
    assert course(on_ray) == course(local(*MODELLED, policy=policy))


def test_a_kill_after_convergence_is_waited_for_and_changes_nothing():
    on_ray = hetnet.run({"fault": "kill:station=s0,at=30", "runtime": {"actors": 2}})
    assert (on_ray.summary["rounds"], on_ray.summary["restarts"]) == (30, 1)
    assert on_ray.summary["converged"]
    assert association(on_ray) == association(local())


def test_actors_killed_and_stopped_from_outside_in_the_middle_of_a_wave():
    signals, victims = {5: signal.SIGKILL, 20: signal.SIGSTOP}, []

    def strike(record):
        if record.round in signals:
            victims.append(next(actor for actor in actors() if actor not in victims))
            threading.Timer(0.005, victims[-1].send_signal, [signals[record.round]]).start()

    scenario = {"fault": MODELLED, "runtime": {"actors": 4, "deadline_s": 5}}
    on_ray = hetnet.run(scenario, on_round=strike)
    assert on_ray.summary["restarts"] >= 2
    assert course(on_ray) == course(local(*MODELLED))
    assert psutil.wait_procs(victims, timeout=30)[1] == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_resume_after_the_coordinator_is_interrupted_or_killed(tmp_path, ending):
    flags = ["--actors", "3", "--fault", "loss:probability=0.1,until=150", "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "hetnet", "run", *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(line for line in process.stdout if line.startswith("round  40"))
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(ending)
        _, errors = process.communicate(timeout=60)
    if ending == signal.SIGINT:
        assert (process.returncode, "hetnet resume" in errors) == (130, True)
    left = psutil.wait_procs(children, timeout=30)[1]
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
    assert "round  40" in command("replay", tmp_path, "--speed", 1000).stdout

    resumed = command("resume", tmp_path, "--json")
    assert (resumed.returncode, resumed.stderr) == (0, "")
    assert json.loads(resumed.stdout)["backend"] == "ray"
    assert course(hetnet.load(tmp_path)) == course(local("loss:probability=0.1,until=150"))


def test_what_cannot_be_recovered_ends_in_an_error_with_the_rounds_kept(tmp_path):
    (tmp_path / "common.py").write_text("raise SystemExit('the wrong common')")
    (tmp_path / "fatal.py").write_text(
        "import os, hetnet\n"
        "class Fatal(hetnet.Policy):\n"
        "    def update(self, stations):\n"
        "        return os._exit(1) if stations.round == 2 else stations.price\n"
    )
    done = command("run", "--policy", "fatal.py:Fatal", "--actors", 1, "--out", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert "Round 2 failed 4 times in a row" in done.stderr
    assert "Traceback" not in done.stderr
    assert "round   1" in command("replay", tmp_path / "out").stdout
