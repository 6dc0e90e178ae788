"""The smallest Ray node that can host actors: a control store and a raylet, on loopback.

`ray.init()` starts five more Python programs, and waits for three of them: the dashboard, its
agent, the runtime environment agent, the autoscaler and the log monitor. No public option leaves
them out, so this process, which does nothing else, takes them out of Ray's start-up code. The
price is that a private instance cannot serve a `runtime_env`.
"""

import os
import signal
from pathlib import Path
from typing import Any

from ray import _raylet
from ray._private import services
from ray._private.node import Node
from ray._private.parameter import RayParams

from hetnet._coordinator.ray_startup import fork_server, worker_stub
from hetnet._coordinator.ray_startup.driver import connect_and_serve
from hetnet._coordinator.ray_startup.plan import LOOPBACK, Plan
from hetnet._coordinator.ray_startup.start_hooks import replace, without_dashboard

_NO_PORT = -1
_AGENT_PORTS = (
    "dashboard_agent_listen_port",
    "metrics_agent_port",
    "metrics_export_port",
    "runtime_env_agent_port",
)


def serve(plan: Plan) -> None:
    """Start the node, tell the driver where, and stay: its processes die with their parent."""
    folder, (heard, answer) = Path(plan.folder, "ray"), os.pipe()

    def address() -> str:
        if not (text := os.read(heard, 200).decode()):
            lines = Path(plan.folder, "log").read_text(errors="replace").strip().splitlines()
            raise RuntimeError(lines[-1] if lines else "its process was killed")
        return text

    # First, while this process has no threads yet.
    fork_server.start(plan, lambda: connect_and_serve(plan, address), close=answer)
    os.close(plan.line)
    _leave_out_agents(plan.workers)
    parameters = RayParams(
        node_ip_address=LOOPBACK,
        temp_dir=str(folder),
        # Ray's own names are some 70 characters longer, and a socket path has about 100.
        raylet_socket_name=str(folder / "raylet"),
        plasma_store_socket_name=str(folder / "store"),
        worker_path=worker_stub.__file__,
        num_gpus=0,
        resources={"TPU": 0},  # looking for one asks a cloud metadata address
        include_dashboard=False,
        include_log_monitor=False,  # type: ignore[arg-type]
    )
    without_dashboard(parameters, head=True)
    node = Node(parameters, head=True, shutdown_at_exit=False, ray_init_cluster=True)
    os.write(answer, node.gcs_address.encode())
    signal.pause()


def _leave_out_agents(workers: int) -> None:
    start_process = services.start_ray_process

    def start_without_agents(command: list[str], *arguments: Any, **options: Any) -> Any:
        if command[0] == services.RAYLET_EXECUTABLE:
            command = _raylet_without_agents(command, workers)
        return start_process(command, *arguments, **options)

    replace(services, "start_ray_process", start_without_agents)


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
