"""However a command ends, its status and its last words are true, and no stray file is left."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

import hetnet
from tests.runs import command, course, local

pytestmark = pytest.mark.slow

HETNET = [sys.executable, "-m", "hetnet"]
FINISHED = {"summary.json", "scenario.toml", "trace.msgpack", "users.csv", "stations.csv"}
FINISHED |= {"rounds.csv"}

# Signals the process itself, just as it has begun to write users.csv.
SIGNAL_WHILE_WRITING = """
import os, sys
from hetnet.__main__ import main
from hetnet._output import csv_tables

number = int(sys.argv.pop(1))
csv_tables._cells = lambda column: os.kill(os.getpid(), number)
main()
"""

# What Windows lacks.
NO_POSIX = """
import os, signal, sys
import psutil  # its build for Linux needs `resource`, and that for Windows does not
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"]))
for name in ("fork", "killpg", "getsid", "sched_getaffinity", "sched_setaffinity", "tcgetpgrp"):
    delattr(os, name)
del signal.SIGHUP, signal.SIGTSTP, signal.setitimer
"""


def names_in(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_while_results_are_written(tmp_path, number):
    flags = [str(int(number)), "run", "--backend=local", "--policy=paper", f"--out={tmp_path}"]
    done = subprocess.run(
        [sys.executable, "-c", SIGNAL_WHILE_WRITING, *flags], capture_output=True, text=True
    )
    if number != signal.SIGKILL:
        assert done.returncode == 128 + number
        assert done.stderr.startswith(f"Stopped by {number.name}.")
        assert "hetnet resume" in done.stderr
        assert names_in(tmp_path) == {"scenario.toml", "trace.msgpack", "checkpoint"}
    assert course(hetnet.resume(tmp_path)) == course(local(policy="paper"))
    assert names_in(tmp_path) == FINISHED


def test_sigterm_ends_a_sweep_with_a_word_on_how_to_go_on(tmp_path):
    flags = "sweep", "--backend=local", "--jobs=1", "--seeds=400", f"--out={tmp_path}"
    with subprocess.Popen([*HETNET, *flags], stderr=subprocess.PIPE, text=True) as process:
        process.stderr.readline()
        process.terminate()
        assert "Stopped by SIGTERM. The same command carries on" in process.stderr.read()
    assert (process.returncode, names_in(tmp_path)) == (143, {"study.json", "points.jsonl"})


@pytest.mark.parametrize(
    ("flags", "last"),
    [("run", "summary.json"), ("sweep --policy=max-sinr --seeds=2", "sweep.csv")],
)
def test_a_reader_that_has_left_costs_nothing(tmp_path, flags, last):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [*HETNET, *flags.split(), "--backend=local", f"--out={tmp_path}"]
    assert subprocess.run(arguments, stdout=writing, stderr=writing).returncode == 0
    os.close(writing)
    assert (tmp_path / last).exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")  # noqa: PTH110
def test_output_that_cannot_be_stored_is_a_failure():
    line = shlex.join([*HETNET, "run", "--backend=local", "--json"]) + " >/dev/full"
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "No space left" in done.stderr


def test_a_full_disk(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("cannot make a mount namespace")
    run = shlex.join([*HETNET, "run", "--backend=local", "--json", "--out=disk/r"])
    script = f"""mkdir disk; mount -t tmpfs -o size=20k tmpfs disk
        {run} --rounds=90 --macros=2 2>during; echo $?; ls -A disk/r >left
        mount -o remount,size=2m disk; {shlex.join(HETNET)} resume disk/r >/dev/null; echo $?
        cat /dev/zero >disk/fill 2>/dev/null
        {run} --force 2>forced; echo $?; ls -A disk/r >kept"""
    done = subprocess.run(
        ["unshare", "--mount", "bash", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    during, left, forced, kept = (
        (tmp_path / name).read_text() for name in ("during", "left", "forced", "kept")
    )
    assert done.stdout.split() == ["1", "0", "1"]
    assert "Cannot write to" in during
    assert "`hetnet resume disk/r`" in during
    assert set(left.split()) == {"scenario.toml", "trace.msgpack", "checkpoint"}
    assert "Cannot write to disk/r: No space left" in forced
    assert set(kept.split()) == FINISHED


@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("class P(Policy):\n def update(self, s): sys.exit()", 1),
        ("class P(Policy):\n def admits_in(self, r): sys.exit(0)", 1),
        ("class P(Policy):\n def __init__(self): sys.exit()", 2),
        ("sys.exit()", 2),
    ],
)
def test_sys_exit_in_a_plug_in_is_a_failure(tmp_path, source, status):
    (tmp_path / "p.py").write_text(f"import sys\nfrom hetnet import Policy\n{source}")
    done = command("run", "--backend=local", "--policy=p.py:P", cwd=tmp_path)
    assert done.returncode == status
    assert "it called sys.exit(" in done.stderr


@pytest.mark.parametrize("flags", ["run", "compare --seeds=2", "sweep --seeds=2", "inspect"])
def test_an_ascii_terminal(tmp_path, flags):
    (tmp_path / "süd.csv").write_text("station,x,y\nMünchen,0,0\n", "utf-8")
    rest = "--stations=süd.csv --backend=local --policy=paper --out=größe"
    arguments = f"{flags} {'süd.csv' if flags == 'inspect' else rest}".split()
    done = command(*arguments, cwd=tmp_path, PYTHONIOENCODING="ascii")
    assert done.returncode == 0, done.stderr
    assert done.stdout.isascii()
    assert "\\x" in done.stdout


def test_the_local_backend_needs_nothing_that_windows_lacks(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(NO_POSIX)
    path = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    for arguments in (
        "run --backend=local --out=run",
        "report run",
        "replay run",
        "compare --policy=paper --seeds=1 --out=run",
        "sweep --backend=local --policy=paper --seeds=1 --time-limit=60 --out=study",
    ):
        done = command(*arguments.split(), cwd=tmp_path, PYTHONPATH=path)
        assert (done.returncode, "Warning" in done.stderr) == (0, False), done.stderr
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["served"] == local().served
    assert not list(tmp_path.rglob("*.hetnet-*"))


def test_a_sweeps_workers_keep_the_users_import_order(tmp_path):
    (tmp_path / "first").mkdir()
    (tmp_path / "first" / "openpyxl.py").write_text("MINE = True")  # also installed
    (tmp_path / "p.py").write_text("from openpyxl import MINE\nfrom hetnet import Policy as P")
    flags = "sweep", "--backend=local", "--seeds=1", "--policy=p.py:P", "--out=out"
    path = os.pathsep.join(["first", os.environ.get("PYTHONPATH", "")])
    assert command(*flags, cwd=tmp_path, PYTHONPATH=path).returncode == 0
