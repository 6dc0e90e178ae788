"""Runs a study's points, or those that its folder does not have yet."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.scenario.scenario import Runtime
from hetnet._coordinator.placement import local_cores
from hetnet._coordinator.ray_session import ray_session
from hetnet._studies.grid import Cell
from hetnet._studies.journal import Journal
from hetnet._studies.local_workers import run_locally
from hetnet._studies.points import Measure, Measures, Point, Work, succeeded
from hetnet._studies.progress import Tally
from hetnet._studies.ray_workers import run_on_ray
from hetnet._version import __version__

Results = Iterator[tuple[Point, Measures]]
# Gets ready to run these points, and then gives their results as they come.
Runner = Callable[[list[Point]], contextlib.AbstractContextManager[Results]]

_FAILURES_SHOWN = 5


def run_missing(
    cells: Sequence[Cell],
    runner: Runner,
    on_progress: Callable[[Tally], object],
    journal: Journal | None = None,
) -> dict[str, Measures]:
    """Every point's result, by its key. Those that the journal has as failed are tried again."""
    found = dict(journal.results if journal else {})
    points = {point.key: point for cell in cells for point in cell.points}
    missing = [point for key, point in points.items() if not succeeded(found.get(key))]
    # Seed by seed, so that a cell that cannot run shows early.
    missing.sort(key=lambda point: point.seed)
    done, failed = len(points) - len(missing), 0
    on_progress(Tally(done, failed, len(points)))
    with runner(missing) as results:
        if journal:
            journal.begin()  # only now, so that a cluster out of reach costs no earlier results
        for point, measures in results:
            found[point.key] = measures | {"hetnet": __version__}
            if journal:
                journal.record(point.key, measures)
            done, failed = done + 1, failed + (not succeeded(measures))
            on_progress(Tally(done, failed, len(points)))
    return found


def on_workers(
    runtime: Runtime,
    measure: Measure,
    files: dict[str, bytes],
    jobs: int | None,
    time_limit_s: float | None = None,
) -> Runner:
    """Runs packed points in parallel, as Ray tasks or in plain processes."""
    if runtime.address and runtime.backend == "local":
        raise InputError("--address names a Ray cluster, which --backend local would not use.")
    return lambda points: _results(Work(points, measure, files, time_limit_s), runtime, jobs)


def failure_report(failures: Sequence[str], consequence: str) -> str:
    """How many points failed, what follows from that, and the first few causes."""
    more = len(failures) - _FAILURES_SHOWN
    lines = [*failures[:_FAILURES_SHOWN], *[f"and {more:,} more"] * (more > 0)]
    return "\n  ".join([f"{counted(len(failures), 'point')} failed. {consequence}", *lines])


@contextlib.contextmanager
def _results(work: Work, runtime: Runtime, jobs: int | None) -> Iterator[Results]:
    cores = local_cores()
    with contextlib.ExitStack() as stack:
        if runtime.backend == "local" or not work.points:
            results = run_locally(work, jobs or cores)
        else:
            workers = min(jobs or cores, cores, len(work.points))
            preload = [work.measure.__module__, run_on_ray.__module__]
            cluster = stack.enter_context(
                ray_session(runtime.address, workers=workers, preload=preload)
            )
            results = run_on_ray(work, cluster, jobs)
        yield stack.enter_context(contextlib.closing(results))
