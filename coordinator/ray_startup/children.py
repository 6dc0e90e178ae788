"""How this package's own Python programs are started."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

# One actor is one core's worth of work: thread pools inside it would fight the other actors.
# An actor's steps land on any of its threads, and each would keep a heap of freed arrays.
SINGLE_THREADED = {
    "MALLOC_ARENA_MAX": "1",
    # Every round needs the same large arrays again. Fresh pages would cost a sixth of its time.
    "MALLOC_MMAP_THRESHOLD_": str(2**28),
    "MALLOC_TRIM_THRESHOLD_": str(2**29),
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


def python_command(module: str, *arguments: str) -> list[str]:
    """Run a module of this package. `-P` keeps the working directory off its import path."""
    return [sys.executable, "-P", "-m", f"{__package__}.{module}", *arguments]


def with_our_import_path(environment: Mapping[str, str]) -> dict[str, str]:
    """The environment in which a child finds the modules that this process would."""
    path = [Path(entry).absolute() for entry in sys.path]
    standard = Path(os.__file__).parent
    behind = path.index(standard) + 1 if standard in path else 0
    # A folder added after start-up may hide a standard module that this process already has.
    path[:behind] = sorted(path[:behind], key=lambda it: it != standard and _hides_modules(it))
    return {**environment, "PYTHONPATH": os.pathsep.join(map(str, path))}


def _hides_modules(folder: Path) -> bool:
    return any(file.stem in sys.stdlib_module_names for file in folder.glob("*.py"))
