"""The Python API and plug-in policies."""

import dataclasses
import inspect

import numpy as np
import pytest

import hetnet
from tests.runs import ROOT, course, local


def test_the_public_surface_is_what_was_promised():
    def names(kind):
        return [f.name for f in dataclasses.fields(kind) if not f.name.startswith("_")]

    assert all(getattr(hetnet, name) for name in hetnet.__all__)
    assert " ".join(hetnet.__all__) == (
        "A3 InputError LinkView Market Moment NeighbourView Paper Policy RequestView Result Round "
        "RunError SeatView SharedView Simulation State StationView Study ToNeighbour ToStation "
        "ToUser UserView compare kernel load resume run sweep"
    )
    assert hetnet.RequestView(1, *np.zeros((6, 2))).next_index.tolist() == [0, 0]
    network = "stations users rx_dbm tracks path_loss utility"
    study = f"policies seeds {network} backend seed settings out force progress"
    arguments = {
        hetnet.run: f"scenario {network} policy backend seed settings out force on_round "
        "monitor progress",
        hetnet.compare: f"scenario {study}",
        hetnet.sweep: f"scenario vary {study} jobs time_limit_s",
    }
    assert {it: " ".join(inspect.signature(it).parameters) for it in arguments} == arguments
    assert (
        inspect.signature(hetnet.Simulation).parameters == inspect.signature(hetnet.run).parameters
    )
    members = {
        hetnet.Simulation: "close reset result step",
        hetnet.State: "links stations totals users",
        hetnet.Result: "bound links objective plot save served to_frame",
        hetnet.Study: "curves differences means notes plot plot_curves points save to_frame",
    }
    assert {it: " ".join(n for n in dir(it) if n[0] != "_") for it in members} == members
    assert " ".join(names(hetnet.UserView)) == "round user station blocks_needed value price budget"
    assert (
        " ".join(names(hetnet.RequestView))
        == "round user station blocks_needed value index next_index"
    )
    assert " ".join(names(hetnet.StationView)) == "round station budget price load demand"


def test_a_run_on_arrays_is_stored_whole_and_repeats_from_its_folder(tmp_path):
    draw, seen = np.random.default_rng(0), []
    result = hetnet.run(
        stations=draw.uniform(0, 900, (4, 2)),
        users={"user": [f"00{k}" for k in range(30)], "x": range(0, 900, 30), "y": [400] * 30},
        backend="local",
        out=tmp_path,
        on_round=seen.append,
    )
    assert [record.objective for record in seen] == result.rounds["objective"].tolist()
    loaded = hetnet.load(tmp_path)
    assert loaded.summary == result.summary
    for table in ("users", "stations", "rounds"):
        np.testing.assert_equal(getattr(loaded, table), getattr(result, table))
    assert course(hetnet.run(loaded.scenario)) == course(result)
    assert hetnet.resume(tmp_path).summary == result.summary


def test_a_class_can_be_given_directly_and_can_refuse_links():
    class MacroOnly(hetnet.Policy):
        def rank(self, users):
            return np.where(users.station == 0, users.value, -np.inf)

    result = local(policy=MacroOnly)
    assert set(result.users["station"]) == {"s0", ""}
    assert "priced out" in result.summary["blocked_by_reason"]


def test_a_whole_numbered_start_price_and_a_scribbled_view_change_nothing():
    class Tidy(hetnet.Policy):
        def update(self, stations):
            return 0.01 * stations.demand / stations.budget

    class Sloppy(Tidy):
        start_price = 0

        def update(self, stations):
            price = super().update(stations)
            stations.budget[:] = 1
            return price

    assert course(local(policy=Sloppy)) == course(local(policy=Tidy))


def test_a_policy_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "lab-1.dist-info").mkdir()
    (tmp_path / "lab-1.dist-info" / "METADATA").write_text("Name: lab\nVersion: 1\n")
    points = "[hetnet.policies]\nheadroom = headroom_policy:Headroom\n"
    (tmp_path / "lab-1.dist-info" / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    by_file = local(policy=f"{ROOT}/examples/headroom_policy.py:Headroom")
    assert course(local(policy="headroom")) == course(by_file)


@pytest.mark.parametrize(
    ("source", "error", "words"),
    [
        ("class Other: pass", hetnet.InputError, "no class 'Mine'"),
        ("class Mine: pass", hetnet.InputError, "not a subclass of hetnet.Policy"),
        ("import absent_module", hetnet.InputError, r"absent_module.*line 2"),
        (
            "class Mine(Policy):\n def rank(self, users): return [1, 2]",
            hetnet.RunError,
            "each entry",
        ),
        ("class Mine(Policy):\n def update(self, s): pass", hetnet.RunError, "no NaN"),
        ("class Mine(Policy):\n def priority(self, r): 1 / 0", hetnet.RunError, "round 1.*line 3"),
    ],
)
def test_a_broken_plug_in_is_explained(tmp_path, source, error, words):
    (tmp_path / "mine.py").write_text(f"from hetnet import Policy\n{source}\n")
    with pytest.raises(error, match=words):
        local(policy=f"{tmp_path}/mine.py:Mine")


def test_a_whole_policy_table_among_the_settings_leaves_the_named_policy():
    result = hetnet.run(policy="paper", backend="local", settings={"policy": {"spare": False}})
    assert (result.summary["policy"], result.scenario["policy"]["spare"]) == ("paper", False)
