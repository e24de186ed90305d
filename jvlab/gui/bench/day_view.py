"""The day's results: the plot, the large figures and the table, which follow each other."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QModelIndex, Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFrame, QSizePolicy

from jvlab.acquisition.plan.steps import Plan
from jvlab.gui import words
from jvlab.gui.bench.headline import Headline
from jvlab.gui.bench.plot import DayPlot
from jvlab.gui.bench.records import Records
from jvlab.gui.bench.session import BenchSession
from jvlab.gui.bench.table import AREA, SAMPLE, DayTable
from jvlab.gui.tasks.bench import Measured
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.banner import Banner
from jvlab.gui.widgets.parts import button, card, holder, label, row, stack
from jvlab.naming import cell_name
from jvlab.report.names import REPORT
from jvlab.wording import counted

_REDRAW_EVERY_MS = 40


class DayView(QFrame):
    """The table, with its buttons. Its `result`, the plot and the figures, is placed apart."""

    opened = Signal(object, str)  # the day's folder, and the name of a curve in it or nothing
    resized = Signal(float)  # the area that the latest cell was corrected to

    def __init__(self, session: BenchSession, banner: Banner) -> None:
        super().__init__()
        self._session, self._banner = session, banner
        self._is_awaited = False  # whether the headline is for a cell that has no result
        self._is_holding = False
        self.records = Records(session)
        self.plot, self.headline, self.table = DayPlot(), Headline(), DayTable()
        self.about = label(role="note")
        self.show_all = button("Show all", lambda: self.table.show_all(True))
        self.hide_all = button("Hide all", lambda: self.table.show_all(False))
        self.copy = button("Copy", self._copy, "The selected rows, or all, for a spreadsheet")
        self.analyse = button("Analyse", self._analyse, "Open the whole day under Analyse")
        self.report = button("Report", self.records.write_report, "Write the day's, and open it")
        self._buttons = self.show_all, self.hide_all, self.copy, self.analyse, self.report
        self._lay_out()
        self._connect()
        # News is only noted as it comes, and drawn at this pace.
        self._redrawing = QTimer(self, interval=_REDRAW_EVERY_MS)
        self._redrawing.timeout.connect(self.plot.refresh)
        self._redrawing.start()
        self._show_state()

    def suit(self, plan: Plan) -> None:
        sweep = plan.procedure.sweep
        self.plot.sweep_span_V = sweep.min_voltage_V, sweep.max_voltage_V

    def await_cell(self, name: str) -> None:
        self.table.clearSelection()
        self._is_awaited = True
        self.headline.expect(name)
        self._display()

    def give_up_cell(self, name: str, why: str, advice: str) -> None:
        """Whatever it stored before it ended is still one of the day's curves."""
        self.plot.end()
        self.headline.complain(name, why or "The measurement was stopped.", advice)
        if self.records.folder:
            self.records.look_at(self.records.folder)

    def _lay_out(self) -> None:
        self.setProperty("role", "card")
        self.about.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        for each in self._buttons:
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        top = row(label("Today", "heading"), (self.about, 1), *self._buttons)
        self.setLayout(stack(top, (self.table, 1), margin=8))
        figures = card(self.headline)
        figures.setFixedWidth(44 * self.fontMetrics().horizontalAdvance("0"))
        self.result = holder(row((card(self.plot, margin=2), 1), figures))

    def _connect(self) -> None:
        session, records = self._session, self.records
        session.journalled.connect(self._on_event)
        session.point.connect(self._on_point)
        session.measured.connect(self._on_cell)
        session.changed.connect(self._show_state)
        records.emptied.connect(self._empty)
        records.arrived.connect(self.table.put)
        records.changed.connect(self._show_state)
        records.reported.connect(self._open_report)
        records.failed.connect(lambda why: self._banner.complain(words.for_window(why)))
        self.table.ticked.connect(self._display)
        self.table.itemSelectionChanged.connect(self._on_selection)
        # Queued, since the table is still ending the edit, and a correction replaces the row.
        self.table.edited.connect(self._correct, Qt.ConnectionType.QueuedConnection)
        self.table.doubleClicked.connect(self._on_double_click)

    def _on_double_click(self, at: QModelIndex) -> None:
        if at.column() > AREA:
            self._analyse(self.table.curve_at(at.row()))

    def _empty(self) -> None:
        self.table.empty()
        self._display()

    def _on_event(self, entry: dict[str, Any]) -> None:
        if entry["event"] == "sweep-started":
            if self._is_awaited:
                self.headline.expect(cell_name(entry["sample"], entry["pixel"]))
            self._is_holding = entry["measure"] != "sweep"
            self.plot.begin(entry["area_cm2"], self._is_holding)

    def _on_point(self, time_s: float, voltage_V: float, current_A: float) -> None:
        self.plot.add(voltage_V, current_A)
        if self._is_holding:
            power = f"{-1000 * voltage_V * current_A:#.4g} mW at {voltage_V:.3f} V"
            self.headline.about.setText(f"MPP hold, {time_s:.0f} s: {power}")

    def _on_cell(self, curves: Sequence[Measured]) -> None:
        self._is_awaited = False
        self.plot.end()
        self.records.add(curves)
        self.table.clearSelection()
        self.table.scroll_to(curves)

    def _on_selection(self) -> None:
        self._is_awaited &= self._session.is_measuring or not self.table.selected
        self._display()

    def _display(self) -> None:
        """The selected curves stand out, or else those of the latest cell."""
        day, selected, shown = self.records.day, self.table.selected, self.table.shown
        latest = [] if self._is_awaited or not day.curves else day.cells()[-1]
        featured = [
            curve for curve in selected or latest if curve in shown and curve.voltage_V.size
        ]
        self.plot.display([curve for curve in shown if curve not in featured], featured)
        if selected:
            first = next((curve for curve in selected if curve.is_sweep), selected[0])
            self.headline.display(day.cell_of(first), first)
        elif latest:
            self.headline.display(latest)
        elif not self._is_awaited:
            self.headline.expect("No cell yet")
        self._show_state()

    def _show_state(self) -> None:
        records, count = self.records, len(self.records.day.curves)
        for each in self._buttons:
            each.setEnabled(bool(count))
        is_writing = records.is_reporting or self._session.is_concluding
        self.report.setEnabled(bool(count) and not is_writing)
        if is_writing and count:
            said = "Writing the report…"
        elif records.worker.is_busy:
            said = "Reading the day's sweeps…"
        else:
            said = "Double-click a name or an area to correct it." * bool(count)
        where = f"{counted(count, 'curve')} in {records.folder.name}. " if records.folder else ""
        self.about.setText(where * bool(count) + said)
        self.about.setToolTip(str(records.folder or ""))

    def _correct(self, curve: Measured, column: int, text: str) -> None:
        day, values = self.records.day, dict[str, Any]()
        if column == SAMPLE:
            values["sample"] = name = " ".join(text.split())
            if not name:
                self._banner.complain("Not corrected: a sample needs a name.")
                return
            if name.casefold() in day.names - {curve.sample.casefold()}:
                self._banner.warn(f"{name} was used before today. Both now count as one sample.")
        else:
            try:
                values["area_cm2"] = typing_in.number(text)
            except ValueError as error:
                self._banner.complain(f"Not corrected: {error}.")
                return
            if values["area_cm2"] > 0 and not curve.pixel and curve in day.cells()[-1]:
                self.resized.emit(values["area_cm2"])
        self.records.correct(day.files_beside(curve, same_pixel=column == AREA), values)

    def _copy(self) -> None:
        self.about.setText(f"{counted(self.table.copy(), 'row')} copied.")

    def _analyse(self, curve: Measured | None = None) -> None:
        self.opened.emit(self.records.folder, curve.entry["name"] if curve else "")

    def _open_report(self, folder: Path, notes: list[str]) -> None:
        if notes:
            self._banner.inform("\n".join(notes), folder / REPORT)
        QDesktopServices.openUrl(QUrl.fromLocalFile(folder / REPORT))
