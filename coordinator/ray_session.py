"""Starting, joining and leaving Ray. Importing this module does not import Ray."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hetnet._coordinator.ray_startup.joined import joined_cluster
from hetnet._coordinator.ray_startup.node_check import check_nodes
from hetnet._coordinator.ray_startup.private import private_instance


@dataclass(frozen=True)
class Node:
    id: str
    cpus: float
    memory_bytes: int  # what Ray leaves to workers, its object store set aside


@dataclass(frozen=True)
class Cluster:
    """The Ray cluster that this process is connected to."""

    private: bool  # started for this session, on this machine alone
    driver_node: str

    def nodes(self) -> list[Node]:
        """The nodes that are alive now, in order of id."""
        import ray

        records = ray.nodes()  # type: ignore[no-untyped-call]
        return [
            Node(
                id=record["NodeID"],
                cpus=record["Resources"].get("CPU", 0.0),
                memory_bytes=int(record["Resources"].get("memory", 0)),
            )
            for record in sorted(records, key=lambda record: record["NodeID"])
            if record["Alive"]
        ]


@contextlib.contextmanager
def ray_session(
    address: str | None, *, workers: int = 0, preload: Sequence[str] = ()
) -> Iterator[Cluster]:
    """Be connected to Ray inside the block.

    If the caller has initialised Ray already, that connection is used and left open. Otherwise
    `address` is the HOST:PORT of a cluster to join, or None for a private instance on loopback.

    A private instance starts `workers` processes ahead of need, and imports the modules named in
    `preload` once for all of them; those must start no thread on import. It has no support for
    `runtime_env`.

    Raises InputError for a malformed address or a bad token, and RunError for a cluster that
    cannot be started, reached or used.
    """
    with contextlib.ExitStack() as stack:
        private = False
        if not _caller_is_connected():
            private = address is None
            stack.enter_context(
                private_instance(workers, preload) if address is None else joined_cluster(address)
            )
        import ray

        cluster = Cluster(private, ray.get_runtime_context().get_node_id())
        if not private:
            check_nodes([node.id for node in cluster.nodes()])
        yield cluster


def _caller_is_connected() -> bool:
    ray = sys.modules.get("ray")
    return ray is not None and bool(ray.is_initialized())
