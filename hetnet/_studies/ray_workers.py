"""Points as Ray tasks. Their files and plug-ins go through Ray, so nodes share no file system."""

import pickle
import tempfile
from collections.abc import Generator
from typing import Any

import cloudpickle

from hetnet._common.errors import RunError
from hetnet._coordinator.ray_session import Session
from hetnet._coordinator.ray_startup.driver import Driver
from hetnet._coordinator.ray_startup.watchdog import PATIENCE_S
from hetnet._studies.points import Measures, Point, Work, run_point

# A worker can die for reasons that are not its point's, such as a node going down.
_RETRIES = 1


def run_on_ray(
    work: Work, session: Session, jobs: int | None
) -> Generator[tuple[Point, Measures], None, None]:
    """Results as they come. Those that are still running end with the session."""
    cpus = int(sum(node.cpus for node in session.nodes()))
    if not cpus:
        raise RunError("The Ray cluster has no CPUs to run tasks on. Start a worker node.")
    if not session.run(_open, work.files, work.time_limit_s is not None):
        raise RunError(f"Ray started no worker within {PATIENCE_S:.0f} s.{session.last_words()}")
    scratch = tempfile.TemporaryDirectory(prefix="hetnet-study-", ignore_cleanup_errors=True)
    waiting, running = list(enumerate(work.points))[::-1], 0
    with scratch:
        folder = scratch.name if session.private else None  # other machines do not have it
        while waiting or running:
            # Twice the cores, so that none idles while the caller records a result.
            while waiting and running < (jobs or 2 * cpus):
                number, point = waiting.pop()
                job = cloudpickle.dumps((point, work.measure, work.time_limit_s, folder))
                session.run(_submit, number, job, point.case.files)
                running += 1
            for number, measures in session.run(_collect):
                running -= 1
                yield work.points[number], measures


class _Tasks:
    """Lives in the driver."""

    def __init__(self, files: dict[str, bytes], limited: bool) -> None:
        import ray

        self.files = {name: ray.put(content) for name, content in files.items()}
        # A point that is out of time goes on running, so its worker has to end.
        remote: Any = ray.remote(num_cpus=1, max_retries=_RETRIES, max_calls=int(limited))
        self.task = remote(_run_pickled)
        self.running: dict[Any, int] = {}

    def cancel(self) -> None:
        import ray

        for call in self.running:
            ray.cancel(call, force=True)


def _open(driver: Driver, files: dict[str, bytes], limited: bool) -> bool:
    """Whether a worker starts. After that, a point may take as long as it likes."""
    import ray

    driver.held = _Tasks(files, limited)
    if not driver.private:
        driver.closing.callback(driver.held.cancel)
    trial: Any = ray.remote(num_cpus=0)(lambda: None)
    return bool(ray.wait([trial.remote()], timeout=PATIENCE_S)[0])


def _submit(driver: Driver, number: int, job: bytes, files: tuple[str, ...]) -> None:
    tasks: _Tasks = driver.held
    tasks.running[tasks.task.remote(job, *map(tasks.files.get, files))] = number


def _collect(driver: Driver) -> list[tuple[int, Measures]]:
    import ray

    tasks: _Tasks = driver.held
    ready, _ = ray.wait(list(tasks.running), timeout=1)
    return [(tasks.running.pop(call), _result(call)) for call in ready]


def _run_pickled(job: bytes, *contents: bytes) -> Measures:
    return run_point(*pickle.loads(job), *contents)


def _result(call: Any) -> Measures:
    import ray
    from ray.exceptions import RayError, RayTaskError

    try:
        return dict(ray.get(call))
    except RayTaskError as error:
        return {"error": f"Its task could not start: {str(error.cause).strip()[-300:]}"}
    except RayError as error:
        return {"error": f"Its process died ({type(error).__name__})."}
