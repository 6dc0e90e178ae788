"""Starting, joining and leaving Ray, and calling it with a bound on every wait.

This process does not import Ray; `ray_startup` says why, and how the pieces fit.
"""

import contextlib
import os
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import cloudpickle

from hetnet._common.errors import RunError
from hetnet._coordinator.ray_startup import joined, launcher
from hetnet._coordinator.ray_startup.driver import Driver, Node, serve
from hetnet._coordinator.ray_startup.line import Line
from hetnet._coordinator.ray_startup.node_check import check_nodes
from hetnet._coordinator.ray_startup.watchdog import Watchdog

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_LEAVING_DEADLINE_S = 5.0


class Session:
    """The way to a process or thread that is connected to Ray."""

    def __init__(self, end: socket.socket, watchdog: Watchdog, private: bool) -> None:
        self.private = private  # started for this session, on this machine alone
        self.listener: Callable[[Any], None] = lambda event: None
        self._line, self._watchdog = Line(end, watchdog.check), watchdog
        self._awaiting = False

    def run(
        self,
        function: Callable[Concatenate[Driver, Arguments], Returned],
        *arguments: Arguments.args,
        **none: Arguments.kwargs,
    ) -> Returned:
        """Call a function there. Raises what it raises, or RunError if Ray dies or freezes."""
        returned: Returned = self._exchange(cloudpickle.dumps((function, arguments)))
        return returned

    def nodes(self) -> list[Node]:
        """The nodes that are alive now, in order of id."""
        return self.run(Driver.nodes)

    def last_words(self) -> str:
        """A sentence on the last error in a private instance's processes, if there was one."""
        return self._watchdog.last_words()

    def _exchange(self, request: bytes | None) -> Any:
        if self._awaiting:  # the next reply would be taken for this request's
            raise RunError("An earlier call to Ray was interrupted, so this run cannot go on.")
        self._awaiting = True
        try:
            if request:
                self._line.send(request)
            while True:
                kind, content, when = self._line.receive()
                self._awaiting = kind not in ("error", "reply")
                if kind == "error":
                    raise self._watchdog.death() or content
                if kind == "asking":
                    self._watchdog.heard(content, when)
                elif kind == "event":
                    self.listener(content)
                # After a reply too: actors go on answering while the control store is frozen.
                self._watchdog.check()
                if kind == "reply":
                    return content
        except EOFError:
            ended = RunError(f"Ray's client has died.{self._watchdog.last_words()}")
            raise self._watchdog.death() or ended from None


@contextlib.contextmanager
def ray_session(
    address: str | None, *, workers: int = 0, preload: Sequence[str] = ()
) -> Iterator[Session]:
    """Have Ray at hand inside the block.

    If the caller has initialised Ray already, that connection is used and left open. Otherwise
    `address` is the HOST:PORT of a cluster to join, or None for a private instance on loopback.

    A quick private instance starts `workers` processes ahead of need, and imports the modules named
    in `preload` once for all of them; those must start no thread on import.

    Raises InputError for a malformed address or a bad token, and RunError for a cluster that
    cannot be started, reached or used.
    """
    ray = sys.modules.get("ray")
    borrowed = ray is not None and ray.is_initialized()
    with _in_a_thread() if borrowed else _in_a_process(address, workers, preload) as session:
        if not session.private:
            session.run(check_nodes)
        yield session


@contextlib.contextmanager
def _in_a_thread() -> Iterator[Session]:
    ours, theirs = socket.socketpair()

    def drive() -> None:
        with theirs:
            serve(Line(theirs), private=False)

    thread = threading.Thread(target=drive, name="hetnet-ray", daemon=True)
    thread.start()
    try:
        session = Session(ours, Watchdog(), private=False)
        session._exchange(None)
        yield session
    finally:
        ours.close()
        thread.join(_LEAVING_DEADLINE_S)


@contextlib.contextmanager
def _in_a_process(address: str | None, workers: int, preload: Sequence[str]) -> Iterator[Session]:
    if os.name != "posix":
        raise RunError("The Ray backend needs Linux or macOS. Use WSL, or --backend local.")
    if address is not None:
        joined.check_head(address)
    node_address, raylets = joined.own_node(address) if address else (None, [])
    ours, theirs = socket.socketpair()
    plan = launcher.plan_for(theirs, address, node_address, workers, preload)
    with theirs, launcher.kept(plan) as keeper, ours:
        theirs.close()
        watchdog = Watchdog(Path(plan.folder))
        watchdog.watch(raylets)
        session = Session(ours, watchdog, private=address is None)
        try:
            session._exchange(None)
        except RunError as error:
            if session.private:
                error.add_note("--backend local needs no Ray.")
            raise
        watchdog.watch(keeper.children(recursive=True))
        yield session
