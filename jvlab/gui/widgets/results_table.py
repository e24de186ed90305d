"""A row of results for each curve, which copies into a spreadsheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QLocale,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    QTimer,
)
from PySide6.QtGui import QColor, QFont, QKeyEvent, QKeySequence, QPainter
from PySide6.QtWidgets import QApplication, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from jvlab.curve import LEVELS, level_of
from jvlab.gui import theme, words
from jvlab.gui.widgets import flag_marks
from jvlab.gui.widgets.eliding import elided
from jvlab.gui.widgets.parts import plain_tip
from jvlab.naming import display_name, display_names
from jvlab.report.findings import Entry
from jvlab.report.tables import circuit_value

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
_TOP = QModelIndex()
_ANSWERED = {
    Role.DisplayRole,
    Role.ToolTipRole,
    Role.ForegroundRole,
    Role.FontRole,
    Role.TextAlignmentRole,
}


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    path: str  # into an entry of "curves", with a slash between keys
    form: str = "#.4g"
    factor: float = 1.0

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def has_error(self) -> bool:
        return self.path.startswith((_FIT, "four_plot/"))

    def suits(self, per_area: bool) -> bool:
        """Results are shown per area where that is known, and else for the whole device."""
        return self is IRRADIANCE or self.unit not in (_WHOLE if per_area else _PER_AREA)

    def read(self, entry: Entry) -> tuple[float | None, float | None, bool]:
        """The value, its standard error, and whether the data determine it."""
        found: Any = entry
        keys = self.path.split("/")
        if keys[0] == _FIT:
            fit = entry["fits"].get(entry["best_model"])
            found, keys = fit and circuit_value(fit, keys[1]), []
        for key in keys:
            found = found and found.get(key)
        if not isinstance(found, dict):
            return None if found is None else found * self.factor, None, True
        return found.get("value"), found.get("stderr"), bool(found.get("determined"))


_FIT = "best fit"
TEMPERATURE = Column("T", "K", "temperature_K", ".1f")
IRRADIANCE = Column("Light", "mW/cm²", "irradiance_mW_cm2", ".4g")
RESULTS = (
    Column("Voc", "V", "metrics/voc_V", ".4f"),
    Column("Jsc", "mA/cm²", "metrics/jsc_mA_cm2"),
    Column("Isc", "mA", "metrics/isc_A", factor=1000),
    Column("FF", "%", "metrics/ff", ".1f", 100),
    Column("Efficiency", "%", "metrics/efficiency", ".2f", 100),
    Column("Pmax", "mW/cm²", "metrics/pmax_mW_cm2"),
    Column("Pmax", "mW", "metrics/pmax_W", factor=1000),
    Column("n fit", "", f"{_FIT}/n", ".3f"),
    Column("J0 fit", "mA/cm²", f"{_FIT}/j0_mA_cm2", ".2e"),
    Column("I0 fit", "A", f"{_FIT}/i0_A", ".2e"),
    Column("Rs fit", "Ω·cm²", f"{_FIT}/rs_ohm_cm2", ".3g"),
    Column("Rs fit", "Ω", f"{_FIT}/rs_ohm", ".3g"),
    Column("Rsh fit", "Ω·cm²", f"{_FIT}/rsh_ohm_cm2", ".4g"),
    Column("Rsh fit", "Ω", f"{_FIT}/rsh_ohm", ".4g"),
    Column("G plots", "mS/cm²", "four_plot/g_mS_cm2", ".3g"),
    Column("G plots", "S", "four_plot/g_S", ".3g"),
    Column("Rs plots", "Ω·cm²", "four_plot/rs_ohm_cm2", ".3g"),
    Column("Rs plots", "Ω", "four_plot/rs_ohm", ".3g"),
    Column("n plot 3", "", "four_plot/n_dvdj", ".3f"),
    Column("n plot 4", "", "four_plot/n_semilog", ".3f"),
    Column("J0 plots", "mA/cm²", "four_plot/j0_mA_cm2", ".2e"),
    Column("I0 plots", "A", "four_plot/i0_A", ".2e"),
)
_AREA = Column("Area", "cm²", "area_cm2")
_RARE = (Column("Hysteresis", "", "hysteresis_index", ".4f"),)
_NUMBERS = (TEMPERATURE, IRRADIANCE, *RESULTS, *_RARE)
_PER_AREA, _WHOLE = ("mA/cm²", "Ω·cm²", "mS/cm²", "mW/cm²"), ("mA", "mW", "A", "Ω", "S")
_WIDEST_NAME_PX = 300
_FIRST_NUMBER = 2
_CIRCUIT = _FIRST_NUMBER + len(_NUMBERS)
_FLAG_NAMES = _CIRCUIT + 1


def _belongs(column: Column, entry: Entry) -> bool:
    if column in _RARE:
        return column.read(entry)[0] is not None
    densities = (each.read(entry)[0] for each in RESULTS if each.unit in _PER_AREA)
    return column.suits(bool(entry["area_cm2"]) or any(densities))


def flags_of(entry: Entry) -> dict[str, str]:
    return {each["code"]: words.for_window(each["message"]) for each in entry["flags"]}


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []  # in the order shown
        self.arrivals: list[Entry] = []
        self.names: dict[int, tuple[str, str]] = {}  # in full and as shown, by the entry's id
        self._order = -1, Qt.SortOrder.AscendingOrder

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Rows with no value come last either way. With no column, the order is that of arrival."""
        self._order = column, order
        self.layoutAboutToBeChanged.emit()
        before, self.entries = self.entries, list(self.arrivals)
        if column >= 0:
            keyed = [(self._sort_key(entry, column), entry) for entry in self.arrivals]
            known = [pair for pair in keyed if pair[0] is not None]
            known.sort(key=lambda pair: pair[0], reverse=order == Qt.SortOrder.DescendingOrder)
            self.entries = [e for _, e in known] + [e for key, e in keyed if key is None]
        rows = {id(entry): row for row, entry in enumerate(self.entries)}
        for index in self.persistentIndexList():  # the selection stays with its curves
            row = rows[id(before[index.row()])]
            self.changePersistentIndex(index, self.index(row, index.column()))
        self.layoutChanged.emit()

    def _sort_key(self, entry: Entry, column: int) -> Any:
        if column in (0, _CIRCUIT):
            text = entry["best_model"] if column else self.names[id(entry)][0]
            return natural(text) if text else None
        if column in (1, _FLAG_NAMES):
            levels = [level_of(raised["code"]) for raised in entry["flags"]]
            return [levels.count(level) for level in reversed(LEVELS)]
        return _NUMBERS[column - _FIRST_NUMBER].read(entry)[0]

    def keep_sorted(self) -> None:
        if self._order[0] >= 0:
            self.sort(*self._order)

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else _FLAG_NAMES + 1

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        if role != Role.DisplayRole or orientation != Qt.Orientation.Horizontal:
            return None
        if section in (0, 1, _CIRCUIT, _FLAG_NAMES):
            return {0: "Curve", 1: "Flags", _CIRCUIT: "Circuit fitted"}.get(
                section, "Flags by name"
            )
        column = _NUMBERS[section - _FIRST_NUMBER]
        return column.heading.replace(" (", "\n(")

    def data(self, index: Index, role: int = 0) -> object:
        if role not in _ANSWERED:  # Qt asks each cell for many more
            return None
        entry = self.entries[index.row()]
        if index.column() in (0, _CIRCUIT):
            whole, shown = (
                [entry["best_model"] or ""] * 2 if index.column() else self.names[id(entry)]
            )
            return {Role.DisplayRole: shown, Role.ToolTipRole: plain_tip(whole)}.get(Role(role))
        if index.column() in (1, _FLAG_NAMES):
            return _flag_cell(entry, role, in_full=index.column() == _FLAG_NAMES)
        return _number_cell(entry, _NUMBERS[index.column() - _FIRST_NUMBER], role)


