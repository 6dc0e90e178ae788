"""The result folder.

While a run lasts it holds the scenario, copies of its input files, the trace and a checkpoint:
all that `resume` needs. The tables come at the end and `summary.json` last of all, so a folder
with a summary is complete.
"""

import contextlib
import copy
import functools
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hetnet._claim import claimed
from hetnet._common.errors import InputError, RunError
from hetnet._common.files import write_atomically
from hetnet._common.readers import write_tables
from hetnet._common.readers.formats.text import read_text
from hetnet._common.scenario.fault import Fault
from hetnet._common.tables import Tables
from hetnet._coordinator.events import Closing, Event, FaultMark, Opening
from hetnet._coordinator.summary import FORMAT
from hetnet._coordinator.trace import TraceWriter
from hetnet._csv_tables import read_table, write_table
from hetnet._geojson import write_geojson
from hetnet._result import Result
from hetnet._scenario import as_toml, map_files, read_scenario

SUMMARY, SCENARIO, TRACE = "summary.json", "scenario.toml", "trace.msgpack"
CHECKPOINT, INPUTS, GEOJSON, REPORT = "checkpoint", "inputs", "association.geojson", "report.html"
_TABLES = ("users", "stations", "rounds")
_OURS = (SUMMARY, *(f"{name}.csv" for name in _TABLES), GEOJSON, REPORT)
_OURS += (CHECKPOINT, SCENARIO, TRACE)
# With --force, an earlier run waits here until the new one is complete.
_REPLACED = ".replaced"


class ResultFolder:
    """A listener that records a run. Nothing is touched until the run has opened."""

    def __init__(self, path: Path, scenario: dict[str, Any], arrays: Tables | None = None) -> None:
        self.path, self.scenario, self._arrays = path, copy.deepcopy(scenario), arrays
        self._resuming = False
        self._trace: TraceWriter | None = None

    @contextlib.contextmanager
    def for_new_run(self, force: bool) -> Iterator[None]:
        """Hold the folder, if nothing in it is in the way."""
        with self._held():
            self._refuse_to_overwrite(force)
            yield

    @contextlib.contextmanager
    def for_resuming(self) -> Iterator[None]:
        """Hold the folder of an unfinished run."""
        self._resuming = True
        with self._held():
            yield

    def __call__(self, event: Event) -> None:
        with _writing(self.path):
            if isinstance(event, Opening):
                self._open()
            elif isinstance(event, FaultMark) and event.by_key:
                fault = Fault.model_validate(event.spec)
                table = fault.model_dump(mode="json", by_alias=True, exclude_none=True)
                self.scenario.setdefault("fault", []).append(table)
                write_atomically(self.path / SCENARIO, as_toml(self.scenario))
            if self._trace:
                self._trace(event)

    def finish(self, result: Result, crs: str | None) -> None:
        """Write the answer, and clear away what only an unfinished run needs."""
        with _writing(self.path):
            for name in _TABLES:
                write_table(self.path / f"{name}.csv", getattr(result, name))
            if crs:
                write_geojson(self.path / GEOJSON, result, crs)
            self(Closing(result.summary))
            write_atomically(self.path / SUMMARY, json.dumps(result.summary, indent=2) + "\n")
        for name in (CHECKPOINT, _REPLACED):
            shutil.rmtree(self.path / name, ignore_errors=True)

    @contextlib.contextmanager
    def _held(self) -> Iterator[None]:
        with claimed(self.path):
            try:
                yield
            finally:
                if self._trace:
                    self._trace.close()

    def _in_the_way(self) -> list[str]:
        return [name for name in _OURS if os.path.lexists(self.path / name)]

    def _refuse_to_overwrite(self, force: bool) -> None:
        if not (found := self._in_the_way()):
            return
        if TRACE not in found and SUMMARY not in found:
            raise InputError(
                f"{self.path} has a {found[0]} that is not from a run, and it would be "
                "overwritten. Choose another folder."
            )
        if not force:
            resume = "" if SUMMARY in found else f", `hetnet resume {self.path}` to finish it"
            raise InputError(
                f"{self.path} holds an earlier run. Use --force to replace it{resume}, "
                "or choose another folder."
            )

    def _open(self) -> None:
        if not self._resuming:
            with tempfile.TemporaryDirectory(prefix=".inputs", dir=self.path) as draft:
                # Copied first, since they may be among the files that are about to be replaced.
                self._copy_inputs(Path(draft))
                self._set_aside()
                map_files(self.scenario, functools.cache(self._move_in))
            write_atomically(self.path / SCENARIO, as_toml(self.scenario))
        (self.path / CHECKPOINT).mkdir(exist_ok=True)
        self._trace = TraceWriter(self.path / TRACE)

    def _set_aside(self) -> None:
        aside = self.path / _REPLACED
        # An unfinished run does not push out the finished one that it was to replace.
        if (self.path / SUMMARY).exists():
            shutil.rmtree(aside, ignore_errors=True)
        elif aside.exists():
            aside = Path(tempfile.mkdtemp(dir=aside))
        for name in (*self._earlier_inputs(), *self._in_the_way()):
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(aside / name)

    def _earlier_inputs(self) -> set[str]:
        """The copies that an earlier run made. Anything else in `inputs` is the user's."""
        copies = set()

        def note(file: str) -> str:
            if Path(file).parent == self.path / INPUTS and Path(file).is_file():
                copies.add(f"{INPUTS}/{Path(file).name}")
            return file

        with contextlib.suppress(InputError):
            map_files(read_scenario(self.path / SCENARIO)[0], note)
        return copies

    def _copy_inputs(self, draft: Path) -> None:
        @functools.cache
        def copied(file: str) -> str:
            if not Path(file).is_file():
                raise InputError(f"{file} is not a regular file, so {self.path} cannot keep it.")
            return str(shutil.copyfile(file, Path(tempfile.mkdtemp(dir=draft), Path(file).name)))

        map_files(self.scenario, copied)
        if self._arrays:
            written = write_tables(self._arrays, draft)
            self.scenario["input"] = written.model_dump(mode="json", exclude_none=True)

    def _move_in(self, file: str) -> str:
        name = Path(file).name
        while os.path.lexists(self.path / INPUTS / name):
            name = f"other-{name}"
        (self.path / INPUTS).mkdir(exist_ok=True)
        Path(file).rename(self.path / INPUTS / name)
        return f"{INPUTS}/{name}"


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"Cannot write to {path}: {error.strerror or error}.") from error


def require_run(path: Path) -> None:
    """Refuse a folder that no run has written to."""
    if not (path / SCENARIO).is_file() or not (
        (path / TRACE).exists() or (path / SUMMARY).exists()
    ):
        cause = "holds no hetnet run" if path.is_dir() else "is not a folder"
        raise InputError(f"{path} {cause}. Give the folder that was named with --out.")


def read_summary(path: Path) -> dict[str, Any]:
    """The summary of a finished run."""
    require_run(path)
    if not (path / SUMMARY).exists():
        raise InputError(f"The run in {path} did not finish. `hetnet resume {path}` finishes it.")
    try:
        summary: dict[str, Any] = json.loads(read_text(path / SUMMARY))
        newer = summary["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path / SUMMARY} is damaged: {error}") from None
    if newer:
        raise InputError(f"{path} was written by a newer hetnet. Upgrade to open it.")
    return summary


def read_folder(path: Path) -> Result:
    """The result of a finished run."""
    summary = read_summary(path)
    users, stations, rounds = (read_table(path / f"{name}.csv") for name in _TABLES)
    return Result(summary, users, stations, rounds, read_scenario(path / SCENARIO)[0])
