"""Runs a grid of scenarios, and tabulates it."""

import contextlib
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from hetnet._common.errors import checked
from hetnet._common.scenario.scenario import Scenario
from hetnet._execute import execute
from hetnet._studies.folder import NAMES, write_files
from hetnet._studies.grid import Cell
from hetnet._studies.journal import Journal, Plan
from hetnet._studies.measures import is_over_time, measure_names, measures_of, upgraded
from hetnet._studies.points import Measures
from hetnet._studies.progress import Tally
from hetnet._studies.running import run_missing, succeeded
from hetnet._studies.table import StudyTable, as_curves

_MOST_NOTES = 12
# Settings that some policies heed and others do not.
_UP_TO_THE_POLICY = ("policy.", "runtime.", "time.rounds_per_step")


def run_sweep(
    cells: Sequence[Cell],
    files: dict[str, bytes],
    on_progress: Callable[[Tally], object],
    *,
    out: Path | None,
    force: bool,
    jobs: int | None,
    time_limit_s: float | None,
    against: str | None = None,
) -> StudyTable:
    """Run what the folder lacks, and write its tables and figures. `files` are the cells'."""
    if against:
        checked("policy", against, dict.fromkeys(cell.policy for cell in cells))
    plan = Plan("sweep", cells, [NAMES["sweep"].points, "sweep.png"], upgraded)
    with contextlib.ExitStack() as stack:
        folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hetnet-")))
        journal = Journal(folder, plan, force)
        stack.enter_context(journal.held())
        run_missing(journal, cells, measure_run, files, jobs, on_progress, time_limit_s)
        table = _tabulated(cells, journal.results, journal.older_releases())
        if out:
            with journal.outputs() as draft:
                write_files(draft, table, against)
    table.notes.extend(journal.notes)
    return table


def measure_run(scenario: Scenario) -> Measures:
    """A point fails where `hetnet run` would."""
    result = execute(scenario)
    measures, left_out = measures_of(scenario, result), result.summary["blocked"]
    if scenario.input.gap and left_out:
        jobs = result.summary["users"]
        measures.setdefault("error", f"{left_out} of {jobs} jobs were not assigned.")
    return measures


def _tabulated(
    cells: Sequence[Cell], results: Mapping[str, Measures], more_notes: list[str]
) -> StudyTable:
    points = [(cell, point.seed, results[point.key]) for cell in cells for point in cell.points]
    over_time = any(is_over_time(found) for _, _, found in points)
    columns = *measure_names(over_time), "hetnet", "error"
    rows = [
        {**cell.place, "policy": cell.policy, "seed": seed}
        | {"status": "ok" if succeeded(found) else "failed"}
        | {name: found.get(name) for name in columns}
        for cell, seed, found in points
    ]
    good = [(str(cell), found) for cell, _, found in points if succeeded(found)]
    notes = gathered(
        ((name, note) for name, it in good for note in it.get("notes", ())), len(cells)
    )
    return StudyTable(
        "sweep",
        tuple(cells[0].place),
        rows,
        [as_curves(found.get("curves", {})) for _, _, found in points],
        notes + more_notes,
        calls=any(found.get("calls") for _, found in good),
        # Older points have no rates in Mbit/s.
        in_real_units=all("in_real_units" in found for _, found in good)
        and any(found["in_real_units"] for _, found in good),
    )


def gathered(notes: Iterable[tuple[str, str]], cases: int) -> list[str]:
    """Each note once, from pairs of a case's name and a note. One of only some cases names them."""
    cases_of: dict[str, dict[str, None]] = {}
    ignoring: dict[str, set[str]] = {}  # by setting, for whatever reason
    for case, note in notes:
        cases_of.setdefault(note, {})[case] = None
        ignoring.setdefault(_setting(note), set()).add(case)
    lines, alike = [], Counter[str]()
    for note, names in cases_of.items():
        if note.startswith(_UP_TO_THE_POLICY) and len(ignoring[_setting(note)]) < cases:
            continue  # the setting is for the other policies
        more = f" and {len(names) - 1} more" * (len(names) > 1)
        alike[kind := re.sub(r"\d[\d,.]*", "", note)] += 1
        line = note if len(names) == cases else f"{next(iter(names))}{more}: {note}"
        lines.append((alike[kind], line))
    # Those that differ only in their numbers must not crowd out another kind.
    kept = [line for _, line in sorted(lines, key=lambda entry: entry[0])][:_MOST_NOTES]
    left_out = len(lines) - _MOST_NOTES
    return kept + [f"There are {left_out:,} more notes."] * (left_out > 0)


def _setting(note: str) -> str:
    return note.partition(" ")[0]
