"""`hetnet compare` and `hetnet sweep` on networks that change."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import hetnet
from hetnet._studies.compare import plan_comparison
from hetnet._studies.measures import TIME_MEASURES
from hetnet._studies.plots import x_axis
from tests.studies.sweeps import sweep, table
from tests.studies.test_compare import compare
from tests.time.timed import timed

MOVING = "--duration=3", "--speed=50km/h", "--no-spare", "--seeds=1"
CALLS = "--set=traffic.arrivals_per_s=150", "--set=traffic.mean_hold_s=20"


def test_a_comparison_has_the_whole_runs_figures_and_each_steps_tightest_bound():
    runs = json.loads(compare("--policy=a3,paper,max-sinr", *MOVING, "--json"))["runs"]
    alone = [timed(policy=run["policy"], duration=3, policy__spare=False) for run in runs]
    bound = np.nanmin([result.steps["bound"] for result in alone], axis=0).mean()
    for run, result in zip(runs, alone, strict=True):
        for name in ("qos_met_share", *TIME_MEASURES):
            assert run[name] == result.summary["time"][name]
        assert run["served"] == pytest.approx(result.steps["served"].mean())
        assert run["gap"] == pytest.approx(1 - result.steps["objective"].mean() / bound)
        assert run["rate_p10"] is run["blocked_share"] is None
    assert [run["feasible"] for run in runs] == [True, True, False]


def test_with_calls_no_bound_is_shared_and_the_table_says_why():
    lines = compare("--policy=a3,max-sinr", *MOVING, *CALLS).splitlines()
    assert lines[0] == "Calls, 3 steps of 1 s, seed 0."
    assert " ".join(lines[2].split()).startswith("policy blocking % calls dropped % QoS met %")
    [heads] = [row for row, line in enumerate(lines) if "gap %" in line]
    assert lines[heads + 2][lines[heads].index("gap %") :].split()[0] == "-"
    assert lines[heads + 2].startswith("max-sinr")
    assert "A lost call is gone" in " ".join(lines)


def test_only_comparisons_over_time_have_a3_by_default_and_only_snapshots_lp():
    by_signal = ["max-sinr", "range-expansion", "log-utility"]
    snapshot, over_time = (plan_comparison(None, it, {}, 1) for it in ({}, {"time.duration_s": 5}))
    assert [cell.policy for cell in snapshot.cells] == ["market", "paper", *by_signal, "lp"]
    assert [cell.policy for cell in over_time.cells] == ["market", "paper", "a3", *by_signal]


def test_a_setting_has_no_effect_only_if_no_policy_heeds_it():
    flags = *MOVING, "--set=network.users=20", "--handover-cost=1", "--rounds-per-step=2", "--json"
    assert json.loads(compare("--policy=market,a3,max-sinr", *flags))["notes"] == []
    notes = json.loads(compare("--policy=a3,max-sinr", *flags))["notes"]
    assert [note.split()[1] for note in notes] == ["policy.handover_cost"] * 2


def test_a_snapshots_comparison_replaces_one_over_time(tmp_path):
    compare("--policy=max-sinr", *MOVING, "--out", tmp_path)
    compare("--policy=max-sinr", "--seeds=1", "--out", tmp_path, "--force")
    assert sorted(file.name for file in tmp_path.glob("*.csv")) == [
        "curves.csv",
        "means.csv",
        "runs.csv",
    ]


def test_a_sweep_sends_tracks_along_and_has_the_whole_runs_figures(tmp_path):
    tracks, stations = tmp_path / "tracks.csv", tmp_path / "stations.csv"
    stations.write_text("station,x_m,y_m,colour\nwest,0,0,red\neast,1000,1000,red\n")
    tracks.write_text("user,time,x_m,y_m\na,0,10,10\na,5,900,900\nb,0,500,400\nb,2,400,500\n")
    files = f"--tracks={tracks}", f"--stations={stations}"
    flags = *files, "--vary=time.duration_s=3,6", "--policy=a3", "--seeds=1"
    assert "handovers_per_user_min" in sweep(tmp_path / "out", *flags).stdout
    rows = table(tmp_path / "out")
    assert [float(row["users"]) for row in rows] == [2, 1.5]
    alone = timed(
        policy="a3", duration=6, speed=None, input__tracks=tracks, input__stations=stations
    )
    time = alone.summary["time"]
    assert float(rows[1]["objective"]) == time["mean_objective"]
    assert float(rows[1]["handovers_per_user_min"]) == time["handovers_per_user_min"] > 0
    assert rows[1]["rate_median"] == ""
    assert hetnet.load(tmp_path / "out").notes[0].startswith("stations.csv: columns not used")
    assert hetnet.load(tmp_path / "out").curves["time_s"].tolist() == [0, 1, 2, *range(6)]


def test_a_round_limit_over_time_is_refused_before_any_point_runs(tmp_path):
    with pytest.raises(hetnet.InputError, match="ends with its duration"):
        sweep(tmp_path / "out", *MOVING, "--policy=a3,paper[max_rounds=5]")


def test_speeds_lie_on_a_numeric_axis_whatever_their_units():
    x, numeric = x_axis(Figure().add_subplot(), "movement.speed", ["0", "30km/h", "5m/s"])
    assert numeric
    assert list(x.values()) == pytest.approx([0, 30, 18])
