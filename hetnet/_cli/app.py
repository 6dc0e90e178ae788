"""The commands, and how each kind of ending becomes an exit status."""

import errno
import functools
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from hetnet._cli import (
    chaos,
    check_policy,
    compare,
    inspect,
    offsets,
    report,
    reproduce,
    run,
    sweep,
    watch,
)
from hetnet._cli.process import report_interruption
from hetnet._cli.topics import CommandWithTopics
from hetnet._common.errors import InputError, RunError
from hetnet._common.plain_text import printable
from hetnet._version import __version__

FAILED, BAD_INPUT = 1, 2

app = typer.Typer(
    help="Distributed cell association in heterogeneous cellular networks.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _reporting_interruptions(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would end with status 130 and no word, whatever the signal."""

    @functools.wraps(command)
    def attended(**arguments: Any) -> None:
        try:
            command(**arguments)
        except KeyboardInterrupt as interruption:
            raise typer.Exit(report_interruption(interruption)) from None

    return attended


for command in (
    run.run,
    compare.compare,
    sweep.sweep,
    reproduce.reproduce,
    offsets.offsets,
    chaos.chaos,
    check_policy.check_policy,
    run.resume,
    watch.watch,
    watch.replay,
    report.report,
    inspect.inspect,
):
    app.command(cls=CommandWithTopics)(_reporting_interruptions(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hetnet {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Only declares the options that come before a command."""


def run_command_line() -> None:
    """Never returns. HETNET_TRACEBACK=1 shows where an error came from."""
    try:
        app(prog_name="hetnet")
    except Exception as error:
        if os.environ.get("HETNET_TRACEBACK"):
            raise
        message = str(error)
        if isinstance(error, MemoryError):
            message = "Memory ran out."
        elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            message = f"Cannot write {error.filename or 'the output'}: {error.strerror}."
        elif not isinstance(error, InputError | RunError):
            message = f"{type(error).__name__}: {error}\nHETNET_TRACEBACK=1 shows where."
        lines = [*message.split("\n"), *getattr(error, "__notes__", ())]
        print("error: " + "\n".join(map(printable, lines)), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
