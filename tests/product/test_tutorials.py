"""The tutorials run as they are written, and say what comes out."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import nbclient
import nbformat
import pytest

import hetnet
from tests.runs import ROOT, command, local

TUTORIALS = ROOT / "docs" / "tutorials"


def follow(page, folder):
    """Write each file that the page shows, and give what each of its commands says."""
    said = []
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language != "sh":
            (folder / text.split()[1]).write_text(text)
            continue
        for line in text.replace("\\\n", "").splitlines():
            done = command(*shlex.split(line, comments=True)[1:], cwd=folder)
            assert done.returncode == ("# fails" in line), done.stderr
            said.append(done.stdout + done.stderr)
    return said


@pytest.mark.slow
def test_your_own_policy(tmp_path):
    page = (TUTORIALS / "own-policy.md").read_text()
    said = follow(page, tmp_path)
    first, second = (float(re.search(r"Objective ([\d.]+\d)", text)[1]) for text in said[:2])
    market = local().objective
    assert f"about {first:.0f}, where `market` gets {market:.0f}" in page
    assert second > 0.99 * market
    assert "not local" in said[3]
    assert all(name in said[-1] for name in ("mine.py:Mine", "market", "paper"))


@pytest.mark.slow
def test_a_site_list(tmp_path):
    page = (TUTORIALS / "site-list.md").read_text()
    shutil.copy(ROOT / "examples" / "data" / "town.csv", tmp_path)
    said = " ".join(follow(page, tmp_path))
    quoted = re.findall(r"(\d+\.\d) ?%", page)
    assert len(quoted) >= 5
    # Another processor may round differently, and so serve a user more or less.
    printed = [float(text) for text in re.findall(r"(\d+\.\d)(?:%| ±)", said)]
    assert all(min(abs(float(text) - it) for it in printed) < 0.3 for text in quoted)
    assert "2 operators are pooled" in said
    holes = hetnet.load(tmp_path / "coverage").to_frame().query("not covered")
    assert len(holes.query("x_m > 0 and y_m > 0")) > len(holes) / 2
    assert (tmp_path / "capacity" / "sweep-qos_met_share.png").exists()


@pytest.mark.slow
def test_switching_cells_off(tmp_path):
    page = (TUTORIALS / "sleeping-cells.md").read_text()
    program, commands = page.split("The folder has the run")
    follow(program, tmp_path)
    subprocess.run([sys.executable, "sleep.py"], cwd=tmp_path, check=True)
    result = hetnet.load(tmp_path / "sleep")
    assert result.steps["stations_asleep"][9::10].tolist() == [0, 3, 6, 9, 12, 15]
    blocked = 200 - result.steps["served"][9::10]
    assert blocked[:4].max() <= 3 and 25 <= blocked[4] <= 35 and blocked[5] == 0
    assert set(result.users["blocks"]) == {1}
    assert (tmp_path / "sleep.png").exists()
    assert "asleep: s1" in follow(commands, tmp_path)[-1]


def test_the_notebook_is_its_page():
    notebook_of = runpy.run_path(str(TUTORIALS / "make_notebook.py"))["notebook_of"]
    stored = json.loads((TUTORIALS / "faults.ipynb").read_text())
    assert stored == notebook_of((TUTORIALS / "faults.md").read_text())


@pytest.mark.slow
def test_a_fault_experiment_in_jupyter(tmp_path):
    notebook, bars = nbformat.read(TUTORIALS / "faults.ipynb", 4), []

    (tmp_path / "coverage").mkdir()  # as the other tutorial leaves it; Numba would import it

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *arguments):
            if message["msg_type"] == "update_display_data":
                bars.append(message["content"]["data"]["text/html"])
            return super().process_message(message, *arguments)

    Client(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert sum("image/png" in data for data in shown) == 2
    assert any("Differences from paper" in data.get("text/html", "") for data in shown)
    assert any("<progress" in bar and "of 24 points" in bar for bar in bars) and bars[-1] == ""
    assert (tmp_path / "faults.pdf").read_bytes().startswith(b"%PDF")
    gain = hetnet.load(tmp_path / "loss").to_frame("differences").query("measure == 'objective'")
    assert gain["mean"].iloc[0] > gain.half_width.iloc[0] and gain["mean"].iloc[-1] < 0
