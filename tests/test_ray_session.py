"""A private Ray instance, seen from outside: each test runs a driver program of its own."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import psutil
import pytest

from hetnet._common.errors import InputError, RunError
from hetnet._coordinator.ray_session import ray_session
from tests.deploy.hosts import DEADLINE_S, wait_until

ROOT = Path(__file__).parents[1]

PRELUDE = """
import json, os, signal, sys, time
from hetnet._coordinator.ray_session import ray_session

def start_actors(driver, count):
    import ray

    @ray.remote(num_cpus=0, max_concurrency=2, max_restarts=1, max_task_retries=-1)
    class Actor:
        def call(self, function):
            return function()

        def ask(self, other):
            return ray.get(other.call.remote(os.getpid))

    driver.held = actors = [Actor.remote() for _ in range(count)]
    return ray.get([actors[0].ask.remote(actor) for actor in actors])

def in_an_actor(driver, function):
    import ray

    start_actors(driver, 1)
    return ray.get(driver.held[0].call.remote(function))
"""

WAIT_WITH_A_STOPPED_WORKER = """
try:
    with ray_session(None, workers=2) as session:
        os.kill(session.run(start_actors, 2)[1], signal.SIGSTOP)
        session.run(lambda driver: driver.held[1].call.remote(os.getpid) and None)
        print("ready", flush=True)
        sys.stdin.readline()
except KeyboardInterrupt:
    sys.exit(130)
