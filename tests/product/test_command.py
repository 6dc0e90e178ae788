"""`hetnet run` as a user meets it: flags, errors, exit status and the result folder."""

import csv
import json
import shlex
import subprocess
import sys

import pytest

import hetnet
from tests.runs import ROOT, command, course, local

DATA = ROOT / "examples" / "data"
EUA = ROOT.parent / "shared" / "data" / "eua"


def run(*arguments, **keywords):
    return command("run", "--backend", "local", *arguments, **keywords)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_json_is_the_summary_and_nothing_else(tmp_path):
    done = run("--policy", "paper", "--json", "--out", tmp_path / "out")
    summary = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["seconds"].keys() == {"startup", "measure", "associate", "total"}
    assert (summary["users"], summary["stations"], summary["violations"]) == (200, 16, 0)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        *("summary.json", "scenario.toml", "trace.msgpack"),
        *("users.csv", "stations.csv", "rounds.csv"),
    }


def test_flags_override_the_file_whose_paths_are_its_own(tmp_path):
    (tmp_path / "sites.csv").write_text("station,x,y\nA,0,0\nB,500,0\n")
    text = '[input]\nstations = "sites.csv"\n[qos]\nrate = "1Mbps"\n[policy]\nname = "paper"\n'
    (tmp_path / "s.toml").write_bytes(b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode())
    done = run(
        tmp_path / "s.toml", "--gamma", 2, "--set", "network.users=7", "--out", tmp_path / "o"
    )
    assert done.returncode == 0, done.stderr
    result = hetnet.load(tmp_path / "o")
    assert (result.summary["policy"], result.users["gamma"].tolist()) == ("paper", [2] * 7)


@pytest.mark.slow
def test_a_folder_repeats_its_run_after_it_has_moved_and_its_inputs_are_gone(tmp_path):
    for name in ("sites.csv", "users.csv"):
        (tmp_path / name).write_bytes((DATA / name).read_bytes())
    flags = "--stations", "sites.csv", "--users", "users.csv", "--where", "operator=north"
    assert run(*flags, "--out", "first", cwd=tmp_path).returncode == 0
    (tmp_path / "sites.csv").unlink()
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    before = hetnet.load(moved)
    assert command("run", moved / "scenario.toml", "--out", moved, "--force").returncode == 0
    assert course(hetnet.load(moved)) == course(before)
    assert {path.name for path in (moved / "inputs").iterdir()} == {"sites.csv", "users.csv"}

    features = json.loads((moved / "association.geojson").read_text())["features"]
    lines = [
        f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "LineString"
    ]
    with (DATA / "sites.csv").open() as file:
        sites = {(float(row["lon"]), float(row["lat"])) for row in csv.DictReader(file)}
    assert len(lines) == before.served > 0
    assert {tuple(line[1]) for line in lines} <= sites


@pytest.mark.slow
def test_nothing_is_overwritten_without_force_nor_by_bad_input_with_it(tmp_path):
    local(policy="paper", out=tmp_path)
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    refused = run("--out", tmp_path)
    assert (refused.returncode, "--force" in refused.stderr) == (2, True)
    assert run("--out", tmp_path, "--force", "--fault", "crash:station=nowhere").returncode == 2
    assert contents(tmp_path) == before
    assert run("--out", tmp_path, "--force", "--seed", 5).returncode == 0
    assert hetnet.load(tmp_path).summary["seed"] == 5
    assert (tmp_path / "inputs" / "notes.txt").read_text() == "mine"


def test_a_users_own_file_is_never_taken_for_an_earlier_result(tmp_path):
    (tmp_path / "stations.csv").write_text("station,x,y\nA,0,0\n")
    before = contents(tmp_path)
    done = run("--stations", "stations.csv", "--out", ".", "--force", cwd=tmp_path)
    assert (done.returncode, contents(tmp_path)) == (2, before)


