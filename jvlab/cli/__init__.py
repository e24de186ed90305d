"""The command line. Each command imports what it needs, so that `jvlab --help` is quick."""

import io
import logging
import sys
from typing import Annotated

import typer

from jvlab.cli import analysing, desktop, measuring, serving
from jvlab.cli.output import Switch
from jvlab.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    measuring.demo,
    measuring.init,
    measuring.check,
    measuring.check_driver,
    measuring.run,
    measuring.resume,
    analysing.analyze,
    analysing.export,
    serving.simulate,
    desktop.gui,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jvlab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Switch("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Measure and analyse the J-V curves of solar cells."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows is in a code page that has no Ω.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    logging.getLogger("pyvisa").addHandler(logging.NullHandler())
    app(prog_name="jvlab")
