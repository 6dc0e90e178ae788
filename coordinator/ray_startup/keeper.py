"""The process that owns a private instance, and ends all of it when the driver is done or dead.

Ray's own processes leave when they notice that their parent has gone, which a stopped or stuck
one never does. The keeper needs no cooperation: it kills its whole session. It never imports
Ray, so it is watching from its first milliseconds.
"""

import contextlib
import ctypes
import json
import os
import select
import shutil
import signal
import sys
import time
from pathlib import Path

import psutil

from hetnet._coordinator.ray_startup.forking import fork
from hetnet._coordinator.ray_startup.plan import InstancePlan

_PR_SET_CHILD_SUBREAPER = 36
_POLL_S = 0.2
_KILL_DEADLINE_S = 10.0


def main() -> None:
    plan = InstancePlan(**json.loads(sys.argv[1]))
    if sys.platform == "linux":
        # Orphans come to us, not to a container's first process that may never reap them.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    Path(plan.folder).mkdir(mode=0o700)
    try:
        os.chdir(plan.folder)
        fork(lambda: _run_head(plan))
        # The head answers on standard output. If it dies first, the driver must see the end.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
        _wait_for_driver(plan.driver_pid)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        remove_instance(os.getpid(), plan.folder)


def remove_instance(session: int, folder: str) -> None:
    """Kill every other process of the keeper's session, and delete what they wrote."""
    deadline = time.monotonic() + _KILL_DEADLINE_S
    # A process can fork while the others are being killed, so look again until none is left.
    while (members := _live_members(session)) and time.monotonic() < deadline:
        for pid in members:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.005)
    if session == os.getpid():
        _reap_children(deadline)
    shutil.rmtree(folder, ignore_errors=True)


def _run_head(plan: InstancePlan) -> None:
    from hetnet._coordinator.ray_startup.head import serve

    serve(plan)


def _wait_for_driver(driver_pid: int) -> None:
    # The pipe alone is not enough: a child that the driver forked keeps it open.
    while os.getppid() == driver_pid:
        if select.select([sys.stdin], [], [], _POLL_S)[0]:
            return


def _live_members(session: int) -> list[int]:
    members = []
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            ours = pid not in (0, os.getpid()) and os.getsid(pid) == session
            if ours and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                members.append(pid)
    return members


def _reap_children(deadline: float) -> None:
    with contextlib.suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                time.sleep(0.002)


if __name__ == "__main__":
    main()
