"""A sweep on a cluster whose workers can see neither its input file nor its policy."""

import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import hetnet
from tests.deploy.hosts import Host, Namespace, finish, succeeded
from tests.studies.sweeps import MOODY, table

pytestmark = pytest.mark.ray

SITES = Path(__file__).parents[2] / "examples" / "data" / "sites.csv"
ADDRESS = "127.0.0.1:6379"


@pytest.fixture
def head():
    try:
        namespace = Namespace()
    except OSError as error:
        pytest.skip(f"cannot make a network namespace: {error}")
    # Not pytest's tmp_path: Ray's sockets need a short one.
    with (
        tempfile.TemporaryDirectory(prefix="hn", dir="/tmp") as home,
        contextlib.closing(namespace),
    ):
        host = Host(namespace, "127.0.0.1", Path(home))
        succeeded(finish(host.spawn_node("head", ADDRESS)))
        yield host


def test_files_and_plug_ins_travel_and_a_crash_costs_one_point(head, tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    sites = shutil.copy(SITES, tmp_path)
    done = head.run(
        *(sys.executable, "-m", "hetnet", "sweep", f"--address={ADDRESS}", "--seeds=1"),
        *(f"--stations={sites}", "--policy=moody:Moody", f"--out={tmp_path / 'out'}", "--jobs=1"),
        *(f"--set=policy.options.remove=['{sites}']", "--vary=policy.options.mood=dies,fine"),
        PYTHONPATH=os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")])),
    )
    assert done.returncode == 1 and "1 point failed" in done.stderr, done.stderr
    dies, fine = table(tmp_path / "out")
    assert "process died" in dies["error"]
    here = hetnet.run({"input": {"stations": SITES}}, policy=hetnet.Policy, backend="local")
    assert float(fine["objective"]) == here.objective
