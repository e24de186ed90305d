"""A plot with its title and key above it, where they hide no data."""

import html
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPoint, Qt, Signal
from PySide6.QtGui import QHelpEvent
from PySide6.QtWidgets import QApplication, QLabel, QMenu, QSizePolicy, QToolTip, QWidget

from jvlab.curve import Floats
from jvlab.gui import theme
from jvlab.gui.widgets import choosing
from jvlab.gui.widgets.axis import Axis
from jvlab.gui.widgets.parts import label, plain_tip, row, stack
from jvlab.gui.widgets.traces import Trace, Traces, plotted

Span = tuple[float, float] | None

_GLYPHS = {
    "dots": "•",
    "line": "━",
    "bold": "━",
    "thin": "─",
    "dashes": "<b>-\N{WORD JOINER}-</b>",
    "dotted": "┅",
    "bar": "▬",
}
_SHAPES = {"circle": "●○", "square": "■□", "diamond": "◆◇", "triangle": "▲△"}  # full and hollow


class Chart(QWidget):
    """Wheel to zoom, drag to pan, and double-click to see it all again."""

    picked = Signal(int)  # the place of a trace that was clicked

    def __init__(
        self,
        title: str,
        *controls: QWidget,
        least_span: float = 0.0,
        key_below: bool = False,
        is_bare: bool = False,
    ) -> None:
        """A linear axis spans `least_span` of its values, lest noise pass for a trend.

        A bare chart is a strip with an x axis alone.
        """
        super().__init__()
        self._least_span = least_span
        self._axes = {"bottom": Axis("bottom"), "left": Axis("left")}
        self.plot = pg.PlotWidget(background="w", axisItems=self._axes, enableMenu=False)
        self.plot.hideButtons()
        self.plot.getPlotItem().setContentsMargins(0, 8, 16, 0)
        self.view = self.plot.getViewBox()
        self.view.disableAutoRange()
        self._drawn = Traces(self.view)
        self._home: dict[str, Span] = {}
        self._is_zoomed = False
        self._title = label(title, "heading")
        self._key = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self._key.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._why_empty = label(role="note", wrap=True)
        self._why_empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.plot.setLayout(stack(self._why_empty, margin=12))
        self.plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._top = row(self._title, *controls, None if key_below else (self._key, 1))
        self._above = stack(self._top, *[self._key] * key_below, spacing=0)
        self.setLayout(stack(self._above, (self.plot, 1), margin=4, spacing=0))
        self._is_bare = is_bare
        for part in (self._title, self._key) * is_bare:
            part.hide()
        self.view.sigRangeChangedManually.connect(self._note_zoom)
        self.plot.scene().sigMouseClicked.connect(self._on_click)

    @property
    def traces(self) -> list[Trace]:
        return self._drawn.traces

    def draw(
        self,
        traces: Sequence[Trace],
        x_label: str,
        y_label: str,
        log: str = "",
        spans: tuple[Span, Span] = (None, None),
        hold_view: bool = False,
    ) -> None:
        """`log` names the logarithmic axes."""
        self._why_empty.hide()
        for axis, text, which in zip(self._axes.values(), (x_label, y_label), "xy", strict=True):
            axis.setVisible(which == "x" or not self._is_bare)
            axis.name(text, which in log)
        self._drawn.replace(list(traces), log)
        self._key.setText(_key(traces))
        if not hold_view:
            scaling = [trace for trace in traces if trace.scales]
            self._home = {
                "xRange": _range(
                    spans[0] or _joined([t.x for t in scaling]), "x" in log, self._least_span
                ),
                "yRange": _range(
                    spans[1] or _joined([t.y for t in scaling]), "y" in log, self._least_span
                ),
            }
            if not self._is_zoomed:
                self.show_all()

    def say(self, why_empty: str) -> None:
        self.draw([], "", "", hold_view=True)
        for axis in self._axes.values():
            axis.hide()
        self._why_empty.setText(why_empty)
        self._why_empty.show()

    def show_all(self) -> None:
        self._is_zoomed = False
        if any(self._home.values()):
            self.view.setRange(**self._home, padding=0.04)

    def retitle(self, title: str) -> None:
        self._title.setText(title)

    def forget_zoom(self) -> None:
        self._is_zoomed = False

    def save_picture(self, path: Path) -> None:
        if not self.grab().save(str(path)):
            raise OSError(f"{path} cannot be written")

    def tip_at(self, at: QPoint) -> str:
        """The name and the values of the point at a place in the plot, as plain text."""
        if not (found := self._drawn.nearest(self.plot.mapToScene(at))):
            return ""
        trace, point = found
        lines = [trace.tips[point if len(trace.tips) > 1 else 0]]
        if trace.look != "bar":
            for axis, values in zip(self._axes.values(), (trace.x, trace.y), strict=True):
                lines.append(axis.reading(float(np.asarray(values)[point])))
        return "\n".join(filter(None, lines))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            tip = self.tip_at(self.plot.mapFromGlobal(event.globalPos()))
            QToolTip.showText(event.globalPos(), plain_tip(tip), self)
            return True
        return super().event(event)

    def _note_zoom(self) -> None:
        self._is_zoomed = True

    def _on_click(self, click: Any) -> None:
        if click.double():
            self.show_all()
        elif click.button() == Qt.MouseButton.RightButton:
            self._offer_menu(click.screenPos().toQPoint())
        elif (found := self._drawn.nearest(click.scenePos())) and found[0].place is not None:
            self.picked.emit(found[0].place)

    def _offer_menu(self, at: QPoint) -> None:
        name = Path(re.sub(r"\W+", "_", self._title.text()).strip("_") + ".png")
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Show all", self.show_all)
        menu.addAction("Copy picture", lambda: QApplication.clipboard().setPixmap(self.grab()))
        menu.addAction(
            "Save picture…",
            lambda: choosing.new_file(self, "Save the picture", name, self.save_picture),
        )
        menu.popup(at)


def _key(traces: Sequence[Trace]) -> str:
    named = {trace.name: trace for trace in reversed(traces) if trace.name}
    return "&nbsp; ".join(
        f'<span style="color: {trace.colour}">{_glyph(trace)}</span>&nbsp;'
        f'<span style="color: {theme.GREY}">{_unbroken(name)}</span>'
        for name, trace in reversed(named.items())
    )


def _unbroken(name: str) -> str:
    """Or else its end would stand beside the next name's colour."""
    joined = re.sub(r"([…/-])", "\\1\N{WORD JOINER}", name)
    return html.escape(joined).replace(" ", "&nbsp;")


def _glyph(trace: Trace) -> str:
    return _GLYPHS.get(trace.look) or _SHAPES[trace.shape][trace.look == "rings"]


def _joined(columns: Sequence[ArrayLike]) -> Floats:
    return np.concatenate([np.empty(0), *(np.asarray(each, dtype=float) for each in columns)])


def _range(values: ArrayLike, is_log: bool, least_span: float) -> Span:
    shown = plotted(values, is_log)
    if not (known := shown[np.isfinite(shown)]).size:
        return None
    low, high = float(known.min()), float(known.max())
    middle = (low + high) / 2
    least = 0.5 if is_log else abs(middle) * least_span
    half = max(high - low, least) / 2 or abs(middle) * 0.05 or 1
    return middle - half, middle + half
