"""Records a run in its result folder, beside whatever else the folder holds."""

import contextlib
import copy
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hetnet._agents.interface.policy import Policy
from hetnet._common.errors import InputError
from hetnet._common.files import GrowingFile, digest_of, drafted, write_atomically
from hetnet._common.network import Network
from hetnet._common.scenario.fault import Fault
from hetnet._common.tables import Tables
from hetnet._common.user_code import Fingerprint, Packed
from hetnet._coordinator.checkpoint import MANIFEST, checkpoint_files
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import Closing, Event, FaultMark, Opening
from hetnet._coordinator.heartbeat import Heartbeat
from hetnet._coordinator.resumed_trace import ResumedTrace
from hetnet._coordinator.trace import TraceWriter, read_ledger, read_trace
from hetnet._origin import Origin
from hetnet._output import result_folder as names
from hetnet._output.claim import HEARTBEAT, claimed, draft_folder, remove_drafts, writing_to
from hetnet._output.csv_tables import as_text, write_parts, write_table
from hetnet._output.geojson import write_geojson
from hetnet._output.input_copies import copy_inputs
from hetnet._output.ownership import keep_aside, remove_if_empty
from hetnet._output.result_folder import (
    ACTIONS,
    CHECKPOINT,
    INPUTS,
    REPLACED,
    SCENARIO,
    SUMMARY,
    TRACE,
    holds_run,
    is_finished,
    own_files,
)
from hetnet._output.step_tables import LONG_TABLES
from hetnet._result_tables import Columns, RunTables
from hetnet._scenario import as_toml
from hetnet._scenario_files import map_files, with_helpers

_RESULTS = (SUMMARY, *(f"{table}.csv" for table in names.TABLES))
_OVER_TIME = tuple(f"{table}.csv" for table in names.OVER_TIME)
_WHILE_RUNNING = (SCENARIO, TRACE, f"{CHECKPOINT}/{MANIFEST}")


