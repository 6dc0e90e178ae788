"""Imports point down only and make no circle, and Ray stays where it belongs."""

import ast
import graphlib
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
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    assert {path.name for path in files if above & set(imported_by(path))} == set()


def import_graph():
    """Each module's own imports of hetnet, those within functions and for type checks too."""
    paths = {}
    for layer in LAYERS:
        package = ("hetnet",) if layer == "hetnet" else ("hetnet", f"_{layer}")
        for path in (ROOT / layer).rglob("*.py"):
            parts = path.relative_to(ROOT / layer).with_suffix("").parts
            paths[".".join((*package, *parts)).removesuffix(".__init__")] = path
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                home = f"{module.rpartition('.')[0]}.{node.module}" if node.level else node.module
                named = (f"{home}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else home for name in named}
    return {module: imports & paths.keys() for module, imports in graph.items()}


def test_no_module_imports_itself_through_others():
    graph = import_graph()
    assert "hetnet._api" in graph["hetnet"]
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_nor_does_any_folder_of_the_agents():
    folders = {}
    for module, imports in import_graph().items():
        if module.startswith("hetnet._agents."):
            own = module.split(".")[2]
            used = {it.split(".")[2] for it in imports if it.startswith("hetnet._agents.")}
            folders.setdefault(own, set()).update(used - {own})
    assert set(graphlib.TopologicalSorter(folders).static_order()) == set(folders)
    assert [folder for folder, used in folders.items() if "audit" in used] == ["hosting"]


def test_the_runtime_knows_no_policy():
    importers = [
        module
        for module, imports in import_graph().items()
        if any(".policies." in it or "._baselines" in it for it in imports)
    ]
    runtime = ("hetnet._common", "hetnet._coordinator", "hetnet._agents")
    assert [it for it in importers if it.startswith(runtime) and ".policies." not in it] == []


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
