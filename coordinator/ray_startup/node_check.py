"""Makes sure that every node of a cluster would run the same hetnet as the driver."""

from collections.abc import Callable

from hetnet._common.errors import RunError
from hetnet._coordinator.ray_startup.driver import Driver
from hetnet._coordinator.ray_startup.watchdog import PATIENCE_S


def check_nodes(driver: Driver) -> None:
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    describe = _installation_describer()
    task = ray.remote(num_cpus=0, max_retries=0)(describe)
    answers = {
        node: task.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False)
        ).remote()
        for node in (node.id for node in driver.nodes())
    }
    ours = describe()
    ray.wait(list(answers.values()), num_returns=len(answers), timeout=PATIENCE_S)
    for node, answer in answers.items():
        try:
            theirs = ray.get(answer, timeout=0)
        except ray.exceptions.GetTimeoutError:
            theirs = f"no worker that starts within {PATIENCE_S:.0f} s"
        except ray.exceptions.RayError as error:
            theirs = f"no worker that works ({type(error).__name__})"
        if theirs == ours:
            continue
        records = ray.nodes()  # type: ignore[no-untyped-call]
        (record,) = (record for record in records if record["NodeID"] == node)
        if record["Alive"]:  # one that has died meanwhile will host nothing
            raise RunError(
                f"The Ray node at {record['NodeManagerAddress']} has {theirs}, but this is "
                f"{ours}. Install the same hetnet on every node, in the Python that runs Ray."
            )


def _installation_describer() -> Callable[[], str]:
    """A nested function travels to a node as code, so it runs where hetnet is missing."""

    def describe() -> str:
        import hashlib
        import importlib.util
        from pathlib import Path

        # Version numbers stay the same between releases; the source does not.
        found = importlib.util.find_spec("hetnet")
        if found is None or found.origin is None:
            return "no hetnet"
        digest, package = hashlib.sha256(), Path(found.origin).parent
        # Folder by folder, since rglob does not follow a checkout's links.
        folders = sorted(path for path in package.iterdir() if path.is_dir())
        inner = (source for folder in folders for source in sorted(folder.rglob("*.py")))
        for source in (*sorted(package.glob("*.py")), *inner):
            digest.update(source.read_text(encoding="utf-8").encode())
        return f"hetnet build {digest.hexdigest()[:8]}"

    return describe
