"""`hetnet chaos`."""

import contextlib
import json
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetnet._cli.flags import ALL, Json, ScenarioFile, Settings, as_arguments, scenario_flags
from hetnet._common.errors import RunError
from hetnet._common.plain_text import counted, printable

if TYPE_CHECKING:
    from hetnet._studies.chaos import Trial

_MOST_SHRUNK = 3


@scenario_flags(name for name in ALL if name != "fault")
def chaos(
    settings: Settings,
    scenario: ScenarioFile = None,
    runs: Annotated[
        int, typer.Option(min=1, metavar="N", help="Try N schedules, from --seed up.")
    ] = 50,
    within: Annotated[
        float,
        typer.Option(min=0, metavar="X", help="A healed run must come this near the undisturbed."),
    ] = 0.005,
    as_json: Json = False,
) -> None:
    """Try random fault schedules, and shrink any that fails.

    They run in this process. With --backend ray each also kills an actor. Over time, a healed run
    is judged by the users that it serves, and not by its objective.
    """
    from rich.console import Console
    from rich.progress import track

    from hetnet._scenario import load_scenario
    from hetnet._studies.chaos import shrunk, try_seed

    resolved = load_scenario(scenario, settings)
    if not resolved.runtime.model_fields_set & {"backend", "address"}:
        settings = settings | {"runtime.backend": "local"}
        resolved = load_scenario(scenario, settings)
    console = Console(stderr=True)
    seeds = range(resolved.seed, resolved.seed + runs)
    quiet = as_json or not console.is_terminal
    failures: list[dict[str, Any]] = []
    passed: list[Trial] = []
    for seed in track(seeds, "schedules", console=console, transient=True, disable=quiet):
        with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
            trial = try_seed(resolved, seed, within)
            if trial.failure and len(failures) < _MOST_SHRUNK:
                trial = shrunk(resolved, trial, within)
        if trial.failure:
            failures.append(_described(trial, scenario, settings))
            if not as_json:
                print(printable("Seed {seed}: {failure}: {detail}".format(**failures[-1])))
                print(printable(f"  {failures[-1]['command']}"), flush=True)
        else:
            passed.append(trial)
    slowest = max(passed, key=lambda trial: trial.rounds_to_recover or 0, default=None)
    rounds, seconds = slowest and slowest.rounds_to_recover, slowest and slowest.seconds_to_recover
    if as_json:
        facts: dict[str, Any] = {"runs": runs, "passed": len(passed), "slowest_recovery": rounds}
        facts |= {} if seconds is None else {"slowest_recovery_s": seconds}
        print(json.dumps({"format": 1, **facts, "failures": failures}, indent=2))
    else:
        took = counted(rounds or 0, "round") if seconds is None else f"{seconds:g} s"
        recovery = f" The slowest recovery took {took}." * bool(passed)
        print(f"{len(passed):,} of {counted(runs, 'schedule')} passed.{recovery}")
    if failures:
        raise RunError(f"{counted(len(failures), 'schedule')} failed.")


def _described(trial: "Trial", scenario: Path | None, settings: Settings) -> dict[str, Any]:
    specs = [fault.spec for fault in trial.faults]
    flags = as_arguments(settings | {"seed": trial.seed, "fault": specs})
    command = shlex.join(["hetnet", "run", *([str(scenario)] if scenario else []), *flags])
    facts = {"seed": trial.seed, "failure": trial.failure, "detail": trial.detail}
    return facts | {"faults": specs, "command": command}
