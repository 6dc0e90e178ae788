"""Rounds on hosts that are milliseconds apart: python -m benchmarks.latency

Needs the right to make network namespaces. Each host runs a Ray node with one actor. They are
joined by a switch, written here since not every kernel has netem, that holds each frame back. The
network is small, so that a round's time is nearly all calls and waiting.
"""

import argparse
import json
import select
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import ExitStack, closing
from pathlib import Path

from tests.deploy.hosts import DEPLOY, Host, Namespace, RayCluster, succeeded

HOSTS = 3
ALL_PROTOCOLS = socket.htons(3)
# With this option a frame comes behind a header that says what checksums it still lacks.
SOL_PACKET, PACKET_VNET_HDR, HEADER_BYTES = 263, 15, 10

RUN = """
import json, sys, hetnet
from hetnet._agents.policies.market import Market
settings = {"network.macros": 4, "network.users": 150, "policy.spare": False, "policy.rounds": 80}
seconds = hetnet.run(settings=settings | {"runtime.address": sys.argv[1]}).rounds["seconds"]
taken = dict(enumerate((seconds[1:] - seconds[:-1]).tolist(), 2))
print(json.dumps([[s for r, s in taken.items() if Market().admits_in(r) == it] for it in (0, 1)]))
"""


def switch(delay_s: float) -> None:
    """Pass frames between the ports, each after the delay, until standard input ends."""
    ports = [socket.socket(socket.AF_PACKET, socket.SOCK_RAW, ALL_PROTOCOLS) for _ in range(HOSTS)]
    for number, port in enumerate(ports):
        port.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
        port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**24)
        port.bind((f"port{number}", 0))
    port_of: dict[bytes, socket.socket] = {}
    held: deque[tuple[float, socket.socket, bytes]] = deque()
    while True:
        wait_s = max(held[0][0] - time.monotonic(), 0) if held else None
        for port in select.select([*ports, sys.stdin], [], [], wait_s)[0]:
            if port is sys.stdin:
                return
            frame = port.recv(2**17)
            to, source = (frame[HEADER_BYTES + k : HEADER_BYTES + k + 6] for k in (0, 6))
            port_of[source] = port
            exits = [port_of[to]] if to in port_of else [it for it in ports if it is not port]
            held += ((time.monotonic() + delay_s, it, frame) for it in exits)
        while held and held[0][0] <= time.monotonic():
            _, port, frame = held.popleft()
            port.send(frame)


def rounds_ms(delay_s: float) -> list[float]:
    """The median round without an admission, and with one."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hn", dir="/tmp")))
        middle, *ends = (stack.enter_context(closing(Namespace())) for _ in range(HOSTS + 1))
        hosts = [Host(end, f"192.0.2.{k + 1}", folder / str(k)) for k, end in enumerate(ends)]
        for k, host in enumerate(hosts):
            host.folder.mkdir()
            middle.ip(
                f"link add port{k} type veth peer name eth0 netns {host.namespace.pid}",
                f"link set port{k} up",
            )
            host.namespace.ip(f"address add {host.ip}/24 dev eth0", "link set eth0 up")
        command = [*middle.enter, sys.executable, "-m", __spec__.name, "--switch", str(delay_s)]
        stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, cwd=DEPLOY.parent))
        cluster = RayCluster(hosts[0], hosts[1:], outsider=hosts[0])
        cluster.start()
        taken = json.loads(succeeded(hosts[0].run(sys.executable, "-c", RUN, cluster.address)))
    return [1000 * statistics.median(seconds) for seconds in taken]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--delay-ms", type=float, nargs="+", default=[0, 5, 25], help="one way")
    parser.add_argument("--switch", type=float, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.switch is not None:
        switch(options.switch)
        return
    print("| Delay, one way | A round of prices, ms | With an admission, ms |\n|---|---|---|")
    for delay_ms in options.delay_ms:
        prices, admission = rounds_ms(delay_ms / 1000)
        print(f"| {delay_ms:g} ms | {prices:.0f} | {admission:.0f} |", flush=True)


if __name__ == "__main__":
    main()
