"""A study's unit of work, and how any worker runs one."""

import copy
import json
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hetnet._catalogue import name_of
from hetnet._common.errors import InputError, RunError
from hetnet._common.files import content_digest
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.user_code import Packed, UserFunction
from hetnet._scenario_files import map_files

Measures = dict[str, Any]
# Runs a scenario. What it returns is stored as JSON; an "error" entry marks the point as failed.
Measure = Callable[[Scenario], Measures]

_LONGEST_ERROR = 1000


@dataclass(frozen=True)
class Case:
    """A scenario less its seed. One that stays in the caller's process needs only its key.

    One that is packed for workers needs nothing from the driver's file system. Its files are
    named `digest/name`, so an edited file makes a different case and a moved one does not.
    """

    key: str  # cases with the same one are run once
    table: dict[str, Any] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    functions: tuple[UserFunction, ...] = ()
    plug_in: Packed | None = None  # a class or an instance, as the caller's process has it
    plug_in_digest: str = ""


@dataclass(frozen=True)
class Point:
    """One run."""

    case: Case
    seed: int

    @property
    def key(self) -> str:
        """Its name in the journal."""
        return f"{self.case.key}:{self.seed}"


@dataclass(frozen=True)
class Work:
    """Points to run, what to take from each, and the content of their files."""

    points: list[Point]
    measure: Measure
    files: dict[str, bytes] = field(repr=False)
    time_limit_s: float | None = None  # for each point


def case_key(table: dict[str, Any], plug_in_digest: str) -> str:
    """A packed case's name in the journal: the same for cases that give the same answers."""
    return content_digest([json.dumps([table, plug_in_digest], sort_keys=True).encode()])


def succeeded(measures: Measures | None) -> bool:
    """Whether a point has a result that can be used."""
    return measures is not None and not measures.get("error")


def failure(error: BaseException, reworded: Callable[[str], str] = str) -> Measures:
    """The result of a point that raised this."""
    ours = isinstance(error, InputError | RunError)
    message = str(error) if ours else f"{type(error).__name__}: {error}"
    return {"error": reworded(message)[:_LONGEST_ERROR] or type(error).__name__}


def run_point(
    point: Point,
    measure: Measure,
    time_limit_s: float | None = None,
    scratch: str | None = None,
    *contents: bytes,
) -> Measures:
    """Run in this process. `contents` are those of the case's files.

    They are unpacked in `scratch`, if the caller has a folder here to clear up after a crash.
    A point that is `out_of_time` is still running, and the process must be ended.
    """
    if time_limit_s is None:
        return _run(point, measure, scratch, contents)
    found: list[Measures] = []
    thread = threading.Thread(
        target=lambda: found.append(_run(point, measure, scratch, contents)), daemon=True
    )
    thread.start()
    thread.join(time_limit_s)
    late = {"error": f"It passed the time limit of {time_limit_s:g} s.", "out_of_time": True}
    return found[0] if found else late


def _run(
    point: Point, measure: Measure, scratch: str | None, contents: Sequence[bytes]
) -> Measures:
    case = point.case

    def by_name(text: str) -> str:
        """The files' places here mean nothing to the user."""
        for name in case.files:
            text = text.replace(str(Path(folder, name)), Path(name).name)
        return text

    with tempfile.TemporaryDirectory(prefix="hetnet-point-", dir=scratch) as folder:
        try:
            for name, content in zip(case.files, contents, strict=True):
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
            table: dict[str, Any] = copy.deepcopy(case.table) | {"seed": point.seed}
            map_files(table, lambda name: str(Path(folder, name)))
            for function in case.functions:
                function.make_known()
            if case.plug_in:
                policy = case.plug_in.unpacked()
                table["policy"]["name"] = name_of(policy)
            measures = measure(Scenario.model_validate(table))
        except (Exception, SystemExit) as error:
            return failure(error, by_name)
    if "notes" in measures:
        measures["notes"] = list(map(by_name, measures["notes"]))
    return measures
