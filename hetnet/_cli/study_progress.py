"""What the commands that make many runs show meanwhile, and when some did not."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet._common.errors import RunError
from hetnet._common.plain_text import counted

if TYPE_CHECKING:
    from hetnet._studies.tally import Tally

Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run at most N points at once.  [default: one a core]"),
]
Afresh = Annotated[bool, typer.Option("--force", help="Discard the study in the folder first.")]

_PLAIN_LINES = 20
_FAILURES_SHOWN = 5


@contextlib.contextmanager
def study_progress(
    unit: str = "points", quiet: bool = False
) -> Iterator[Callable[["Tally"], None]]:
    """A bar on a terminal; elsewhere a line for each twentieth."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, quiet=quiet)
    bar = progress.Progress(
        progress.BarColumn(30),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("[red]{task.description}"),
        console=console,
        transient=True,
    )
    task, last_step = None, -1

    def show(tally: "Tally") -> None:
        nonlocal task, last_step
        failed = f"{tally.failed:,} failed" if tally.failed else ""
        if task is None:
            task = bar.add_task("", total=tally.total, completed=tally.done)
            if tally.done:
                print(
                    f"{tally.done:,} of {tally.total:,} points are done already.", file=sys.stderr
                )
            return
        bar.update(task, completed=tally.done, description=failed)
        step = _PLAIN_LINES * tally.done // tally.total
        if not (quiet or console.is_terminal) and step > last_step:
            print(
                f"{tally.done:,} of {tally.total:,} {unit}, {failed}".strip(", "), file=sys.stderr
            )
        last_step = step

    with bar if console.is_terminal else contextlib.nullcontext():
        yield show


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """Whatever ends a study early, say that its points are not lost."""
    try:
        yield
    except (KeyboardInterrupt, RunError, OSError) as error:
        error.add_note("The same command carries on from here.")
        raise


def fail_if_any(failures: Sequence[str]) -> None:
    """End with status 1 if points failed."""
    if failures:
        more = len(failures) - _FAILURES_SHOWN
        lines = [*failures[:_FAILURES_SHOWN], *[f"and {more:,} more"] * (more > 0)]
        raise RunError(
            f"{counted(len(failures), 'point')} failed. The others are kept, and the same command "
            "tries these again.\n  " + "\n  ".join(lines)
        )
