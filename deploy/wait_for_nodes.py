"""Wait until a cluster has all its nodes, so that a run does not start on the first few."""

import argparse
import sys
import time

from hetnet._common.errors import InputError, RunError
from hetnet._coordinator.ray_session import ray_session


def wait_for_nodes(address: str, count: int, timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    with ray_session(address) as cluster:
        while (alive := len(cluster.nodes())) < count:
            if time.monotonic() > deadline:
                raise RunError(f"Only {alive} of {count} nodes joined within {timeout_s:g} s.")
            time.sleep(0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("address", help="HOST:PORT of the head")
    parser.add_argument("count", type=int, help="nodes to wait for, the head included")
    parser.add_argument("--timeout", type=float, default=300.0, help="in seconds")
    arguments = parser.parse_args()
    try:
        wait_for_nodes(arguments.address, arguments.count, arguments.timeout)
    except (InputError, RunError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