def natural(text: str) -> list[tuple[int, int | str]]:
    """A key by which "cell 2" sorts before "cell 10"."""
    parts = re.split(r"(\d{1,18})", text.casefold())
    return [(place % 2, int(part) if place % 2 else part) for place, part in enumerate(parts)]


def _flag_cell(entry: Entry, role: int, in_full: bool) -> object:
    if role == Role.DisplayRole and in_full:
        return _flag_names(entry)
    if role == Role.ToolTipRole:
        signs = {code: flag_marks.look(level_of(code))[0] for code in flags_of(entry)}
        return plain_tip(
            "\n".join(f"{signs[code]} {text}" for code, text in flags_of(entry).items())
        )
    return None


def _flag_names(entry: Entry) -> str:
    codes = dict.fromkeys(raised["code"] for raised in entry["flags"])
    gravest_first = sorted(codes, key=lambda code: -LEVELS.index(level_of(code)))
    return "  ".join(
        f"{flag_marks.look(level_of(c))[0]} {c.replace('-', ' ')}" for c in gravest_first
    )


class _Marks(QStyledItemDelegate):
    def __init__(self, model: _Model) -> None:
        super().__init__(model)
        self._model = model

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        codes = (raised["code"] for raised in self._model.entries[index.row()]["flags"])
        flag_marks.paint(painter, option.rect.adjusted(4, 0, 0, 0), flag_marks.marks_of(codes))


