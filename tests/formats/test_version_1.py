"""What release 0.1.0 stored still opens. The files in v1/ are never regenerated."""

import shutil
from pathlib import Path

import pandas
import pytest
from matplotlib.figure import Figure

import hetnet
from hetnet._cli.app import app
from hetnet._coordinator.events import Closing, FaultMark, Opening, Round
from hetnet._coordinator.trace import read_trace
from tests.runs import command
from tests.studies.sweeps import table, without_figures

V1 = Path(__file__).with_name("v1")
STATIONS = ["A", "=C", "A", "", "B", "=C", "A", "A"]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(V1, tmp_path / "v1")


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


@pytest.mark.slow
def test_a_study_carries_on_with_each_points_release(stored, capsys):
    flags = "--backend local --set network.users=8 --vary qos.gamma=30,60 --policy paper --seeds"
    for seeds, done in ((2, "2 of 4"), (3, "4 of 6")):
        arguments = ["sweep", *flags.split(), str(seeds), "--out", str(stored / "study")]
        with without_figures():
            app(arguments, standalone_mode=False)
        said = capsys.readouterr()
        assert f"{done} points are done already" in said.err
        assert "2 points came from hetnet 0.1.0" in said.out
    rows = table(stored / "study")
    assert [row["hetnet"] for row in rows] == ["0.1.0", *[hetnet.__version__] * 2] * 2
    assert rows[0]["seconds"] == "0.014714248000018415"
    assert all(float(row["qos_met_share"]) == int(row["qos_met"]) / 8 for row in rows)
    assert not list((stored / "study").glob("*.kept*"))


def test_a_study_opens(stored):
    study = hetnet.load(stored / "study")
    assert study.points["qos_met_share"].tolist() == [7 / 8, 6 / 8]
    assert (study.points["hetnet"][0], study.curves) == ("0.1.0", {})
    assert "34.77" in study._repr_html_()
    assert study.plot("objective", Figure().add_subplot()).get_xlabel() == "qos.gamma"


def test_a_comparison_opens_and_is_replaced(stored):
    study = hetnet.load(stored / "comparison")
    assert study.points["policy"].tolist() == ["paper", "max-sinr"] * 2
    means = study.to_frame("means").set_index(["policy", "measure"])
    for row in pandas.read_csv(stored / "comparison" / "means.csv").dropna().itertuples():
        assert means["half_width"][row.policy, row.measure] == pytest.approx(row.half_width)
    assert "Differences from paper" in study._repr_html_()
    hetnet.compare(policies="max-sinr", seeds=1, out=stored / "comparison", force=True)
    assert not list((stored / "comparison").glob("*.kept*"))


def test_force_replaces_an_older_run_and_leaves_what_was_added(stored):
    folder = stored / "finished"
    (folder / "notes.txt").write_text("mine")
    hetnet.run(folder / "scenario.toml", out=folder, force=True, seed=1)
    assert hetnet.load(folder).summary["seed"] == 1
    assert len(list(folder.rglob("*"))) == len(list(V1.glob("finished/**/*"))) + 1
