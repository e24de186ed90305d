"""The open curves, and the files that could not be read."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from jvlab.gui import theme, words
from jvlab.gui.analyse.desk import Desk
from jvlab.gui.tasks.analysing import Key


class CurveList(QListWidget):
    chosen = Signal(object)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._rows: dict[Key, QListWidgetItem] = {}
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.itemSelectionChanged.connect(self._on_selection)
        desk.arrived.connect(self._write)
        desk.reworked.connect(self._write)

    def selected(self) -> list[Key]:
        return [key for key, line in self._rows.items() if line.isSelected()]

    def choose(self, key: Key) -> None:
        self.clearSelection()
        self.setCurrentItem(self._rows[key])
        self._rows[key].setSelected(True)

    def refill(self) -> None:
        selected, scrolled = self.selected(), self.verticalScrollBar().value()
        self.blockSignals(True)
        self._rows.clear()
        self.clear()
        for key in self._desk.items:
            self._write(key)
            self._rows[key].setSelected(key in selected)
        for path, why in self._desk.errors.items():
            line = QListWidgetItem(f"{path.name}\nnot read", self)
            line.setToolTip(f"{path}\n{why}")
            line.setForeground(QColor(theme.ALARM))
            line.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.blockSignals(False)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def _write(self, key: Key, dragging: bool = False) -> None:
        if dragging:
            return
        analysis = self._desk.items[key].analysis
        curve, codes = analysis.curve, {raised.code for raised in analysis.flags}
        is_dark = bool(analysis.dark) and curve.kind == "sweep"
        notes = (
            words.conditions(curve.temperature_K, curve.irradiance_mW_cm2, is_dark),
            words.flag_marks(codes),
        )
        if key not in self._rows:
            self._rows[key] = QListWidgetItem(self)
        self._rows[key].setText(f"{curve.name}\n{'  '.join(filter(None, notes))}")
        self._rows[key].setToolTip("\n".join([str(key[0]), *sorted(codes)]))

    def _on_selection(self) -> None:
        # With several selected, the curve in view stays: it is the one whose settings are applied.
        if len(selected := self.selected()) == 1:
            self.chosen.emit(selected[0])
