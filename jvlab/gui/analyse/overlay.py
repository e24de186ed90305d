"""Any curves laid over each other, on a linear and on a logarithmic scale."""

import html
from collections.abc import Callable
from dataclasses import replace
from statistics import median

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from jvlab.analysis.engine import Analysis
from jvlab.gui import words
from jvlab.gui.analyse.desk import Desk, Item
from jvlab.gui.tasks.analysing import Key
from jvlab.gui.widgets import flag_marks
from jvlab.gui.widgets.chart import Span
from jvlab.gui.widgets.described import PanelChart
from jvlab.gui.widgets.eliding import elided
from jvlab.gui.widgets.parts import label, row, stack, text_area
from jvlab.gui.widgets.results_table import RESULTS
from jvlab.report.figures import curves

ALL, LIGHT, DARK, OF_THE_CELL, SELECTED = _SCOPES = (
    "all curves",
    "the light curves",
    "the dark curves",
    "the selected curve's cell",
    "the selected curves",
)
# More could not be told apart, and would make the plots slow to zoom.
_MOST_CURVES = 300
_MERITS = [column for column in RESULTS if column.path.startswith("metrics/")]


class Overlay(QWidget):
    picked = Signal(object)  # the key of a curve that was clicked

    def __init__(self, desk: Desk, selected: Callable[[], list[Key]]) -> None:
        super().__init__()
        self._desk, self._selected = desk, selected
        self.shown: list[Item] = []
        self._key: Key | None = None
        self.scope = QComboBox()
        self.scope.addItems(_SCOPES)
        self.scope.activated.connect(lambda: self.display(self._key))
        self._note = label(role="note", wrap=True)
        self.linear, self.semilog = self._charts = [PanelChart(has_key=False) for _ in range(2)]
        self.legend = text_area()
        self.legend.setOpenLinks(False)
        self.legend.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.legend.anchorClicked.connect(lambda url: self._pick(int(url.toString())))
        for chart in self._charts:
            chart.picked.connect(self._pick)
        top = row(label("Show", "heading"), self.scope, (self._note, 1))
        plots = row((self.linear, 1), (self.semilog, 1))
        self.setLayout(stack(top, (plots, 7), (self.legend, 3), margin=8))

    def display(self, key: Key | None) -> None:
        """`key` is the curve in view, which stands out among the others."""
        self._key, wanted = key, self._wanted(key)
        before, self.shown = self.shown, wanted[:_MOST_CURVES]
        self._note.setText(
            f"The first {_MOST_CURVES} of {len(wanted)} are drawn. Select others in the list."
            if len(wanted) > _MOST_CURVES
            else "Ctrl-click or Shift-click curves in the list to overlay just those."
        )
        keys = [item.key for item in self.shown]
        if keys != [item.key for item in before]:
            for chart in self._charts:
                chart.forget_zoom()
        if not keys:
            self.legend.clear()
            for chart in self._charts:
                chart.say("There is no such sweep. A hold is shown under In time.")
            return
        analyses, names = [item.analysis for item in self.shown], list(map(self._desk.name, keys))
        bold = keys.index(key) if key in keys and self.scope.currentText() != SELECTED else None
        x_limits, is_cut = _voltages(analyses, bold)
        if is_cut:
            self._note.setText(
                "A curve of much higher voltage is cut off. Select it to see it all."
            )
        for chart, title in zip(self._charts, ("Linear", "Semilog"), strict=True):
            panel = curves.overlay(analyses, names, range(len(keys)), log=chart is self.semilog)
            x = replace(panel.x, limits=x_limits or panel.x.limits)
            panel = replace(panel, title=title, x=x, y=replace(panel.y, switchable=False))
            chart.present(panel, bold)
        scrolled = self.legend.verticalScrollBar().value()
        self.legend.setHtml(self._legend([trace.colour for trace in panel.traces], names, bold))
        self.legend.verticalScrollBar().setValue(scrolled)

    def _wanted(self, key: Key | None) -> list[Item]:
        items, selected = self._desk.items, set(self._selected())
        cell = items[key].tag.cell if key in items else None
        belongs: dict[str, Callable[[Item], bool]] = {
            ALL: lambda _: True,
            LIGHT: lambda item: item.tag.kind == "light",
            DARK: lambda item: item.tag.kind == "dark",
            OF_THE_CELL: lambda item: item.tag.cell == cell,
            SELECTED: lambda item: item.key in selected,
        }
        wanted = filter(belongs[self.scope.currentText()], items.values())
        return [item for item in wanted if not item.analysis.curve.is_hold]

    def _legend(self, colours: list[str], names: list[str], bold: int | None) -> str:
        per_area = all(item.analysis.sweep.mA_cm2 for item in self.shown if item.tag.photocurrent)
        merits = [
            column
            for column in _MERITS
            if column.suits(per_area) and any(column.read(i.entry)[0] for i in self.shown)
        ]
        names = elided(names, self.fontMetrics(), self.width() * 2 // 5)
        rows = []
        for place, (item, colour, name) in enumerate(zip(self.shown, colours, names, strict=True)):
            link = (
                f'<a href="{place}" style="text-decoration: none; color: black; '
                f'font-weight: {"bold" if place == bold else "normal"}">{html.escape(name)}</a>'
            )
            marks = flag_marks.marks_of(raised.code for raised in item.analysis.flags)
            rows.append(
                [
                    f'<b style="color: {colour}">━━</b> {link}',
                    *(words.figure(column.read(item.entry)[0], column.form) for column in merits),
                    " ".join(f'<span style="color: {ink}">{text}</span>' for text, ink in marks),
                ]
            )
        return words.table_html(["Curve", *(column.heading for column in merits), "Flags"], rows)

    def _pick(self, place: int) -> None:
        if self.scope.currentText() != SELECTED:  # or else the others would vanish
            self.picked.emit(self.shown[place].key)


def _voltages(analyses: list[Analysis], bold: int | None) -> tuple[Span, bool]:
    """The range to show where a module lies among cells, and whether that cuts the module off."""
    swept = [one.sweep.voltage for one in analyses if len(one.sweep.voltage)]
    reach = 3 * median([float(voltage.max()) for voltage in swept] or [0])
    usual = [voltage for voltage in swept if voltage.max() <= reach]
    if len(usual) in (0, len(swept)):
        return None, False
    is_cut = bold is not None and analyses[bold].sweep.voltage.max(initial=0) <= reach
    shown = np.concatenate(usual if is_cut else swept)
    return (float(shown.min()), float(shown.max())), bool(is_cut)
