"""What the driver asks of a private instance. It travels as JSON on the keeper's command line."""

from dataclasses import dataclass

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class InstancePlan:
    folder: str  # made and removed by the keeper; holds Ray's sockets and logs
    driver_pid: int
    workers: int
    preload: list[str]  # modules to import once, before any worker is forked
