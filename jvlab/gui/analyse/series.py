"""What the curves say together: each cell's diagnosis and series, and the cells compared."""

import html
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QSizePolicy, QSplitter, QWidget

from jvlab.gui import words
from jvlab.gui.analyse.desk import Desk
from jvlab.gui.analyse.temperature_range import TemperatureRange
from jvlab.gui.tasks import analysing
from jvlab.gui.tasks.analysing import Key, SeriesView
from jvlab.gui.widgets.described import Panels
from jvlab.gui.widgets.flag_marks import look
from jvlab.gui.widgets.parts import label, row, scrolling, stack, text_area

_NONE = (
    "A series needs three curves of one cell, at different temperatures or light levels. "
    "A ranking needs two cells."
)
_MOST_LINES_ABOVE = 7
_HINT = "Untick a curve in the list to leave it out."


class Series(QWidget):
    """Its work is slow, so it is done only while it is looked at."""

    picked = Signal(object)  # the key of a curve that was clicked

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.views: list[SeriesView] = []
        self._keys: list[Key] = []  # of the curves that the views were made from
        self._changes, self._changes_shown, self._is_asking = 1, 0, False
        self.choice = QComboBox(maxVisibleItems=25)
        self.choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.choice.activated.connect(self._choose)
        self._status = label(role="note")
        self.range = TemperatureRange(desk)
        self.range.hide()
        self.text, self.panels = text_area(), Panels()
        self.text.setMinimumSize(1, 1)
        self.panels.picked.connect(lambda place: self.picked.emit(self._keys[place]))
        self._area = scrolling(self.panels)
        self._area.setStyleSheet("QScrollArea, Panels { background: white }")
        self._area.viewport().setAutoFillBackground(False)
        self._split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for part in (self.text, self._area):
            self._split.addWidget(part)
        top = row(label("Show", "heading"), (self.choice, 3), (self._status, 2))
        self.setLayout(stack(top, self.range, (self._split, 1), margin=8, spacing=4))
        self._soon = QTimer(self, singleShot=True, interval=100)
        self._soon.timeout.connect(self._update)
        for signal in (desk.arrived, desk.reworked, desk.settled, desk.rechosen):
            signal.connect(self._outdate)
        desk.rechosen.connect(self._show_range)

    @property
    def view(self) -> SeriesView | None:
        return self.views[self.choice.currentIndex()] if self.views else None

    @property
    def is_up_to_date(self) -> bool:
        return self._changes_shown == self._changes

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start()

    def _outdate(self) -> None:
        """The plots stay meanwhile, so that the eye can follow what changes."""
        self._changes += 1
        self._status.setText("Analysing the series…")
        self.text.setEnabled(False)
        if self._keys != list(self._desk.items) and self.views:
            self._show([])
            self.text.clear()
        self._soon.start()

    def _update(self) -> None:
        if not self.isVisible() or self._desk.is_reading or self._is_asking or self.is_up_to_date:
            return
        self._is_asking, items = True, list(self._desk.items.values())
        answer = partial(self._take, self._changes, list(self._desk.items))
        self._desk.worker.submit(
            analysing.find_series,
            [item.tag for item in items],
            [item.analysis for item in items],
            {item.key[0]: self._desk.file_hand(item.key) for item in items},
            done=answer,
            failed=lambda why: answer([analysing.not_analysed([why])]),
        )

    def _take(self, changes: int, keys: list[Key], views: list[SeriesView]) -> None:
        self._is_asking = False
        if changes != self._changes:
            self._update()
            return
        self._changes_shown, self._keys = changes, keys
        self._status.setText(_HINT)
        self.text.setEnabled(True)
        self._show(views)

    def _show(self, views: list[SeriesView]) -> None:
        before, self.views = self.view, views
        self.choice.clear()
        self.choice.addItems([view.finding.title for view in views])
        if before and views:
            self.choice.setCurrentIndex(views.index(max(views, key=before.likeness)))
        self._draw()

    def _choose(self) -> None:
        self.panels.start_afresh()
        self._area.verticalScrollBar().setValue(0)
        self._draw()

    def _show_range(self) -> None:
        self.range.display(self.view.cell if self.view else None)

    def _draw(self) -> None:
        view = self.view
        self._show_range()
        self.text.setHtml(_said(view) if view else _NONE)
        figure = view and view.figure
        self._area.setVisible(bool(figure and figure.panels))
        self.text.setVisible(not figure or bool(self.text.toPlainText()))
        self.panels.present(*(figure.panels, figure.columns) if figure else ((),))
        self._share_room()

    def _share_room(self) -> None:
        """A diagnosis stands beside its plots. Any other text has a few lines above them."""
        split, document = self._split, self.text.document().clone()
        document.setTextWidth(split.width())
        needed = int(document.size().height()) + 4
        document.deleteLater()
        most = _MOST_LINES_ABOVE * self.fontMetrics().height()
        is_long = needed > most and self.view is not None and self.view.kind == "diagnosis"
        needed = min(needed, most)
        split.setOrientation(Qt.Orientation.Horizontal if is_long else Qt.Orientation.Vertical)
        first, whole = (split.width() // 3, split.width()) if is_long else (needed, split.height())
        split.setSizes([first, whole - first])


def _said(view: SeriesView) -> str:
    def paragraph(text: str, style: str = "") -> str:
        return f'<p style="margin: 4px 0; {style}">{html.escape(words.for_window(text))}</p>'

    said = "".join(map(paragraph, view.finding.sentences))
    for warning in view.finding.warnings:
        sign, colour = look(view.levels.get(warning, "caution"))
        said += paragraph(f"{sign} {warning}", f"color: {colour}")
    return said
