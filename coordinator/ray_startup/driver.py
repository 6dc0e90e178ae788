"""Ray's client: connects by Ray's public interface, and then runs the caller's functions."""

import contextlib
import logging
import os
import pickle
import socket
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hetnet._common.errors import RunError
from hetnet._coordinator.ray_startup import watchdog
from hetnet._coordinator.ray_startup.children import SINGLE_THREADED
from hetnet._coordinator.ray_startup.joined import refusal
from hetnet._coordinator.ray_startup.line import Line
from hetnet._coordinator.ray_startup.plan import Plan

_PULSE_S = 2.0


@dataclass(frozen=True)
class Node:
    id: str
    cpus: float
    memory_bytes: int  # what Ray leaves to workers, its object store set aside


@dataclass
class Driver:
    """The first argument of every function that the caller sends."""

    private: bool  # started for this session, on this machine alone
    notify: Callable[[Any], None]  # passes an event to the caller's listener
    held: Any = None  # for those functions to keep something between calls
    closing: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)

    @property
    def own_node(self) -> str:
        import ray

        return str(ray.get_runtime_context().get_node_id())

    def nodes(self) -> list[Node]:
        """The nodes that are alive now, in order of id."""
        import ray

        records = ray.nodes()  # type: ignore[no-untyped-call]
        return [
            Node(
                id=record["NodeID"],
                cpus=record["Resources"].get("CPU", 0.0),
                memory_bytes=int(record["Resources"].get("memory", 0)),
            )
            for record in sorted(records, key=lambda record: record["NodeID"])
            if record["Alive"]
        ]


def connect_and_serve(plan: Plan, head_address: Callable[[], str] | None = None) -> None:
    """The driver process. `head_address` waits for the head of a quick start."""
    line = Line(socket.socket(fileno=plan.line))
    try:
        import ray

        _say(line, "asking", watchdog.START)
        address = plan.address or (head_address and head_address())
        _say(line, "asking", watchdog.CONNECT if address else watchdog.START)
        _connect(plan, address)
    except Exception as error:
        traceback.print_exc()
        failure = RunError(f"The local Ray instance did not start: {error}")
        _say(line, "error", refusal(plan.address, error) if plan.address else failure)
        return
    serve(line, private=plan.address is None)
    if plan.address:
        ray.shutdown()


def serve(line: Line, private: bool) -> None:
    """Run what comes, until the caller closes the line."""
    driver, done = Driver(private, lambda event: _say(line, "event", event)), threading.Event()
    threading.Thread(target=_take_pulse, args=(line, done), daemon=True).start()
    with driver.closing, contextlib.suppress(EOFError):
        driver.closing.callback(done.set)
        _say(line, "reply", None)
        while True:
            try:
                function, arguments = line.receive()
                _say(line, "reply", function(driver, *arguments))
            except EOFError:
                raise
            except Exception as error:
                _say(line, "error", _portable(error))


def _connect(plan: Plan, address: str | None) -> None:
    import ray

    quiet: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.CRITICAL}
    if address:
        threads = {"env_vars": SINGLE_THREADED} if plan.address else None
        ray.init(address, _node_ip_address=plan.node_address, runtime_env=threads, **quiet)
        return
    # Without this file in its home, Ray asks cloud metadata addresses where it runs.
    home, os.environ["HOME"] = str(Path.home()), plan.folder
    Path(plan.folder, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    ray.init(
        "local",
        include_dashboard=False,
        num_gpus=0,
        resources={"TPU": 0},  # looking for one asks those addresses too
        runtime_env={"env_vars": {"HOME": home}},
        **quiet,
    )


def _take_pulse(line: Line, done: threading.Event) -> None:
    """Say which of Ray's processes is about to be asked. If no more is said, that one is stuck."""
    import ray

    questions: dict[str, Callable[[], object]] = {
        watchdog.CONTROL_STORE: ray.nodes,
        watchdog.RAYLET: lambda: ray.put(None),  # the object store is part of the raylet
        watchdog.CLIENT: lambda: done.wait(_PULSE_S),
    }
    with contextlib.suppress(Exception):
        while not done.is_set():
            for whom, ask in questions.items():
                _say(line, "asking", whom)
                ask()


def _say(line: Line, kind: str, content: object) -> None:
    line.send(pickle.dumps((kind, content, time.monotonic()), pickle.HIGHEST_PROTOCOL))


def _portable(error: Exception) -> Exception:
    """The caller cannot unpickle Ray's own errors without importing it."""
    if type(error).__module__.startswith("hetnet."):
        return error
    if os.environ.get("HETNET_TRACEBACK"):
        return RunError("".join(traceback.format_exception(error)))
    return RunError(f"Ray failed: {type(error).__name__}: {error}")
