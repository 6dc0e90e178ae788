"""Connects this process to Ray quietly, and takes back what Ray changes in it."""

import contextlib
import faulthandler
import importlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from hetnet._common.errors import RunError

_QUIET = {
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_IGNORE_UNHANDLED_ERRORS": "1",  # a killed actor leaves calls that nobody will fetch
}


@contextlib.contextmanager
def environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Set the variables that Ray will read inside the block. None removes one."""
    changes = {**changes, **_QUIET}
    before = {name: os.environ.get(name) for name in changes}
    _set_variables(changes)
    try:
        yield
    finally:
        _set_variables(before)
        _reread_settings()


@contextlib.contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold back one Ctrl-C, SIGTERM or SIGHUP until the block ends. A second one is not held back.

    Ray that is interrupted while it loads, connects or disconnects cannot be used again.
    """
    numbers = (getattr(signal, name, 0) for name in ("SIGINT", "SIGTERM", "SIGHUP"))
    handlers: dict[int, Any] = {n: signal.getsignal(n) for n in numbers if n and _on_main_thread()}
    handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
    held: list[int] = []

    def hold(number: int, frame: object) -> None:
        held.append(number)
        signal.signal(number, handlers[number])

    for number in handlers:
        signal.signal(number, hold)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            handlers[held[0]](held[0], None)


def import_ray() -> None:
    with interrupts_deferred(), _process_state_kept():
        importlib.import_module("ray")


@contextlib.contextmanager
def connection(
    address: str, node_address: str, worker_variables: Mapping[str, str] | None = None
) -> Iterator[None]:
    """Be a Ray driver, through the raylet at `node_address`. Use inside `environment`."""
    import ray
    from ray._private import ray_constants, worker

    with contextlib.ExitStack() as stack:
        logger = logging.getLogger("ray")
        stack.callback(logger.setLevel, logger.level)
        # Ray reads these two from the environment on import, which may be long past. With the
        # first, it would swap a loopback address for the machine's outward one.
        stack.enter_context(_replaced(ray_constants, "ENABLE_RAY_CLUSTER", False))
        stack.enter_context(_replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        # News of dead workers and nodes is printed even with `log_to_driver` off.
        stack.enter_context(_replaced(worker, "print_to_stdstream", lambda *_, **__: None))
        stack.callback(_disconnect)
        with interrupts_deferred(), _process_state_kept():
            _reread_settings()
            try:
                ray.init(
                    address,
                    _node_ip_address=node_address,
                    runtime_env={"env_vars": dict(worker_variables)} if worker_variables else None,
                    log_to_driver=False,
                    logging_level=logging.CRITICAL,
                )
            except Exception as error:
                raise RunError(f"Could not connect to Ray at {address}: {error}") from None
        yield


def _disconnect() -> None:
    import ray

    with interrupts_deferred():
        ray.shutdown()


def _reread_settings() -> None:
    """Ray's core keeps the settings and the token that it first saw in this process."""
    if core := sys.modules.get("ray._raylet"):
        core.Config.initialize("")
        core.AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _process_state_kept() -> Iterator[None]:
    variables = dict(os.environ)
    on_terminate = signal.getsignal(signal.SIGTERM)
    had_faulthandler = faulthandler.is_enabled()
    try:
        yield
    finally:
        _set_variables({name: variables.get(name) for name in {*variables, *os.environ}})
        if _on_main_thread() and on_terminate is not None:
            signal.signal(signal.SIGTERM, on_terminate)
        if not had_faulthandler:
            faulthandler.disable()


@contextlib.contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _set_variables(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        elif os.environ.get(name) != value:
            os.environ[name] = value


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
