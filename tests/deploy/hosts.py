"""Test hosts: network namespaces on a bridge that leads nowhere, each able to run a Ray node.

A namespace has no name, so parallel runs cannot collide. It is held by a process that empties it
when the test run ends, even by kill -9.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sysconfig
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

DEPLOY = Path(__file__).parents[2] / "deploy"
DEADLINE_S = 300

HOLD_NAMESPACE = """
ip link set lo up && echo ready && read -r _
for process in /proc/[0-9]*; do
  if [[ $process != /proc/$$ && $process/ns/net -ef /proc/$$/ns/net ]]; then
    kill -KILL "${process#/proc/}"
  fi
done
"""


class Namespace:
    def __init__(self):
        self._holder = subprocess.Popen(
            ["unshare", "--net", "bash", "-c", HOLD_NAMESPACE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            text=True,
        )
        if (answer := self._holder.stdout.readline().strip()) != "ready":
            self._holder.communicate(timeout=DEADLINE_S)
            raise PermissionError(answer)
        self.pid = self._holder.pid
        self.enter = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]

    def ip(self, *commands):
        script = "\n".join(commands)
        subprocess.run([*self.enter, "ip", "-batch", "-"], input=script, text=True, check=True)

    def processes(self):
        """The ids of the live processes in here, all of which the tests started."""
        own = Path(f"/proc/{self.pid}/ns/net").readlink()
        found = []
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if pid != self.pid and Path(f"/proc/{pid}/ns/net").readlink() == own:
                    found.append(pid)
        return found

    def unroutable_attempts(self):
        """How often anything in here has tried an IPv4 address beyond the test network."""
        names, counts = Path(f"/proc/{self.pid}/net/snmp").read_text().splitlines()[:2]
        return int(counts.split()[names.split().index("OutNoRoutes")])

    def kill_processes(self):
        for _ in range(100):  # one may fork while the others are being killed
            for pid in (pids := self.processes()):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            if not pids:
                return

    def close(self):
        self.kill_processes()
        self._holder.communicate(timeout=DEADLINE_S)


@dataclass
class Host:
    namespace: Namespace
    ip: str
    folder: Path  # this host's home; the node's state and the token are in it

    @property
    def token(self):
        return self.folder / ".ray" / "auth_token"

    @property
    def packages(self):
        return self.folder / "packages"

    def spawn(self, *command, **variables):
        """Start a command as this host's user. A variable set to None is removed."""
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
            "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
            "PYTHONPATH": f"{self.packages}:{os.environ.get('PYTHONPATH', '')}".rstrip(":"),
            "HOME": self.folder,
            "HETNET_STATE": self.folder / "node",
            **variables,
        }
        return subprocess.Popen(
            [*self.namespace.enter, *command],
            env={name: str(value) for name, value in environment.items() if value is not None},
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *command, **variables):
        return finish(self.spawn(*command, **variables))

    def spawn_node(self, role, address, **variables):
        small = ["--num-cpus=1", "--object-store-memory=100000000"]
        return self.spawn(DEPLOY / "start.sh", role, address, *small, **variables)


def copy_hetnet(source, target):
    shutil.copytree(source / "hetnet", target / "hetnet")


def finish(process):
    try:
        output, errors = process.communicate(timeout=DEADLINE_S)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def wait_until(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def succeeded(done):
    """The output of a command that must have worked."""
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextlib.contextmanager
def bridged_hosts(count, folder):
    with contextlib.ExitStack() as stack:
        switch = stack.enter_context(contextlib.closing(Namespace()))
        switch.ip("link add bridge0 type bridge", "link set bridge0 up")
        hosts = []
        for number in range(1, count + 1):
            namespace = stack.enter_context(contextlib.closing(Namespace()))
            host = Host(namespace, f"192.0.2.{number}", folder / str(number))
            host.folder.mkdir()
            switch.ip(
                f"link add port{number} type veth peer name eth0 netns {namespace.pid}",
                f"link set port{number} master bridge0 up",
            )
            namespace.ip(f"address add {host.ip}/24 dev eth0", "link set eth0 up")
            hosts.append(host)
        yield hosts


@dataclass
class RayCluster:
    head: Host
    workers: list[Host]
    outsider: Host  # on the same network, with the token, but running no node

    @property
    def address(self):
        return f"{self.head.ip}:6379"

    def start(self):
        """Start a node on each host that has none, as docs/cluster.md tells a user to."""
        if not self.head.namespace.processes():
            succeeded(finish(self.head.spawn_node("head", self.address)))
        for host in (*self.workers, self.outsider):
            host.token.parent.mkdir(exist_ok=True)
            host.token.write_text(self.head.token.read_text())
        idle = [worker for worker in self.workers if not worker.namespace.processes()]
        for starting in [worker.spawn_node("worker", self.address) for worker in idle]:
            succeeded(finish(starting))
