"""Loops that run as plain Python while there is little to do, and compiled once there is much.

Loading Numba costs an actor more than a small network's whole run. Kernels use only comparisons
and exactly rounded arithmetic, so both ways give the same bits.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

from hetnet._common.arrays import Array

# Array elements handed to kernels before compiling pays: about half a second of plain Python.
_PATIENCE = 600_000
_work_done = 0

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def raise_to(target: Array, source: Array, gain: Any) -> None:
    """target = max(target, source + gain), for arrays that do not overlap."""
    np.maximum(target, source + gain, out=target)


def best_sum(left: Array, right: Array) -> Any:
    """max(left + right), for arrays with no negative entry."""
    return (left + right).max()


def _raise_to_by_loop(target: Array, source: Array, gain: Any) -> None:
    for k in range(len(target)):
        target[k] = max(target[k], np.int32(source[k] + gain))


def _best_sum_by_loop(left: Array, right: Array) -> Any:
    best = np.int32(0)
    for k in range(len(left)):
        best = max(best, np.int32(left[k] + right[k]))
    return best


@functools.cache
def _compiler() -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    import numba
    from numba.extending import overload

    # Compiled, a loop beats NumPy's temporary arrays; interpreted, it is the other way round.
    overload(raise_to, strict=False)(lambda target, source, gain: _raise_to_by_loop)
    overload(best_sum, strict=False)(lambda left, right: _best_sum_by_loop)

    @functools.cache
    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, nogil=True)(function)
        except RuntimeError:  # no folder that the cache may be written to
            return numba.njit(nogil=True)(function)

    return compiled


def compile_from_now_on() -> None:
    """For a process that knows that it has much to do."""
    global _work_done
    _work_done = max(_work_done, _PATIENCE + 1)


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Mark a function of arrays and numbers as such a loop."""

    @functools.wraps(function)
    def run(*arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        global _work_done
        if _work_done <= _PATIENCE:
            _work_done += sum(getattr(argument, "size", 1) for argument in arguments)
        chosen = _compiler()(function) if _work_done > _PATIENCE else function
        return chosen(*arguments, **named)

    return run
