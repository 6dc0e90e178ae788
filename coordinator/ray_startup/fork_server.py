"""Makes Ray workers by forking a process that has done their imports already.

A worker spends nearly all of its start-up importing Ray and NumPy. Here that happens once, and
the workers share the memory too. The raylet starts `worker_stub.py` in place of each worker,
and the stub hands its arguments and environment to this server.
"""

import contextlib
import gc
import importlib
import marshal
import os
import signal
import socket
import sys
from collections.abc import Callable

from ray._private.workers import default_worker

from hetnet._coordinator.ray_startup import worker_stub
from hetnet._coordinator.ray_startup.forking import fork
from hetnet._coordinator.ray_startup.plan import Plan

_ALWAYS_PRELOADED = (
    "msgpack",
    "numpy",
    # Every worker imports these two when it is first called.
    "ray._common.pydantic_compat",
    "ray._common.usage.usage_lib",
)


def start(plan: Plan, driver: Callable[[], None], *, close: int) -> None:
    """Fork the server, whose first child is the driver. It must not hold `close` open."""
    with socket.socket(socket.AF_UNIX) as listener:
        # Listening before the imports lets early stubs queue up.
        listener.bind(worker_stub.SOCKET_NAME)
        listener.listen(socket.SOMAXCONN)
        fork(lambda: _serve(listener, plan, driver, close))


def _serve(listener: socket.socket, plan: Plan, driver: Callable[[], None], close: int) -> None:
    os.close(close)
    for module in (*_ALWAYS_PRELOADED, *plan.preload):
        # The worker that needs a broken module will fail on it, and tell the driver why.
        with contextlib.suppress(Exception):
            importlib.import_module(module)
    gc.freeze()  # a collection in a worker would otherwise copy every shared page
    fork(driver)
    os.close(plan.line)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the kernel reaps finished workers
    while True:
        with listener.accept()[0] as stub:
            fork(lambda: _become_worker(listener, stub))


def _become_worker(listener: socket.socket, stub: socket.socket) -> None:
    listener.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.setpgid(0, 0)  # the raylet kills a finished worker's whole process group
    with stub.makefile("rb") as request:
        arguments, environment = marshal.load(request)
    sys.argv = [default_worker.__file__, *arguments]
    os.environ.update(environment)
    worker_stub.run_worker()
