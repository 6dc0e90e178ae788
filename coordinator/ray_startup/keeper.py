"""The process that owns the driver and any private instance, and ends them after the caller.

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
from hetnet._coordinator.ray_startup.plan import Plan

_PR_SET_CHILD_SUBREAPER = 36
_POLL_S = 0.2
_LEAVING_S = 2.0
_KILL_DEADLINE_S = 5.0


def main() -> None:
    plan = Plan(**json.loads(sys.argv[1]))
    if sys.platform == "linux":
        # Orphans come to us, not to a container's first process that may never reap them.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    Path(plan.folder).mkdir(mode=0o700)
    try:
        log = os.open(Path(plan.folder, "log"), os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log, stream.fileno())
        if not plan.address:  # whose settings may name files, such as the token's
            os.chdir(plan.folder)
        child = fork(lambda: _run(plan))
        os.close(plan.line)  # if the driver dies, the caller must see the end
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
        _wait_for_caller(plan.caller_pid)
        if plan.address:  # time to leave the cluster in good order
            with contextlib.suppress(psutil.Error):
                psutil.Process(child).wait(_LEAVING_S)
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


def _run(plan: Plan) -> None:
    os.set_inheritable(plan.line, False)
    if plan.quick:
        from hetnet._coordinator.ray_startup.head import serve
    else:
        from hetnet._coordinator.ray_startup.driver import connect_and_serve as serve
    serve(plan)


def _wait_for_caller(caller_pid: int) -> None:
    # The pipe alone is not enough: a child that the caller forked keeps it open.
    while os.getppid() == caller_pid:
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
