"""The smallest Ray node that can host actors: a control store and a raylet, on loopback.

`ray.init()` starts five more Python programs, and waits for three of them: the dashboard, its
agent, the runtime environment agent, the autoscaler and the log monitor. No public option leaves
them out, so this process, which does nothing else, takes them out of Ray's start-up code. The
price is that a private instance cannot serve a `runtime_env`.
"""

import os
import signal
import sys
from pathlib import Path
from typing import Any

from ray import _raylet
from ray._private import accelerators, services
from ray._private.node import Node
from ray._private.parameter import RayParams

from hetnet._coordinator.ray_startup import fork_server, worker_stub
from hetnet._coordinator.ray_startup.plan import LOOPBACK, InstancePlan
from hetnet._coordinator.ray_startup.start_hooks import replace, without_dashboard

_NO_PORT = -1
_AGENT_PORTS = (
    "dashboard_agent_listen_port",
    "metrics_agent_port",
    "metrics_export_port",
    "runtime_env_agent_port",
)


def serve(plan: InstancePlan) -> None:
    """Start the node, print its address, and stay: its processes die with their parent."""
    answer = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    folder = Path(plan.folder)
    # First, while this process has no threads yet.
    fork_server.start(plan, close=answer)
    _leave_out_agents(plan.workers)
    parameters = RayParams(
        node_ip_address=LOOPBACK,
        temp_dir=plan.folder,
        # Ray's own names are some 70 characters longer, and a socket path has about 100.
        raylet_socket_name=str(folder / "raylet"),
        plasma_store_socket_name=str(folder / "store"),
        worker_path=worker_stub.__file__,
        num_gpus=0,
        include_dashboard=False,
        include_log_monitor=False,  # type: ignore[arg-type]
    )
    without_dashboard(parameters, head=True)
    node = Node(parameters, head=True, shutdown_at_exit=False, ray_init_cluster=True)
    os.write(answer, f"{node.gcs_address}\n".encode())
    signal.pause()


def _leave_out_agents(workers: int) -> None:
    start_process = services.start_ray_process

    def start_without_agents(command: list[str], *arguments: Any, **options: Any) -> Any:
        if command[0] == services.RAYLET_EXECUTABLE:
            command = _raylet_without_agents(command, workers)
        return start_process(command, *arguments, **options)

    replace(services, "start_ray_process", start_without_agents)
    # On a machine with a TPU, looking for accelerators asks the metadata service.
    replace(accelerators, "get_all_accelerator_resource_names", list)


def _raylet_without_agents(command: list[str], workers: int) -> list[str]:
    flags = dict(flag.split("=", 1) for flag in command if "=" in flag)
    # The raylet waits for its agents' ports, and lives only as long as they do. `cat` does
    # nothing until the raylet's end of its input closes, and `sh` swallows added flags.
    core: Any = _raylet
    for port in _AGENT_PORTS:
        core.persist_port(flags["--session_dir"], flags["--node_id"], port, _NO_PORT)
    return [
        *command,  # the last value of a repeated flag counts
        "--dashboard_agent_command=sh -c cat",
        "--runtime_env_agent_command=sh -c cat",
        f"--num_prestart_python_workers={workers}",
        f"--maximum_startup_concurrency={max(workers, os.cpu_count() or 1)}",
    ]
