"""The whole product across three hosts gives the answer that it gives in one process."""

import json
import sys

import psutil
import pytest

import hetnet
from tests.deploy.hosts import finish, succeeded, wait_until
from tests.policies.lab import lab

pytestmark = pytest.mark.ray

RUN = [sys.executable, "-m", "hetnet", "run", "--policy=paper", "--macros=4", "--json"]

RUN_AND_PAUSE_IN_ROUND_ONE = """
import json, sys, time
from pathlib import Path
import hetnet

def pause(record):
    Path("paused").touch()
    deadline = time.monotonic() + 120
    while not Path("go on").exists() and time.monotonic() < deadline:
        time.sleep(0.05)

scenario = {
    "network": {"macros": 4},
    "policy": {"name": "paper"},
    "runtime": {"address": sys.argv[1], "actors": 6},
}
hetnet.run(scenario, on_round=pause, out=sys.argv[2])
"""


def actors_on(host):
    """Counted from the host's processes, not from what the run says about itself."""
    running = host.namespace.processes()
    titles = (p.info["cmdline"] for p in psutil.process_iter(["cmdline"]) if p.pid in running)
    return sum(title[0].startswith("ray::HostActor") for title in titles if title)


@pytest.fixture(scope="module")
def expected_users(cluster_hosts, tmp_path_factory):
    out = tmp_path_factory.mktemp("local") / "out"
    succeeded(cluster_hosts.outsider.run(*RUN, "--backend=local", "--out", out))
    return (out / "users.csv").read_text()


def test_actors_on_every_node_give_the_in_process_association(cluster, expected_users, tmp_path):
    out = tmp_path / "out"
    done = cluster.workers[0].run(*RUN, "--actors=6", "--address", cluster.address, "--out", out)
    summary = json.loads(succeeded(done))
    assert (summary["nodes"], summary["restarts"]) == (3, 0)
    assert (out / "users.csv").read_text() == expected_users


def test_the_answer_survives_the_death_of_a_whole_node(cluster, expected_users, tmp_path):
    out, head = tmp_path / "out", cluster.head
    run = head.spawn(sys.executable, "-c", RUN_AND_PAUSE_IN_ROUND_ONE, cluster.address, out)
    wait_until(lambda: (head.folder / "paused").exists() or run.poll() is not None)
    hosted = [actors_on(host) for host in (head, *cluster.workers)]
    cluster.workers[1].namespace.kill_processes()
    (head.folder / "go on").touch()

    done = finish(run)
    succeeded(done)
    assert done.stderr == ""
    assert 0 < min(hosted) >= max(hosted) - 1, f"equal nodes got {hosted} actors"
    assert json.loads((out / "summary.json").read_text())["restarts"] > 0
    assert (out / "users.csv").read_text() == expected_users


@pytest.mark.parametrize("given_as", ["'mine.py:Mine'", "__import__('mine').Mine"])
def test_a_plug_in_brings_the_files_beside_it(cluster, given_as):
    host, settings = cluster.workers[0], {"policy.rounds": 4}
    expected = hetnet.run(policy=lab(host.folder), backend="local", settings=settings).objective
    # A class that was imported has no package for a relative import.
    mine = (host.folder / "mine.py").read_text().replace("        from . import late\n", "")
    (host.folder / "mine.py").write_text(f"import late\n{mine}")
    settings |= {"runtime.address": cluster.address, "runtime.actors": 3}
    code = f"import hetnet; print(hetnet.run(policy={given_as}, settings={settings}).objective)"
    assert float(succeeded(host.run(sys.executable, "-c", code))) == expected


def test_the_command_refuses_a_wrong_token_as_bad_input(cluster):
    done = cluster.head.run(*RUN, "--address", cluster.address, RAY_AUTH_TOKEN="0" * 64)
    assert (done.returncode, done.stdout) == (2, "")
    assert "refused the token" in done.stderr
    assert "Traceback" not in done.stderr
