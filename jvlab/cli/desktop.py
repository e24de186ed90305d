"""The command that opens the window. No other loads Qt."""

from pathlib import Path
from typing import Annotated

import typer

from jvlab.cli.output import plain_errors


def gui(
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="PATH", help="A file, folder or run to analyse, or a procedure or rig to run."
        ),
    ] = None,
) -> None:
    """Open the desktop application, to measure cells and to analyse curves."""
    from jvlab.gui import launch

    with plain_errors():
        status = launch.main(path)
    raise typer.Exit(status)
