"""Actions are recorded, so that whatever reads or repeats a folder honours them."""

import subprocess
import sys

import numpy as np
import pytest

import hetnet
from hetnet._coordinator import checkpoint
from hetnet._coordinator.events import Phase
from hetnet._simulator import carry_on
from tests.runs import ROOT, command
from tests.simulation.stepping import (
    CALLS,
    MOVING,
    TWO_CELLS,
    everything,
    played,
    same,
    simulation,
)
from tests.time.timed import story

HEADER = "time_s,action,user,station,neighbour,value\n"


def until(last_s):
    return lambda state: everything(state) if state.time_s < last_s else {}


def scripted(tmp_path, rows, header=HEADER, **arguments):
    (tmp_path / "mine.csv").write_text(header + rows)
    arguments = TWO_CELLS | arguments
    arguments["settings"] = arguments["settings"] | {"input.actions": tmp_path / "mine.csv"}
    return simulation(**arguments)


@pytest.mark.parametrize("settings", [MOVING, CALLS], ids=["moving", "calls"])
@pytest.mark.parametrize("policy", ["a3", "max-sinr"])
@pytest.mark.slow
def test_the_folders_scenario_repeats_the_run(tmp_path, policy, settings):
    fault = "shrink:station=s0,share=0.5,at=4s"
    with simulation(fault, policy=policy, settings=settings, out=tmp_path / "a") as stepped:
        result = played(stepped, everything, seed=5)
    result.save(tmp_path / "saved")
    for folder in ("a", "saved"):
        again = hetnet.run(tmp_path / folder / "scenario.toml", out=tmp_path / "b", force=True)
        assert story(again) == story(result)
        assert again.summary["faults"] == result.summary["faults"]
        assert (tmp_path / "b/actions.csv").read_text() == (tmp_path / "a/actions.csv").read_text()
    same(hetnet.load(tmp_path / "a").actions, result.actions)
    same(hetnet.load(tmp_path / "a").links(), result.links())
    assert "steered this run" in result.summary["notes"][-1]


def test_the_file_has_a_row_for_each_change(tmp_path):
    stations = {"station": ["=a", "b,\tc"]}
    with simulation(out=tmp_path, **TWO_CELLS | {"stations": stations}) as stepped:
        state, (a, b) = stepped.reset(), stations["station"]
        stepped.step(station={"u1": b}, asleep={a: True}, offset_db={b: -2, (a, b): 1.5})
        stepped.step(station={"u1": b}, asleep={a: True}, power_dbm={a: 30})
        state = stepped.step(station={"u1": None}, asleep={a: None})
        while not state.done:
            state = stepped.step()
    assert (tmp_path / "actions.csv").read_text() == HEADER + (
        '1.0,station,u1,"b,\\tc",,\n'
        "1.0,asleep,,'=a,,1.0\n"
        '1.0,offset_db,,\'=a,"b,\\tc",1.5\n'
        '1.0,offset_db,,,"b,\\tc",-2.0\n'
        "2.0,power_dbm,,'=a,,30.0\n"
        "3.0,station,u1,,,\n"
        "3.0,asleep,,'=a,,\n"
    )
    assert story(hetnet.run(tmp_path / "scenario.toml"))[2] == story(stepped.result())[2]


@pytest.mark.parametrize("policy", ["market", "max-sinr"])
@pytest.mark.parametrize("checkpoints", [True, False])
def test_a_run_that_was_left_is_resumed_with_its_actions(
    tmp_path, monkeypatch, policy, checkpoints
):
    if checkpoints:
        monkeypatch.setattr(checkpoint.Checkpoints, "_wait", lambda *_: None)
    else:
        monkeypatch.setattr(checkpoint.Checkpoints, "due", False)

    def press_ctrl_c(record):
        if record.time_s == 4:
            raise KeyboardInterrupt

    with (
        pytest.raises(KeyboardInterrupt),
        simulation(policy=policy, out=tmp_path, on_round=press_ctrl_c) as stepped,
    ):
        played(stepped, everything)
    seen = []
    resumed = carry_on(tmp_path, {}, [seen.append], keep_events=True)
    assert story(resumed) == story(played(simulation(policy=policy), until(4)))
    assert not any("changed after" in note for note in resumed.summary["notes"])
    if policy == "market":
        assert next(it.round for it in seen if isinstance(it, Phase)) == (21 if checkpoints else 1)


