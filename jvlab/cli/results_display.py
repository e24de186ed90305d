"""Results in the terminal: the table, then the findings, then the flags by kind."""

from collections.abc import Iterable

from rich.text import Text

from jvlab.cli.output import STYLES, legible, mark, out, page_width, say
from jvlab.cli.table import table_lines
from jvlab.report.findings import Entry
from jvlab.report.listing import FlagKind, Listing, Role
from jvlab.report.standings import all_findings
from jvlab.text import one_line
from jvlab.wording import counted, in_words

_LINES_OF_ONE_CURVE: tuple[tuple[Role, ...], ...] = (("label",), ("figure",), ("fit", "extra"))


def show_results(
    curves: Iterable[Entry], together: Entry, details: bool = False, see: str = "add --details"
) -> None:
    """`see` tells how to get the details, where they are not shown."""
    listing = Listing(curves)
    if len(listing) == 1:
        _show_one_curve(listing)
    elif listing:
        _show_table(listing, together, details, see)
    for finding in all_findings(together):
        out.print()
        say(one_line(finding.title), style="bold")
        for sentence in finding.sentences:
            say(one_line(in_words(sentence)), indent=2)
        for warning in finding.warnings:
            say(Text.assemble(mark("caution"), " ", one_line(in_words(warning))), indent=2)
    if listing.flags:
        out.print()
    for kind in listing.flags:
        if details or kind.level != "note":
            _show_flag(kind, len(listing))
    if not details and (notes := [kind.code for kind in listing.flags if kind.level == "note"]):
        out.print(_line_of_notes(notes, see))


def _show_one_curve(listing: Listing) -> None:
    say(listing.names[0], style="bold")
    for roles in _LINES_OF_ONE_CURVE:
        if phrases := listing.in_common(*roles):
            say(", ".join(phrases), indent=2)


def _show_table(listing: Listing, together: Entry, details: bool, see: str) -> None:
    title = Text.assemble((counted(len(listing), "curve"), "bold"))
    if shared := listing.in_common():
        title.append(f". The same for all: {', '.join(shared)}")
    say(title)
    columns, levels = (listing.columns, listing.levels) if details else listing.abridged(together)
    for line in table_lines(columns, levels, details):
        out.print(line)
    if hidden := len(listing) - len(levels):
        say(f"{counted(hidden, 'repeat')} in between not listed: {see}", style="dim")


def _show_flag(kind: FlagKind, count: int) -> None:
    where = kind.where(count)
    heading = f" {kind.level.capitalize()}: {kind.code}", STYLES[kind.level]
    say(Text.assemble(mark(kind.level), heading, f" ({where})" if where else ""))
    say(kind.words, indent=2, hanging=0)


def _line_of_notes(codes: list[str], see: str) -> Text:
    """It names as many as fit in one line."""
    for shown in range(len(codes), -1, -1):
        named = ", ".join(codes[:shown] + [legible("…")] * (shown < len(codes)))
        words = f" {counted(len(codes), 'note')}{f' ({named})' * bool(shown)}: {see}"
        line = Text.assemble(mark("note"), (words, STYLES["note"]))
        if line.cell_len <= page_width():
            break
    return line
