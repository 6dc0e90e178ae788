"""`hetnet compare`, with the statistics and the policy names that it rests on."""

import csv
import json
import math
import os
import threading
from unittest import mock

import pytest
from typer.testing import CliRunner

import hetnet
from hetnet._cli.app import app
from hetnet._simulator import execute
from hetnet._studies import packing
from hetnet._studies.policies import policy_settings, split_list
from hetnet._studies.statistics import mean_interval
from tests.studies.sweeps import MOODY


def compare(*flags):
    arguments = ["compare", *map(str, flags)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False, env={"COLUMNS": "80"}).stdout


def runs_made_by(stand_in):
    return mock.patch("hetnet._studies.compare.execute", side_effect=stand_in)


def raising_on_seed_1(error):
    def run(scenario, **options):
        if scenario.seed == 1 and scenario.policy.name == "paper":
            raise error
        return execute(scenario, **options)

    return runs_made_by(run)


@pytest.fixture
def broken(tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    return f"{tmp_path}/moody.py:Moody[mood=raises]"


def test_the_interval_is_students():
    assert mean_interval([1, 2, math.nan, 3]) == pytest.approx((2, 4.302653 / math.sqrt(3)))
    assert mean_interval([5]) == pytest.approx((5, math.nan), nan_ok=True)
    assert all(map(math.isnan, mean_interval([])))


def test_policies_with_options():
    text = "range-expansion[bias_db={micro=3,femto=9}, overload=share,spare=false]"
    assert split_list(f"market, {text},") == ["market", text]
    assert policy_settings(text) == {
        "policy.name": "range-expansion",
        "policy.options.bias_db": {"micro": 3, "femto": 9},
        "policy.options.overload": "share",
        "policy.spare": False,
    }


@pytest.mark.parametrize("text", ["", "[a=1]", "milp[time_limit_s=1", "max-sinr[share]"])
def test_a_malformed_policy(text):
    with pytest.raises(hetnet.InputError):
        policy_settings(text)


def test_every_policy_meets_the_same_drops_and_the_tightest_bound():
    flags = "--seed", 3, "--seeds", 2, "--json"
    report = json.loads(compare("--policies", "paper,max-sinr", "--policy", "lp", *flags))
    assert len(report["runs"]) == 6
    for run in report["runs"]:
        alone = hetnet.run(policy=run["policy"], seed=run["seed"], backend="local")
        bound = hetnet.run(policy="lp", seed=run["seed"]).bound
        assert run["objective"] == alone.objective
        assert run["gap"] == pytest.approx(1 - alone.objective / bound, abs=1e-8)
        assert run["feasible"] == (not alone.summary["violations"])
    shares = [run["qos_met"] / run["users"] for run in report["runs"] if run["policy"] == "paper"]
    mean = report["means"][0]
    assert (mean["policy"], mean["measure"], report["seeds"]) == ("paper", "qos_met_share", [3, 4])
    assert (mean["mean"], mean["half_width"]) == mean_interval(shares)


@pytest.mark.slow
def test_baselines_join_an_outage_and_share_the_bound_of_those_that_end_in_it():
    flags = "--fault", "radio-off:station=s0,from=3", "--set", "network.users=30", "--seeds", 1
    runs = {run["policy"]: run for run in json.loads(compare(*flags, "--json"))["runs"]}
    assert {"market", "max-sinr", "lp"} <= runs.keys()
    assert len({run["bound"] for run in runs.values()}) == 1
    early, late = json.loads(compare(*flags, "--policy", "lp[max_rounds=2],lp", "--json"))["runs"]
    assert early["bound"] == pytest.approx(early["objective"])
    assert late["bound"] == pytest.approx(runs["lp"]["objective"]) != early["bound"]


def test_a_bound_without_spare_blocks_is_not_used_with_them():
    report = json.loads(compare("--policy", "lp[spare=false],max-sinr", "--seeds", 1, "--json"))
    assert [run["gap"] for run in report["runs"]] == [0, None]


def test_the_table_fits_and_flags_a_beaten_bound():
    lines = compare("--policy", "log-utility,lp,max-sinr[overload=share]", "--seeds", 2).split("\n")
    assert max(map(len, lines)) <= 80
    assert any(line.startswith("log-utility *!") for line in lines)
    assert not any(line.startswith("lp *!") for line in lines)


def test_a_minimised_assignment(tmp_path):
    (tmp_path / "jobs.gap").write_text("2 2  1 1 5 9  2 2 2 2  3 3")
    flags = "--gap", tmp_path / "jobs.gap", "--seeds", 1, "--json"
    lp, milp = json.loads(compare("--policy", "lp,milp", *flags))["runs"]
    assert (lp["objective"], lp["bound"], lp["beats_bound"]) == (4, 6, True)
    assert (milp["gap"], milp["feasible"]) == (0, True)


def test_results_are_not_overwritten(tmp_path):
    flags = "--policy", "max-sinr", "--out", tmp_path
    compare(*flags, "--seeds", 2)
    with pytest.raises(hetnet.InputError, match="--force"):
        compare(*flags, "--seeds", 1)
    for seeds in ("01", "012"):
        with (tmp_path / "runs.csv").open() as file:
            assert [row["seed"] for row in csv.DictReader(file)] == list(seeds)
        compare(*flags, "--seeds", 3, "--force")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--policy", "paper,max-snr"], "Did you mean 'max-sinr'"),
        (["--policy", "paper,max-sinr[overload=x]"], "overload"),
        (["--policy", "paper,lp", "--fault", "loss:probability=0.1"], "lp is a baseline"),
        (["--policy", "paper", "--fault", "crash:station=s99"], "no station 's99'"),
        (["--policy", "paper", "--fault", "kill:station=s0,at=2"], "Use --backend ray"),
        (["--policy", "a3,paper[max_rounds=5]", "--duration", 3], "ends with its duration"),
        (["--stations", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, flags, message):
    with runs_made_by(execute) as runs, pytest.raises(hetnet.InputError, match=message):
        compare(*flags, "--out", tmp_path / "new")
    runs.assert_not_called()
    assert not (tmp_path / "new").exists()


def test_a_failed_policy_loses_no_others_and_the_command_names_the_cause(tmp_path, broken):
    flags = f"--policy={broken},max-sinr,lp", "--seeds=2", f"--out={tmp_path / 'out'}"
    done = CliRunner().invoke(app, ["compare", *flags])
    assert isinstance(done.exception, hetnet.RunError)
    assert "2 points failed" in str(done.exception) and "not today" in str(done.exception)
    assert done.stdout.startswith("200 users, seeds 0 to 1")
    points = hetnet.load(tmp_path / "out").points
    assert points["status"].tolist() == ["failed", "ok", "ok"] * 2
    sound = hetnet.compare(policies="max-sinr,lp", seeds=2).points
    assert list(points) == list(sound)
    for name in ("objective", "bound", "gap"):
        assert points[name][points["status"] == "ok"].tolist() == sound[name].tolist()


def test_one_failed_point_warns_and_is_left_out_of_the_means():
    with (
        raising_on_seed_1(ZeroDivisionError("oops")),
        pytest.warns(UserWarning, match="paper, seed 1: ZeroDivisionError: oops"),
    ):
        study = hetnet.compare(policies="paper,max-sinr", seeds=3)
    assert study.to_frame("means").query("measure == 'objective'").seeds.tolist() == [2, 3]


def test_input_that_only_a_later_drop_shows_to_be_bad_is_still_bad_input():
    with (
        raising_on_seed_1(hetnet.InputError("no station is in that tier")),
        pytest.raises(hetnet.InputError, match="that tier"),
    ):
        hetnet.compare(policies="paper,max-sinr", seeds=2)


def test_a_comparison_with_nothing_to_show_leaves_the_earlier_one(tmp_path, broken):
    compare("--policy=max-sinr", "--seeds=1", "--out", tmp_path / "out")
    with pytest.raises(hetnet.RunError, match=r"(?s)all of them.*not today"):
        compare("--policy", broken, "--seeds=1", "--out", tmp_path / "out", "--force")
    assert hetnet.load(tmp_path / "out").points["policy"].tolist() == ["max-sinr"]


def test_ray_that_does_not_start_is_tried_once():
    down = hetnet.RunError("Ray did not start.")
    with (
        mock.patch("hetnet._coordinator.deployment.ray_session", side_effect=down) as session,
        pytest.raises(hetnet.RunError, match=r"^Ray did not start"),
    ):
        hetnet.compare(policies="paper,max-sinr", seeds=3, backend="ray")
    assert session.call_count == 1


def test_a_class_that_cannot_be_pickled_runs_in_the_callers_process():
    lock, processes = threading.Lock(), set()

    class Local(hetnet.Policy):
        def rank(self, links):
            with lock:
                processes.add(os.getpid())
            return links.sinr_db

    assert hetnet.compare(policies=[Local], seeds=1).points["status"].tolist() == ["ok"]
    assert processes == {os.getpid()}


def test_one_network_is_built_to_check_all_the_policies():
    with mock.patch.object(packing, "network_of", wraps=packing.network_of) as build:
        hetnet.compare(policies="paper,paper[max_rounds=2],max-sinr", seeds=1)
    assert build.call_count == 1
