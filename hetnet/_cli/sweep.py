"""`hetnet sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from hetnet._cli.flags import ALL, ScenarioFile, Settings, scenario_flags
from hetnet._cli.studies import Afresh, Against, Jobs, fail_if_any, policies_of, resumable
from hetnet._common.plain_text import printable
from hetnet._studies.progress import study_progress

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
    against: Against = None,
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
    from hetnet._studies.grid import expand, parse_axes
    from hetnet._studies.packing import Packer
    from hetnet._studies.printed import sweep_lines
    from hetnet._studies.sweep import run_sweep

    packer = Packer()
    cells = expand(scenario, settings, parse_axes(vary or ()), policies_of(policies), seeds, packer)
    with resumable(), study_progress() as show:
        table = run_sweep(
            cells,
            packer.files,
            show,
            out=out,
            force=force,
            jobs=jobs,
            time_limit_s=time_limit,
            against=against,
        )
    if len(cells) <= _MOST_CELLS_PRINTED:
        print("\n".join(sweep_lines(table, against)))
    for note in table.notes:
        print(printable(f"note: {note}"))
    print(printable(f"The table and plots are in {out}."))
    fail_if_any(table.failures)
