"""Imports point down only, and Ray stays where it belongs."""

import ast
import subprocess
import sys

import pytest

from tests.runs import ROOT

LAYERS = ("common", "agents", "coordinator", "hetnet")


def imported_by(path):
    """Libraries by their own name, and hetnet's layers by their folder."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if getattr(node, "module", None) else ""
            for alias in node.names:
                top, inner, *_ = [*(prefix + alias.name).split("."), ""]
                yield inner[1:] if top == "hetnet" and inner[1:] in LAYERS else top


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_package_imports_one_above_it(layer):
    above = set(LAYERS[LAYERS.index(layer) + 1 :])
    # Policies are written as plug-ins are, on the public names.
    files = [path for path in (ROOT / layer).rglob("*.py") if path.parent.name != "policies"]
    assert files
    assert {path.name for path in files if above & set(imported_by(path))} == set()


def test_agents_have_no_ray_clock_or_global_random_state():
    impure = {"ray", "time", "random", "datetime"}
    assert {
        p.name for p in (ROOT / "agents").rglob("*.py") if impure & set(imported_by(p))
    } == set()


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--backend", "local"]], ids=str)
def test_help_and_the_local_backend_do_not_import_ray(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "hetnet", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in modules
    assert "ray" not in modules
