"""The caller's side of the keeper: its plan, its environment, and its end."""

import contextlib
import dataclasses
import importlib.metadata
import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from hetnet._coordinator.ray_startup.children import (
    SINGLE_THREADED,
    python_command,
    with_our_import_path,
)
from hetnet._coordinator.ray_startup.joined import auth_mode
from hetnet._coordinator.ray_startup.keeper import remove_instance
from hetnet._coordinator.ray_startup.plan import LOOPBACK, Plan

# The quick start reaches into Ray, so a release goes here only once `pytest -m ray` passes with it.
QUICK_RELEASES = ("2.61.0",)

_STOP_DEADLINE_S = 8.0
# A socket path has 103 bytes on macOS and 107 on Linux, and Ray's own names take 68 of them.
_SOCKET_BYTES = 107 if sys.platform == "linux" else 103
_PLAIN_NAMES_BYTES, _QUICK_NAMES_BYTES = 68, 16

_ALWAYS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on every system: look for no outward address
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_IGNORE_UNHANDLED_ERRORS": "1",  # a killed actor leaves calls that nobody will fetch
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "nowhere",  # or Ray reports that statistics are off
}
_PRIVATE = {
    "RAY_AUTH_MODE": "token",  # other users of this machine can reach loopback too
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",
    "RAY_worker_niceness": "0",  # at Ray's 15, any other busy program starves the actors
    # Nothing is there to read metrics and events.
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_ray_event": "0",
    "RAY_task_events_report_interval_ms": "0",
}


def plan_for(
    line: socket.socket,
    address: str | None,
    node_address: str | None,
    workers: int,
    preload: Sequence[str],
) -> Plan:
    """HETNET_RAY_START=plain turns the quick start off."""
    tested = sys.platform == "linux" and importlib.metadata.version("ray") in QUICK_RELEASES
    quick = address is None and tested and os.environ.get("HETNET_RAY_START") != "plain"
    name = f"hetnet-ray-{secrets.token_hex(4)}"
    folder = Path(tempfile.gettempdir(), name)
    if len(bytes(folder)) > _SOCKET_BYTES - (_QUICK_NAMES_BYTES if quick else _PLAIN_NAMES_BYTES):
        folder = Path("/tmp", name)
    node = node_address if address else LOOPBACK
    return Plan(str(folder), os.getpid(), line.fileno(), address, node, quick, workers, [*preload])


@contextlib.contextmanager
def kept(plan: Plan) -> Iterator[psutil.Process]:
    """Run the keeper, and with it the driver and any private instance."""
    keeper = subprocess.Popen(
        python_command("keeper", json.dumps(dataclasses.asdict(plan))),
        env=with_our_import_path(_environment(plan)),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=[plan.line],
        bufsize=0,
        start_new_session=True,
    )
    assert keeper.stdin
    try:
        yield psutil.Process(keeper.pid)
    finally:
        with contextlib.suppress(BrokenPipeError), keeper.stdin:
            keeper.stdin.write(b"\n")
        with contextlib.suppress(subprocess.TimeoutExpired):
            keeper.wait(_STOP_DEADLINE_S)
        if keeper.returncode != 0:  # something has killed or stopped the keeper itself
            remove_instance(keeper.pid, plan.folder)
            keeper.wait()


def _environment(plan: Plan) -> dict[str, str]:
    if plan.address:
        # The head has just answered, so there is no point in Ray's 20 tries.
        joining = {"RAY_AUTH_MODE": auth_mode(), "RAY_NUM_REDIS_GET_RETRIES": "3"}
        return {**os.environ, **SINGLE_THREADED, **_ALWAYS, **joining}
    # Whatever the user has set up for Ray describes some other cluster.
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("RAY_")}
    own = {
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # Ray opens the folder that it makes here to everyone, but this one stays private.
        "RAY_TMPDIR": plan.folder,
        # Idle workers beyond this number are ended after a second, prestarted or not.
        "RAY_num_workers_soft_limit": str(max(plan.workers, 1)),
    }
    return inherited | SINGLE_THREADED | _ALWAYS | _PRIVATE | own
