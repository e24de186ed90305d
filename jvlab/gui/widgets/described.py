"""Draw the report's descriptions of figures, as plots that zoom."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QSizePolicy, QWidget

from jvlab.curve import Floats
from jvlab.gui import theme
from jvlab.gui.widgets.chart import Chart, Span
from jvlab.gui.widgets.eliding import elided
from jvlab.gui.widgets.parts import label
from jvlab.gui.widgets.traces import Look, Trace
from jvlab.report.figures import description
from jvlab.report.figures.description import Axis, Panel

_LINES: dict[str, Look] = {"solid": "line", "dashed": "dashes", "dotted": "dotted"}
_LEAST_WIDTH_PX, _LEAST_HEIGHT_PX = 330, 190
_MOST_THICK_LINES = 60  # thin ones are drawn several times faster
_WIDEST_IN_A_KEY_PX = 150
_ROW_PX, _MOST_ROWS = 17, 30  # of a bar chart. More are read by zooming


class PanelChart(Chart):
    def __init__(self, has_key: bool = True) -> None:
        self.log_box = QCheckBox("Log")
        super().__init__("", self.log_box, key_below=True)
        self.panel: Panel | None = None
        self._has_key = has_key
        self._is_switched = False  # by the user, to the other scale
        self._bold: int | None = None
        self._title.setWordWrap(True)
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._key.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._note = label(wrap=True)
        self._note.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._above.addWidget(self._note)
        self._top.setStretch(0, 1000)
        self.log_box.clicked.connect(self._switch)

    def present(self, panel: Panel, bold: int | None = None) -> None:
        """The traces of the curve at the place `bold` stand out."""
        self.panel, self._bold = panel, bold
        panel = panel.switched() if self._is_switched else panel
        self.retitle(panel.title)
        self.log_box.setVisible(panel.y.switchable)
        self.log_box.setChecked(panel.y.log)
        self._note.setText(",  ".join(panel.note.splitlines()))
        self._note.setVisible(bool(panel.note))
        if panel.is_empty:
            self.say("There is nothing to draw.")
            return
        traces = list(_traces(panel))
        # Only the names of curves and cells may lose words.
        names = [*{t.name: None for t in panel.traces if t.place is not None or t.labels}]
        short = dict(
            zip(names, elided(names, self.fontMetrics(), _WIDEST_IN_A_KEY_PX), strict=True)
        )
        traces = [
            replace(t, name=short.get(t.name, t.name) if self._has_key else "") for t in traces
        ]
        own = [t for t in traces if bold is not None and t.place == bold and t.look == "line"]
        if len(panel.traces) > _MOST_THICK_LINES:
            traces = [replace(t, look="thin") if t.look == "line" else t for t in traces]
        traces += [replace(each, look="bold", name="") for each in own]
        for side, axis, sign in (("bottom", panel.x, 1), ("left", panel.y, -1)):
            self._axes[side].categorise({sign * at: t for at, t in enumerate(axis.categories)})
        log = "x" * panel.x.log + "y" * panel.y.log
        self.draw(traces, panel.x.label, panel.y.label, log, (_span(panel.x), _span(panel.y, -1)))
        self._make_room()

    def say(self, why_empty: str) -> None:
        self.log_box.hide()
        super().say(why_empty)

    def start_afresh(self) -> None:
        self.forget_zoom()
        self._is_switched = False

    def hasHeightForWidth(self) -> bool:
        """Qt would then squeeze the plot under a key of several lines."""
        return False

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._make_room()

    def _make_room(self) -> None:
        rows = min(len(self.panel.y.categories), _MOST_ROWS) + 3 if self.panel else 0
        above = self._above.heightForWidth(self.width() - 8)
        self.setMinimumHeight(above + max(_LEAST_HEIGHT_PX, rows * _ROW_PX))

    def _switch(self) -> None:
        if self.panel:
            self.forget_zoom()
            self._is_switched = not self._is_switched
            self.present(self.panel, self._bold)


class Panels(QWidget):
    """A figure's panels, in as many columns as there is room for."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[PanelChart] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(4, 4, 4, 4)
        self._most_columns = self._columns = 0

    def present(self, panels: Sequence[Panel], columns: int = 3) -> None:
        """A plot of the same things keeps its zoom and its scale."""
        while len(self.charts) > len(panels):
            gone = self.charts.pop()
            gone.setParent(None)
            gone.deleteLater()
        while len(self.charts) < len(panels):
            self.charts.append(chart := PanelChart())
            chart.picked.connect(self.picked)
        self._most_columns, self._columns = min(columns, len(panels)), 0
        self._arrange()
        for chart, panel in zip(self.charts, panels, strict=True):
            before = chart.panel
            if not before or (before.title, before.y.label) != (panel.title, panel.y.label):
                chart.start_afresh()
            chart.present(panel)

    def start_afresh(self) -> None:
        for chart in self.charts:
            chart.start_afresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        columns = max(min(self._most_columns, self.width() // _LEAST_WIDTH_PX), 1)
        columns = 2 if len(self.charts) == 4 and columns == 3 else columns
        if columns == self._columns:
            return
        self._columns, grid = columns, self._grid
        for chart in self.charts:
            grid.removeWidget(chart)
        for place, chart in enumerate(self.charts):
            grid.addWidget(chart, *divmod(place, columns))
            chart.show()
        for row in range(grid.rowCount()):
            grid.setRowStretch(row, row * columns < len(self.charts))
        for column in range(grid.columnCount()):
            grid.setColumnStretch(column, column < columns)


def _span(axis: Axis, sign: int = 1) -> Span:
    if axis.categories:
        return -0.5 * sign, (len(axis.categories) - 0.5) * sign
    return axis.limits


def _traces(panel: Panel) -> Iterator[Trace]:
    """The categories of a y axis are plotted as 0, -1, -2, so that the first is on top."""
    sign = -1 if panel.y.categories else 1
    for rule in panel.rules:
        x, y = ([rule.value], []) if rule.axis == "x" else ([], [sign * rule.value])
        if rule.name:
            yield Trace(x, y, rule.colour, "dashes", rule.name)
        else:
            yield Trace(x, y, theme.FAINT, "thin", scales=False)
    for bar in panel.bars:
        tip = " ".join([*panel.y.categories[bar.row : bar.row + 1], bar.text])
        x, y = [bar.start, bar.end], [-bar.row - 0.35, -bar.row + 0.35]
        yield Trace(x, y, bar.colour, "bar", text=bar.text, tips=[tip], place=bar.place)
    for trace in (*(box.outline() for box in panel.boxes), *panel.traces):
        yield from _parts(trace, _shown(trace.x, panel.x), sign * _shown(trace.y, panel.y))


def _shown(values: Floats, axis: Axis) -> Floats:
    array = np.asarray(values, dtype=float)
    return np.abs(array) if axis.log else array


def _parts(trace: description.Trace, x: Floats, y: Floats) -> Iterator[Trace]:
    """Its error bars, its line and its markers."""
    if trace.errors is not None:
        ends = np.c_[y - trace.errors, y + trace.errors, np.full(len(y), np.nan)]
        yield Trace(np.repeat(x, 3), ends.ravel(), trace.colour, "thin", scales=False)
    tips = ["\n".join(filter(None, (trace.name, each))) for each in trace.labels or [""]]
    name = trace.name if trace.in_legend else ""
    whole = Trace(x, y, trace.colour, name=name, tips=tips, place=trace.place)
    if trace.line:
        yield replace(whole, look=_LINES[trace.line], name="" if trace.marker else name)
    if trace.marker == "dot":
        yield replace(whole, look="dots")
    elif trace.marker:
        yield replace(whole, look="rings" if trace.hollow else "marks", shape=trace.marker)
