"""`hetnet reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from hetnet._cli.flags import Settings, scenario_flags
from hetnet._cli.studies import Afresh, Jobs, fail_if_any, resumable
from hetnet._common.plain_text import printable
from hetnet._studies.progress import study_progress


@scenario_flags(("backend", "address", "seed"))
def reproduce(
    settings: Settings,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the figures.")],
    quick: Annotated[
        bool, typer.Option("--quick", help="Few drops and coarse grids, for a first look.")
    ] = False,
    jobs: Jobs = None,
    force: Afresh = False,
) -> None:
    """Make the paper's ten figures, and check its claims.

    The same command picks up where it stopped.
    """
    from hetnet._studies.journal import Journal, Plan
    from hetnet._studies.reproduction.drop import measure_drop
    from hetnet._studies.reproduction.outputs import OUTPUTS, write_outputs
    from hetnet._studies.reproduction.plan import FULL, QUICK, plan
    from hetnet._studies.running import on_workers, run_missing
    from hetnet._studies.sweep import point_row
    from hetnet._studies.table import failures_in

    sweeps = plan(QUICK if quick else FULL, settings)
    cells = [cell for sweep in sweeps.values() for cell in sweep]
    workers = on_workers(cells[0].scenario.runtime, measure_drop, {}, jobs)
    journal = Journal(
        out, Plan("reproduce --quick" if quick else "reproduce", cells, OUTPUTS), force
    )
    with journal.held(), resumable():
        with study_progress() as show:
            results = run_missing(cells, workers, show, journal)
        with journal.outputs() as draft:
            print("\n".join(write_outputs(draft, sweeps, results)))
    for note in (*journal.notes, *journal.older_releases()):
        print(printable(f"note: {note}"))
    print(printable(f"The figures and claims.csv are in {out}."))
    # By key, since figures share points.
    rows = {
        it.key: point_row(cell, it.seed, results[it.key]) for cell in cells for it in cell.points
    }
    fail_if_any(failures_in(rows.values()))
