"""Runs a grid of scenarios, and tabulates it."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from hetnet._common.errors import checked
from hetnet._common.scenario.scenario import Scenario
from hetnet._simulator import execute
from hetnet._studies.folder import NAMES, write_files
from hetnet._studies.grid import Cell
from hetnet._studies.journal import Journal, Plan
from hetnet._studies.measures import is_over_time, measure_names, measures_of, upgraded
from hetnet._studies.points import Measures, succeeded
from hetnet._studies.progress import Tally
from hetnet._studies.running import on_workers, run_missing
from hetnet._studies.table import Kind, Row, StudyTable, as_curves

# Programs may count on the order of the columns.
_FIRST_COLUMNS: dict[Kind, tuple[str, ...]] = {
    "sweep": ("policy", "seed", "status"),
    "compare": (
        *("policy", "seed", "users", "served", "qos_met", "blocked_share", "overloaded_stations"),
        *("feasible", "objective", "bound", "gap", "beats_bound", "rate_p10", "rate_median"),
        *("jain_index", "rounds", "messages", "seconds", "stopped_by"),
    ),
}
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
    workers = on_workers(cells[0].scenario.runtime, measure_run, files, jobs, time_limit_s)
    if not out:
        return tabulated("sweep", cells, run_missing(cells, workers, on_progress))
    plan = Plan("sweep", cells, [NAMES["sweep"].points, "sweep.png"], upgraded)
    journal = Journal(out, plan, force)
    with journal.held():
        table = tabulated("sweep", cells, run_missing(cells, workers, on_progress, journal))
        table.notes.extend(journal.older_releases())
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


def tabulated(kind: Kind, cells: Sequence[Cell], results: Mapping[str, Measures]) -> StudyTable:
    """A sweep's rows go cell by cell, and a comparison's drop by drop."""
    points = [(cell, point.seed, results[point.key]) for cell in cells for point in cell.points]
    if kind == "compare":
        points.sort(key=lambda point: point[1])
    over_time = any(is_over_time(found) for _, _, found in points)
    columns = *_FIRST_COLUMNS[kind], *measure_names(over_time), "status", "hetnet", "error"
    rows = [
        {name: row.get(name) for name in (*cells[0].place, *columns)}
        for row in itertools.starmap(point_row, points)
    ]
    good = [(str(cell), found) for cell, _, found in points if succeeded(found)]
    notes = _gathered(
        ((name, note) for name, it in good for note in it.get("notes", ())), len(cells)
    )
    return StudyTable(
        kind,
        tuple(cells[0].place),
        rows,
        [as_curves(found.get("curves", {})) for _, _, found in points],
        notes,
        calls=any(found.get("calls") for _, found in good),
        # Older points have no rates in Mbit/s.
        in_real_units=all("in_real_units" in found for _, found in good)
        and any(found["in_real_units"] for _, found in good),
    )


def point_row(cell: Cell, seed: int, found: Measures) -> Row:
    """Which point it is, how it ended, and all that was measured."""
    status = "ok" if succeeded(found) else "failed"
    return {**cell.place, "policy": cell.policy, "seed": seed, "status": status} | found


def _gathered(notes: Iterable[tuple[str, str]], cases: int) -> list[str]:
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
