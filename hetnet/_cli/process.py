"""The command as a process: signals that end it, and output that may be closed or only ASCII."""

import codecs
import errno
import io
import os
import signal
import sys
from typing import Any

from hetnet._common.plain_text import printable

_STAND_INS = {"±": "+-", "·": "-", "…": "...", "°": " deg"}


class Stopped(KeyboardInterrupt):
    """SIGTERM or SIGHUP. Whatever tidies up after Ctrl-C does so after these too."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


def prepare_process() -> None:
    """Call once, on the main thread."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup has ignored it
            signal.signal(number, _stop)
    codecs.register_error("hetnet", _spelled_out)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed before the start
            stream = open(os.devnull, "w")  # noqa: PTH123, SIM115
        raw = _Forgiving(stream.fileno(), "w", closefd=False)
        if sys.platform == "win32" and stream.isatty():
            stream.reconfigure(errors="hetnet")  # a console is no plain file there
        else:
            text = io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, "hetnet", None, True)
            raw.original = stream
            setattr(sys, name, text)


def report_interruption(interruption: KeyboardInterrupt) -> int:
    """Say what ended the command and what is left of its work. Returns the exit status."""
    cause = interruption.signal if isinstance(interruption, Stopped) else signal.SIGINT
    words = "Interrupted." if cause == signal.SIGINT else f"Stopped by {cause.name}."
    print(printable(" ".join([words, *getattr(interruption, "__notes__", ())])), file=sys.stderr)
    return 128 + cause


class _Forgiving(io.FileIO):
    """A reader that leaves early, or a closed terminal, is no reason to lose a run."""

    original: Any  # kept, since collecting it would close the descriptor

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            self._discard_from_now_on()
            if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL):
                raise
            return len(content)

    def _discard_from_now_on(self) -> None:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, self.fileno())
        os.close(nowhere)


def _stop(number: int, frame: object) -> None:
    # A closing terminal sends several, and the later ones must not cut the tidying short.
    signal.signal(number, lambda *_: None)
    raise Stopped(number)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    spelled = (
        _STAND_INS.get(character) or character.encode("ascii", "backslashreplace").decode()
        for character in error.object[error.start : error.end]
    )
    return "".join(spelled), error.end
