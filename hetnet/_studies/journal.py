"""A study's folder: what the study is, and a line for each point that has ended.

`study.json` is written first, and whole. `points.jsonl` is only appended to, so a crash costs at
most the line that was being written. Tables and plots are made from the two.
"""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hetnet
from hetnet._common.errors import InputError, RunError
from hetnet._common.files import write_atomically
from hetnet._output.claim import claimed
from hetnet._studies.grid import Cell
from hetnet._studies.points import Measures

FORMAT = 1
STUDY, POINTS = "study.json", "points.jsonl"


@dataclass(frozen=True)
class Study:
    """What is to be run, and the files that will come of it."""

    kind: str  # the command
    cells: Sequence[Cell]
    outputs: Sequence[str]


class Journal:
    """A folder goes on with any study that has all the points of the one it holds."""

    def __init__(self, path: Path, study: Study, force: bool) -> None:
        self.path, self._study, self._force = path, study, force
        self.results: dict[str, Measures] = {}
        self._earlier_outputs: list[str] = []

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder and read what is done. Nothing in it changes before `begin`."""
        try:
            with claimed(self.path):
                self._read()
                yield
        except OSError as error:
            raise RunError(f"The study in {self.path} cannot go on: {error}.") from error

    def begin(self) -> None:
        """Make the folder this study's."""
        if self._force:
            (self.path / POINTS).unlink(missing_ok=True)
        for name in self._earlier_outputs:
            (self.path / name).unlink(missing_ok=True)
        cells = self._study.cells
        manifest = {
            "format": FORMAT,
            "kind": self._study.kind,
            "hetnet": hetnet.__version__,
            "outputs": self._study.outputs,
            "cells": [
                {"name": str(cell), "case": cell.case.key, "seeds": [cell.seeds[0], cell.seeds[-1]]}
                for cell in cells
            ],
            "cases": {cell.case.key: cell.case.table for cell in cells},
        }
        write_atomically(self.path / STUDY, json.dumps(manifest) + "\n")
        with (self.path / POINTS).open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            if file.read(1) not in (b"", b"\n"):
                file.write(b"\n")  # so that a torn line does not take the next one with it

    def record(self, key: str, measures: Measures) -> None:
        """Keep a point's result."""
        with (self.path / POINTS).open("a", encoding="utf-8") as file:
            file.write(json.dumps({"point": key, "measures": measures}) + "\n")
        self.results[key] = measures

    def _read(self) -> None:
        ours = [STUDY, POINTS, *self._study.outputs]
        if (self.path / STUDY).exists():
            try:
                stored = json.loads((self.path / STUDY).read_bytes())
                obstacle = self._obstacle(stored)
                # Names alone: a folder from elsewhere must not have files beyond it removed.
                self._earlier_outputs = [Path(name).name for name in stored.get("outputs", ())]
            except (ValueError, LookupError, TypeError, AttributeError):
                obstacle = f"has a {STUDY} that is damaged, or not hetnet's"
            self._refuse(obstacle)
            ours = [name for name in self._study.outputs if name not in self._earlier_outputs]
        for name in ours:
            if os.path.lexists(self.path / name):
                self._refuse(f"has a {name} that is not from this study")
        if not self._force and (self.path / POINTS).exists():
            with (self.path / POINTS).open("rb") as file:
                for line in file:
                    with contextlib.suppress(ValueError, KeyError, TypeError):  # it is run again
                        record = json.loads(line)
                        self.results[record["point"]] = dict(record["measures"])

    def _refuse(self, obstacle: str | None) -> None:
        if obstacle and not self._force:
            raise InputError(
                f"{self.path} {obstacle}. Choose another folder, or use --force to start afresh."
            )

    def _obstacle(self, stored: dict[str, Any]) -> str | None:
        if stored["format"] > FORMAT:
            return f"holds a study in format {stored['format']}, which needs a newer hetnet"
        if stored["kind"] != self._study.kind:
            return f"holds the results of `hetnet {stored['kind']}`"
        if stored["hetnet"] != hetnet.__version__:
            return f"holds a study by hetnet {stored['hetnet']}, whose answers may differ"
        wanted = {point.key for cell in self._study.cells for point in cell.points}
        for cell in stored["cells"]:
            first, last = cell["seeds"]
            for seed in range(first, last + 1):
                if f"{cell['case']}:{seed}" not in wanted:
                    difference = self._difference(cell, stored["cases"][cell["case"]], seed)
                    return f"holds a different study: {difference}"
        return None

    def _difference(self, stored: dict[str, Any], table: dict[str, Any], seed: int) -> str:
        namesakes = [cell.case for cell in self._study.cells if str(cell) == stored["name"]]
        if not namesakes or any(case.key == stored["case"] for case in namesakes):
            return f"it has {stored['name']}, seed {seed}, and this one does not"
        before, now = _flat(table), _flat(namesakes[0].table)
        changed = sorted(key for key in before | now if before.get(key) != now.get(key))
        return f"the two differ in {', '.join(changed) or 'the code of the policy'}"


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
