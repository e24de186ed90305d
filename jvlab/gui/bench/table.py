"""The day's table: a row for each curve, with a tick to show it and a name to correct."""

import html
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableWidget, QTableWidgetItem

from jvlab.curve import LEVELS, level_of
from jvlab.gui import words
from jvlab.gui.tasks.bench import Key, Measured
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.results_table import (
    IRRADIANCE,
    RESULTS,
    TEMPERATURE,
    Column,
    flags_of,
    natural,
    spreadsheet_text,
)

_NUMBERS = (
    TEMPERATURE,
    IRRADIANCE,
    *(c for c in RESULTS if c.name in ("Voc", "Jsc", "Isc", "FF", "Efficiency")),
)
NUMBER, SAMPLE, PIXEL, WHAT, AREA, KELVIN = range(6)
FLAGS = AREA + 1 + len(_NUMBERS)
_HEADINGS = ["Show", "Sample", "Pixel", "Curve", "Area (cm²)", *(c.heading for c in _NUMBERS)]
_SHOWN_UNASKED = 30
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class _Cell(QTableWidgetItem):
    def __init__(self, curve: Measured, text: str, order: Any, tip: str = "") -> None:
        """It sorts by `order`, and comes last either way where that is None."""
        super().__init__(text)
        self.curve, self._order = curve, order
        self.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
        if isinstance(order, float):
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if tip:
            self.setToolTip("".join(f"<p>{html.escape(line)}</p>" for line in tip.splitlines()))

    def __lt__(self, other: Any) -> bool:
        if self._order is not None and other._order is not None:
            return bool(self._order < other._order)
        way = self.tableWidget().horizontalHeader().sortIndicatorOrder()
        return (self if way == Qt.SortOrder.AscendingOrder else other)._order is not None


class DayTable(QTableWidget):
    """The newest curves are ticked. A tick that the user has set or cleared stays so."""

    ticked = Signal()
    edited = Signal(object, int, str)  # a curve, the column, and what was typed

    def __init__(self) -> None:
        super().__init__(0, FLAGS + 1)
        self._firsts: dict[Key, _Cell] = {}
        self._chosen: dict[Key, bool] = {}
        self._is_filling = False
        self.setHorizontalHeaderLabels([h.replace(" (", "\n(") for h in (*_HEADINGS, "Flags")])
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        trigger = QTableWidget.EditTrigger
        self.setEditTriggers(trigger.DoubleClicked | trigger.EditKeyPressed)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header, digit = self.horizontalHeader(), self.fontMetrics().horizontalAdvance("0")
        header.setHighlightSections(False)
        for column in range(FLAGS + 1):
            least = 12 * digit if column == WHAT else 8 * digit
            self.setColumnWidth(column, max(header.sectionSizeHint(column) + 2 * digit, least))
        # Only now, or each column would be widened for an arrow.
        header.setSortIndicator(NUMBER, Qt.SortOrder.DescendingOrder)
        self.setSortingEnabled(True)
        header.setSectionResizeMode(SAMPLE, QHeaderView.ResizeMode.Stretch)
        self.itemChanged.connect(self._on_change)
        self._show_columns()

    @property
    def shown(self) -> list[Measured]:
        return [c.curve for c in self._firsts.values() if c.checkState() == _TICKS[True]]

    @property
    def selected(self) -> list[Measured]:
        rows = sorted(index.row() for index in self.selectionModel().selectedRows())
        return [self.curve_at(row) for row in rows]

    def curve_at(self, row: int) -> Measured:
        cell = self.item(row, NUMBER)
        assert isinstance(cell, _Cell)
        return cell.curve

    def empty(self) -> None:
        self._firsts, self._chosen = {}, {}
        self.setRowCount(0)

    def put(self, curves: Sequence[Measured]) -> None:
        """Each gets a new row, or its own again."""
        self._is_filling = True
        self.setSortingEnabled(False)  # or a row would move while it is filled
        for curve in curves:
            row = self._firsts[curve.key].row() if curve.key in self._firsts else self.rowCount()
            self.setRowCount(max(self.rowCount(), row + 1))
            cells = _cells(curve)
            self._firsts[curve.key] = cells[NUMBER]
            for column, cell in enumerate(cells):
                self.setItem(row, column, cell)
        self._tick()
        self.setSortingEnabled(True)
        self._show_columns()

    def scroll_to(self, curves: Sequence[Measured]) -> None:
        for curve in curves:
            if cell := self._firsts.get(curve.key):
                self.scrollToItem(cell)

    def show_all(self, is_shown: bool) -> None:
        self._chosen = dict.fromkeys(self._firsts, is_shown)
        self._tick()

    def copy(self) -> int:
        """The selected rows, or all. Returns how many."""
        curves = self.selected or [self.curve_at(row) for row in range(self.rowCount())]
        QApplication.clipboard().setText(spreadsheet_text([curve.entry for curve in curves]))
        return len(curves)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def _tick(self) -> None:
        self._is_filling = True
        in_order = sorted(self._firsts.values(), key=lambda cell: -cell.curve.step)
        for age, cell in enumerate(in_order):
            if cell.curve.is_sweep:
                cell.setCheckState(_TICKS[self._chosen.get(cell.curve.key, age < _SHOWN_UNASKED)])
        self._is_filling = False
        self.ticked.emit()

    def _show_columns(self) -> None:
        curves = [cell.curve for cell in self._firsts.values()]
        self.setColumnHidden(PIXEL, not any(curve.pixel for curve in curves))
        per_area = {bool(curve.area_cm2) for curve in curves} or {True}
        for place, column in enumerate(_NUMBERS, AREA + 1):
            self.setColumnHidden(place, not any(map(column.suits, per_area)))
        self.setColumnHidden(KELVIN, not any(curve.entry["temperature_K"] for curve in curves))

    def _on_change(self, cell: _Cell) -> None:
        if self._is_filling:
            return
        curve, column, text = cell.curve, cell.column(), cell.text().strip()
        if column == NUMBER:
            self._chosen[curve.key] = cell.checkState() == _TICKS[True]
            self.ticked.emit()
            return
        # The row shows what is stored, and so changes only once the correction has been saved.
        self._is_filling = True
        cell.setText(_cells(curve)[column].text())
        self._is_filling = False
        if text != cell.text():
            self.edited.emit(curve, column, text)


def _cells(curve: Measured) -> list[_Cell]:
    flags = flags_of(curve.entry)
    levels = [level_of(code) for code in flags]
    gravity = [levels.count(level) for level in reversed(LEVELS)]
    cells = [
        _Cell(curve, str(curve.step), (curve.step, curve.key)),
        _Cell(curve, curve.sample, natural(curve.sample), curve.sample),
        _Cell(curve, curve.pixel or "", natural(curve.pixel) if curve.pixel else None),
        _Cell(curve, curve.what, curve.what),
        _Cell(curve, typing_in.written(curve.area_cm2), curve.area_cm2),
        *(_number(curve, column) for column in _NUMBERS),
        _Cell(curve, words.flag_marks(flags), gravity, "\n".join(flags.values())),
    ]
    cells[FLAGS].setForeground(QColor(words.flag_colour(flags)))
    if curve.is_sweep:
        cells[NUMBER].setFlags(cells[NUMBER].flags() | Qt.ItemFlag.ItemIsUserCheckable)
    for column in (SAMPLE, AREA):
        cells[column].setFlags(cells[column].flags() | Qt.ItemFlag.ItemIsEditable)
    return cells


def _number(curve: Measured, column: Column) -> _Cell:
    value = column.read(curve.entry)[0]
    return _Cell(curve, "" if value is None else format(value, column.form), value)
