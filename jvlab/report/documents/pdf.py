"""summary.pdf: the report's first page, then the findings in full, on A4."""

import logging
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from jvlab.curve import Level
from jvlab.errors import describe
from jvlab.report import findings
from jvlab.report.documents.contents import Contents
from jvlab.report.documents.front import Front, Tile
from jvlab.report.documents.listings import Cell, Table
from jvlab.report.figures import on_axes, style
from jvlab.report.figures.description import Panel
from jvlab.showing import MARKS
from jvlab.text import one_line
from jvlab.wording import in_words

log = logging.getLogger(__name__)

_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.6  # inches, as are all lengths here
_INSIDE = _WIDTH - 2 * _MARGIN
_LETTER = 0.56 / 72  # a usual letter's width, for each point of the font's size
_LINE = 1.35 / 72
_MOST_PAGES, _MOST_ROWS = 4, 24
_INK, _GREY, _BLUE, _PAPER, _VIOLET = "#1c2128", "#59636e", "#0062a0", "#f0f3f6", "#552d8a"
_COLOURS: dict[Level, str] = {"note": _GREY, "caution": "#8a5200", "fault": "#b3141c"}
_MARKS = MARKS | {"note": "Note:"}  # the font has no ⓘ
_SMALL: Any = {
    "font.size": 7,
    "axes.titlesize": 7.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "legend.fontsize": 6,
    "legend.frameon": True,  # or the line at zero current strikes a name through
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "lines.linewidth": 1,
    "lines.markersize": 3,
}


class _Full(Exception):
    """The last page is."""


def write_pdf(path: Path, contents: Contents, front: Front) -> None:
    with (
        style.house_style(),
        rc_context(_SMALL),
        PdfPages(path, metadata={"Creator": "jvlab"}) as pdf,
    ):
        pages = _Pages(pdf, front.simulated)
        with suppress(_Full):
            _first_page(pages, front)
            _further_pages(pages, contents)
        pages.finish()


def _first_page(pages: "_Pages", front: Front) -> None:
    pages.paragraph(_elided(front.title, 110), 15, weight="bold")
    pages.paragraph(f"J-V summary · {front.scope}", color=_GREY)
    pages.tiles(front.tiles, front.subject)
    pages.heading("What limits it")
    indent = 0.15 + 9.6 * _LETTER * max((len(each.subject) for each in front.answers), default=0)
    for answer in front.answers:
        pages.room(0.3)
        pages.text(0, answer.subject, color=_BLUE, weight="bold")
        pages.paragraph(answer.text, indent=indent, color=_GREY if answer.is_missing else _INK)
    for notice in front.notices:
        pages.flag(notice.level, notice.text)
    shown = [*front.panels, *front.choices[:1]]
    pages.panels(shown, 3 if len(shown) > 4 else 2, 2.3 if len(shown) > 2 else 3.2)
    if front.table:
        pages.table(front.table)


def _further_pages(pages: "_Pages", contents: Contents) -> None:
    results = contents.results
    for finding in findings.conclusions(results.together):
        pages.heading(finding.title)
        for sentence in finding.sentences:
            pages.paragraph(sentence)
        for warning in finding.warnings:
            pages.flag("caution", in_words(warning))
    if doubts := [note for note in contents.flag_notes if note.level != "note"] * (
        len(results) > 1
    ):
        pages.heading("Cautions and faults")
        for note in doubts:
            said = f"{findings.code_in_words(note.code)}{note.where}: {in_words(note.message)}"
            pages.flag(note.level, said)


