"""How far a study has come, and how that is shown."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hetnet._notebook.progress import in_notebook, notebook_bar

_PLAIN_LINES = 20


@dataclass(frozen=True)
class Tally:
    """Of a study's points. `done` includes `failed`."""

    done: int
    failed: int
    total: int


@contextlib.contextmanager
def watched_progress(unit: str, wanted: bool) -> Iterator[Callable[[Tally], None]]:
    """For the API: a bar in a notebook or on a terminal, and nothing in a log."""
    if not (wanted and in_notebook()):
        on_terminal = bool(sys.stderr and sys.stderr.isatty())
        with study_progress(unit, quiet=not (wanted and on_terminal)) as show:
            yield show
        return
    with notebook_bar(after_s=0) as draw:

        def show_tally(tally: Tally) -> None:
            failed = f", {tally.failed:,} failed" * bool(tally.failed)
            draw(f"{tally.done:,} of {tally.total:,} {unit}{failed}", tally.done / tally.total)

        yield show_tally


@contextlib.contextmanager
def study_progress(unit: str = "points", quiet: bool = False) -> Iterator[Callable[[Tally], None]]:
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

    def show(tally: Tally) -> None:
        nonlocal task, last_step
        failed = f"{tally.failed:,} failed" if tally.failed else ""
        if task is None:
            task = bar.add_task("", total=tally.total, completed=tally.done)
            if tally.done and not quiet:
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