class Recorder:
    """A listener. Until the run has opened, it adds only a heartbeat to the folder."""

    def __init__(
        self,
        path: Path,
        scenario: dict[str, Any],
        controls: Controls,
        arrays: Tables | None = None,
        policy: Policy | None = None,
    ) -> None:
        """The arrays, and an instance of a policy, are stored among the inputs."""
        self._policy = (
            None if policy is None else Packed.of(policy, f"The policy {type(policy).__name__}")
        )
        self._script: Columns | None = None  # the actions that are known before the run opens
        self._actions: GrowingFile | None = None
        self.recorded: list[Event] = []  # by the run that is being resumed
        self.path, self._scenario, self._arrays = path, copy.deepcopy(scenario), arrays
        self.identity = (
            ""  # the settings and inputs that the run is on, less faults, actions and runtime
        )
        self.notes: list[str] = []
        self._trace: TraceWriter | ResumedTrace | None = None
        self._heartbeat = Heartbeat(path / HEARTBEAT, path / TRACE, controls)

    @contextlib.contextmanager
    def for_new_run(self, force: bool, over_time: bool, steered: bool) -> Iterator[None]:
        """Hold the folder, if nothing in it is in the way."""
        with self._held():
            self._refuse_to_overwrite(force, _OVER_TIME * over_time + (ACTIONS,) * steered)
            with self._heartbeat.beating(earlier=[self.path / TRACE, self.path / SUMMARY]):
                yield

    @contextlib.contextmanager
    def for_resuming(self) -> Iterator[None]:
        """Hold the folder of an unfinished run, and read what it has recorded."""
        with self._held(), self._heartbeat.beating(earlier=[]):
            self._trace = ResumedTrace(self.path / TRACE)
            digests = self._identify() | {SCENARIO: digest_of(self.path / SCENARIO)}
            ledger = read_ledger(self.path / TRACE)
            if changed := [n for n, now in digests.items() if ledger.get(n, now) != now]:
                self.notes.append(
                    f"{', '.join(changed)} changed after the run began. The answer is for the "
                    "files as they are now."
                )
            self.recorded = self._trace.recorded
            yield

    def __call__(self, event: Event) -> None:
        self._heartbeat(event)
        with writing_to(self.path):
            if isinstance(event, Opening):
                self.open()
            elif isinstance(event, FaultMark) and event.by_key:
                fault = Fault.model_validate(event.spec)
                table = fault.model_dump(mode="json", by_alias=True, exclude_none=True)
                self._scenario.setdefault("fault", []).append(table)
                self._rewrite_scenario()
            if self._trace:
                self._trace(event)

    def add_actions(self, rows: Columns) -> None:
        """Call before they take effect, so that a run which is resumed has them all."""
        if self._trace is None:
            self._script = rows
            return
        with writing_to(self.path):
            if self._actions:
                self._trace.note_files({ACTIONS: self._actions.add(as_text(rows, header=False))})
                return
            self.notes += keep_aside(self.path, [ACTIONS])
            self._begin_actions(self.path, rows)
            self._actions = GrowingFile(self.path / ACTIONS)
            self._trace.note_files({ACTIONS: digest_of(self.path / ACTIONS)})
            self._rewrite_scenario()

    def _begin_actions(self, folder: Path, rows: Columns) -> None:
        write_atomically(folder / ACTIONS, as_text(rows, header=True))
        self._scenario.setdefault("input", {})["actions"] = ACTIONS

    def _rewrite_scenario(self) -> None:
        assert self._trace
        write_atomically(self.path / SCENARIO, as_toml(self._scenario))
        self._trace.note_files({SCENARIO: digest_of(self.path / SCENARIO)})

    def finish(self, result: RunTables, network: Network | None) -> None:
        """Write the answer, and clear away what only an unfinished run needs.

        Long tables come from the trace, or with no network to name their rows by, from the result.
        """
        assert self._trace
        crs, streamed = (
            network.crs if network else None,
            LONG_TABLES if network and result.steps else {},
        )
        over_time = [name for name in names.OVER_TIME if getattr(result, name) or name in streamed]
        files = [*_RESULTS, *(f"{name}.csv" for name in over_time), *[names.GEOJSON] * bool(crs)]
        # The drafts take their names in reverse order, so the summary comes last.
        with writing_to(self.path), contextlib.ExitStack() as stack:
            drafts = {name: stack.enter_context(drafted(self.path / name)) for name in files}
            self._trace.note_files({})  # a resumed trace is whole only once it is added to
            for name in (*names.TABLES, *over_time):
                if network and (long := streamed.get(name)):
                    parts = long.parts(network, read_trace(self.path / TRACE))
                    write_parts(drafts[f"{name}.csv"], long.columns, parts)
                else:
                    write_table(drafts[f"{name}.csv"], getattr(result, name))
            if crs:
                write_geojson(drafts[names.GEOJSON], result, crs)
            own = own_files(self.path)
            in_the_way = (name for name in files if name not in own)
            result.summary["notes"] += self.notes + keep_aside(self.path, in_the_way)
            write_atomically(drafts[SUMMARY], json.dumps(result.summary, indent=2) + "\n")
            if SCENARIO in own:  # an older trace does not list it yet
                drafts[SCENARIO] = self.path / SCENARIO
            self._trace.note_files({name: digest_of(file) for name, file in drafts.items()})
            self._trace(Closing(result.summary))
        with contextlib.suppress(OSError):
            remove_drafts(self.path / CHECKPOINT)
            for file in checkpoint_files(self.path / CHECKPOINT):
                file.unlink()
            remove_if_empty(self.path / CHECKPOINT)
            _delete_replaced(self.path / REPLACED)

    @contextlib.contextmanager
    def _held(self) -> Iterator[None]:
        with claimed(self.path):
            try:
                yield
            except BaseException as error:
                if not is_finished(self.path) and is_finished(self.path / REPLACED):
                    error.add_note(f"The run that it was to replace is in {self.path / REPLACED}.")
                raise
            finally:
                if self._trace:
                    self._trace.close()

    def _refuse_to_overwrite(self, force: bool, more_files: tuple[str, ...]) -> None:
        path = self.path
        obstacles = [
            name
            for name in (CHECKPOINT, INPUTS, REPLACED)
            if (path / name).is_symlink() or (path / name).is_file()
        ]
        if not holds_run(path):
            needed = *_RESULTS, *_WHILE_RUNNING, names.GEOJSON, *more_files
            obstacles += [name for name in needed if os.path.lexists(path / name)]
        if obstacles:
            raise InputError(
                f"{path} has a {obstacles[0]} that is not from a run, and a run needs that name. "
                "Choose another folder."
            )
        if holds_run(path) and not force:
            resume = "" if is_finished(path) else f", {names.resume_command(path)} to finish it"
            raise InputError(
                f"{path} holds an earlier run. Use --force to replace it{resume}, "
                "or choose another folder."
            )

    def open(self) -> None:
        """Put in the scenario, its inputs and a trace, in place of any earlier run."""
        if self._trace is None:
            # All that takes disk space comes first. Then there are only files to rename.
            earlier = own_files(self.path)
            with draft_folder(self.path) as draft:
                self._scenario.get("input", {}).pop("actions", None)
                copy_inputs(self._scenario, self._arrays, self._policy, self.path, draft, earlier)
                if self._script:
                    self._begin_actions(draft, self._script)
                write_atomically(draft / SCENARIO, as_toml(self._scenario))
                ledger = {name: digest_of(draft / name) for name in _files_in(draft)}
                with TraceWriter(draft / TRACE) as trace:
                    trace.note_files(ledger)
                self._set_aside(earlier)
                needed = *_RESULTS, *_WHILE_RUNNING, *[ACTIONS] * bool(self._script)
                self.notes += keep_aside(self.path, needed)
                _move([*ledger, TRACE], draft, self.path)
            remove_if_empty(self.path / INPUTS)
            self._trace = TraceWriter(self.path / TRACE, append=True)
            self._actions = GrowingFile(self.path / ACTIONS) if self._script else None
            self._identify()
        (self.path / CHECKPOINT).mkdir(exist_ok=True)

    def _set_aside(self, earlier: list[str]) -> None:
        aside = self.path / REPLACED
        if is_finished(aside) and not is_finished(self.path):
            # An unfinished run does not push out the finished one that it was to replace.
            for name in earlier:
                (self.path / name).unlink()
        elif earlier:
            _delete_replaced(aside)
            self.notes += keep_aside(aside, earlier)
            _move(earlier, self.path, aside)

    def _identify(self) -> dict[str, str | None]:
        """Set `identity`, and give the digests of the input files."""
        digests = {}

        def note(file: str) -> str:
            for name in with_helpers(str(self.path / file)):
                helper = Path(file).parent / name
                digests[helper.as_posix()] = digest_of(self.path / helper)
            return file

        map_files(self._scenario, note)
        # Faults and actions are added as a run goes on, so each checkpoint answers for its own.
        settings = {k: v for k, v in self._scenario.items() if k not in ("fault", "runtime")}
        settings["input"] = settings.get("input", {}) | {"actions": None}
        self.identity = json.dumps([settings, digests | {ACTIONS: None}], sort_keys=True)
        return digests


def save_tables(tables: RunTables, origin: Origin, path: Path, force: bool) -> None:
    """A folder for a run that has ended, with all the care that a run takes of its other files."""
    scenario, policy = origin.scenario(), origin.policy
    if policy is not None and not scenario["policy"]["name"].endswith(
        Fingerprint(policy).digest[:8]
    ):
        raise InputError(
            f"The policy {type(policy).__name__} has changed since the run began, so a folder "
            "could not repeat the run. Give out= to the run itself."
        )
    folder = Recorder(path, scenario, Controls(), origin.arrays, policy)
    with folder.for_new_run(force, bool(tables.steps), bool(tables.actions)), writing_to(path):
        if tables.actions:
            folder.add_actions(tables.actions)
        folder.open()
        folder.finish(tables, None)
    (path / TRACE).unlink()  # it has no rounds


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _move(files: list[str], source: Path, target: Path) -> None:
    for name in files:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)


def _delete_replaced(folder: Path) -> None:
    if not folder.is_symlink():
        for name in own_files(folder):
            (folder / name).unlink()
        remove_if_empty(folder)
