"""A private instance on a host that has an outward address, which Ray would take by itself."""

import ipaddress
import json
import sys

import pytest

from tests.deploy.hosts import bridged_hosts, succeeded

PRIVATE_SESSION = """
import json, os, psutil
import ray  # too early for any setting in the environment to count
from hetnet._coordinator.ray_session import ray_session

with ray_session(None, workers=2):
    @ray.remote(num_cpus=0)
    class Actor:
        def ask(self, other=None):
            return ray.get(other.ask.remote()) if other else os.getpid()

    first, second = Actor.remote(), Actor.remote()
    ray.get(first.ask.remote(second))
    # All sockets of the host, whichever process has them.
    print(json.dumps([[s.status, s.laddr, s.raddr] for s in psutil.net_connections("inet")]))
"""


def is_loopback(host):
    return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback


@pytest.mark.ray
def test_a_private_instance_has_only_loopback_sockets(namespace_rights, tmp_path):
    with bridged_hosts(1, tmp_path) as (host,):
        sockets = json.loads(succeeded(host.run(sys.executable, "-c", PRIVATE_SESSION)))
        assert host.namespace.unroutable_attempts() == 0

    # At least the control store, the raylet, the driver and two workers.
    assert sum(status == "LISTEN" for status, _, _ in sockets) >= 5
    assert [end for _, *ends in sockets for end in ends if end and not is_loopback(end[0])] == []
    assert list(host.folder.iterdir()) == []


def test_an_attempt_to_leave_a_test_host_is_counted(namespace_rights, tmp_path):
    with bridged_hosts(2, tmp_path) as (host, neighbour):
        host.namespace.ip("route flush dev eth0")
        host.run("bash", "-c", f": >/dev/tcp/{neighbour.ip}/80")
        assert host.namespace.unroutable_attempts() > 0
