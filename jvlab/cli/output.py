"""The terminal, and the exit statuses."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated

import typer
from rich.console import Console, ConsoleOptions, RenderableType
from rich.segment import Segment
from rich.text import Text

from jvlab.errors import ConfigError, JvlabError
from jvlab.showing import MARKS
from jvlab.text import printable

FAILED, BAD_USAGE = 1, 2

# Without an empty metavar, the help says "<bool>", as though the option took a value.
Switch = partial(typer.Option, metavar="")
Report = Annotated[bool, Switch(help="Write report.html and the figures.")]

STYLES = {"note": "dim", "caution": "yellow", "fault": "bold red"}
# For output in a code page, as when it is redirected on Windows.
_PLAIN_SIGNS = {
    **{"ⓘ": "i", "⚑": "!", "✖": "X"},
    **{"Ω": "ohm", "²": "2", "·": " ", "±": "+/-", "°": "deg", "µ": "u", "×": "x", "−": "-"},
    **{"…": "...", "≈": "~", "≥": ">=", "≤": "<="},
}
_WIDEST_PROSE = 100
# A number stays in one line with its sign of equality, its uncertainty and its unit.
_BOUND_SPACE = re.compile(r" (?=[=±] )|(?<=[=±]) |(?<=\d) (?=(?:%|K|[me]*V|m[AW]/cm|Ω|h)(?![a-z]))")


class _Terminal(Console):
    """Names come from files, so no text may steer the terminal. Rich's own codes still do."""

    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterable[Segment]:
        for segment in super().render(renderable, options):
            yield segment if segment.control else segment._replace(text=legible(segment.text, self))


# Names and messages hold square brackets, which are not markup.
out = _Terminal(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = _Terminal(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def legible(text: str, console: Console = out) -> str:
    """With plain letters for the signs that the console cannot show."""
    text = printable(text)
    if text.isascii():
        return text
    # The old Windows console takes any character, but its fonts lack the marks.
    encoding = "cp437" if console.legacy_windows else console.encoding
    for sign, plain in _PLAIN_SIGNS.items():
        if sign in text and not sign.encode(encoding, "ignore"):
            text = text.replace(sign, plain)
    return text


def mark(level: str) -> Text:
    return Text.assemble((legible(MARKS[level]), STYLES[level]))


def page_width() -> int:
    return out.width if out.is_terminal else _WIDEST_PROSE


def say(words: str | Text, indent: int = 0, style: str = "", hanging: int = 2) -> None:
    """A terminal gets it wrapped, later lines `hanging` further in. A pipe gets one line."""
    text = Text(words, style) if isinstance(words, str) else words
    margin = " " * indent
    if not out.is_terminal:
        out.print(Text.assemble(margin, text))
        return
    text.plain = legible(_BOUND_SPACE.sub("\ue000", text.plain))
    for number, line in enumerate(text.wrap(out, min(out.width, _WIDEST_PROSE) - indent - hanging)):
        line.plain = line.plain.replace("\ue000", " ").rstrip()
        out.print(Text.assemble(margin, " " * hanging * bool(number), line))


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn jvlab's own errors into a message and an exit status."""
    try:
        yield
    except (JvlabError, OSError) as error:
        err.print(f"Error: {error}", style="red")
        raise typer.Exit(BAD_USAGE if isinstance(error, ConfigError) else FAILED) from None
