"""Joins an existing cluster, after finding out in seconds whether that can work."""

import contextlib
import json
import os
import select
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from hetnet._common.errors import InputError, RunError
from hetnet._coordinator.ray_startup import driver
from hetnet._coordinator.ray_startup.children import (
    SINGLE_THREADED,
    python_command,
    with_our_import_path,
)

_CONNECT_DEADLINE_S = 5.0
_IMPORT_DEADLINE_S = 120.0
_ANSWER_DEADLINE_S = 8.0

_TOKEN_ADVICE = (
    "Set RAY_AUTH_TOKEN_PATH to a copy of the head's token file, or RAY_AUTH_TOKEN to the token. "
    "For a cluster that runs without authentication, set RAY_AUTH_MODE=disabled."
)


@contextlib.contextmanager
def joined_cluster(address: str) -> Iterator[None]:
    """Be a driver of the cluster at HOST:PORT. Its actors end when the block does."""
    _check_port_is_open(address)
    with driver.environment({"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token")}):
        report = _probe(address)
        _check_admission(address, report)
        with driver.connection(address, _own_node(address, report["nodes"]), SINGLE_THREADED):
            yield


def _check_port_is_open(address: str) -> None:
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
        if not host or not port or parts.netloc != address or parts.username is not None:
            raise ValueError(address)
        socket.create_connection((host, port), _CONNECT_DEADLINE_S).close()
    except ValueError:
        raise InputError(
            f"The address {address!r} is not HOST:PORT. Give the head node's address and the "
            "port that Ray was started with, usually 6379."
        ) from None
    except OSError as error:
        raise RunError(
            f"Cannot reach a Ray cluster at {address}: {error.strerror or error}. "
            "Is the head node running, and its port open to this machine?"
        ) from None


def _probe(address: str) -> dict[str, Any]:
    reason = f"no answer within {_ANSWER_DEADLINE_S:.0f} s"
    with subprocess.Popen(
        python_command("probe", address),
        env=with_our_import_path(os.environ),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    ) as probe:
        assert probe.stdout
        try:
            driver.import_ray()  # while the probe does the same
            deadline_s = _IMPORT_DEADLINE_S
            while select.select([probe.stdout], [], [], deadline_s)[0]:
                line = probe.stdout.readline()
                if line.startswith(b"{"):
                    return dict(json.loads(line))
                if not line:
                    reason = "Ray's client failed on it"
                    break
                deadline_s = _ANSWER_DEADLINE_S
        finally:
            probe.kill()
    raise RunError(
        f"Something listens at {address}, but it does not answer as a Ray head node ({reason}). "
        "Use the port that Ray was started with, usually 6379, not the dashboard's or client's."
    )


def _check_admission(address: str, report: dict[str, Any]) -> None:
    if report.get("problem") == "no token":
        raise InputError(f"No token was found for the Ray cluster at {address}. {_TOKEN_ADVICE}")
    if report.get("problem") == "refused":
        raise InputError(f"The Ray cluster at {address} refused the token. {_TOKEN_ADVICE}")
    if report["ours"] != report["theirs"]:
        ours, theirs = ("Ray {} on Python {}".format(*report[side]) for side in ("ours", "theirs"))
        raise RunError(
            f"The cluster at {address} runs {theirs}, but this is {ours}. "
            "Install the same versions on every machine."
        )


def _own_node(address: str, nodes: list[list[str]]) -> str:
    """The address of the cluster's node on this machine: a driver works through its raylet."""
    for node_address, raylet_socket in nodes:
        if _is_own_address(node_address) and _is_visible(raylet_socket):
            return node_address
    known = ", ".join(sorted(node_address for node_address, _ in nodes))
    raise RunError(
        f"This machine runs no node of the cluster at {address}, or runs it as another user. "
        f"Run hetnet on one of its nodes ({known}), or start a worker node here first."
    )


def _is_own_address(host: str) -> bool:
    with contextlib.suppress(OSError):
        family, kind, _, _, endpoint = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
        with socket.socket(family, kind) as trial:
            trial.bind(endpoint)
            return True
    return False


def _is_visible(path: str) -> bool:
    try:
        return Path(path).is_socket()
    except PermissionError:
        return False