def _number_cell(entry: Entry, column: Column, role: int) -> object:
    if role == Role.TextAlignmentRole:
        return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
    value, error, determined = column.read(entry)
    if value is None:
        return None
    if role == Role.DisplayRole:
        return format(value, column.form)
    if role == Role.ToolTipRole and error is not None:
        return f"{value:.5g} ± {error:.2g}{'' if determined else ', not determined by the data'}"
    if not determined and role == Role.ForegroundRole:
        return QColor(theme.GREY)
    if not determined and role == Role.FontRole:
        font = QFont()
        font.setItalic(True)
        return font
    return None


class ResultsTable(QTableView):
    def __init__(self) -> None:
        super().__init__(wordWrap=False)
        self._model = _Model()
        self._suiting: set[Column] = set()
        # Telling all names apart is too slow to do for each of many rows that arrive together.
        self._naming = QTimer(self, singleShot=True, interval=300)
        self._naming.timeout.connect(self._name_rows)
        self.setModel(self._model)
        self.setItemDelegateForColumn(1, _Marks(self._model))
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerItem)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        digit = self.fontMetrics().horizontalAdvance("0")
        for place, digits in ((0, 12), (1, 12), (_CIRCUIT, 18), (_FLAG_NAMES, 16)):
            self.setColumnWidth(place, digits * digit)
        for place, column in enumerate(_NUMBERS, _FIRST_NUMBER):
            digits = 10 if column.has_error and column.unit else 8
            width = max(digits * digit, self.horizontalHeader().sectionSizeHint(place) + digit)
            self.setColumnWidth(place, width)
        # Only now, or each column would be widened for an arrow.
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.horizontalHeader().setSortIndicatorClearable(True)
        self.setSortingEnabled(True)
        self.fill([])

    @property
    def entries(self) -> Sequence[Entry]:
        """In the order shown."""
        return self._model.entries

    @property
    def arrivals(self) -> Sequence[Entry]:
        """In the order given, however the table is sorted."""
        return self._model.arrivals

    def fill(self, entries: Sequence[Entry]) -> None:
        self._model.beginResetModel()
        self._model.entries = list(entries)
        self._model.arrivals = list(entries)
        self._name_rows()
        self._model.endResetModel()
        self._model.keep_sorted()
        self._suiting = set()
        self._show_columns(entries)

    def append(self, entry: Entry) -> None:
        bar = self.verticalScrollBar()
        follows, count = bar.value() == bar.maximum(), len(self.entries)
        self._model.beginInsertRows(_TOP, count, count)
        self._model.entries.append(entry)
        self._model.arrivals.append(entry)
        self._model.names[id(entry)] = (display_name(entry),) * 2
        self._model.endInsertRows()
        if not self._naming.isActive():
            self._naming.start()
        self._model.keep_sorted()
        self._show_columns([entry])
        if follows and self.entries[-1] is entry:
            self.scrollToBottom()

    def copy(self) -> int:
        """The selected rows, or all, with errors and flags. Returns how many."""
        chosen = sorted(index.row() for index in self.selectionModel().selectedRows())
        entries = [self.entries[place] for place in chosen] or self.entries
        QApplication.clipboard().setText(spreadsheet_text(entries))
        return len(entries)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def _name_rows(self) -> None:
        """Names that are too long lose what they all have in common."""
        whole = display_names(self.arrivals)
        shown = elided(whole, self.fontMetrics(), _WIDEST_NAME_PX - 12)
        self._model.names = dict(
            zip(map(id, self.arrivals), zip(whole, shown, strict=True), strict=True)
        )
        self._widen(0, min(self._width_of(shown), _WIDEST_NAME_PX))
        self.viewport().update()

    def _width_of(self, texts: Sequence[str]) -> int:
        longest = sorted(texts, key=len)[-20:]
        return max(map(self.fontMetrics().horizontalAdvance, longest), default=0) + 12

    def _widen(self, column: int, width_px: int) -> None:
        self.setColumnWidth(column, max(width_px, self.columnWidth(column)))

    def _show_columns(self, added: Sequence[Entry]) -> None:
        self._widen(_FLAG_NAMES, min(self._width_of([_flag_names(e) for e in added]), 1200))
        for place, column in enumerate(_NUMBERS, _FIRST_NUMBER):  # a number is never elided
            texts = (_number_cell(entry, column, Role.DisplayRole) for entry in added)
            self._widen(place, self._width_of([str(text) for text in texts if text]))
        self._suiting |= {c for c in _NUMBERS if any(_belongs(c, entry) for entry in added)}
        for place, column in enumerate(_NUMBERS, _FIRST_NUMBER):
            shown = (
                column in self._suiting
                if self._suiting
                else column.suits(True) and column not in _RARE
            )
            if self.isColumnHidden(place) == shown:
                self.setColumnHidden(place, not shown)


