"""Borrowing the terminal, and giving it back as it was found."""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

try:
    import termios
    import tty

    _HAS_TERMIOS = True
except ImportError:  # Windows
    _HAS_TERMIOS = False


class Keyboard:
    """Standard input, read a key at a time."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._settings = termios.tcgetattr(descriptor)
        self._gone = False

    @classmethod
    def find(cls) -> "Keyboard | None":
        """The keyboard, if standard input is a terminal that this process may use."""
        if not _HAS_TERMIOS or sys.stdin is None or not sys.stdin.isatty():
            return None
        keyboard = cls(sys.stdin.fileno())
        return keyboard if keyboard._usable() else None

    def take(self) -> None:
        """Stop echo and line editing. Ctrl-C keeps working."""
        if self._usable():
            tty.setcbreak(self._descriptor, termios.TCSANOW)

    def give_back(self) -> None:
        """Restore the settings, dropping unread keys so that they do not reach the shell."""
        with suppress(termios.error):  # the terminal may have hung up
            if self._usable():
                termios.tcflush(self._descriptor, termios.TCIFLUSH)
                termios.tcsetattr(self._descriptor, termios.TCSANOW, self._settings)

    def read(self) -> str:
        """What has been typed since the last call; never waits."""
        if self._gone or not self._usable() or not select.select([self._descriptor], [], [], 0)[0]:
            return ""
        typed = os.read(self._descriptor, 4096)
        self._gone = not typed
        return typed.decode(errors="ignore")

    def _usable(self) -> bool:
        # A background job that touched its terminal would be stopped.
        try:
            return os.tcgetpgrp(self._descriptor) == os.getpgrp()
        except OSError:  # not the controlling terminal, so job control does not apply
            return True


class _HeldStream:
    """Stands in for a stream and keeps what is written until `release`."""

    def __init__(self, stream: TextIO) -> None:
        self.rich_proxied_file = stream  # the name by which a rich console finds the real one
        self._held: list[str] | None = []

    def write(self, text: str) -> int:
        if self._held is None:  # a log handler made meanwhile keeps this object for good
            return self.rich_proxied_file.write(text)
        self._held.append(text)
        return len(text)

    def release(self) -> None:
        held, self._held = self._held or [], None
        with suppress(OSError):
            self.write("".join(held))
            self.rich_proxied_file.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.rich_proxied_file, name)


@contextmanager
def held_output() -> Iterator[None]:
    """Put off prints and warnings bound for the terminal, which the next frame would erase."""
    streams = {name: getattr(sys, name) for name in ("stdout", "stderr")}
    held = {name: _HeldStream(s) for name, s in streams.items() if s is not None and s.isatty()}
    for name, stand_in in held.items():
        setattr(sys, name, stand_in)
    try:
        yield
    finally:
        for name, stand_in in held.items():
            setattr(sys, name, streams[name])
            stand_in.release()
