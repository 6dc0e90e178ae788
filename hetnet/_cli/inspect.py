"""`hetnet inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from hetnet._cli.flags import Settings, scenario_flags


@scenario_flags(("column", "where", "bbox", "instance", "set"))
def inspect(
    settings: Settings,
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    role: Annotated[
        str | None,
        typer.Option("--as", metavar="ROLE", help="stations, users, measurements, tracks or gap."),
    ] = None,
) -> None:
    """Show how a file is understood."""
    from rich.console import Console

    from hetnet._inspect import inspect_file
    from hetnet._scenario import load_scenario

    inspect_file(file, role, load_scenario(None, settings).input, Console())
