"""What release 0.1.0 stored still opens. The files in v1/ are never regenerated."""

import shutil
from pathlib import Path

import pytest

import hetnet
from hetnet._cli.app import app
from hetnet._coordinator.events import Closing, FaultMark, Opening, Round
from hetnet._coordinator.trace import read_trace
from tests.runs import command

STATIONS = ["A", "=C", "A", "", "B", "=C", "A", "A"]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1")


def test_a_result_folder(stored):
    result = hetnet.load(stored / "finished")
    assert (result.served, result.objective) == (7, 36.14181787232456)
    assert result.users["station"].tolist() == STATIONS
    assert result.stations["load"].tolist() == [200, 100, 50]
    assert result.rounds["dropped"].sum() == result.summary["faults"][0]["users_dropped"] == 1
    assert command("report", stored / "finished").returncode == 0


def test_a_scenario(stored):
    result = hetnet.run(stored / "finished" / "scenario.toml")
    assert result.objective == pytest.approx(36.14181787232456)
    assert result.summary["faults"][0]["fault"] == "crash:station=B,at=2"


def test_a_trace(stored):
    events = list(read_trace(stored / "finished" / "trace.msgpack"))
    assert [type(event) for event in events] == [Opening, FaultMark, *[Round] * 10, Closing]
    assert events[0].station_names == ["A", "B", "=C"]
    assert events[3].budget.tolist() == [200, 0, 50]


def test_a_checkpoint(stored):
    result = hetnet.resume(stored / "interrupted")
    assert result.users["station"].tolist() == STATIONS
    assert result.rounds["round"].tolist() == list(range(1, 13))


def test_a_study(stored, monkeypatch, capsys):
    monkeypatch.setattr(hetnet, "__version__", "0.1.0")  # other releases' points are not mixed in
    flags = "--backend local --set network.users=8 --vary qos.gamma=30,60 --policy paper --seeds 2"
    app(["sweep", *flags.split(), "--out", str(stored / "study")], standalone_mode=False)
    assert "2 of 4 points are done already" in capsys.readouterr().err
    assert "0.014714248000018415" in (stored / "study" / "sweep.csv").read_text()
