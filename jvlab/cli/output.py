"""The terminal, and the exit statuses."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console

from jvlab.errors import ConfigError, JvlabError

FAILED, BAD_USAGE = 1, 2

Report = Annotated[bool, typer.Option(help="Write report.html and the figures.")]

# Names and messages hold square brackets, which are not markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn jvlab's own errors into a message and an exit status."""
    try:
        yield
    except (JvlabError, OSError) as error:
        err.print(f"Error: {error}", style="red")
        raise typer.Exit(BAD_USAGE if isinstance(error, ConfigError) else FAILED) from None
