"""`hetnet compare`."""

import contextlib
import json
import math
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet._claim import claimed
from hetnet._cli.flags import ALL, Force, Json, ScenarioFile, Settings, scenario_flags
from hetnet._common.errors import InputError, RunError
from hetnet._common.plain_text import printable

_FORMAT = 1
_TABLES = ("runs", "means")


@scenario_flags(name for name in ALL if name != "policy")
def compare(
    settings: Settings,
    scenario: ScenarioFile = None,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            "--policies",
            metavar="NAME,...",
            help="Such as market,max-sinr[overload=share]. Repeatable.  "
            "[default: all that apply but lp-rounding and milp]",
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Run N drops, from --seed up.")
    ] = 5,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write runs.csv and means.csv.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run several policies on the same drops.

    They run in this process, unless --backend or the scenario says ray.
    """
    from hetnet._cli.comparison_table import comparison_lines
    from hetnet._studies import compare as study
    from hetnet._studies.policies import split_list

    named = [policy for text in policies or () for policy in split_list(text)]
    if policies and not named:
        raise InputError("--policy names no policy.")
    with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
        scenarios = study.scenarios_for(scenario, settings, named)
        if out:
            _claim(out, force)
        with _progress(len(scenarios) * seeds, quiet=as_json) as on_run:
            comparison = study.compare(scenarios, seeds, on_run)
    tables = dict(zip(_TABLES, (comparison.runs, comparison.means()), strict=True))
    if as_json:
        head = {"format": _FORMAT, "policies": comparison.policies, "seeds": comparison.seeds}
        print(json.dumps(head | {name: _nulled(rows) for name, rows in tables.items()}, indent=2))
    else:
        print("\n".join(comparison_lines(comparison, shutil.get_terminal_size().columns)))
    if out:
        _write(out, tables)
        if not as_json:
            print(printable(f"Results are in {out}."))
    if comparison.breaches:
        raise RunError("An invariant was broken:\n" + "\n".join(comparison.breaches))


def _claim(out: Path, force: bool) -> None:
    """Find out before the runs whether their results can be kept."""
    for name in _TABLES:
        if os.path.lexists(out / f"{name}.csv") and not force:
            raise InputError(
                f"{out} already has a {name}.csv. Use --force to replace it, "
                "or choose another folder."
            )
    with claimed(out):
        pass


def _write(out: Path, tables: dict[str, list[dict[str, Any]]]) -> None:
    import numpy as np

    from hetnet._csv_tables import write_table

    for name, rows in tables.items():
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        try:
            out.mkdir(exist_ok=True)
            write_table(out / f"{name}.csv", columns)
        except OSError as error:
            raise RunError(f"Cannot write {name}.csv to {out}: {error.strerror}.") from error


def _nulled(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """JSON has no NaN."""
    return [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in rows
    ]


@contextlib.contextmanager
def _progress(runs: int, quiet: bool) -> Iterator[Callable[[str, int], None]]:
    """A bar on a terminal; elsewhere a line for each seed."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console, started, last_seed = Console(stderr=True), 0, None
    label = TextColumn("{task.description}", markup=False)
    bar = Progress(
        *(BarColumn(24), MofNCompleteColumn(), TimeElapsedColumn(), label),
        console=console,
        transient=True,
        disable=quiet or not console.is_terminal,
    )
    task = bar.add_task("starting", total=runs)

    def on_run(policy: str, seed: int) -> None:
        nonlocal started, last_seed
        bar.update(task, completed=started, description=printable(f"seed {seed}, {policy}"))
        if bar.disable and not quiet and seed != last_seed:
            print(f"seed {seed}: {started} of {runs} runs done", file=sys.stderr)
        started, last_seed = started + 1, seed

    with contextlib.nullcontext() if bar.disable else bar:
        yield on_run