@pytest.mark.slow
def test_after_a_kill_the_commands_honour_the_actions(tmp_path):
    program = (
        "import os, sys; from tests.simulation.stepping import simulation\n"
        "stepped = simulation(out=sys.argv[1]); stepped.reset(); stepped.step()\n"
        "stepped.step(asleep={'s3': True}); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path], cwd=ROOT).returncode == -9
    assert command("resume", tmp_path).returncode == 0
    assert hetnet.load(tmp_path).steps["stations_asleep"].tolist() == [0, 0, 1, 1, 1, 1, 1]
    for shown in ("replay", "watch"):
        assert "asleep: s3" in command(shown, tmp_path).stdout
    assert command("report", tmp_path).returncode == 0
    assert "station asleep" in (tmp_path / "report.html").read_text()


def test_the_folder_holds_the_latest_run_and_no_other_is_replaced(tmp_path):
    with simulation(out=tmp_path) as stepped:
        played(stepped, everything)
        latest = played(stepped, seed=2)
    assert story(hetnet.load(tmp_path))[2] == story(latest)[2]
    assert not list(tmp_path.glob("actions*"))
    with pytest.raises(hetnet.InputError, match="holds an earlier run"):
        simulation(out=tmp_path).reset()


def test_a_file_of_the_users_is_not_overwritten(tmp_path):
    (tmp_path / "actions.csv").write_text("mine")
    with pytest.raises(hetnet.InputError, match=r"actions.csv that is not from a run"):
        simulation(out=tmp_path).reset()
    hetnet.run(policy="max-sinr", out=tmp_path)
    result = played(simulation(out=tmp_path, force=True), everything)
    assert (tmp_path / "actions.kept.csv").read_text() == "mine"
    assert "kept as actions.kept.csv" in result.summary["notes"][-1]


def test_a_scenarios_actions_come_at_their_times_and_the_caller_has_the_last_word(tmp_path):
    rows = "3.5,asleep,,a,,TRUE\n0,asleep,,b,,1\n2,asleep,,b,,false\n99,asleep,,a,,0\n"
    with scripted(tmp_path, rows, out=tmp_path / "run") as stepped:
        assert played(stepped).steps["stations_asleep"].tolist() == [1, 1, 0, 0, 1, 1]
        result = played(stepped, lambda state: {"asleep": {"b": True} if state.time_s == 1 else {}})
    assert result.steps["stations_asleep"].tolist() == [1, 1, 1, 1, 2, 2]
    assert "they come after the end" in result.summary["notes"][-1]
    assert story(hetnet.run(tmp_path / "run/scenario.toml")) == story(result)


@pytest.mark.parametrize("policy", ["market", "milp"])
def test_a_snapshot_takes_a_scenarios_actions(tmp_path, policy):
    rows = "0,asleep,,a,,1\n0,station,u1,a,,\n"
    state = scripted(tmp_path, rows, policy=policy, settings={}).reset()
    assert state.users["station"].tolist() == ["b", "", "b"]


def test_studies_take_a_scenarios_actions(tmp_path):
    (tmp_path / "off.csv").write_text(HEADER + "0,asleep,,s0,,1\n")
    settings = {"input.actions": tmp_path / "off.csv"}
    alone = hetnet.run(policy="max-sinr", settings=settings).objective
    compared = hetnet.compare(None, "max-sinr", 1, settings=settings)
    assert (
        compared.points["objective"].tolist()
        == [alone]
        != [hetnet.run(policy="max-sinr").objective]
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,sleep,,a,,1", "line 2: Unknown action 'sleep'. Did you mean 'asleep'"),
        ("1,asleep,,a,,1\n2,asleep,,c,,1", "line 3: there is no station 'c'"),
        ("1,asleep,,a,,yes", "asleep is 'yes'"),
        ("1,asleep,u0,a,,1", "asleep takes no user"),
        ("1,station,u0,,,b", "station takes no value"),
        ("1,power_dbm,,a,,nan", "not a number from"),
        ("1,power_dbm,,a,,3,5", "it has 7 cells"),
        ("-1,asleep,,a,,1", "time_s must be from 0"),
        (",asleep,,a,,1", "time_s is ''"),
        ('1,asleep,,"a', "unexpected end"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(tmp_path, rows, words):
    with pytest.raises(hetnet.InputError, match=words):
        scripted(tmp_path, rows).reset()


def test_a_file_may_have_been_through_a_spreadsheet(tmp_path):
    header = "\ufeffAction;Time_s;Station;User;Neighbour;Value;Why\r\n"
    result = played(scripted(tmp_path, " \r\nasleep;2; a ;;;TRUE;night\r\n;;;;;;\r\n", header))
    assert result.steps["stations_asleep"].tolist() == [0, 0, 1, 1, 1, 1]


def test_a_file_with_other_columns_or_later_times_in_a_snapshot_is_refused(tmp_path):
    with pytest.raises(hetnet.InputError, match="the columns must be time_s,action"):
        scripted(tmp_path, "1,a\n", header="time,asleep\n").reset()
    with pytest.raises(hetnet.InputError, match="0 in a snapshot"):
        scripted(tmp_path, "1,asleep,,a,,1", settings={}).reset()


def test_a_gap_file_takes_stations_and_sleep_but_has_no_radio(tmp_path):
    settings = {"input.gap": ROOT / "examples/data/assignment.gap", "input.actions": tmp_path / "a"}
    free = hetnet.run(policy="milp", settings={"input.gap": settings["input.gap"]})
    other = "1" if free.users["station"][0] != "1" else "2"
    (tmp_path / "a").write_text(HEADER + f"0,station,1,{other},,\n")
    pinned = hetnet.run(policy="milp", settings=settings)
    assert pinned.users["station"][0] == other
    assert np.isfinite(pinned.links()["value"]).all()
    assert "bound covers only" in pinned.summary["notes"][0]
    (tmp_path / "a").write_text(HEADER + "0,power_dbm,,1,,3\n")
    with pytest.raises(hetnet.InputError, match="a GAP file has no radio"):
        hetnet.run(policy="milp", settings=settings)
