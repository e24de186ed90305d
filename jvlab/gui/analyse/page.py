"""The Analyse page: the list of curves, the views of the chosen one, and its numbers."""

import html
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QStackedWidget, QTabWidget, QWidget

from jvlab.gui import theme, words
from jvlab.gui.analyse import view
from jvlab.gui.analyse.circuit_fits import CircuitFits
from jvlab.gui.analyse.corrected import Corrected
from jvlab.gui.analyse.curve_list import CurveList
from jvlab.gui.analyse.desk import Desk, Item
from jvlab.gui.analyse.details import Details
from jvlab.gui.analyse.four_plots import FourPlots
from jvlab.gui.analyse.hand_settings import HandSettings
from jvlab.gui.analyse.hold import Hold
from jvlab.gui.analyse.ideality import Ideality
from jvlab.gui.analyse.numbers import Numbers
from jvlab.gui.analyse.overlay import ALL, SELECTED, Overlay
from jvlab.gui.analyse.series import Series
from jvlab.gui.tasks.analysing import Key
from jvlab.gui.widgets import choosing
from jvlab.gui.widgets.banner import Banner
from jvlab.gui.widgets.parts import button, card, holder, label, row, stack, text_area
from jvlab.gui.widgets.results_table import ResultsTable
from jvlab.report.names import REPORT

_FOUR_PLOTS, _IN_TIME, _DETAILS = 1, 2, 6  # places among the tabs


