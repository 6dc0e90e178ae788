"""When Ray's own processes die or freeze, the run ends, and says why and how to go on."""

import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

import hetnet
from hetnet._coordinator.ray_session import ray_session
from hetnet._coordinator.ray_startup import watchdog
from tests.deploy.hosts import wait_until
from tests.runs import command, course, local

pytestmark = pytest.mark.ray

SCENARIO = {"runtime": {"actors": 2}, "policy": {"name": "paper", "rounds": 100_000}}
# Ray's workers, and no other process, die as they start.
DYING_WORKERS = """
import os, sys
if any(word.startswith("--node-manager-port") for word in sys.orig_argv):
    print("ImportError: libmissing.so", file=sys.stderr, flush=True)
    os._exit(1)
"""


def survivors(processes):
    left = psutil.wait_procs(processes, timeout=20)[1]
    return [process for process in left if process.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(
    ("name", "number", "words"),
    [
        ("raylet", signal.SIGKILL, "raylet on this machine has died"),
        ("gcs_server", signal.SIGKILL, r"control store \(gcs_server\) has died"),
        ("raylet", signal.SIGSTOP, "raylet on this machine was stopped"),
        ("gcs_server", signal.SIGSTOP, r"control store \(gcs_server\) was stopped"),
    ],
)
def test_the_true_cause_is_named_and_nothing_is_left(monkeypatch, name, number, words):
    family = []

    def strike(record):
        if record.round == 2:
            family.extend(psutil.Process().children(recursive=True))
            next(process for process in family if process.name() == name).send_signal(number)
            monkeypatch.setattr(watchdog, "PATIENCE_S", 4)

    with pytest.raises(hetnet.RunError, match=words):
        hetnet.run(SCENARIO, on_round=strike)
    assert survivors(family) == []


def test_a_frozen_control_store_is_noticed_while_calls_are_still_answered(monkeypatch):
    with pytest.raises(hetnet.RunError, match="was stopped"), ray_session(None) as session:
        family = psutil.Process().children(recursive=True)
        next(process for process in family if process.name() == "gcs_server").suspend()
        monkeypatch.setattr(watchdog, "PATIENCE_S", 4)
        deadline = time.monotonic() + 45
        while time.monotonic() < deadline:
            session.run(lambda driver: None)


def test_the_command_says_how_to_resume(tmp_path):
    flags = ["run", "--actors=2", "--rounds=60", f"--out={tmp_path}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([sys.executable, "-m", "hetnet", *flags], **pipes) as process:
        next(line for line in process.stdout if line.startswith("round   2"))
        next(it for it in process.children(recursive=True) if it.name() == "raylet").kill()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "raylet" in errors
    assert "memory" not in errors.lower()
    assert f"hetnet resume {tmp_path}" in errors
    assert course(hetnet.resume(tmp_path)) == course(local(policy__rounds=60))


@pytest.fixture
def dying_workers(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(DYING_WORKERS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")


def test_workers_that_die_as_they_start(dying_workers):
    done = command("run", "--actors=2", HETNET_RAY_PATIENCE_S="20")
    assert done.returncode == 1
    assert re.search("2[05] s.*ImportError: libmissing", done.stderr)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_start_that_hangs_can_be_interrupted(dying_workers, number):
    with psutil.Popen([sys.executable, "-m", "hetnet", "run"], stdout=subprocess.PIPE) as process:
        wait_until(lambda: "raylet" in [it.name() for it in process.children(recursive=True)])
        family = process.children(recursive=True)
        process.send_signal(number)
        assert process.wait(20) == 128 + number
    assert survivors(family) == []
