"""Whole messages over a socket between the caller and its driver. No wait is for good."""

import pickle
import select
import socket
import struct
import threading
from collections.abc import Callable
from typing import Any

_LENGTH = struct.Struct("!Q")
_TICK_S = 0.25
_SMALL_BYTES = 2**16  # a copy of so much is cheaper than a second write


class Line:
    """`on_wait` is called between attempts, and may raise to end the wait.

    A closed line raises EOFError. One that was interrupted in mid-message is of no further use.
    """

    def __init__(self, end: socket.socket, on_wait: Callable[[], None] = lambda: None) -> None:
        self._socket, self._on_wait = end, on_wait
        self._sending = threading.Lock()
        end.setblocking(False)

    def send(self, pickled: bytes) -> None:
        """From any thread."""
        with self._sending:
            length = _LENGTH.pack(len(pickled))
            for part in [length + pickled] if len(pickled) < _SMALL_BYTES else [length, pickled]:
                self._write(memoryview(part))

    def receive(self) -> Any:
        """The next message."""
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return pickle.loads(self._read(length))

    def _write(self, unsent: memoryview) -> None:
        while unsent:
            try:
                unsent = unsent[self._socket.send(unsent) :]
            except BlockingIOError:
                self._wait([], [self._socket])
            except OSError:
                raise EOFError from None

    def _read(self, length: int) -> bytearray:
        content = bytearray(length)
        missing = memoryview(content)
        while missing:
            try:
                count = self._socket.recv_into(missing)
            except BlockingIOError:
                self._wait([self._socket], [])
                continue
            except OSError:
                count = 0
            if not count:
                raise EOFError
            missing = missing[count:]
        return content

    def _wait(self, to_read: list[socket.socket], to_write: list[socket.socket]) -> None:
        if not any(select.select(to_read, to_write, [], _TICK_S)):
            self._on_wait()
