"""Ends the caller's wait when Ray itself dies or freezes, and names the part that did."""

import contextlib
import os
import time
from pathlib import Path

import psutil

from hetnet._common.errors import InputError, RunError

# What the driver is waiting for, as the words for its failure.
IMPORT = "Ray was not imported"
START = "Ray's processes did not start"
CONNECT = "Ray's raylet did not take this client on"
CONTROL_STORE = "Ray's control store (gcs_server) gave no answer"
RAYLET = "Ray's raylet on this machine gave no answer"
CLIENT = "Ray's client was frozen"


def _patience_s() -> float:
    """More may be needed where Python starts slowly, as from a busy network file system."""
    text = os.environ.get("HETNET_RAY_PATIENCE_S", "30")
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1e6:
            return float(text)
    raise InputError(f"HETNET_RAY_PATIENCE_S must be a number of seconds, not {text!r}.")


PATIENCE_S = _patience_s()
_IMPORT_PATIENCE_S = 120.0
# After the whole job was suspended, the driver needs a moment to show that all is well.
_GRACE_S = 2.0
_LOOK_EVERY_S = 0.25
_NAMES = {
    "gcs_server": "Ray's control store (gcs_server)",
    "raylet": "Ray's raylet on this machine",
}


class Watchdog:
    """`logs` is a folder in which a private instance may have left a reason."""

    def __init__(self, logs: Path | None = None) -> None:
        self._logs = logs
        self._processes: dict[psutil.Process, str] = {}
        self._next_look = 0.0
        self.heard(IMPORT, time.monotonic())

    def watch(self, processes: list[psutil.Process]) -> None:
        """Note those of these processes that Ray cannot do without."""
        for process in processes:
            with contextlib.suppress(psutil.Error):
                if process.name() in _NAMES:
                    self._processes[process] = _NAMES[process.name()]

    def heard(self, waiting_for: str, when: float) -> None:
        """The driver's latest word."""
        self._waiting_for, self._since = waiting_for, when
        self._overdue_since: float | None = None

    def check(self) -> None:
        """Raise RunError if Ray is beyond waiting for."""
        now = time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + _LOOK_EVERY_S
        if death := self.death():
            raise death
        patience_s = _IMPORT_PATIENCE_S if self._waiting_for == IMPORT else PATIENCE_S
        if now - self._since > patience_s:
            self._overdue_since = self._overdue_since or now
            if now - self._overdue_since > _GRACE_S:
                stopped = self._in_state(psutil.STATUS_STOPPED)
                cause = (
                    f"{stopped} was stopped, and gave no answer" if stopped else self._waiting_for
                )
                raise RunError(f"{cause} within {patience_s:.0f} s.{self.last_words()}")

    def death(self) -> RunError | None:
        """The error for a process that has died, which explains whatever else went wrong."""
        name = self._in_state(psutil.STATUS_ZOMBIE, psutil.STATUS_DEAD)
        return RunError(f"{name} has died.") if name else None

    def last_words(self) -> str:
        """If Ray's workers died as they started: a sentence on that, with their last error."""
        lines = []
        for pattern in ("log", "**/raylet.err", "**/worker-*.err"):
            for file in self._logs.glob(pattern) if self._logs else ():
                with contextlib.suppress(OSError):
                    lines += file.read_text(errors="replace").splitlines()[-200:]
        errors = [line for line in lines if line.partition(":")[0].endswith(("Error", "Exit"))]
        if errors:
            return f" The last error in its processes was: {errors[-1][:300]}"
        if self._waiting_for in (START, CONNECT):
            return " That happens when its first workers die."
        return ""

    def _in_state(self, *states: str) -> str | None:
        for process, name in self._processes.items():
            try:
                state = process.status()
            except psutil.NoSuchProcess:
                state = psutil.STATUS_DEAD
            if state in states:
                return name
        return None
