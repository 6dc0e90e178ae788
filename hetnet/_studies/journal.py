"""A study's folder: what the study is, and a line for each point that has ended.

`study.json` is written first, and whole. `points.jsonl` is only appended to, so a crash costs at
most the line that was being written. Tables and plots are made from the two.
"""

import contextlib
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.files import digest_of, write_atomically
from hetnet._common.plain_text import counted
from hetnet._common.scenario.scenario import Scenario
from hetnet._output.claim import claimed, draft_folder, writing_to
from hetnet._output.ownership import keep_aside, untouched
from hetnet._scenario import as_table
from hetnet._studies.grid import Cell
from hetnet._studies.points import Measures, case_key
from hetnet._version import __version__

FORMAT = 1
STUDY, POINTS = "study.json", "points.jsonl"
_OLDER_OUTPUT = re.compile(r"(sweep(-\d+)?|fig\d\d|claims)\.(csv|png|pdf)")


@dataclass(frozen=True)
class Plan:
    """What is to be run, and the files that will come of it."""

    kind: str  # the command
    cells: Sequence[Cell]
    outputs: Sequence[str]
    upgraded: Callable[[Measures], Measures] = dict  # from an earlier release's measures


class Journal:
    """A folder goes on with any study that has all the points of the one it holds."""

    def __init__(self, path: Path, plan: Plan, force: bool) -> None:
        self.path, self._plan, self._force = path, plan, force
        self.results: dict[str, Measures] = {}  # each with its release, under "hetnet"
        self.notes: list[str] = []  # of files that were in the way
        self._began_with = __version__
        self._written: dict[str, str | None] = {}  # the outputs that are there, with their digests
        self._keys_now: dict[str, str] = {}  # of cases, by the keys that earlier releases gave them
        self._foreign: list[str] = []

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder and read what is done. Nothing in it changes before `begin`."""
        with claimed(self.path), writing_to(self.path):
            self._read()
            yield

    def begin(self) -> None:
        """Make the folder this study's."""
        self.notes += keep_aside(self.path, self._foreign)
        for name in untouched(self.path, self._written) + [POINTS] * self._force:
            (self.path / name).unlink(missing_ok=True)
        self._written = {}
        self._write_manifest()
        with (self.path / POINTS).open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                file.write(b"\n")  # so that a torn line does not take the next one with it

    def record(self, key: str, measures: Measures) -> None:
        """Keep a point's result."""
        line = {"point": key, "hetnet": __version__, "measures": measures}
        with (self.path / POINTS).open("a", encoding="utf-8") as file:
            file.write(json.dumps(line) + "\n")
        self.results[key] = measures | {"hetnet": __version__}

    @contextlib.contextmanager
    def outputs(self) -> Iterator[Path]:
        """A folder to write the tables and plots in. They move in once all are complete."""
        with draft_folder(self.path) as draft:
            yield draft
            self._written = {file.name: digest_of(file) for file in sorted(draft.iterdir())}
            self.notes += keep_aside(self.path, self._written)
            self._write_manifest()
            for name in self._written:
                (draft / name).replace(self.path / name)

    def older_releases(self) -> list[str]:
        """A note for each that ran some of the points."""
        points = {point.key for cell in self._plan.cells for point in cell.points}
        releases = Counter(self.results[key]["hetnet"] for key in points if key in self.results)
        return [
            f"{counted(count, 'point')} came from hetnet {release}, whose answers may differ from "
            f"{__version__}'s. --force runs all of them again."
            for release, count in releases.items()
            if release != __version__
        ]

    def _write_manifest(self) -> None:
        cells = self._plan.cells
        manifest = {
            "format": FORMAT,
            "kind": self._plan.kind,
            "hetnet": self._began_with,
            "outputs": self._plan.outputs,
            "written": self._written,
            "earlier keys": self._keys_now,
            "cells": [
                {"name": str(cell), "case": cell.case.key, "seeds": [cell.seeds[0], cell.seeds[-1]]}
                for cell in cells
            ],
            "cases": {cell.case.key: cell.case.table for cell in cells},
        }
        write_atomically(self.path / STUDY, json.dumps(manifest) + "\n")

    def _read(self) -> None:
        stored, has_points = stored_manifest(self.path), _is_journal(self.path / POINTS)
        there = [n for n in (STUDY, POINTS, *self._plan.outputs) if os.path.lexists(self.path / n)]
        if stored is None:
            tables = (name for name in there if name.endswith(".csv"))
            if there and not (has_points or any(_is_table(self.path / name) for name in tables)):
                raise InputError(
                    f"{self.path} has a {there[0]} that is not from a study. Choose another folder."
                )
            self._foreign = [name for name in there if name != POINTS or not has_points]
            self._refuse(f"has a {there[0]} that is not from this study" if there else None)
            return
        try:
            # Release 0.1.0 kept no digests, so its outputs are taken as they are.
            names = filter(_OLDER_OUTPUT.fullmatch, stored.get("outputs", ()))
            listed = {name: digest_of(self.path / name) for name in names}
            self._written = dict(stored.get("written", listed))
            self._refuse(self._obstacle(stored))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError):
            self._refuse(f"has a {STUDY} that is damaged")
        if self._force:
            self._keys_now = {}
            self._foreign = [POINTS] * bool(_start_of(self.path / POINTS) and not has_points)
        elif (self.path / POINTS).exists():
            self._began_with = stored["hetnet"]
            self._read_points()

    def _read_points(self) -> None:
        with (self.path / POINTS).open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError, KeyError, TypeError):  # it is run again
                    record = json.loads(line)
                    case, seed = record["point"].split(":")
                    release = {"hetnet": record.get("hetnet", self._began_with)}
                    measures = self._plan.upgraded(dict(record["measures"]))
                    self.results[f"{self._keys_now.get(case, case)}:{seed}"] = measures | release

    def _match_cases(self, stored: dict[str, Any]) -> None:
        """A later release may spell out more defaults, and so give the same case another key."""
        ours = {cell.case.key: cell.case for cell in self._plan.cells}
        digests = {case.plug_in_digest for case in ours.values()}
        for key, table in stored["cases"].items():
            for digest in digests if key not in ours else ():
                now = case_key(_respelled(table), digest)
                if case_key(table, digest) == key and now in ours:
                    self._keys_now[key] = now
        for first, then in stored.get("earlier keys", {}).items():
            self._keys_now[first] = self._keys_now.get(then, then)

    def _refuse(self, obstacle: str | None) -> None:
        if obstacle and not self._force:
            raise InputError(
                f"{self.path} {obstacle}. Choose another folder, or use --force to start afresh."
            )

    def _obstacle(self, stored: dict[str, Any]) -> str | None:
        if stored["format"] > FORMAT:
            return f"holds a study in format {stored['format']}, which needs a newer hetnet"
        if stored["kind"] != self._plan.kind:
            return f"holds the results of `hetnet {stored['kind']}`"
        self._match_cases(stored)
        wanted = {point.key for cell in self._plan.cells for point in cell.points}
        for cell in stored["cells"]:
            first, last = cell["seeds"]
            for seed in range(first, last + 1):
                if f"{self._keys_now.get(cell['case'], cell['case'])}:{seed}" not in wanted:
                    difference = self._difference(cell, stored["cases"][cell["case"]], seed)
                    return f"holds a different study: {difference}"
        return None

    def _difference(self, stored: dict[str, Any], table: dict[str, Any], seed: int) -> str:
        namesakes = [cell.case for cell in self._plan.cells if str(cell) == stored["name"]]
        if not namesakes or any(case.key == stored["case"] for case in namesakes):
            return f"it has {stored['name']}, seed {seed}, and this one does not"
        before, now = _flat(_respelled(table)), _flat(namesakes[0].table)
        changed = sorted(key for key in before | now if before.get(key) != now.get(key))
        return f"the two differ in {', '.join(changed) or 'the code of the policy'}"


def stored_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's manifest, if it has one of hetnet's."""
    try:
        stored = dict(json.loads((folder / STUDY).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    ours = "hetnet" in stored or _is_journal(folder / POINTS)
    return stored if ours and "format" in stored else None


def is_sweep_table(path: Path) -> bool:
    """Whether a file has the header of a sweep's table of points."""
    return b"policy,seed,status," in _start_of(path).partition(b"\n")[0]


def _respelled(table: dict[str, Any]) -> dict[str, Any]:
    """A case's scenario as this release would store it."""
    return {k: v for k, v in as_table(Scenario.model_validate(table)).items() if k != "seed"}


def _is_journal(path: Path) -> bool:
    return _start_of(path).startswith(b'{"point": "')


def _is_table(path: Path) -> bool:
    return is_sweep_table(path) or _start_of(path).startswith(b"claim,gamma,claimed,")


def _start_of(path: Path) -> bytes:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(4096)
    return b""


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
