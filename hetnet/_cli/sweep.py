"""`hetnet sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from hetnet._cli.flags import ALL, ScenarioFile, Settings, scenario_flags
from hetnet._cli.study_progress import Afresh, Jobs, fail_if_any, resumable, study_progress
from hetnet._common.errors import InputError
from hetnet._common.plain_text import printable

_TABLE = "sweep.csv"
_MOST_CELLS_PRINTED = 60

_Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        "--policies",
        metavar="NAME,...",
        help="Such as market,paper[step=1]. Repeatable.",
    ),
]


@scenario_flags(name for name in ALL if name not in ("policy", "actors"))
def sweep(
    settings: Settings,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The study's folder.")],
    scenario: ScenarioFile = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Any scenario key's values. Repeatable."),
    ] = None,
    policies: _Policies = None,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Seeds at each place, from --seed up.")
    ] = 5,
    jobs: Jobs = None,
    time_limit: Annotated[
        float | None,
        typer.Option(min=0.001, max=1e6, metavar="S", help="Fail a point after S seconds."),
    ] = None,
    force: Afresh = False,
) -> None:
    """Run a grid of scenarios, times policies, times seeds.

    Points run in parallel, as Ray tasks or, with --backend local, as plain processes. The same
    command picks up where it stopped.
    """
    from hetnet._studies import sweep_plots, sweep_results
    from hetnet._studies.grid import expand, parse_axes
    from hetnet._studies.journal import Journal, Study
    from hetnet._studies.packing import Packer
    from hetnet._studies.policies import split_list
    from hetnet._studies.rows import write_rows
    from hetnet._studies.running import failures, run_missing

    named = [name for text in policies or () for name in split_list(text)]
    if policies and not named:
        raise InputError("--policy names no policy.")
    axes, packer = parse_axes(vary or ()), Packer()
    cells = expand(scenario, settings, axes, named, seeds, packer)
    outputs = [_TABLE, *sweep_plots.plot_files(axes)]
    journal = Journal(out, Study("sweep", cells, outputs, sweep_results.upgraded), force)
    with journal.held(), resumable():
        with study_progress() as show:
            run_missing(
                journal, cells, sweep_results.measure_run, packer.files, jobs, show, time_limit
            )
        with journal.outputs() as draft:
            write_rows(draft / _TABLE, sweep_results.tidy_rows(cells, journal.results))
            sweep_plots.write_plots(draft, axes, cells, journal.results)
    if len(cells) <= _MOST_CELLS_PRINTED:
        print("\n".join(sweep_results.mean_lines(cells, journal.results)))
    for note in (*sweep_results.notes_of(cells, journal.results), *journal.notes()):
        print(printable(f"note: {note}"))
    print(printable(f"The table and plots are in {out}."))
    fail_if_any(failures(cells, journal.results))
