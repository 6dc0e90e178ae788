"""Points as Ray tasks. Their files and plug-ins go through Ray, so nodes share no file system."""

import shutil
import tempfile
from collections.abc import Generator
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from hetnet._common.errors import RunError
from hetnet._common.user_code import send_along
from hetnet._coordinator.ray_session import Cluster
from hetnet._studies.points import Measures, Point, Work, run_point

# A worker can die for reasons that are not its point's, such as a node going down.
_RETRIES = 1


def run_on_ray(
    work: Work, cluster: Cluster, jobs: int | None
) -> Generator[tuple[Point, Measures], None, None]:
    """Results as they come. Close the iterator to cancel the rest."""
    cpus = int(sum(node.cpus for node in cluster.nodes()))
    if not cpus:
        raise RunError("The Ray cluster has no CPUs to run tasks on. Start a worker node.")
    for case in {point.case.key: point.case for point in work.points}.values():
        if case.plug_in:
            send_along(case.plug_in, with_neighbours=not cluster.private)
    files = {name: ray.put(content) for name, content in work.files.items()}
    task: Any = ray.remote(num_cpus=1, max_retries=_RETRIES)(run_point)
    waiting = work.points[::-1]
    running: dict[Any, Point] = {}
    scratch = tempfile.mkdtemp(prefix="hetnet-study-") if cluster.private else None
    try:
        while waiting or running:
            # Twice the cores, so that none idles while the driver records a result.
            while waiting and len(running) < (jobs or 2 * cpus):
                point = waiting.pop()
                contents = map(files.get, point.case.files)
                running[task.remote(point, work.measure, scratch, *contents)] = point
            for call in ray.wait(list(running), timeout=1)[0]:
                yield running.pop(call), _result(call)
    finally:
        for call in () if cluster.private else running:
            ray.cancel(call, force=True)
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def _result(call: Any) -> Measures:
    try:
        return dict(ray.get(call))
    except RayTaskError as error:
        return {"error": f"Its task could not start: {str(error.cause).strip()[-300:]}"}
    except RayError as error:
        return {"error": f"Its process died ({type(error).__name__})."}
