"""`hetnet offsets`."""

import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet._cli.flags import ALL, Json, ScenarioFile, Settings, scenario_flags
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted, printable

if TYPE_CHECKING:
    from hetnet._offsets.fitting import Figures, Fit

_FORMAT = 1
_NOT_TAKEN = ("offsets", "save_energy", "gap", "instance", "maximize")


@scenario_flags(name for name in ALL if name not in _NOT_TAKEN)
def offsets(
    settings: Settings,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The table to write.")],
    scenario: ScenarioFile = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier table.")] = False,
    as_json: Json = False,
) -> None:
    """Fit cell individual offsets for a3, and try them on users or times that the fit did not see.

    It runs in this process, unless --backend says ray. `hetnet run --offsets FILE` applies them.
    """
    from hetnet._offsets.fitting import fit_offsets
    from hetnet._offsets.table import COLUMNS, write_offsets
    from hetnet._output.claim import writing_to
    from hetnet._output.ownership import has_columns
    from hetnet._scenario import load_scenario

    if os.path.lexists(out) and not has_columns(out, COLUMNS):
        raise InputError(f"{out} is not a table of offsets. Choose another name.")
    if os.path.lexists(out) and not force:
        raise InputError(f"{out} has offsets already. Use --force to replace them.")
    if not out.absolute().parent.is_dir():
        raise InputError(f"There is no folder {out.parent} to write {out.name} in.")
    backend = "ray" if "runtime.address" in settings else "local"
    resolved = load_scenario(scenario, {"policy.name": "a3", "runtime.backend": backend} | settings)
    fit = fit_offsets(
        resolved, lambda stage: None if as_json else print(f"{stage} ...", file=sys.stderr)
    )
    with writing_to(out):
        write_offsets(out, fit.stations, fit.offset_db)
    if as_json:
        table = dict(zip(fit.stations, fit.offset_db.tolist(), strict=True))
        about = {name: it for name, it in vars(fit).items() if name != "stations"}
        print(json.dumps({"format": _FORMAT} | about | {"offset_db": table}, indent=2))
    else:
        print("\n".join(map(printable, (*_lines(fit), f"The offsets are in {out}."))))


def _lines(fit: "Fit") -> Iterator[str]:
    yield from (f"note: {note}" for note in fit.notes)
    given = fit.offset_db[fit.offset_db != 0]
    span = f", from {given.min():g} to {given.max():g} dB" if len(given) else ""
    yield f"Fitted to {fit.fitted_to}: {counted(len(given), 'offset')}{span}."
    yield from ("", f"On {fit.tried_on}, which the fit did not see:", *_table(fit.gains), "")
    without, fitted, market = (run["objective"] or 0 for run in fit.gains.values())
    if fitted <= without:
        yield "There the offsets gain nothing. Do not set them."
    else:
        share = (
            f": {(fitted - without) / (market - without):.0%} of market's gain"
            if market > without
            else ""
        )
        yield f"There the offsets raise the objective by {fitted - without:.4g}{share}."
    if fit.costs:
        yield from ("", f"On {fit.costed_on}:", *_table(fit.costs), "")
    else:
        yield "Measurements without times have no handovers or failures to count."


def _table(figures: "Figures") -> Iterator[str]:
    from hetnet._studies.looks import look_of
    from hetnet._studies.printed import aligned

    looks = {name: look_of(name) for name in next(iter(figures.values()))}
    rows = [
        [
            run,
            *(
                look.number(math.nan if (it := found[name]) is None else it) or "-"
                for name, look in looks.items()
            ),
        ]
        for run, found in figures.items()
    ]
    return aligned([["", *(look.heading for look in looks.values())], *rows], 1)
