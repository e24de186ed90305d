"""Every step of the campaign as a tile. A long one scrolls, and keeps the present step in view."""

from dataclasses import dataclass
from itertools import groupby

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QToolTip

from jvlab.acquisition.plan.steps import Plan, Step
from jvlab.gui import theme
from jvlab.gui.forms.editors import CHOICE_NAMES
from jvlab.gui.measure import colours, step_layout
from jvlab.gui.widgets.parts import plain_tip

WAITING, RUNNING, DONE = "waiting", "running", "done"
FLAGGED, FAULTY, NOT_DONE = "caution", "fault", "skipped or cut"
LOOKS = {
    WAITING: ("#e9edf0", ""),
    RUNNING: (theme.BLUE, "▶"),
    DONE: (theme.GREEN, "✓"),
    FLAGGED: (theme.ORANGE, "⚑"),
    FAULTY: (theme.ALARM, "✖"),
    NOT_DONE: (theme.GREY, "−"),
}
_CENTRE = Qt.AlignmentFlag.AlignCenter
_TALLEST_PX = 44


@dataclass
class Tile:
    step: Step
    state: str = WAITING
    note: str = ""


class StepGrid(QAbstractScrollArea):
    opened = Signal(int)  # a step's number

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.tiles: dict[int, Tile] = {}
        self.running: int | None = None
        self.arranged = step_layout.Layout("", [""], [""], {})
        self._numbers: dict[tuple[int, int], int] = {}
        self._left_px = 0

    def lay_out(self, plan: Plan) -> None:
        self.arranged, self.running = step_layout.lay_out(plan), None
        self._numbers = {place: number for number, place in self.arranged.places.items()}
        self._left_px = max(map(self.fontMetrics().horizontalAdvance, self.arranged.rows)) + 8
        self.tiles = {step.number: Tile(step) for step in plan.steps}
        self._fit()
        self.verticalScrollBar().setValue(0)
        self.viewport().update()

    def mark(self, step: Step, state: str, note: str = "") -> None:
        self.tiles[step.number] = Tile(step, state, note)
        self.viewport().update()

    def point_at(self, number: int | None) -> None:
        """The step in hand, from the moment that the rig begins to move towards it."""
        if number == self.running:
            return
        places, shown = self.arranged.places, self.shown_rows
        # Whoever has scrolled away to look at another is left there.
        follows = self.running is None or places[self.running][0] in shown
        if number and follows and places[number][0] not in shown:
            self.verticalScrollBar().setValue(places[number][0] - len(shown) // 2)
        self.running = number
        self.viewport().update()

    def state_of(self, number: int) -> str:
        return RUNNING if number == self.running else self.tiles[number].state

    @property
    def shown_rows(self) -> range:
        first = self.verticalScrollBar().value()
        return range(first, min(first + self._rows_that_fit, len(self.arranged.rows)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.tiles:
            return
        tile, line = self._first_tile(), self.fontMetrics().height()
        gap = min(1, tile.width() / 8)
        with QPainter(self.viewport()) as painter:
            self._paint_headings(painter, tile)
            for down, row in enumerate(self.shown_rows):
                top = tile.top() + down * tile.height()
                painter.setPen(QColor(theme.INK))
                name = QRectF(0, top, tile.left() - 4, tile.height())
                painter.drawText(name, _CENTRE, self.arranged.rows[row])
                painter.setPen(QColor("white"))
                for at in range(len(self.arranged.columns)):
                    if number := self._numbers.get((row, at)):
                        box = tile.translated(at * tile.width(), down * tile.height())
                        colour, sign = LOOKS[self.state_of(number)]
                        painter.fillRect(box.adjusted(gap, 1, -gap, -1), QColor(colour))
                        if box.width() > 0.8 * line:
                            painter.drawText(box, _CENTRE, sign)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and (number := self._number_at(QPointF(event.pos()))):
            tile = self.tiles[number]
            what = (f"Step {number}", CHOICE_NAMES[tile.step.measure], colours.in_words(tile.step))
            tip = f"{', '.join(filter(None, what))}: {self.state_of(number)}\n{tile.note}"
            QToolTip.showText(event.globalPos(), plain_tip(tip.strip()))
            return True
        return super().viewportEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if number := self._number_at(event.position()):
            self.opened.emit(number)

    def _paint_headings(self, painter: QPainter, tile: QRectF) -> None:
        line, right = self.fontMetrics().height(), self.viewport().width()
        painter.setPen(QColor(theme.GREY))
        title = QRectF(tile.left(), 0, right - tile.left(), line)
        painter.drawText(title, _CENTRE, self.arranged.title)
        painter.setPen(QColor(theme.INK))
        # Where they would overlap, only every so many are named.
        left, taken = tile.left(), 0.0
        for name, same in groupby(self.arranged.columns):
            half, width = (
                self.fontMetrics().horizontalAdvance(name) / 2,
                len([*same]) * tile.width(),
            )
            middle, left = min(left + width / 2, right - half), left + width
            if taken <= middle - half:
                painter.drawText(QRectF(middle - half - 1, line, 2 * half + 2, line), _CENTRE, name)
                taken = middle + half + 4

    @property
    def _top_px(self) -> int:
        return 2 * self.fontMetrics().height() + 2

    @property
    def _rows_that_fit(self) -> int:
        return max(
            (self.viewport().height() - self._top_px) // (self.fontMetrics().height() + 1), 1
        )

    def _fit(self) -> None:
        bar = self.verticalScrollBar()
        bar.setRange(0, max(len(self.arranged.rows) - self._rows_that_fit, 0))
        bar.setPageStep(self._rows_that_fit)

    def _first_tile(self) -> QRectF:
        room = self.viewport().size()
        width = max(room.width() - self._left_px, 1) / len(self.arranged.columns)
        height = max(room.height() - self._top_px, 1) / max(len(self.shown_rows), 1)
        return QRectF(self._left_px, self._top_px, width, min(height, _TALLEST_PX))

    def _number_at(self, point: QPointF) -> int | None:
        tile = self._first_tile()
        down, at = (
            (point.y() - tile.top()) // tile.height(),
            (point.x() - tile.left()) // tile.width(),
        )
        row = self.shown_rows.start + int(down)
        return self._numbers.get((row, int(at))) if row in self.shown_rows else None
