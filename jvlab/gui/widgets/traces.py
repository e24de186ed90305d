"""All the data of a plot as one item. An item of pyqtgraph's for each trace is too slow to drag."""

import functools
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QGraphicsItem

from jvlab.curve import Floats

Look = Literal["dots", "marks", "rings", "line", "thin", "dashes"]

_DIAMETERS = {"dots": 3.5, "marks": 6.5, "rings": 7.0}
_STAMP_PX, _PHASES = 10, 4
_FAR_OFF_PX = 1e5


@dataclass(frozen=True, eq=False)
class Trace:
    x: ArrayLike
    y: ArrayLike
    colour: str
    look: Look = "line"
    name: str = ""  # in the key
    scales: bool = True  # whether the view is made to hold it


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
        (left, right), (bottom, top) = self._view.viewRange()
        width, height = self._rect.width(), self._rect.height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for trace in self.traces:
            with np.errstate(all="ignore"):
                x = (plotted(trace.x, "x" in self._log) - left) / (right - left) * width
                y = (top - plotted(trace.y, "y" in self._log)) / (top - bottom) * height
            if trace.look in _DIAMETERS:
                seen = (x > -1) & (x < width + 1) & (y > -1) & (y < height + 1)
                _stamp(painter, trace, x[seen], y[seen])
            elif len(x) > 1:
                painter.setPen(_pen(trace.colour, trace.look))
                x, y = np.clip([x, y], -_FAR_OFF_PX, _FAR_OFF_PX)
                painter.drawPath(pg.arrayToQPath(x, y, "finite"))

    def _fit(self) -> None:
        self.prepareGeometryChange()
        self._rect = self._view.rect()


def _stamp(painter: QPainter, trace: Trace, x: Floats, y: Floats) -> None:
    ratio = painter.device().devicePixelRatioF()
    # Rounded to whole pixels, a gently sloping curve would show steps that it does not have.
    pictures = [_symbol(trace.colour, trace.look, ratio, n / _PHASES) for n in range(_PHASES)]
    corners = np.rint([x - _STAMP_PX / 2, (y - _STAMP_PX / 2) * _PHASES]).astype(int).tolist()
    for left, top in set(zip(*corners, strict=True)):
        painter.drawPixmap(left, top // _PHASES, pictures[top % _PHASES])


@functools.lru_cache(maxsize=512)
def _pen(colour: str, look: Look) -> QPen:
    style = Qt.PenStyle.DashLine if look == "dashes" else Qt.PenStyle.SolidLine
    pen: QPen = pg.mkPen(colour, width=1 if look == "thin" else 1.6, style=style)
    return pen


@functools.lru_cache(maxsize=512)
def _symbol(colour: str, look: Look, pixel_ratio: float, lower_by: float) -> QPixmap:
    picture = QPixmap(*[round(_STAMP_PX * pixel_ratio)] * 2)
    picture.setDevicePixelRatio(pixel_ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colour), 1.4) if look == "rings" else Qt.PenStyle.NoPen)
        painter.setBrush(QColor("white" if look == "rings" else colour))
        radius = _DIAMETERS[look] / 2
        painter.drawEllipse(QPointF(_STAMP_PX / 2, _STAMP_PX / 2 + lower_by), radius, radius)
    return picture
