"""The open curves, and the files that could not be read."""

import re

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from jvlab.gui import theme, words
from jvlab.gui.analyse.desk import Desk
from jvlab.gui.tasks.analysing import Key
from jvlab.gui.widgets import flag_marks
from jvlab.gui.widgets.eliding import elided
from jvlab.gui.widgets.parts import plain_tip
from jvlab.gui.widgets.results_table import Index
from jvlab.naming import cell_name

_LINES = Qt.ItemDataRole.UserRole  # the name's colour, the line below it, and the marks
_AROUND_A_NAME_PX = 44  # a tick box, the scroll bar and the margins
_TICK = Qt.ItemDataRole.CheckStateRole


class CurveList(QListWidget):
    chosen = Signal(object)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.rows: dict[Key, QListWidgetItem] = {}
        self._names: dict[Key, str] = {}  # as they fit
        self._has_ticks = False
        self.setItemDelegate(_TwoLines(self))
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemSelectionChanged.connect(self._on_selection)
        self.itemChanged.connect(self._on_tick)
        desk.arrived.connect(self._write)
        desk.reworked.connect(self._write)
        desk.rechosen.connect(self._write_all)

    def selected(self) -> list[Key]:
        return [key for key, line in self.rows.items() if line.isSelected()]

    def choose(self, key: Key) -> None:
        self.clearSelection()
        self.setCurrentItem(self.rows[key])
        self.rows[key].setSelected(True)

    def offer_ticks(self, offered: bool) -> None:
        """A curve that is not ticked stays out of the series."""
        if offered != self._has_ticks:
            self._has_ticks = offered
            self._write_all()

    def refill(self) -> None:
        selected, scrolled = set(self.selected()), self.verticalScrollBar().value()
        self.blockSignals(True)
        names = _without_shared_facts([self._desk.name(key) for key in self._desk.items])
        names = elided(names, self.fontMetrics(), self.width() - _AROUND_A_NAME_PX)
        self._names = dict(zip(self._desk.items, names, strict=True))
        self.rows.clear()
        self.clear()
        for key in self._desk.items:
            self._write(key)
            self.rows[key].setSelected(key in selected)
        for path, why in self._desk.errors.items():
            line = QListWidgetItem(path.name, self)
            line.setData(_LINES, (theme.ALARM, "not read", []))
            line.setToolTip(plain_tip(f"{path}\n{words.for_window(why)}"))
            line.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.blockSignals(False)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def _write_all(self) -> None:
        for key in self.rows.keys() & self._desk.items.keys():
            self._write(key)

    def _write(self, key: Key, dragging: bool = False) -> None:
        if dragging:
            return
        desk = self._desk
        analysis, name = desk.items[key].analysis, self._names.get(key) or desk.name(key)
        curve, codes = analysis.curve, {raised.code for raised in analysis.flags}
        is_dark, is_out = bool(analysis.dark) and curve.kind == "sweep", key in desk.left_out
        conditions = words.conditions(curve.temperature_K, curve.irradiance_mW_cm2, is_dark)
        # What the name has lost to elision, or never had. A file's own name may not say it plainly.
        facts = [cell_name(curve.sample, curve.pixel), *conditions.split(", ")]
        below = ["left out"] * is_out + [
            fact for fact in facts if fact and _unrounded(fact) not in name.split(", ")
        ]
        lines = theme.GREY if is_out else theme.INK, ", ".join(below), flag_marks.marks_of(codes)
        kinds = sorted({f"{each.level}: {each.code.replace('-', ' ')}" for each in analysis.flags})
        tick = Qt.CheckState.Unchecked if desk.hand(key).excluded else Qt.CheckState.Checked
        was_blocked = self.blockSignals(True)
        line = self.rows[key] = self.rows.get(key) or QListWidgetItem(self)
        line.setText(name)
        line.setData(_LINES, lines)
        line.setData(_TICK, tick if self._has_ticks else None)
        line.setToolTip(plain_tip("\n".join([desk.name(key), str(key[0]), *kinds])))
        self.blockSignals(was_blocked)

    def _on_tick(self, line: QListWidgetItem) -> None:
        keys = (
            self.selected() if line.isSelected() else [k for k, x in self.rows.items() if x is line]
        )
        self._desk.choose(keys, excluded=line.checkState() == Qt.CheckState.Unchecked)

    def _on_selection(self) -> None:
        # With several selected, the curve in view stays: it is the one whose settings are applied.
        if len(selected := self.selected()) == 1:
            self.chosen.emit(selected[0])


def _without_shared_facts(names: list[str]) -> list[str]:
    """A sample or a condition that all the curves share is left to the second line."""
    parts = [re.sub(r" \((#\d+)\)$", r", \1", name).split(", ") for name in names]
    shared = set.intersection(*map(set, parts)) if parts else set()
    return [", ".join([part for part in each if part not in shared] or each[:1]) for each in parts]


def _unrounded(fact: str) -> str:
    """As a name has it, which gives a temperature to the kelvin."""
    number, _, unit = fact.partition(" ")
    is_kelvin = unit == "K" and number.replace(".", "", 1).isdecimal()
    return f"{float(number):.0f} K" if is_kelvin else fact


class _TwoLines(QStyledItemDelegate):
    """The name, and below it the sample, the conditions and the flags."""

    def __init__(self, parent: QListWidget) -> None:
        super().__init__(parent)
        self._list = parent

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, 2 * self._list.fontMetrics().height() + 6)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        self.initStyleOption(option, index)
        style, metrics = self._list.style(), self._list.fontMetrics()
        area = style.subElementRect(QStyle.SubElement.SE_ItemViewItemText, option, self._list)
        option.text = ""
        style.drawControl(QStyle.ControlElement.CE_ItemViewItem, option, painter, self._list)
        colour, below, marks = index.data(_LINES)
        needed = metrics.horizontalAdvance(flag_marks.as_text(marks)) + 4
        first = QRect(area.left() + 2, option.rect.top() + 3, area.width() - 4, metrics.height())
        second = first.translated(0, metrics.height())
        flag_marks.paint(painter, second.adjusted(second.width() - needed + 4, 0, 2, 0), marks)
        second.adjust(0, 0, -needed, 0)
        painter.save()
        for text, rect, ink, cut in (
            (index.data(), first, colour, Qt.TextElideMode.ElideMiddle),
            (below, second, theme.GREY, Qt.TextElideMode.ElideRight),
        ):
            painter.setPen(QColor(ink))
            fitting = metrics.elidedText(text, cut, rect.width())
            painter.drawText(rect, Qt.AlignmentFlag.AlignVCenter, fitting)
        painter.restore()
