"""The sweep that is being measured, over the earlier ones; or the hold, against time."""

import math
from collections import deque

import numpy as np
import pyqtgraph as pg
from pymeasure.display.curves import Crosshairs
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QEnterEvent
from PySide6.QtWidgets import QComboBox

from jvlab.acquisition.plan.steps import Plan, Step
from jvlab.curve import Floats
from jvlab.gui import theme
from jvlab.gui.measure import colours
from jvlab.gui.measure.colours import CYCLE, LIGHT, PIXEL, TEMPERATURE, Family
from jvlab.gui.measure.readings import Readings, time_axis
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.traces import Trace

SWEEPS, HOLD = range(2)
MOST_EARLIER = 200
_MOST_EARLIER_POINTS = 150
_AGEING_CURVES = 48
# An instrument sends a huge number for an overflow, which would flatten the plot.
_OVERFLOW = 1e3


class LiveCurve(Chart):
    """It follows the run from sweeps to a hold and back, until the user chooses one of them."""

    def __init__(self) -> None:
        self.shows, self.scale = QComboBox(), QComboBox()
        super().__init__("J-V", self.shows, self.scale, key_below=True)
        self.shows.addItems(["sweeps", "hold"])
        self.scale.addItems(["linear", "semilog"])
        self.points: list[tuple[float, float]] = []  # of the latest sweep: volts and amperes
        self.held = Readings()
        self._plan: Plan | None = None
        self._step: Step | None = None  # whose points are coming in
        self._sweep: Step | None = None
        self._hold: Step | None = None
        self._earlier: deque[tuple[Step, Floats, Floats]] = deque(maxlen=MOST_EARLIER)
        self._earlier_traces: list[Trace] | None = None
        self._is_stale = self._is_chosen = False
        self.scale.currentIndexChanged.connect(self._rescale)
        self.shows.activated.connect(self._note_choice)
        pen = pg.mkPen(theme.FAINT, style=Qt.PenStyle.DashLine)
        self._crosshairs = Crosshairs(self.plot.getPlotItem(), pen)
        self._crosshairs.hide()

    def enterEvent(self, event: QEnterEvent) -> None:
        self._crosshairs.show()

    def leaveEvent(self, event: QEvent) -> None:
        self._crosshairs.hide()

    def lay_out(self, plan: Plan) -> None:
        self._plan, self.points, self.held = plan, [], Readings()
        self._step = self._sweep = self._hold = None
        self._earlier.clear()
        sweeps = [step for step in plan.steps if step.measure == "sweep"]
        self._family = Family(sweeps, PIXEL, CYCLE, TEMPERATURE, LIGHT)
        cycles = plan.steps[-1].cycle or 1
        self._every_cycles = math.ceil(
            cycles / max(_AGEING_CURVES * cycles // (len(sweeps) or 1), 1)
        )
        self._is_per_area = all(step.sweep.area_cm2 for step in plan.steps)
        has_curves = not all(step.is_hold for step in plan.steps)
        self._is_chosen = False
        self.shows.setVisible(has_curves and any(step.is_hold for step in plan.steps))
        self.shows.setCurrentIndex(SWEEPS)
        self.scale.setCurrentIndex(all(step.light.target_mW_cm2 == 0 for step in plan.steps))
        self._rescale()

    def begin(self, step: Step) -> None:
        self._step, self._is_stale = step, True
        if step.is_hold:
            self._hold, self.held = step, Readings()
        else:
            if self._sweep and self._sweep.measure == "sweep" and self.points:
                self.add_earlier(self._sweep, *np.array(self.points).T)
            self._sweep, self.points = step, []
        self._follow(HOLD if step.is_hold else SWEEPS)

    def end(self) -> None:
        if self.points or self._earlier:
            self._follow(SWEEPS)

    def add(self, time_s: float, voltage_V: float, current_A: float) -> None:
        if not (step := self._step):
            return
        if not step.is_hold:
            self.points.append((voltage_V, current_A))
        elif max(abs(voltage_V), abs(current_A)) < _OVERFLOW:
            current = -current_A * self._factor(step)
            values = {"voc": voltage_V, "jsc": current, "mpp": voltage_V * current}
            self.held.add(time_s, values[step.measure])
        self._is_stale |= step.is_hold == (self.shows.currentIndex() == HOLD)

    def add_earlier(self, step: Step, voltage_V: Floats, current_A: Floats) -> None:
        """Of a long ageing run only every so many cycles stay, from the first."""
        if not len(voltage_V):
            return
        shown = np.unique(np.linspace(0, len(voltage_V) - 1, _MOST_EARLIER_POINTS).astype(int))
        kept = [each for each in self._earlier if self._stays(each[0], step)]
        self._earlier.clear()
        self._earlier.extend([*kept, (step, voltage_V[shown], current_A[shown])])
        self._earlier_traces, self._is_stale = None, True

    def refresh(self) -> None:
        if not (self._is_stale and self._plan):
            return
        self._is_stale, shows_hold = False, self.shows.currentIndex() == HOLD
        self.scale.setVisible(not shows_hold)
        if shows_hold:
            self._draw_hold()
            return
        self.retitle("J-V")
        if not (self.points or self._earlier):
            self.say("No points yet")
            return
        if self._earlier_traces is None:
            named: set[str] = set()  # only the first of each, so that the key keeps its order
            self._earlier_traces = [self._trace(*each, named) for each in self._earlier]
        traces = list(self._earlier_traces)
        if self._sweep and self.points:
            voltage, current = np.array(self.points).T
            name = f"latest: {colours.in_words(self._sweep, (CYCLE, PIXEL))}".removesuffix(": ")
            traces.append(
                Trace(
                    voltage, self._shown(self._sweep, current), theme.INK, "dots", name, tips=[name]
                )
            )
        (symbol, unit), is_log = self._quantity, bool(self.scale.currentIndex())
        y_label = f"|{symbol}| ({unit})" if is_log else f"{symbol} ({unit})"
        sweep = self._plan.procedure.sweep
        x_span = sweep.min_voltage_V, sweep.max_voltage_V
        if not is_log:  # or the noise of a first sweep's flat start would fill the plot
            traces.insert(0, Trace(x_span, [0, 0], theme.RULE, "thin"))
        self.draw(traces, "V (V)", y_label, "y" * is_log, (x_span, None))

    def _draw_hold(self) -> None:
        if not (step := self._hold):
            self.retitle("Hold")
            self.say("No hold yet")
            return
        symbol, unit = self._quantity
        name, y_label = {
            "voc": ("Voc", "Voc (V)"),
            "jsc": (f"{symbol}sc", f"{symbol}sc ({unit})"),
            "mpp": ("MPP", f"P ({unit.replace('A', 'W')})"),
        }[step.measure]
        self.retitle(f"Held at {name}")
        time_s, values = self.held.columns()
        x_label, seconds = time_axis(step.measuring_s)
        about = colours.in_words(step)
        trace = Trace(time_s / seconds, values, theme.INK, "dots", about, tips=[about])
        self.draw([trace], x_label, y_label)

    def _stays(self, earlier: Step, latest: Step) -> bool:
        return earlier.cycle == latest.cycle or ((earlier.cycle or 1) - 1) % self._every_cycles == 0

    def _trace(self, step: Step, voltage_V: Floats, current_A: Floats, named: set[str]) -> Trace:
        colour, name = self._family.colour(step), self._family.name(step)
        current, in_key = self._shown(step, current_A), name * (name not in named)
        named.add(name)
        return Trace(voltage_V, current, colour, "thin", in_key, tips=[colours.in_words(step)])

    @property
    def _quantity(self) -> tuple[str, str]:
        return ("J", "mA/cm²") if self._is_per_area else ("I", "mA")

    def _factor(self, step: Step) -> float:
        return 1000 / ((self._is_per_area and step.sweep.area_cm2) or 1)

    def _shown(self, step: Step, current_A: Floats) -> Floats:
        values: Floats = np.where(np.abs(current_A) < _OVERFLOW, current_A, np.nan)
        values *= self._factor(step)
        return np.abs(values) if self.scale.currentIndex() else values

    def _follow(self, shown: int) -> None:
        if not self._is_chosen and shown != self.shows.currentIndex():
            self.shows.setCurrentIndex(shown)
            self._is_stale = True
            self.forget_zoom()

    def _note_choice(self) -> None:
        self._is_chosen = True
        self._rescale()

    def _rescale(self) -> None:
        self._earlier_traces, self._is_stale = None, True
        self.forget_zoom()
        self.refresh()
