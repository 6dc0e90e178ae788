"""`hetnet report`."""

from pathlib import Path
from typing import Annotated

import typer

from hetnet._cli.flags import Folder
from hetnet._common.plain_text import printable


def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="[default: DIR/report.html]")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Move aside a file that is not an untouched report.")
    ] = False,
) -> None:
    """Write a run's result as one HTML page that needs no network."""
    from hetnet._output.result_folder import REPORT
    from hetnet._report.page import write_report

    path = out or folder / REPORT
    for note in write_report(folder, path, force):
        print(printable(f"note: {note}"))
    print(printable(f"The report is {path}"))
