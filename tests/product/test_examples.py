"""The examples run, the docs' commands and links are real, and the wheel is whole."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest
import typer

import hetnet
from hetnet._cli.app import app
from tests.runs import ROOT, command

EXAMPLES = ROOT / "examples"
STREETS, DAY = EXAMPLES / "streets.toml", EXAMPLES / "day.toml"
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), *EXAMPLES.rglob("*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.ray] * ("killed" in path.stem))
        for path in sorted(EXAMPLES.rglob("*.toml"))
        if path not in (STREETS, DAY)
    ],
)
def test_a_scenario(path):
    summary = hetnet.run(path, backend="ray" if "killed" in path.stem else "local").summary
    assert (summary["violations"], summary["converged"]) == (0, True)
    assert summary["served"] > 0.7 * summary["users"]
    assert len(summary["faults"]) == path.read_text().count("[[fault]]")


def test_the_streets():
    result = hetnet.run(STREETS, backend="local", settings={"time.step_s": 10})
    summary, (outage,) = result.summary, result.summary["faults"]
    assert (summary["violations"], summary["verdict"]) == (0, "completed")
    assert summary["time"]["qos_met_share"] > 0.7 and summary["time"]["handovers"]
    assert summary["time"]["blocking_by_class"].keys() == {"cars", "pedestrians"}
    assert outage["users_dropped"] and 0 < outage["first_s"] < outage["last_s"]


@pytest.mark.slow
def test_the_night_of_the_day():
    night = {"time.duration_s": 5 * 3600, "time.rounds_per_step": 2, "policy.save_energy": True}
    result = hetnet.run(DAY, backend="local", settings=night)
    assert result.steps["stations_asleep"][-1] >= 5 and result.summary["time"]["blocking"] < 0.03


def test_the_python_examples(capsys):
    assert runpy.run_path(str(EXAMPLES / "own_arrays.py"))["result"].served > 100
    assert len((EXAMPLES / "headroom_policy.py").read_text().splitlines()) < 40


@pytest.mark.slow
def test_the_apis_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(ROOT / "docs" / "api.md", "python")), scope := {})
    assert hetnet.load("four-macros").served == scope["result"].served > 700
    assert set(scope["study"].points["status"]) == {"ok"}


@pytest.mark.parametrize(
    "files",
    [
        {"stations": "sites.geojson", "users": "users.csv"},
        {"measurements": "drive_test.csv"},
        {"measurements": "measurements.csv", "stations": "budgets.csv"},
        {"gap": "assignment.gap"},
    ],
    ids=lambda files: "+".join(files.values()),
)
def test_the_data_files(files):
    paths = {key: EXAMPLES / "data" / name for key, name in files.items()}
    result = hetnet.run({"input": paths}, backend="local")
    assert result.summary["qos_met"] == result.served > 0


def test_every_command_in_the_docs_parses():
    text = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", " ")
    lines = re.findall(r"^\s*hetnet (.*)", text, re.MULTILINE)
    assert len(lines) >= 20
    for line in lines:
        name, *arguments = shlex.split(line, comments=True)
        typer.main.get_command(app).commands[name].make_context(name, arguments)
        assert all((ROOT / a.partition(":")[0]).exists() for a in arguments if "examples/" in a)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_a_wheel_built_from_the_source_archive_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-d", tmp_path, "-t"]
    subprocess.run([*build, "sdist"], cwd=ROOT, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.tar.gz")), tmp_path / "source", filter="data")
    source = next((tmp_path / "source").iterdir())
    subprocess.run([*build, "wheel"], cwd=source, check=True, capture_output=True)
    wheel = next(tmp_path.glob("*.whl"))
    assert wheel.name.startswith(f"hetnet-{hetnet.__version__}-")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    there = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": ""}
    done = command("run", "--backend", "local", "--json", "--out", "out", **there)
    assert json.loads(done.stdout)["served"] > 150
    assert command("report", "out", **there).returncode == 0
    assert (tmp_path / "site" / "hetnet" / "_agents" / "__pycache__").exists()
    assert [path.name for path in (tmp_path / "site").iterdir() if "-" not in path.name] == [
        "hetnet"
    ]
