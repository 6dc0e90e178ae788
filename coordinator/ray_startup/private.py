"""The driver's side of a private instance: start the keeper, connect, and end it."""

import contextlib
import dataclasses
import json
import os
import secrets
import select
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from hetnet._common.errors import RunError
from hetnet._coordinator.ray_startup import driver
from hetnet._coordinator.ray_startup.children import (
    SINGLE_THREADED,
    python_command,
    with_our_import_path,
)
from hetnet._coordinator.ray_startup.keeper import remove_instance
from hetnet._coordinator.ray_startup.plan import LOOPBACK, InstancePlan

_START_DEADLINE_S = 120.0
_STOP_DEADLINE_S = 15.0
_LONGEST_FOLDER_BYTES = 90  # a socket path has 103 bytes on macOS and 107 on Linux

_SETTINGS = {
    "RAY_AUTH_MODE": "token",  # other users of this machine can reach loopback too
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on every system, this means "loopback only"
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",
    "RAY_worker_niceness": "0",  # at Ray's 15, any other busy program starves the actors
    # Nothing is there to read metrics and events.
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_ray_event": "0",
    "RAY_task_events_report_interval_ms": "0",
}


@contextlib.contextmanager
def private_instance(workers: int, preload: Sequence[str]) -> Iterator[None]:
    """Be connected to a Ray instance that exists only inside the block."""
    if os.name != "posix":
        raise RunError("The Ray backend needs Linux or macOS. Use WSL, or --backend local.")
    plan = InstancePlan(
        folder=_folder_name(),
        driver_pid=os.getpid(),
        workers=workers,
        preload=list(preload),
    )
    settings = {
        **_SETTINGS,
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # Idle workers beyond this number are ended after a second, prestarted or not.
        "RAY_num_workers_soft_limit": str(max(workers, 1)),
    }
    # Whatever the user has set up for Ray describes some other cluster.
    strays = dict.fromkeys(name for name in os.environ if name.startswith("RAY_"))
    with (
        driver.environment({**strays, **settings}),
        tempfile.TemporaryFile(dir=Path(plan.folder).parent) as log,
        _keeper(plan, log) as answer,
    ):
        driver.import_ray()  # while the head does the same
        with driver.connection(_read_address(answer, log), LOOPBACK):
            yield


def _folder_name() -> str:
    name = f"hetnet-ray-{secrets.token_hex(6)}"
    folder = Path(tempfile.gettempdir(), name)
    return str(folder if len(bytes(folder)) <= _LONGEST_FOLDER_BYTES else Path("/tmp", name))


@contextlib.contextmanager
def _keeper(plan: InstancePlan, log: IO[bytes]) -> Iterator[IO[bytes]]:
    """Run the keeper, and give the pipe on which the instance's address will arrive."""
    keeper = subprocess.Popen(
        python_command("keeper", json.dumps(dataclasses.asdict(plan))),
        env=with_our_import_path({**os.environ, **SINGLE_THREADED}),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        bufsize=0,
        start_new_session=True,
    )
    assert keeper.stdin and keeper.stdout
    try:
        yield keeper.stdout
    finally:
        with driver.interrupts_deferred(), keeper:
            with contextlib.suppress(BrokenPipeError):
                keeper.stdin.write(b"\n")
            with contextlib.suppress(subprocess.TimeoutExpired):
                keeper.wait(_STOP_DEADLINE_S)
            if keeper.returncode != 0:  # something has killed or stopped the keeper itself
                remove_instance(keeper.pid, plan.folder)


def _read_address(answer: IO[bytes], log: IO[bytes]) -> str:
    if not select.select([answer], [], [], _START_DEADLINE_S)[0]:
        reason = f"no answer within {_START_DEADLINE_S:.0f} s"
    elif address := answer.readline().decode().strip():
        return address
    else:
        log.seek(0)
        lines = log.read().decode(errors="replace").strip().splitlines()
        reason = lines[-1] if lines else "its process was killed"
    raise RunError(f"The local Ray instance did not start: {reason}\n--backend local needs none.")
