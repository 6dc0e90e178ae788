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
from hetnet._cli.studies import Against, fail_if_any, policies_of
from hetnet._common.errors import checked
from hetnet._common.plain_text import printable
from hetnet._studies.progress import study_progress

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
    against: Against = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write the tables to this folder.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run several policies on the same drops.

    They run in this process, unless --backend or the scenario says ray.
    """
    from hetnet._studies.compare import plan_comparison
    from hetnet._studies.folder import study_folder
    from hetnet._studies.printed import comparison_lines

    with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
        comparison = plan_comparison(scenario, settings, policies_of(policies), seeds)
    if against:
        checked("policy", against, (cell.policy for cell in comparison.cells))
    with study_folder(out, "compare", force, against) if out else contextlib.nullcontext() as write:
        with contextlib.redirect_stdout(sys.stderr), study_progress("runs", quiet=as_json) as show:
            table = comparison.run(show)
        if as_json:
            head = {
                "format": _FORMAT,
                "policies": table.policies,
                "seeds": list(comparison.seeds),
                "notes": table.notes,
            }
            tables = {
                "runs": table.rows,
                "means": table.means(),
                "differences": table.differences(against),
            }
            print(json.dumps(head | {name: _nulled(it) for name, it in tables.items()}, indent=2))
        else:
            width = shutil.get_terminal_size().columns
            print("\n".join(comparison_lines(comparison, table, width, against)))
        for note in write(table) if write else ():
            print(printable(f"note: {note}"), file=sys.stderr)
    if out and not as_json:
        print(printable(f"Results are in {out}."))
    fail_if_any(table.failures, "The means leave them out.")


def _nulled(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """JSON has no NaN."""
    return [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in rows
    ]
