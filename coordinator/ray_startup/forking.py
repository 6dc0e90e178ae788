"""Run a function in a forked child that can never return into its parent's code."""

import os
import traceback
from collections.abc import Callable


def fork(work: Callable[[], object]) -> int:
    if child := os.fork():
        return child
    status = 1
    try:
        work()
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)