class _Pages:
    """Sets text, plots and tables down the page, and begins a new one when that is full."""

    def __init__(self, pdf: PdfPages, simulated: str) -> None:
        self._pdf, self._simulated, self._count = pdf, simulated, 0
        self._begin()

    def finish(self) -> None:
        self._top = _MARGIN - 0.15
        more = "This summary ends here. " * (self._count == _MOST_PAGES)
        self.text(0, f"{more}The whole report is report.html.", 7, color=_GREY)
        self.text(_INSIDE, str(self._count), 7, color=_GREY, ha="right")
        self._pdf.savefig(self._page)

    def room(self, height: float) -> None:
        if self._top - height < _MARGIN:
            if self._count == _MOST_PAGES:
                raise _Full
            self.finish()
            self._begin()

    def text(self, left: float, text: str, size: float = 8, down: float = 0, **look: Any) -> None:
        x, y = (_MARGIN + left) / _WIDTH, (self._top - down - size / 72) / _HEIGHT
        self._page.text(x, y, one_line(text), {"size": size, "color": _INK} | look)

    def paragraph(self, text: str, size: float = 8, indent: float = 0, **look: Any) -> None:
        letter = size * _LETTER * (1.2 if "weight" in look else 1)
        for line in textwrap.wrap(text, int((_INSIDE - indent) / letter)):
            self.room(size * _LINE)
            self.text(indent, line, size, **look)
            self._top -= size * _LINE
        self._top -= 0.03

    def heading(self, text: str) -> None:
        self._top -= 0.08
        self.room(0.6)
        self.paragraph(text, 10, weight="bold")

    def flag(self, level: Level, text: str) -> None:
        self.paragraph(f"{_MARKS[level]} {text}", 7.5, color=_COLOURS[level])

    def tiles(self, tiles: Sequence[Tile], subject: str) -> None:
        self._band(0.72 if tiles else 0.28)
        self.text(0.1, _elided(subject, 120), 7.5, 0.06, color=_GREY)
        step = (_INSIDE - 0.1) / max(len(tiles), 4)
        size = min([13, *(0.78 * step / _LETTER / len(tile.value) for tile in tiles)])
        for number, tile in enumerate(tiles):
            label = f"{tile.label} ({tile.unit})" if tile.unit else tile.label
            self.text(0.1 + number * step, label, 6.5, 0.26, color=_GREY)
            self.text(0.1 + number * step, tile.value, size, 0.58 - size / 72, weight="bold")
        self._top -= 0.74 if tiles else 0.3

    def panels(self, panels: Sequence[Panel], columns: int, height: float) -> None:
        width = _INSIDE / columns
        for first in range(0, len(panels), columns):
            self.room(height)
            self._top -= height
            for number, panel in enumerate(panels[first : first + columns]):
                self._panel(panel, number * width, width, height)

    def table(self, table: Table) -> None:
        self._top -= 0.1
        self.room(0.8)
        self.paragraph(table.title, weight="bold")
        # It ends with the page, unless that leaves it hardly any rows.
        fitting = int((self._top - _MARGIN - 0.5) / 0.145)
        rows = table.rows[: min(max(fitting, 8), _MOST_ROWS)]
        heads = [heading.replace(" (", "\n(").split("\n") for heading in table.headings]
        texts = [[_in_brief(cell) for cell in row] for row in rows]
        letters = [
            2 + max(map(len, (*head, *column)))
            for head, column in zip(heads, zip(*texts, strict=True), strict=True)
        ]
        size = min(7, _INSIDE / sum(letters) / _LETTER / 1.06)
        edges = [0, *accumulate(count * _INSIDE / sum(letters) for count in letters)]

        def put(column: int, text: str, down: float = 0, **look: Any) -> None:
            if numeric[column]:
                self.text(edges[column + 1] - 0.05, text, size, down, ha="right", **look)
            else:
                self.text(edges[column] + 0.05, text, size, down, **look)

        numeric = table.numeric
        self._band(0.28)
        for column, head in enumerate(heads):
            for line, text in enumerate(head):
                put(column, text, 0.02 + 0.115 * line)
        self._top -= 0.31
        for row, shown in zip(rows, texts, strict=True):
            self.room(0.145)
            for column, (cell, text) in enumerate(zip(row, shown, strict=True)):
                colour = _COLOURS[cell.marks[0][0]] if cell.marks else _INK
                put(column, text, color=colour)
            self._top -= 0.145
        if len(rows) < len(table.rows):
            self.flag("note", f"These are the first {len(rows)} rows. report.html has more.")
        elif table.left_out:
            self.flag("note", table.left_out)

    def _begin(self) -> None:
        self._page, self._top = Figure((_WIDTH, _HEIGHT)), _HEIGHT - _MARGIN
        self._count += 1
        self.text(_INSIDE, self._simulated, 8, -0.2, color=_VIOLET, ha="right", weight="bold")

    def _band(self, height: float) -> None:
        corner = _MARGIN / _WIDTH, (self._top - height) / _HEIGHT
        band = Rectangle(corner, _INSIDE / _WIDTH, height / _HEIGHT, color=_PAPER, zorder=0)
        self._page.add_artist(band)

    def _panel(self, panel: Panel, left: float, width: float, height: float) -> None:
        names = max(map(len, panel.y.categories), default=0)
        before = min(0.15 + 7 * _LETTER * names, width / 2) if names else 0.55
        slanted = sum(map(len, panel.x.categories)) * 7 * _LETTER > 0.7 * width
        keys = [len(trace.name) for trace in panel.traces if trace.name and trace.in_legend]
        keys += [len(rule.name) for rule in panel.rules if rule.name]
        is_too_wide = 0.3 + 6 * _LETTER * max(keys, default=0) > width - before
        under = min(0.1 + 0.11 * len(keys), height / 2) * is_too_wide  # the legend's room
        below = (1.0 if slanted else 0.4) + under
        x, y = (_MARGIN + left + before) / _WIDTH, (self._top + below) / _HEIGHT
        size = (width - before - 0.1) / _WIDTH, (height - below - 0.3) / _HEIGHT
        axes = self._page.add_axes((x, y, *size))
        try:
            on_axes.draw(panel, axes)
            if is_too_wide:
                corner = (_MARGIN + left) / _WIDTH, (self._top + under) / _HEIGHT
                place = {"bbox_to_anchor": corner, "bbox_transform": self._page.transFigure}
                axes.legend(loc="upper left", fontsize=5, handlelength=1, **place)
        except Exception as error:
            log.debug("A figure failed", exc_info=True)
            axes.remove()
            self.text(left, _elided(f"This figure could not be drawn: {describe(error)}", 60), 6)


def _in_brief(cell: Cell) -> str:
    if not cell.marks:
        return _elided(cell.text, 44)
    (level, gravest), *others = cell.marks
    return f"{_MARKS[level]} {gravest}" + f", and {len(others)} more" * bool(others)


def _elided(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 - most + 1 :]}"
