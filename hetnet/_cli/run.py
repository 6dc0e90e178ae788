"""`hetnet run`, `resume` and `replay`."""

import contextlib
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet._cli.flags import ALL, Folder, Force, Json, ScenarioFile, Settings, scenario_flags
from hetnet._common.errors import InputError, RunError
from hetnet._common.plain_text import printable

if TYPE_CHECKING:
    from hetnet._coordinator.controls import Controls
    from hetnet._coordinator.events import Listener
    from hetnet._result import Result

    Job = Callable[[Sequence[Listener], Controls | None], Result]


@scenario_flags(ALL)
def run(
    settings: Settings,
    scenario: ScenarioFile = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write the result folder.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Associate users with stations.

    With no arguments: the paper's network, on a private local Ray instance.
    """
    from hetnet._scenario import load_scenario

    resolved = load_scenario(scenario, settings)

    def job(listeners: "Sequence[Listener]", controls: "Controls | None") -> "Result":
        from hetnet._execute import execute

        return execute(resolved, out=out, force=force, listeners=listeners, controls=controls)

    _attend(job, out, as_json)


@scenario_flags(("backend", "address", "actors"))
def resume(settings: Settings, folder: Folder, as_json: Json = False) -> None:
    """Finish an interrupted run, with the answer it would have reached.

    It names and then runs any Python that the folder's scenario calls for, such as a plug-in.
    """
    from hetnet._execute import carry_on, code_to_resume

    if code := code_to_resume(folder):
        print(printable(f"This runs the Python in {', '.join(code)}."), file=sys.stderr)
    _attend(lambda *observers: carry_on(folder, settings, *observers), folder, as_json, True)


def replay(
    folder: Folder,
    speed: Annotated[float, typer.Option(min=0.01, metavar="X", help="Play X times as fast.")] = 1,
) -> None:
    """Play a run's trace in the monitor, without Ray."""
    from hetnet._coordinator import monitor
    from hetnet._coordinator.trace import read_trace
    from hetnet._output.result_folder import TRACE

    monitor.replay(read_trace(folder if folder.is_file() else folder / TRACE), speed=speed)


def _attend(job: "Job", out: Path | None, as_json: bool, resuming: bool = False) -> None:
    """Show a run while it lasts, and say how it ended."""
    from hetnet._coordinator.controls import Controls
    from hetnet._coordinator.events import Event, FaultMark, Opening
    from hetnet._coordinator.monitor import watch

    opened, by_key = resuming, []

    def follow(event: Event) -> None:
        nonlocal opened
        opened |= isinstance(event, Opening)
        if isinstance(event, FaultMark) and event.by_key:
            by_key.append(event.spec)

    try:
        if as_json:
            with contextlib.redirect_stdout(sys.stderr):  # a plug-in may print
                result = job([follow], None)
        else:
            controls = Controls()
            with watch(controls) as show:
                result = job([show, follow], controls)
    except (KeyboardInterrupt, Exception) as error:
        from hetnet._output.result_folder import is_finished, resume_command

        if out and opened and not isinstance(error, InputError) and not is_finished(out):
            error.add_note(f"The rounds so far are in {out}; {resume_command(out)} carries on.")
        raise
    if as_json:
        print(json.dumps(result.summary, indent=2))
    else:
        from hetnet._cli.closing import closing_lines

        print("\n".join(map(printable, closing_lines(result.summary, out, by_key))))
    _fail_if_broken(result)


def _fail_if_broken(result: "Result") -> None:
    summary = result.summary
    if summary["breaches"]:
        raise RunError("An invariant was broken:\n" + "\n".join(summary["breaches"]))
    if "gap" in result.scenario["input"] and summary["blocked"]:
        raise RunError(
            f"{summary['blocked']} of {summary['users']} jobs were not assigned. The instance may "
            "be infeasible; --policy milp can tell."
        )
