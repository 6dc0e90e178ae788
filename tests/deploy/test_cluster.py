"""Three hosts, with the nodes that deploy/start.sh starts on them."""

import json
import subprocess
import sys
import textwrap

import psutil
import pytest

from tests.deploy.hosts import DEPLOY, copy_hetnet, finish, succeeded

pytestmark = pytest.mark.ray

JOIN = """
import sys
from hetnet._common.errors import InputError, RunError
from hetnet._coordinator.ray_session import ray_session

try:
    with ray_session(sys.argv[1]):
        pass
except (InputError, RunError) as error:
    sys.exit(f"{type(error).__name__}: {error}")
"""

ACTOR_ON_EVERY_NODE = """
import json, os, sys
from hetnet._coordinator.ray_session import ray_session

sys.path.insert(0, os.getcwd())
before = dict(os.environ)

def report(driver):
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy as On

    @ray.remote(num_cpus=0)
    class Reporter:
        def report(self):
            import hetnet._common.errors
            return os.getpid(), ray.util.get_node_ip_address(), os.environ["NUMBA_NUM_THREADS"]

    driver.held = {n.id: Reporter.options(scheduling_strategy=On(n.id, False)).remote()
                   for n in driver.nodes()}
    reports = {node: ray.get(actor.report.remote()) for node, actor in driver.held.items()}
    return reports[driver.own_node][1], list(reports.values())

with ray_session(sys.argv[1]) as session:
    print(json.dumps(session.run(report)))
assert dict(os.environ) == before and not session.private
"""

OWN_CONNECTION = """
import sys, ray, hetnet

ray.init(sys.argv[1], logging_level="error", log_to_driver=False)
result = hetnet.run(policy="paper", settings={"runtime.actors": 3})
print(result.summary["nodes"], ray.is_initialized(), ray.get(ray.put("still open")))
"""


def python(host, code, *arguments, **variables):
    return host.run(sys.executable, "-P", "-c", textwrap.dedent(code), *arguments, **variables)


def refusal(done):
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    assert done.stdout == ""
    return done.stderr


def test_a_driver_on_a_worker_reaches_every_node_and_leaves_the_cluster_as_found(cluster):
    host = cluster.workers[0]
    (host.folder / "common.py").write_text("raise SystemExit('the wrong common')")
    done = python(host, ACTOR_ON_EVERY_NODE, cluster.address)
    (host.folder / "common.py").unlink()

    driver_ip, reports = json.loads(succeeded(done))
    pids, ips, threads = zip(*reports, strict=True)
    assert done.stderr == ""
    assert driver_ip == host.ip
    assert sorted(ips) == [node.ip for node in (cluster.head, *cluster.workers)]
    assert set(threads) == {"1"}
    actors = [process for process in psutil.process_iter() if process.pid in pids]
    assert psutil.wait_procs(actors, timeout=60)[1] == []
    # The head can also be reached as the KubeRay recipe does, on loopback.
    wait = [sys.executable, DEPLOY / "wait_for_nodes.py", "127.0.0.1:6379", "4", "--timeout=0"]
    assert "Only 3 of 4 nodes" in refusal(cluster.head.run(*wait))


def test_a_connection_that_the_caller_made_is_used_and_left_open(cluster):
    variables = {"RAY_AUTH_MODE": "token", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    done = python(cluster.head, OWN_CONNECTION, cluster.address, **variables)
    assert succeeded(done).split("\n")[-2] == "3 True still open"


def test_no_dashboard_or_client_port_is_open_and_the_token_is_private(cluster):
    table = succeeded(cluster.head.run("ss", "--no-header", "--listening", "--tcp", "--numeric"))
    ports = {line.split()[3].rpartition(":")[2] for line in table.splitlines()}
    assert "6379" in ports
    assert not ports & {"8265", "10001"}
    assert cluster.head.token.stat().st_mode & 0o077 == 0


def test_the_head_tries_no_address_outside_the_cluster(cluster):
    assert cluster.head.namespace.unroutable_attempts() == 0


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"HOME": "/nonexistent"}, "No token was found"),
        ({"RAY_AUTH_MODE": "disabled"}, "No token was found"),
        ({"RAY_AUTH_TOKEN": "0" * 64}, "refused the token"),
    ],
    ids=["no token", "authentication off", "wrong token"],
)
def test_a_driver_without_the_token_is_refused(cluster, variables, message):
    errors = refusal(python(cluster.head, JOIN, cluster.address, **variables))
    assert errors.startswith("InputError")
    assert message in errors


def test_a_worker_without_the_token_is_refused(cluster):
    host = cluster.outsider
    missing = finish(host.spawn_node("worker", cluster.address, HOME="/nonexistent"))
    wrong = finish(host.spawn_node("worker", cluster.address, RAY_AUTH_TOKEN="0" * 64))
    assert "no token" in refusal(missing)
    assert "token is missing or incorrect" in refusal(wrong)
    assert host.namespace.processes() == []


def test_a_worker_says_when_the_head_cannot_be_reached(cluster):
    starting = cluster.outsider.spawn_node("worker", f"{cluster.head.ip}:1", HETNET_WAIT_S=0)
    assert "cannot reach a head node" in refusal(finish(starting))


def test_a_second_start_leaves_the_running_node_alone(cluster):
    host = cluster.workers[0]
    node = int((host.folder / "node" / "pid").read_text())
    assert "already runs" in refusal(finish(host.spawn_node("worker", cluster.address)))
    assert node in host.namespace.processes()


def test_a_driver_outside_the_cluster_is_told_where_to_run(cluster):
    errors = refusal(python(cluster.outsider, JOIN, cluster.address))
    assert "runs no node" in errors
    assert cluster.address in errors


def test_another_ray_version_is_refused(cluster, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import ray; ray.__version__ = '2.0.0'")
    errors = refusal(python(cluster.head, JOIN, cluster.address, PYTHONPATH=tmp_path))
    assert "Ray: 2.0.0" in errors
    assert "Install the same versions" in errors


def test_another_hetnet_is_refused(cluster, tmp_path):
    copy_hetnet(cluster.head.packages, tmp_path)
    (tmp_path / "hetnet" / "_agents" / "newer.py").write_text("ADDED = True")
    errors = refusal(python(cluster.head, JOIN, cluster.address, PYTHONPATH=tmp_path))
    assert "Install the same hetnet on every node" in errors


def test_a_node_without_hetnet_is_named_and_stop_ends_that_node_only(cluster, tmp_path):
    host = cluster.outsider
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['hetnet'] = None")
    try:
        succeeded(finish(host.spawn_node("worker", cluster.address, PYTHONPATH=tmp_path)))
        errors = refusal(python(cluster.head, JOIN, cluster.address))
    finally:
        succeeded(host.run(DEPLOY / "stop.sh"))
    assert f"node at {host.ip} has no hetnet" in errors
    assert host.namespace.processes() == []
    assert all(node.namespace.processes() for node in (cluster.head, *cluster.workers))


def test_stop_spares_a_process_that_has_taken_over_the_recorded_id(cluster, tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True) as bystander:
        (tmp_path / "pid").write_text(str(bystander.pid))
        output = succeeded(cluster.outsider.run(DEPLOY / "stop.sh", HETNET_STATE=tmp_path))
        assert "No node runs" in output
        assert bystander.poll() is None