"""
BOTH_STARTS = pytest.mark.parametrize("start", ["", "plain"], ids=["quick if tested", "plain"])


class Driver:
    """A driver program with its own home, temporary folder and working directory."""

    def __init__(self, folder):
        self.home, self.temporary, self.work = (folder / name for name in ("home", "t", "work"))
        for path in (self.home, self.temporary, self.work):
            path.mkdir()
        self.process = None
        self.seen = set()

    def start(self, code, launcher=(sys.executable, "-P"), **variables):
        script = self.work / "driver.py"
        script.write_text(PRELUDE + textwrap.dedent(code))
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("RAY_")}
        self.process = subprocess.Popen(
            [*launcher, script],
            env={**inherited, "HOME": str(self.home), "TMPDIR": str(self.temporary), **variables},
            cwd=self.work,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell's background job inherits an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def run(self, code, **options):
        """The last word of a program that must succeed and print nothing else."""
        self.start(code, **options)
        output, errors = self.process.communicate(timeout=DEADLINE_S)
        assert (self.process.returncode, errors) == (0, "")
        return json.loads(output)

    def note_processes(self):
        self.seen.update(psutil.Process(self.process.pid).children(recursive=True))
        return self.seen

    def survivors(self):
        """Live processes that descend from the driver, orphaned or not."""
        found = []
        for process in psutil.process_iter(["cwd", "status"]):
            ours = process in self.seen or str(self.temporary) in (process.info["cwd"] or "")
            if ours and process.info["status"] != psutil.STATUS_ZOMBIE:
                found.append(process)
        return found

    def leftovers(self):
        return [*self.survivors(), *self.temporary.iterdir(), *self.home.iterdir()]

    def close(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
        for process in self.survivors():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


@pytest.fixture
def driver():
    # Not pytest's tmp_path, which is too long for Ray's sockets and would be passed over.
    with (
        tempfile.TemporaryDirectory(prefix="h", dir="/tmp") as folder,
        contextlib.closing(Driver(Path(folder))) as driver,
    ):
        yield driver


@pytest.mark.ray
@BOTH_STARTS
def test_the_caller_never_imports_ray_and_the_instances_folder_stays_private(driver, start):
    imported, home, modes = driver.run(
        """
        with ray_session(None) as session:
            home = session.run(in_an_actor, lambda: os.environ["HOME"])
            folder = session.run(lambda driver: os.environ["RAY_TMPDIR"])
            print(json.dumps(["ray" in sys.modules, home, os.stat(folder).st_mode & 0o777]))
        """,
        HETNET_RAY_START=start,
    )
    assert (imported, home, modes) == (False, str(driver.home), 0o700)
    assert driver.leftovers() == []


@pytest.mark.ray
@pytest.mark.parametrize(
    ("ending", "status"),
    [("return", 0), ("SIGINT", 130), ("SIGTERM", -signal.SIGTERM), ("SIGKILL", -signal.SIGKILL)],
)
def test_nothing_is_left_behind(driver, ending, status):
    driver.start(WAIT_WITH_A_STOPPED_WORKER)
    assert driver.process.stdout.readline() == "ready\n"
    wait_until(lambda: any(p.status() == psutil.STATUS_STOPPED for p in driver.note_processes()))
    assert list(driver.temporary.iterdir())

    if ending != "return":
        os.killpg(driver.process.pid, signal.Signals[ending])
        driver.process.wait(DEADLINE_S)

    assert driver.process.communicate("\n", timeout=DEADLINE_S) == ("", "")
    assert driver.process.returncode == status
    if status < 0:  # the driver had no say, so the cleaning comes after its end
        wait_until(lambda: not driver.leftovers())
    assert driver.leftovers() == []


@pytest.mark.ray
@pytest.mark.parametrize("processes", [1, 4, 7], ids=["keeper", "control store", "workers"])
def test_ctrl_c_during_start_up_leaves_nothing_behind(driver, processes):
    driver.start(WAIT_WITH_A_STOPPED_WORKER)
    wait_until(lambda: len(driver.note_processes()) >= processes)
    os.killpg(driver.process.pid, signal.SIGINT)
    assert driver.process.wait(DEADLINE_S) == 130
    assert driver.process.stderr.read() == ""
    assert driver.leftovers() == []


@pytest.mark.ray
def test_the_driver_cleans_up_if_the_keeper_is_killed(driver):
    driver.start(WAIT_WITH_A_STOPPED_WORKER)
    assert driver.process.stdout.readline() == "ready\n"
    driver.note_processes()
    (keeper,) = psutil.Process(driver.process.pid).children()
    keeper.kill()
    driver.process.communicate("\n", timeout=DEADLINE_S)
    assert driver.leftovers() == []


@pytest.mark.ray
def test_two_quiet_sessions_leave_the_process_as_found(driver):
    """With Ray imported first, settings for some other cluster, a long TMPDIR and dying actors."""
    long_folder = driver.temporary / ("long " * 25)
    long_folder.mkdir()
    sessions = driver.run(
        """
        import dataclasses, ray

        def state():
            return dict(os.environ), [signal.getsignal(s) for s in signal.valid_signals()]

        before, sessions = state(), []
        for _ in range(2):
            with ray_session(None, workers=2) as session:
                os.kill(session.run(start_actors, 2)[1], signal.SIGKILL)
                session.run(in_an_actor, lambda: print("noise", file=sys.stderr))
                folder = session.run(in_an_actor, os.getcwd)
                (node,) = session.nodes()
                assert session.private and node.id == session.run(lambda driver: driver.own_node)
                sessions.append(dataclasses.asdict(node))
            assert state() == before and not ray.is_initialized() and not os.path.exists(folder)
        print(json.dumps(sessions))
        """,
        TMPDIR=str(long_folder),
        RAY_ADDRESS="127.0.0.1:1",
        RAY_AUTH_TOKEN_PATH="/nonexistent",
    )
    assert sessions[0]["id"] != sessions[1]["id"]
    assert sessions[0]["cpus"] >= 1
    assert 0 < sessions[0]["memory_bytes"] < psutil.virtual_memory().total


@pytest.mark.ray
def test_workers_import_what_the_caller_would_and_use_one_thread(driver):
    (driver.work / "random.py").write_text("raise SystemExit('shadowed')")
    (driver.work / "common.py").touch()
    (driver.work / "first").mkdir()
    (driver.work / "first" / "tomli_w.py").touch()  # also installed, beside hetnet's dependencies
    files, threads = driver.run(
        """
        def look():
            import common, hetnet, numba, tomli_w
            files = [module.__file__ for module in (hetnet, common, tomli_w)]
            return files, [numba.config.NUMBA_NUM_THREADS, int(os.environ["OPENBLAS_NUM_THREADS"])]

        sys.path.insert(0, os.getcwd())  # as in a script, once it has its own imports
        with ray_session(None) as session:
            print(json.dumps(session.run(in_an_actor, look)))
        """,
        NUMBA_NUM_THREADS="2",
        OPENBLAS_NUM_THREADS="2",
        PYTHONPATH="first",
    )
    work = driver.work.resolve()
    assert [Path(file).parent for file in files] == [ROOT / "hetnet", work, work / "first"]
    assert threads == [1, 1]


@pytest.mark.ray
@pytest.mark.skipif(not shutil.which("uv", path=Path(sys.executable).parent), reason="needs uv")
def test_under_uv_run_workers_use_the_drivers_python(driver):
    uv = [Path(sys.executable).with_name("uv"), "run", "--no-project", "--offline", "--no-cache"]
    code = """
        with ray_session(None) as session:
            print(json.dumps([sys.prefix, session.run(in_an_actor, lambda: sys.prefix)]))
        """
    assert (
        driver.run(code, launcher=[*uv, "--python", sys.executable, "python"]) == [sys.prefix] * 2
    )


@pytest.mark.parametrize("address", ["", "head", "head:port", "head:99999", "ray://head:10001"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="not HOST:PORT"), ray_session(address):
        pass


def test_a_closed_port_is_reported():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(RunError, match=f"Cannot reach .* {address}"), ray_session(address):
            pass


@pytest.mark.slow
def test_a_port_that_is_not_rays_is_reported(driver):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        code = f"""
            from hetnet._common.errors import RunError
            try:
                with ray_session("127.0.0.1:{silent.getsockname()[1]}"):
                    pass
            except RunError as error:
                print(json.dumps(str(error)))
            """
        assert "does not answer as a Ray head node" in driver.run(code, RAY_AUTH_TOKEN="any")