class AnalysePage(QWidget):
    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self._banner = banner
        self.desk = desk = Desk(self)
        self.key: Key | None = None
        self._wanted: tuple[Path, str] | None = None
        self._opening: list[Path] = []  # a batch that is being opened
        self.curves = CurveList(desk)
        self.numbers, self.hand = Numbers(), HandSettings(desk, self._selected)
        self.flags = text_area()
        self.flags.document().setDocumentMargin(0)
        self._flags_html = ""
        self.four_plots, self.details = FourPlots(desk), Details(desk, self._selected)
        self.overlay = Overlay(desk, self._selected)
        self.series, self.table = Series(desk), ResultsTable()
        self.tabs = self._make_tabs()
        self._doing, self._bar = label(role="note"), QProgressBar(textVisible=False)
        self._export = button("Export…", self._ask_export, "Figures, columns, tables and report")
        self._close = button("Close all", desk.close_all)
        self._lay_out()
        self._soon = QTimer(self, singleShot=True, interval=30)
        self._soon.timeout.connect(self._display)
        self._connect()
        self._show_progress("", 0, 0)
        self._on_settled()

    def open(self, paths: Sequence[Path], curve_name: str = "") -> None:
        """The first curve of these, or the one named, comes into view. A batch is overlaid."""
        self._opening = [] if curve_name else [path.resolve() for path in paths]
        self._wanted = paths[0].resolve(), curve_name
        self.desk.open(paths)

    def _make_tabs(self) -> QTabWidget:
        copy = button("Copy for a spreadsheet", self._copy, "The selected rows, or all")
        note = label(
            "Click a heading to sort. Double-click a row to see it. "
            "Grey italics: not determined by the data.",
            "note",
        )
        self._table_tab = holder(stack(row(copy, note, None), self.table, margin=8))
        tabs = QTabWidget()
        for name, tab in {
            "Overlay": self.overlay,
            "Four plots": self.four_plots,
            "In time": Hold(),
            "Corrected": Corrected(),
            "Circuit fits": CircuitFits(),
            "Ideality": Ideality(),
            "Details": self.details,
            "Series": self.series,
            "Table": self._table_tab,
        }.items():
            tabs.addTab(tab, name)
        tabs.setTabVisible(_IN_TIME, False)
        tabs.setCurrentIndex(_FOUR_PLOTS)
        return tabs

    def _lay_out(self) -> None:
        digit = self.fontMetrics().horizontalAdvance("0")
        files = button("Open files…", lambda: choosing.files(self, "Open J-V files", self.open))
        folder = button("Folder or run…", self._ask_folder)
        actions = row(self._export, self._close)
        left = holder(stack(row(files, folder), (self.curves, 1), self._doing, self._bar, actions))
        left.setFixedWidth(31 * digit)
        self.tabs.setMinimumWidth(60 * digit)  # a wide tab has the side panel's room too
        self._side = card(self.numbers, self.hand, (self.flags, 1))
        self._side.layout().setSpacing(10)  # type: ignore[union-attr]
        self._side.setFixedWidth(49 * digit)
        empty = label("Drop J-V files, folders or runs here,\nor open them on the left.", "note")
        empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._middle = QStackedWidget()
        self._middle.addWidget(card(empty))
        self._middle.addWidget(holder(row((self.tabs, 1), self._side)))
        self.setLayout(row(left, (self._middle, 1), margin=8))

    def _connect(self) -> None:
        desk, banner = self.desk, self._banner
        desk.arrived.connect(self._on_arrival)
        desk.reworked.connect(self._on_rework)
        desk.settled.connect(self._on_settled)
        desk.progressed.connect(self._show_progress)
        desk.exported.connect(self._on_export)
        for signal in (
            desk.failed,
            self.hand.refused,
            self.details.refused,
            self.series.range.refused,
        ):
            signal.connect(lambda text: banner.complain(words.for_window(text)))
        self.hand.applied.connect(banner.inform)
        self.curves.chosen.connect(self._choose)
        self.curves.itemSelectionChanged.connect(self._on_selection)
        self.overlay.picked.connect(self.curves.choose)
        self.series.picked.connect(self.curves.choose)
        self.tabs.currentChanged.connect(self._on_tab)
        self.table.doubleClicked.connect(lambda index: self._go_to_row(index.row()))

    def _selected(self) -> list[Key]:
        return self.curves.selected() or ([self.key] if self.key else [])

    def _choose(self, key: Key) -> None:
        self.key = key
        for each in self.findChildren(view.CurveView):
            each.forget_zoom()
        self._display()

    def _on_tab(self) -> None:
        if self.tabs.currentIndex() >= _DETAILS:
            self._opening = []  # whoever goes there while files are read is not called back
        self._display()

    def _on_selection(self) -> None:
        if len(self.curves.selected()) > 1:
            self.overlay.scope.setCurrentText(SELECTED)
            self._soon.start()

    def _is_wanted(self, key: Key) -> bool:
        if self._wanted is None or not key[0].is_relative_to(self._wanted[0]):
            return False
        return self._wanted[1] in ("", self.desk.items[key].analysis.curve.name)

    def _is_in_view(self, key: Key) -> bool:
        return self.key in self.desk.items and key in (i.key for i in self.desk.pair(self.key))

    def _on_arrival(self, key: Key) -> None:
        if self._is_wanted(key):
            self._wanted = None
            self._show_curve(key)
        elif self._is_in_view(key):
            self._soon.start()

    def _on_rework(self, key: Key, dragging: bool) -> None:
        if self._is_in_view(key):
            self._display(dragging)
        else:
            self._soon.start()

    def _on_export(self, folder: Path, notes: list[str]) -> None:
        self._banner.inform("\n".join([f"Exported to {folder}", *notes[:3]]), folder / REPORT)

    def _on_settled(self) -> None:
        self.curves.refill()
        keys = list(self.desk.items)
        wanted, self._wanted = next(filter(self._is_wanted, keys), None), None
        if wanted:
            self._show_curve(wanted)
        elif keys and self.key not in keys:
            self.curves.choose(keys[0])
        if self._is_a_batch(self._opening):
            self.overlay.scope.setCurrentText(ALL)
            self.tabs.setCurrentWidget(self.overlay)
        self._opening = []
        self._export.setEnabled(bool(keys))
        self._close.setEnabled(bool(keys or self.desk.errors))
        self._display()

    def _is_a_batch(self, paths: list[Path]) -> bool:
        """It holds more sweeps than one light curve and its dark one."""
        kinds = [
            item.tag.kind
            for key, item in self.desk.items.items()
            if any(map(key[0].is_relative_to, paths))
        ]
        return max(kinds.count("light"), kinds.count("dark")) > 1

    def _show_curve(self, key: Key) -> None:
        """In a view of its own."""
        self.curves.choose(key)
        if self.tabs.currentWidget() is self.overlay:
            self.tabs.setCurrentIndex(self._first_view(key))

    def _first_view(self, key: Key) -> int:
        return _IN_TIME if self.desk.items[key].analysis.curve.is_hold else _FOUR_PLOTS

    def _display(self, dragging: bool = False) -> None:
        self._middle.setCurrentIndex(self.key in self.desk.items)
        if self.key not in self.desk.items:
            return
        self._offer_tabs(self.desk.items[self.key].analysis.curve.is_hold)
        tab, pair = self.tabs.currentWidget(), self.desk.pair(self.key)
        self._side.setVisible(isinstance(tab, view.CurveView))
        self.curves.offer_ticks(tab is self.series)
        if isinstance(tab, view.CurveView):
            tab.display(self.desk.items[self.key], pair, dragging)
            self.numbers.display(pair)
            if not dragging:  # the plots must not move under the mouse
                needed = self.numbers.minimumSizeHint().width() + 20
                self._side.setFixedWidth(max(self._side.minimumWidth(), needed))
            self.hand.display(pair)
            self._show_flags(pair)
        elif tab is self.overlay:
            self.overlay.display(self.key)
        elif tab is self._table_tab:
            entries = [item.entry for item in self.desk.items.values()]
            if [*map(id, entries)] != [*map(id, self.table.arrivals)]:
                self.table.fill(entries)

    def _offer_tabs(self, is_hold: bool) -> None:
        """A hold has one view of its own, in place of a sweep's four."""
        if self.tabs.isTabVisible(_IN_TIME) == is_hold:
            return
        before = self.tabs.currentIndex()
        self.tabs.blockSignals(True)
        for place in range(_FOUR_PLOTS, _DETAILS):
            self.tabs.setTabVisible(place, (place == _IN_TIME) == is_hold)
        first = _IN_TIME if is_hold else _FOUR_PLOTS
        self.tabs.setCurrentIndex(first if _FOUR_PLOTS <= before < _DETAILS else before)
        self.tabs.blockSignals(False)
        self.hand.setVisible(not is_hold)

    def _show_flags(self, pair: list[Item]) -> None:
        text = ""
        for item in pair:
            curve, colour = item.analysis.curve, view.look_of(item)[1]
            name = html.escape(self.desk.name(item.key)) + " (simulated)" * curve.simulated
            text += f'<p style="margin: 4px 0 0 0; color: {colour}"><b>{name}</b></p>'
            none = f'<p style="margin: 3px 0; color: {theme.GREY}">No flags.</p>'
            text += words.flags_html(item.analysis.flags) or none
        if text != self._flags_html:
            self._flags_html = text
            self.flags.setHtml(text)

    def _show_progress(self, doing: str, done: int, total: int) -> None:
        self._doing.setText(doing.capitalize() + (f" {done} of {total}" if total else "…"))
        self._bar.setRange(0, total)
        self._bar.setValue(done)
        for widget in (self._doing, self._bar):
            widget.setVisible(bool(doing))

    def _go_to_row(self, place: int) -> None:
        entry = self.table.entries[place]
        for key, item in self.desk.items.items():
            if item.entry is entry:
                self.curves.choose(key)
                self.tabs.setCurrentIndex(self._first_view(key))
                return

    def _copy(self) -> None:
        self._banner.inform(f"Rows copied, with their errors and flags: {self.table.copy()}.")

    def _ask_folder(self) -> None:
        choosing.folder(self, "Open a folder or a run", lambda path: self.open([path]))

    def _ask_export(self) -> None:
        choosing.folder(self, "Export into a folder", self.desk.export)
