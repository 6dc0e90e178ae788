"""`hetnet compare`."""

import contextlib
import json
import math
import shutil
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet._cli.flags import ALL, Force, Json, ScenarioFile, Settings, scenario_flags
from hetnet._cli.study_progress import study_progress
from hetnet._common.errors import InputError, RunError
from hetnet._common.plain_text import printable

_FORMAT = 1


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
            "[default: all that apply but lp-rounding, milp and, over time, lp]",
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
    from hetnet._studies.comparison_folder import comparison_folder
    from hetnet._studies.policies import split_list

    named = [policy for text in policies or () for policy in split_list(text)]
    if policies and not named:
        raise InputError("--policy names no policy.")
    with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
        scenarios = study.scenarios_for(scenario, settings, named)
    with comparison_folder(out, force) if out else contextlib.nullcontext() as write:
        with (
            contextlib.redirect_stdout(sys.stderr),
            study_progress("runs", quiet=as_json) as show,
        ):
            comparison = study.compare(scenarios, seeds, show)
        tables = {"runs": comparison.runs, "means": comparison.means()}
        if as_json:
            head = {
                "format": _FORMAT,
                "policies": comparison.policies,
                "seeds": comparison.seeds,
                "notes": comparison.notes,
            }
            print(
                json.dumps(head | {name: _nulled(rows) for name, rows in tables.items()}, indent=2)
            )
        else:
            print("\n".join(comparison_lines(comparison, shutil.get_terminal_size().columns)))
        for note in write(tables) if write else ():
            print(printable(f"note: {note}"), file=sys.stderr)
    if out and not as_json:
        print(printable(f"Results are in {out}."))
    if comparison.breaches:
        raise RunError("An invariant was broken:\n" + "\n".join(comparison.breaches))


def _nulled(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """JSON has no NaN."""
    return [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in rows
    ]
