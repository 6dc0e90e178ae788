"""What the caller asks of the keeper. It travels as JSON on the keeper's command line."""

from dataclasses import dataclass

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Plan:
    folder: str  # made and removed by the keeper; holds Ray's sockets and logs
    caller_pid: int
    line: int  # the descriptor of the driver's socket to the caller
    address: str | None  # of the cluster to join
    node_address: str | None
    quick: bool
    workers: int
    preload: list[str]  # modules to import once, before any worker is forked
