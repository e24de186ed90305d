"""How a curve or a result shows itself at Python's prompt and in a notebook."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any, Protocol

MARKS = {"note": "ⓘ", "caution": "⚑", "fault": "✖"}


class _Flag(Protocol):
    @property
    def code(self) -> str: ...

    @property
    def level(self) -> str: ...


class Shown:
    """Lets a user ask a result for its plot or its HTML. jvlab's own code never calls these.

    The work is done in the layers above, and is looked up by name only when it is asked for, so
    curves and the analysis still load and run without them.
    """

    def plot(self, ax: Any = None) -> Any:
        """The same as `jvlab.plot(self, ax)`."""
        return import_module("jvlab.workflows.notebook").plot(self, ax)

    def _repr_html_(self) -> str:
        return str(import_module("jvlab.workflows.notebook_views").html_of(self))


def flags_in_brief(flags: Iterable[_Flag]) -> str:
    """The faults and the cautions, for the end of a repr."""
    levels = {raised.code: raised.level for raised in flags}
    return "".join(
        f"; {level}: {', '.join(codes)}"
        for level in ("fault", "caution")
        if (codes := [code for code in levels if levels[code] == level])
    )
