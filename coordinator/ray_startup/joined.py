"""Finds out in seconds whether an existing cluster can be joined. Ray would try for minutes."""

import contextlib
import os
import socket
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from hetnet._common.errors import InputError, RunError

_ANSWER_DEADLINE_S = 5.0
# Ray's control store speaks gRPC, so it answers HTTP/2's greeting with a frame of settings.
_GREETING, _SETTINGS_FRAME = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0", b"\4"
_TOKEN_ADVICE = (
    "Set RAY_AUTH_TOKEN_PATH to a copy of the head's token file, or RAY_AUTH_TOKEN to the token."
)


def check_head(address: str) -> None:
    """Raise unless something that could be a Ray head listens there."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
        if not host or not port or parts.netloc != address or parts.username is not None:
            raise ValueError(address)
        connection = socket.create_connection((host, port), _ANSWER_DEADLINE_S)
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
    with connection, contextlib.suppress(OSError):
        if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
            return
        connection.sendall(_GREETING)
        if connection.recv(9)[3:4] == _SETTINGS_FRAME:
            return
    raise RunError(
        f"Something listens at {address}, but it does not answer as a Ray head node. Either the "
        "head is frozen, or this is not the port that Ray was started with, usually 6379."
    )


def own_node(address: str) -> tuple[str | None, list[psutil.Process]]:
    """The address and the raylet of the node here, if there is just one: a client needs one."""
    raylets: dict[psutil.Process, str | None] = {}
    for process in psutil.process_iter(["name", "cmdline"]):
        words = process.info["cmdline"] if process.info["name"] == "raylet" else None
        if words:
            flags = dict(word.split("=", 1) for word in words if "=" in word)
            port = flags.get("--gcs-address", address).rpartition(":")[2]
            host = flags.get("--node_ip_address")
            if port == address.rpartition(":")[2] and (host is None or _is_own_address(host)):
                raylets[process] = host
    if not raylets:
        raise RunError(
            f"This machine runs no node of the cluster at {address}. Run hetnet on one of its "
            "nodes, or start a worker node here first."
        )
    hosts = set(raylets.values())
    return hosts.pop() if len(hosts) == 1 else None, list(raylets) if len(raylets) == 1 else []


def auth_mode() -> str:
    """The user's choice; otherwise a token is shown if there is one."""
    named = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    has_token = named or Path("~/.ray/auth_token").expanduser().is_file()
    return os.environ.get("RAY_AUTH_MODE", "token" if has_token else "disabled")


def refusal(address: str, error: Exception) -> Exception:
    """What it means that `ray.init` failed."""
    text = " ".join(str(error).split())
    causes = "".join(f"{type(it).__name__} {it}" for it in (error, error.__cause__)).lower()
    if "authenticat" in causes:
        if os.environ["RAY_AUTH_MODE"] == "token" and "not found" not in causes:
            return InputError(f"The Ray cluster at {address} refused the token. {_TOKEN_ADVICE}")
        return InputError(f"No token was found for the Ray cluster at {address}. {_TOKEN_ADVICE}")
    advice = " Install the same versions on every machine." * ("Version mismatch" in text)
    return RunError(f"Could not join the Ray cluster at {address}: {text}{advice}")


def _is_own_address(host: str) -> bool:
    with contextlib.suppress(OSError):
        family, kind, _, _, endpoint = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0]
        with socket.socket(family, kind) as trial:
            trial.bind(endpoint)
            return True
    return False
