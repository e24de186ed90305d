"""The sweep that is being measured, over the day's earlier ones."""

import itertools
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox

from jvlab.curve import Floats
from jvlab.gui import theme
from jvlab.gui.measure.colours import MOST_IN_A_KEY
from jvlab.gui.tasks.bench import Measured
from jvlab.gui.widgets.chart import Chart, Span
from jvlab.gui.widgets.traces import Look, Trace

_COLOURS = (theme.BLUE, theme.RED, theme.GREEN, theme.ORANGE, theme.PINK, theme.SKY)
_LONGEST_NAME = 28
_OVERFLOW_A = 1e3  # an instrument sends a huge number for one


class DayPlot(Chart):
    def __init__(self) -> None:
        self.scale = QComboBox()
        super().__init__("J-V", self.scale)
        self.scale.addItems(["linear", "semilog"])
        self.scale.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.scale.currentIndexChanged.connect(self._rescale)
        self.points: list[tuple[float, float]] = []
        # The present cell's sweeps that have ended and are not analysed yet, each with its area.
        self._taken: list[tuple[Floats, float | None]] = []
        self._is_hold = False
        self.sweep_span_V: Span = None
        self._live_area_cm2: float | None = None
        self._earlier: Sequence[Measured] = ()
        self._featured: Sequence[Measured] = ()
        self._stored_traces: list[Trace] | None = None
        self._is_stale = True

    def display(self, earlier: Sequence[Measured], featured: Sequence[Measured]) -> None:
        """The featured curves have colours and names, and the earlier ones are grey."""
        self._earlier, self._featured = earlier, featured
        self._stored_traces, self._is_stale = None, True

    def begin(self, area_cm2: float | None, is_hold: bool) -> None:
        if self.points and not self._is_hold:
            self._taken.append((np.array(self.points).T, self._live_area_cm2))
        self.points, self._live_area_cm2, self._is_hold = [], area_cm2, is_hold
        self._stored_traces, self._is_stale = None, True

    def end(self) -> None:
        self.points, self._taken = [], []
        self._stored_traces, self._is_stale = None, True

    def add(self, voltage_V: float, current_A: float) -> None:
        if not self.points:
            self._stored_traces = None  # the unit may change
        self.points.append((voltage_V, current_A))
        self._is_stale = True

    def refresh(self) -> None:
        if not (self._is_stale and self.isVisible()):
            return
        self._is_stale = False
        if self._stored_traces is None:
            self._stored_traces = self._make_stored_traces()
        traces = list(self._stored_traces)
        if self.points:
            # A hold is one working point on its sweep.
            voltage, current = np.array(self.points[-1:] if self._is_hold else self.points).T
            shown = self._shown(current, self._live_area_cm2)
            look: Look = "marks" if self._is_hold else "dots"
            traces.append(Trace(voltage, shown, theme.INK, look, "now"))
        if not traces:
            self.say("No curve to show")
            return
        symbol, unit = ("J", "mA/cm²") if self._is_per_area else ("I", "mA")
        y_label = f"|{symbol}| ({unit})" if self._is_log else f"{symbol} ({unit})"
        # The axes stand still while a first sweep grows.
        x_span = None if self._stored_traces else self.sweep_span_V
        y_span = None if self._is_log else _around_the_power(traces)
        zero = [Trace([-1e3, 1e3], [0, 0], theme.RULE, "thin", scales=False)] * (not self._is_log)
        self.draw([*zero, *traces], "V (V)", y_label, "y" * self._is_log, (x_span, y_span))

    @property
    def _is_log(self) -> bool:
        return bool(self.scale.currentIndex())

    @property
    def _is_per_area(self) -> bool:
        """Densities, unless a curve in view has no area."""
        areas = [curve.area_cm2 for curve in (*self._earlier, *self._featured)]
        return all([*areas, *[self._live_area_cm2] * bool(self.points)])

    def _shown(self, current_A: Floats, area_cm2: float | None) -> Floats:
        values: Floats = np.where(np.abs(current_A) < _OVERFLOW_A, current_A, np.nan)
        values *= 1000 / (area_cm2 if area_cm2 and self._is_per_area else 1)
        return np.abs(values) if self._is_log else values

    def _make_stored_traces(self) -> list[Trace]:
        def trace(curve: Measured, colour: str, look: Look, name: str) -> Trace:
            shown = self._shown(curve.current_A, curve.area_cm2)
            return Trace(curve.voltage_V, shown, colour, look, name)

        traces = [trace(curve, theme.FAINT, "thin", "earlier") for curve in self._earlier]
        for (voltage, current), area_cm2 in self._taken:
            traces.append(Trace(voltage, self._shown(current, area_cm2), theme.BLUE))
        cells = dict.fromkeys(curve.label for curve in self._featured)
        colours = dict(zip(cells, itertools.cycle(_COLOURS)))
        for curve in self._featured:
            is_reverse = curve.entry["direction"] == "reverse"
            name = curve.pixel if curve.pixel and self._is_one_sample else _short(curve.label)
            name = f"{name}, reverse" if is_reverse and len(cells) == 1 else name
            name *= len(cells) <= MOST_IN_A_KEY
            traces.append(
                trace(curve, colours[curve.label], "dashes" if is_reverse else "line", name)
            )
        return traces

    @property
    def _is_one_sample(self) -> bool:
        return len({curve.sample for curve in self._featured}) == 1

    def _rescale(self) -> None:
        self._stored_traces, self._is_stale = None, True
        self.forget_zoom()
        self.refresh()


def _around_the_power(traces: Sequence[Trace]) -> Span:
    """The forward current would squeeze the quadrant in which a lit cell gives power."""
    x, y = (np.concatenate([np.asarray(getattr(t, axis)) for t in traces]) for axis in "xy")
    lowest = np.nanmin(y, where=x >= 0, initial=0)
    is_lit = -lowest > 0.02 * np.nanmax(y, initial=0)
    return (1.08 * lowest, -0.35 * lowest) if is_lit else None


def _short(name: str) -> str:
    """The end of a name is what differs from cell to cell."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}"
