"""Calls SciPy's HiGHS so that Ctrl-C works and its stray prints go nowhere."""

import contextlib
import ctypes
import os
import platform
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from hetnet._common.errors import InputError, RunError

TimeLimit = Annotated[float, Field(gt=0, le=1e7)]
DEFAULT_TIME_LIMIT_S = 60.0
OPTIMAL, OUT_OF_TIME, INFEASIBLE = range(3)

NO_ASSIGNMENT = "The instance is infeasible: no assignment of every job fits the capacities."


class Highs:
    """One time limit, spent over any number of calls."""

    def __init__(self, time_limit_s: float) -> None:
        from scipy import optimize

        self._optimize, self._limit_s = optimize, time_limit_s
        self._deadline = time.monotonic() + time_limit_s

    def linprog(self, *arguments: Any, **named: Any) -> Any:
        """As SciPy's. The result is optimal."""
        result = self._call(self._optimize.linprog, arguments, named, {})
        if result.status == OUT_OF_TIME:
            raise self.out_of_time("did not solve the linear program")
        return result

    def milp(self, *arguments: Any, relative_gap: float, **named: Any) -> Any:
        """As SciPy's. The result is optimal or out of time."""
        return self._call(self._optimize.milp, arguments, named, {"mip_rel_gap": relative_gap})

    def out_of_time(self, what: str) -> RunError:
        """The error for a time limit that left no answer."""
        return RunError(f"HiGHS {what} in {self._limit_s:g} s. Raise policy.options.time_limit_s.")

    def _call(
        self,
        solver: Callable[..., Any],
        arguments: tuple[Any, ...],
        named: dict[str, Any],
        options: dict[str, float],
    ) -> Any:
        options["time_limit"] = max(self._deadline - time.monotonic(), 1e-9)
        answer: Future[Any] = Future()

        def solve() -> None:
            try:
                answer.set_result(solver(*arguments, **named, options=options))
            except Exception as error:
                answer.set_exception(error)

        # HiGHS never looks at signals, so the main thread must stay free to take them.
        with _c_stdout_discarded():
            thread = threading.Thread(target=solve, name="highs", daemon=True)
            thread.start()
            while thread.is_alive():
                thread.join(0.2)  # a signal that lands on another thread does not end a wait
            result = answer.result()
        if result.status == INFEASIBLE:
            raise InputError(NO_ASSIGNMENT)
        if result.status not in (OPTIMAL, OUT_OF_TIME):
            raise RunError(f"HiGHS failed: {result.message}")
        return result


@contextlib.contextmanager
def _c_stdout_discarded() -> Iterator[None]:
    """HiGHS has debugging printf calls that no option turns off."""
    libc = ctypes.CDLL(None)
    with contextlib.ExitStack() as undo:
        if platform.libc_ver()[0] == "glibc":
            # Here C's `stdout` is a variable, so the descriptor stays free for the monitor.
            stream = ctypes.c_void_p.in_dll(libc, "stdout")
            undo.callback(setattr, stream, "value", stream.value)
            stream.value = _null_stream()
        elif not os.isatty(1):
            saved, null = os.dup(1), os.open(os.devnull, os.O_WRONLY)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            undo.callback(libc.fflush, None)
            os.dup2(null, 1)
            os.close(null)
        yield


@cache
def _null_stream() -> int:
    """Never closed, since an interrupted HiGHS may still be writing to it."""
    fopen = ctypes.CDLL(None).fopen
    fopen.restype = ctypes.c_void_p
    return int(fopen(os.fsencode(os.devnull), b"we"))
