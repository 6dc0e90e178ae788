"""`hetnet run` and `resume`."""

import contextlib
import functools
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetnet._cli.flags import (
    ALL,
    Folder,
    Force,
    Json,
    Pace,
    Paused,
    ScenarioFile,
    Settings,
    scenario_flags,
)
from hetnet._common.errors import InputError, RunError
from hetnet._common.plain_text import printable

if TYPE_CHECKING:
    from hetnet._coordinator.controls import Controls
    from hetnet._coordinator.events import Listener
    from hetnet._result import Result

    Job = Callable[[Sequence[Listener], Controls], Result]


@scenario_flags(ALL)
def run(
    settings: Settings,
    scenario: ScenarioFile = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write the result folder.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    pace: Pace = None,
    paused: Paused = False,
) -> None:
    """Associate users with stations.

    With no arguments: the paper's network, on a private local Ray instance.
    """
    from hetnet._scenario import load_scenario

    resolved = load_scenario(scenario, settings)

    def job(listeners: "Sequence[Listener]", controls: "Controls") -> "Result":
        from hetnet._simulator import execute

        return execute(resolved, out=out, force=force, listeners=listeners, controls=controls)

    _attend(job, out, as_json, pace, paused, resuming=False)


@scenario_flags(("backend", "address", "actors"))
def resume(
    settings: Settings,
    folder: Folder,
    as_json: Json = False,
    pace: Pace = None,
    paused: Paused = False,
) -> None:
    """Finish an interrupted run, with the answer it would have reached.

    It names and then runs any Python that the folder's scenario calls for, such as a plug-in.
    """
    from hetnet._simulator import carry_on, code_to_resume

    if code := code_to_resume(folder):
        print(printable(f"This runs the Python in {', '.join(code)}."), file=sys.stderr)
    job = functools.partial(carry_on, folder, settings)
    _attend(job, folder, as_json, pace, paused, resuming=True)


def _attend(
    job: "Job", out: Path | None, as_json: bool, pace_s: float | None, paused: bool, resuming: bool
) -> None:
    """Show a run while it lasts, and say how it ended."""
    from hetnet._coordinator.controls import Controls
    from hetnet._coordinator.events import Event, FaultMark, Opening
    from hetnet._coordinator.monitor import watch

    if paused and as_json:
        raise InputError("--json shows no monitor, so no key could end the pause of --paused.")
    controls, opened, by_key = Controls(pace_s or 0.0, paused), resuming, []

    def follow(event: Event) -> None:
        nonlocal opened
        opened |= isinstance(event, Opening)
        if isinstance(event, FaultMark) and event.by_key:
            by_key.append(event.spec)

    try:
        if as_json:
            with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
                result = job([follow], controls)
        else:
            with watch(controls) as show:
                result = job([show, follow], controls)
    except (KeyboardInterrupt, Exception) as error:
        from hetnet._output.result_folder import is_finished, resume_command

        if out and opened and not isinstance(error, InputError) and not is_finished(out):
            error.add_note(f"The rounds so far are in {out}; {resume_command(out)} carries on.")
        raise
    if as_json:
        print(json.dumps(result.summary, indent=2))
        _fail_if_broken(result.summary, result.scenario)
    else:
        conclude(result.summary, result.scenario, out, by_key, controls.waited_s)


def conclude(
    summary: dict[str, Any],
    scenario: dict[str, Any],
    out: Path | None,
    by_key: Sequence[str],
    waited_s: float = 0.0,
) -> None:
    """Print what a finished run came to, and fail if its answer is no good."""
    from hetnet._cli.closing import closing_lines

    print("\n".join(map(printable, closing_lines(summary, out, by_key))))
    if waited_s >= 0.05:
        print(f"The times leave out {waited_s:,.1f} s of waiting for the pace or a key.")
    _fail_if_broken(summary, scenario)


def _fail_if_broken(summary: dict[str, Any], scenario: dict[str, Any]) -> None:
    if summary["breaches"]:
        raise RunError("An invariant was broken:\n" + "\n".join(summary["breaches"]))
    if "gap" in scenario.get("input", ()) and summary["blocked"]:
        raise RunError(
            f"{summary['blocked']} of {summary['users']} jobs were not assigned. The instance may "
            "be infeasible; --policy milp can tell."
        )