def test_ids_stay_text_in_the_terminal_and_in_csv(tmp_path):
    names = ["=cmd|'/c calc'!A1", "[bold red]x\x1b[2J", "007", "a,b+c"]
    with (tmp_path / "s.csv").open("w", newline="") as file:
        rows = ([name, 300 * k, 0] for k, name in enumerate(names))
        csv.writer(file).writerows([["station", "x", "y"], *rows])
    done = run(
        "--stations",
        tmp_path / "s.csv",
        "--fault",
        "crash:station=a%2Cb%2Bc,at=2",
        "--out",
        tmp_path / "o",
    )
    assert done.returncode == 0, done.stderr
    assert "\x1b" not in done.stdout
    with (tmp_path / "o" / "stations.csv").open(newline="") as file:
        written = [row["station"] for row in csv.DictReader(file)]
    assert written == ["'" + names[0], "[bold red]x\\x1b[2J", "007", "a,b+c"]
    assert hetnet.load(tmp_path / "o").stations["station"][0] == names[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[qos]\ngama = 2", r"s\.toml, line 2: qos\.gama: unknown key\. Did you mean 'gamma'"),
        ("macros = 2", "Did you mean 'network.macros'"),
        ("[tiers.femto]\nblock = 2", "Did you mean 'blocks'"),
        ("[[fault]]\nkind = 'loss'\nprobability = 3", "line 3: fault.0.probability: must be less"),
        ("policy = 'paper'", "must be a table"),
        ("[policy]\nname = 'markt'", "Did you mean 'market'"),
        ("[policy]\nname = 'paper'\noptions.stepp = 1", "Did you mean 'step'"),
        ("[qos]\ngamma = nan", "finite"),
        ("[qos\n", "not valid TOML.*line 1"),
        ("format = 2", "Upgrade hetnet"),
        ("[network]\nmacros = 1000000", "GB of memory"),
        ("[input]\nstations = 'absent.csv'", "absent.csv"),
    ],
)
def test_a_bad_scenario_is_explained(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(hetnet.InputError, match=words):
        hetnet.run(tmp_path / "s.toml", backend="local")


@pytest.mark.parametrize(
    "arguments", [["--gamma", "-1"], ["--set", "oops"], ["absent.toml"], ["--gama"]]
)
def test_bad_input_exits_with_2_and_no_traceback(arguments):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr
    assert "Traceback" not in done.stderr


def test_an_infeasible_assignment_exits_with_1(tmp_path):
    (tmp_path / "tight.gap").write_text("1 2  5 5  3 3  4")
    done = run("--gap", tmp_path / "tight.gap", "--policy", "paper", "--json")
    assert (done.returncode, json.loads(done.stdout)["converged"]) == (1, False)
    assert "1 of 2 jobs were not assigned" in done.stderr


@pytest.mark.parametrize("backend", ["local", pytest.param("ray", marks=pytest.mark.ray)])
def test_the_api_works_beside_a_users_own_common_and_agents(tmp_path, backend):
    (tmp_path / "common.py").write_text("MINE = 1")
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").write_text("MINE = 2")
    code = f"""import agents, hetnet
served = hetnet.run(policy="paper", backend={backend!r}, settings={{"runtime.actors": 2}}).served
import common
print(common.MINE, agents.MINE, served)"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"1", b"2", b"%d" % local(policy="paper").served]


@pytest.mark.slow
def test_chaos_prints_a_command_that_repeats_a_failure(tmp_path):
    (tmp_path / "brittle.py").write_text(
        "import hetnet\n"
        "class Brittle(hetnet.Policy):\n"
        "    def update(self, stations):\n"
        "        assert stations.budget.all(), 'a station is down'\n"
        "        return stations.price\n"
    )
    flags = "--policy", "brittle.py:Brittle", "--no-spare", "--set", "tiers.femto={per_macro=2}"
    done = command("chaos", *flags, "--runs", 6, "--json", cwd=tmp_path)
    failure = json.loads(done.stdout)["failures"][0]
    assert (done.returncode, len(failure["faults"])) == (1, 1)
    again = command(*shlex.split(failure["command"])[1:], cwd=tmp_path)
    assert again.returncode == 1
    assert "a station is down (brittle.py, line 4)" in again.stderr


@pytest.mark.ray
@pytest.mark.skipif(not EUA.exists(), reason="the public EUA data set is not beside the checkout")
def test_central_melbourne_on_ray():
    sites, users = EUA / "site-optus-melbCBD.csv", EUA / "users-melbcbd-generated.csv"
    done = command("run", "--stations", sites, "--users", users, "--gamma", 10, "--json")
    summary = json.loads(done.stdout)
    assert (summary["backend"], summary["users"], done.stderr) == ("ray", 816, "")
    assert summary["served"] >= 805
