"""A private instance on a host that has an outward address, which Ray would take by itself."""

import ipaddress
import json
import sys

import pytest

from tests.deploy.hosts import bridged_hosts, succeeded

PRIVATE_SESSION = """
import json, os, time, psutil
import ray  # too early for any setting in the environment to count
from hetnet._coordinator.ray_session import ray_session

def use(driver):
    @ray.remote(num_cpus=0)
    class Actor:
        def ask(self, other=None):
            return ray.get(other.ask.remote()) if other else os.getpid()

    first, second = driver.held = Actor.remote(), Actor.remote()
    ray.get(first.ask.remote(second))

with ray_session(None, workers=2) as session:
    session.run(use)
    time.sleep(3)  # for whatever Ray does on the side
    # All sockets of the host, whichever process has them.
    print(json.dumps([[s.status, s.laddr, s.raddr] for s in psutil.net_connections("inet")]))
"""


def is_loopback(host):
    return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback


@pytest.mark.ray
@pytest.mark.parametrize("start", ["", "plain"], ids=["quick if tested", "plain"])
def test_a_private_instance_has_only_loopback_sockets(namespace_rights, tmp_path, start):
    with bridged_hosts(1, tmp_path) as (host,):
        done = host.run(sys.executable, "-c", PRIVATE_SESSION, HETNET_RAY_START=start)
        sockets = json.loads(succeeded(done))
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
