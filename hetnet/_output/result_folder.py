"""The files of a result folder: their names, which of them a run wrote, and reading them.

While a run lasts the folder holds the scenario, copies of its input files, the trace and a
checkpoint: all that `resume` needs. The tables come at the end and `summary.json` last of all, so
a folder with a summary is complete. The trace lists the other files with their digests.
"""

import json
import shlex
from pathlib import Path
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.readers.formats.text import read_text
from hetnet._coordinator.checkpoint import checkpoint_files
from hetnet._coordinator.summary import FORMAT
from hetnet._coordinator.trace import is_trace, read_ledger
from hetnet._output.csv_tables import read_table
from hetnet._output.geojson import is_association
from hetnet._output.ownership import has_columns, lies_in, untouched
from hetnet._output.seal import is_untouched_report
from hetnet._result_tables import RunTables
from hetnet._scenario import read_scenario
from hetnet._scenario_files import code_files

SUMMARY, SCENARIO, TRACE = "summary.json", "scenario.toml", "trace.msgpack"
CHECKPOINT, INPUTS, GEOJSON, REPORT = "checkpoint", "inputs", "association.geojson", "report.html"
# With --force, an earlier run waits here until the new one is complete.
REPLACED = ".replaced"
# Each table, and its first columns.
TABLES = {
    "users": ("user", "station", "blocks", "rate", "status", "reason", "qos_met"),
    "stations": ("station", "tier", "budget", "load", "reserved"),
    "rounds": ("round", "objective", "bound", "served", "present"),
}
# Those of a run over time. Release 0.2.0 wrote the first two.
OVER_TIME = ("steps", "events", "station_steps", "pairs", "cells")
STEPS = "steps.csv"
ACTIONS = "actions.csv"  # only of one that was steered
_SUMMARY_KEYS = {"format", "policy", "users", "stations", "served", "objective", "stopped_by"}


def holds_run(path: Path) -> bool:
    """Whether a run has written to this folder. A file's name alone shows nothing."""
    return is_trace(path / TRACE) or is_finished(path)


def is_finished(path: Path) -> bool:
    """Whether the folder has a run's summary."""
    try:
        return json.loads(read_text(path / SUMMARY)).keys() >= _SUMMARY_KEYS  # type: ignore[no-any-return]
    except (ValueError, AttributeError, RecursionError):
        return False


def own_files(path: Path) -> list[str]:
    """The files that a run wrote here and that nobody has changed, the summary first."""
    if not holds_run(path):
        return []
    if ledger := read_ledger(path / TRACE):
        names = untouched(path, ledger)
    else:  # the trace is gone, or from before it listed them
        names = [f"{t}.csv" for t, first in TABLES.items() if has_columns(path / f"{t}.csv", first)]
        names += [SUMMARY] * is_finished(path) + [GEOJSON] * is_association(path / GEOJSON)
        names += [SCENARIO] * (path / SCENARIO).is_file()
    names += [REPORT] * is_untouched_report(path / REPORT)
    names += [f"{CHECKPOINT}/{file.name}" for file in checkpoint_files(path / CHECKPOINT)]
    names += [TRACE] * is_trace(path / TRACE)
    return sorted((name for name in names if lies_in(path, name)), key=lambda name: name != SUMMARY)


def resume_command(path: Path) -> str:
    """As a message quotes it."""
    return f"`hetnet resume {shlex.quote(str(path))}`"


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
        code = ", ".join(code_files(read_scenario(path / SCENARIO)[0]))
        running = f", and runs the Python in {code}" if code else ""
        raise InputError(
            f"The run in {path} did not finish. {resume_command(path)} finishes it{running}."
        )
    try:
        summary: dict[str, Any] = json.loads(read_text(path / SUMMARY))
        newer = summary["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path / SUMMARY} is damaged: {error}") from None
    if newer:
        raise InputError(f"{path} was written by a newer hetnet. Upgrade to open it.")
    return summary


def read_folder(path: Path) -> RunTables:
    """The result of a finished run."""
    summary = read_summary(path)
    users, stations, rounds = (read_table(path / f"{name}.csv") for name in TABLES)
    written = OVER_TIME[: None if "forced_handovers" in summary.get("time", ()) else 2]
    over_time = {name: read_table(path / f"{name}.csv") for name in written if "time" in summary}
    scenario = read_scenario(path / SCENARIO)[0]
    actions = read_table(path / ACTIONS) if "actions" in scenario.get("input", ()) else {}
    return RunTables(summary, users, stations, rounds, scenario, actions=actions, **over_time)
