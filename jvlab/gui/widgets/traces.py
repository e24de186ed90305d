"""All the data of a plot as one item. An item of pyqtgraph's for each trace is too slow to drag."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QGraphicsItem

from jvlab.curve import Floats

# A bar fills the rectangle between its two points.
Look = Literal["dots", "marks", "rings", "line", "bold", "thin", "dashes", "dotted", "bar"]
Shape = Literal["circle", "square", "diamond", "triangle"]  # of marks and rings

_DIAMETERS = {"dots": 3.5, "marks": 6.5, "rings": 7.0}
_CORNERS = {
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "diamond": ((0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)),
    "triangle": ((0, -1.25), (1.15, 0.85), (-1.15, 0.85)),
}
_WIDTHS = {"thin": 1, "bold": 3.2}
_DASHES = {"dashes": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine}
_STAMP_PX, _PHASES = 12, 4
_FAR_OFF_PX = 1e5


@dataclass(frozen=True, eq=False)
class Trace:
    """With no x it is a level line across the plot, and with no y an upright one."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    look: Look = "line"
    name: str = ""  # in the key
    scales: bool = True  # whether the view is made to hold it
    shape: Shape = "circle"
    text: str = ""  # of a bar, beside it
    tips: Sequence[str] = ()  # under the pointer: one for the whole trace, or one for each point
    place: int | None = None  # what a click on it picks


def plotted(values: ArrayLike, is_log: bool) -> Floats:
    array = np.asarray(values, dtype=float)
    return np.log10(np.where(array > 0, array, np.nan)) if is_log else array


class Traces(QGraphicsItem):
    def __init__(self, view: Any) -> None:
        super().__init__(view)
        self.traces: list[Trace] = []
        self._log = ""
        self._view = view
        self._rect = QRectF()
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        view.sigRangeChanged.connect(lambda *_: self.update())
        view.sigResized.connect(lambda *_: self._fit())

    def replace(self, traces: list[Trace], log: str) -> None:
        self.traces, self._log = traces, log
        self.update()

    def boundingRect(self) -> QRectF:
        return self._rect

    def paint(self, painter: QPainter, *_: Any) -> None:
        width, height = self._rect.width(), self._rect.height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for trace in self.traces:
            x, y = self._pixels(trace)
            if trace.look in _DIAMETERS:
                seen = (x > -1) & (x < width + 1) & (y > -1) & (y < height + 1)
                _stamp(painter, trace, x[seen], y[seen])
            elif trace.look == "bar":
                _bar(painter, trace, _between(x, y), width)
            elif len(x) > 1:
                painter.setPen(_pen(trace.colour, trace.look))
                painter.drawPath(pg.arrayToQPath(x, y, "finite"))

    def nearest(self, at: QPointF, within_px: float = 12) -> tuple[Trace, int] | None:
        """Of the traces with tips, the one at a place in the scene, and its nearest point."""
        at, best = self.mapFromScene(at), None
        for trace in (each for each in self.traces if each.tips and np.size(each.x)):
            x, y = self._pixels(trace)
            if trace.look == "bar":
                apart, point = 0 if _between(x, y).contains(at) else np.inf, 0
            else:
                points = x - at.x() + 1j * (y - at.y())
                to_points = np.nan_to_num(np.abs(points), nan=np.inf)
                apart, point = to_points.min(), int(to_points.argmin())
                if trace.look not in _DIAMETERS:
                    apart = min(apart, _distance_to_line(points))
            if apart <= within_px:
                within_px, best = apart, (trace, point)
        return best

    def _pixels(self, trace: Trace) -> tuple[Floats, Floats]:
        (left, right), (bottom, top) = self._view.viewRange()
        width, height = self._rect.width(), self._rect.height()
        with np.errstate(all="ignore"):
            x = (plotted(trace.x, "x" in self._log) - left) / (right - left) * width
            y = (top - plotted(trace.y, "y" in self._log)) / (top - bottom) * height
        if len(x) + len(y) == 1:
            x, y = (np.repeat(v, 2) if len(v) else [0, n] for v, n in ((x, width), (y, height)))
        return np.clip(x, -_FAR_OFF_PX, _FAR_OFF_PX), np.clip(y, -_FAR_OFF_PX, _FAR_OFF_PX)

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._rect = self._view.rect()


def _distance_to_line(points: Any) -> float:
    """From zero, in the complex plane."""
    steps = np.diff(points)
    with np.errstate(all="ignore"):
        apart = np.abs(points[:-1] + steps * np.clip((-points[:-1] / steps).real, 0, 1))
    return float(np.nanmin(apart, initial=np.inf))


def _between(x: Floats, y: Floats) -> QRectF:
    return QRectF(QPointF(x[0], y[0]), QPointF(x[1], y[1])).normalized()


def _bar(painter: QPainter, trace: Trace, rect: QRectF, width: float) -> None:
    painter.fillRect(rect, QColor(trace.colour))
    metrics, gap = painter.fontMetrics(), 4
    if rect.height() > 0.5 * metrics.height():  # else the texts would run into each other
        needed = metrics.horizontalAdvance(trace.text) + gap
        fits = rect.right() + needed <= width
        is_inside = not fits and rect.width() > needed
        left = rect.right() + gap if fits else (rect.right() if is_inside else rect.left()) - needed
        painter.setPen(QColor("white" if is_inside else "black"))
        painter.drawText(QPointF(left, rect.center().y() + metrics.capHeight() / 2), trace.text)


def _stamp(painter: QPainter, trace: Trace, x: Floats, y: Floats) -> None:
    ratio = painter.device().devicePixelRatioF()
    # Rounded to whole pixels, a gently sloping curve would show steps that it does not have.
    pictures = [
        _symbol(trace.colour, trace.look, trace.shape, ratio, n / _PHASES) for n in range(_PHASES)
    ]
    corners = np.rint([x - _STAMP_PX / 2, (y - _STAMP_PX / 2) * _PHASES]).astype(int).tolist()
    for left, top in set(zip(*corners, strict=True)):
        painter.drawPixmap(left, top // _PHASES, pictures[top % _PHASES])


@functools.lru_cache(maxsize=512)
def _pen(colour: str, look: Look) -> QPen:
    style = _DASHES.get(look, Qt.PenStyle.SolidLine)
    pen: QPen = pg.mkPen(colour, width=_WIDTHS.get(look, 1.6), style=style)
    return pen


@functools.lru_cache(maxsize=512)
def _symbol(colour: str, look: Look, shape: Shape, pixel_ratio: float, lower_by: float) -> QPixmap:
    picture = QPixmap(*[round(_STAMP_PX * pixel_ratio)] * 2)
    picture.setDevicePixelRatio(pixel_ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colour), 1.4) if look == "rings" else Qt.PenStyle.NoPen)
        # A ring is clear, since two methods that agree put their points in one place.
        painter.setBrush(QColor("transparent" if look == "rings" else colour))
        radius = _DIAMETERS[look] / 2
        middle = QPointF(_STAMP_PX / 2, _STAMP_PX / 2 + lower_by)
        if shape in _CORNERS:
            painter.drawPolygon([middle + QPointF(*at) * radius for at in _CORNERS[shape]])
        else:
            painter.drawEllipse(middle, radius, radius)
    return picture