def spreadsheet_text(entries: Sequence[Entry]) -> str:
    """A line for each curve, with tabs between its values, errors and flags."""
    columns = [_AREA, *(c for c in _NUMBERS if any(_belongs(c, entry) for entry in entries))]
    headings = [heading for column in columns for heading in _headings(column)]
    lines = [["Curve", "Sample", "Pixel", *headings, "Simulated", "Flags", "Circuit"]]
    for entry in entries:
        names = [_as_text(entry.get(key) or "") for key in ("name", "sample", "pixel")]
        numbers = [text for column in columns for text in _texts(column, entry)]
        simulated, flags = "yes" if entry["simulated"] else "no", " ".join(flags_of(entry))
        lines.append([*names, *numbers, simulated, flags, entry["best_model"] or ""])
    return "".join("\t".join(line) + "\n" for line in lines)


def _headings(column: Column) -> list[str]:
    return [column.heading, f"± {column.heading}"][: 1 + column.has_error]


def _texts(column: Column, entry: Entry) -> list[str]:
    """With the system's decimal sign, which is the one that its spreadsheet expects."""
    values, point = column.read(entry)[: 1 + column.has_error], QLocale().decimalPoint()
    return ["" if value is None else f"{value:.7g}".replace(".", point) for value in values]


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    name = " ".join(name.split())
    return f"'{name}" if name.startswith(("=", "+", "-", "@", '"')) else name
