"""Finds the files and the code that a scenario table names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hetnet._common.readers.formats.gdal import sidecars
from hetnet._common.user_code import read_code

_INPUT_FILES = ("stations", "users", "measurements", "tracks", "gap", "actions", "offsets")
STORED_POLICY = ".policy"  # the suffix of a file that holds an instance
_CODE = (".py", STORED_POLICY)


def names_a_file(reference: str) -> bool:
    """Whether a policy or a function is named as `file:name`."""
    return reference.rpartition(":")[0].endswith(_CODE)


def map_files(table: dict[str, Any], change: Callable[[str], str]) -> None:
    """Replace the path of every file that a scenario table names."""
    files = _section(table, "input")
    for owner, key in (
        *((files, key) for key in _INPUT_FILES),
        (_section(table, "traffic"), "profile"),
    ):
        if isinstance(owner.get(key), str):
            owner[key] = change(owner[key])
    for owner, key in ((_section(table, "policy"), "name"), *_function_keys(table)):
        if names_a_file(str(owner.get(key))):
            file, _, name = owner[key].rpartition(":")
            owner[key] = f"{change(file)}:{name}"


def map_functions(table: dict[str, Any], change: Callable[[str], str]) -> None:
    """Replace the name of every function that is in a module, or was given from Python."""
    for owner, key in _function_keys(table):
        if isinstance(name := owner.get(key), str) and ":" in name and ".py:" not in name:
            owner[key] = change(name)


def imported_functions(table: dict[str, Any]) -> list[str]:
    """Those names."""
    names: dict[str, str] = {}
    map_functions(table, lambda name: names.setdefault(name, name))
    return list(names)


def _function_keys(table: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    tiers = _section(table, "tiers")
    with_laws = _section(table, "radio"), *(_section(tiers, name) for name in tiers)
    return [(_section(table, "qos"), "utility"), *((owner, "path_loss") for owner in with_laws)]


def _section(parent: dict[str, Any], name: str) -> dict[str, Any]:
    child = parent.get(name)
    return child if isinstance(child, dict) else {}


def code_files(table: dict[str, Any]) -> list[str]:
    """The Python files that running a scenario table runs, with those that they import."""
    named: list[str] = []

    def note(file: str) -> str:
        named.extend(str(Path(file).parent / name) for name in with_helpers(file))
        return file

    map_files(table, note)
    return [file for file in dict.fromkeys(named) if file.endswith(_CODE)]


def with_helpers(file: str) -> list[str]:
    """A file's name, and those beside it that it needs: Python's imports, a .shp's sidecars."""
    if file.endswith(".py") and Path(file).is_file():
        return read_code(file).files
    return [Path(file).name, *(other.name for other in sidecars(file).values())]
