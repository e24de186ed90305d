"""A live Isc or Voc, for placing probes: one large number, and its last half minute."""

import time
from collections import deque

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from jvlab.acquisition.plan.steps import Plan
from jvlab.gui import theme
from jvlab.gui.bench.headline import large
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.parts import label, stack
from jvlab.gui.widgets.traces import Trace

_TRACE_S = 30
_WHERE = {"Isc": "Current at short circuit", "Voc": "Voltage at open circuit"}
_AT_THE_LIMIT = {
    "Isc": "⚑ This is the compliance. The cell gives more.",
    "Voc": "⚑ This is the voltage limit, and not the cell's Voc. A probe may be off.",
}
_PREFIXES = ((1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"))


class Readout(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.value, self._about = large(5.5), label(role="note")
        self.chart = Chart("", least_span=0.05)
        self.readings: deque[tuple[float, float]] = deque()
        self._quantity = "Isc"
        self._plan: Plan | None = None
        self._pixel: str | None = None
        self._area_cm2: float | None = None
        for text in (self.value, self._about):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(stack(self.value, self._about, (self.chart, 1), spacing=0))

    def begin(self, quantity: str, area_cm2: float | None, plan: Plan) -> None:
        self._quantity, self._area_cm2, self._plan = quantity, area_cm2, plan
        self.readings.clear()
        self.value.setText(f"{quantity} —")
        self._about.setText(_WHERE[quantity])
        self.chart.forget_zoom()
        self.chart.say("No reading yet")

    def follow(self, pixel: str | None) -> None:
        """The trace is of one pixel."""
        if pixel != self._pixel:
            self._pixel = pixel
            self.readings.clear()

    def add(self, quantity: str, value: float) -> None:
        if quantity != self._quantity:  # it was on its way when the other was chosen
            return
        now, is_current = time.monotonic(), quantity == "Isc"
        self.readings.append((now, value))
        while self.readings[0][0] < now - _TRACE_S:
            self.readings.popleft()
        times, values = np.array(self.readings).T
        size, unit = _unit_for(value, is_current)
        self.value.setText(f"{quantity} {value / size:#.4g} {unit}".replace("-", "−"))
        said = f"{_WHERE[quantity]}. Highest: {values.max() / size:#.4g} {unit}"
        if is_current and self._area_cm2:
            said += f". Jsc: {1000 * value / self._area_cm2:.2f} mA/cm²"
        said = _AT_THE_LIMIT[quantity] if self._is_at_the_limit(value) else said
        self._about.setText(f"Pixel {self._pixel}. {said}" if self._pixel else said)
        size, unit = _unit_for(np.abs(values).max(), is_current)
        traces = [
            Trace(times - now, values / size, theme.BLUE),
            Trace([0], [value / size], theme.BLUE, "marks"),
        ]
        self.chart.draw(traces, "Time (s)", f"{quantity} ({unit})", spans=((-_TRACE_S, 0), None))

    def _is_at_the_limit(self, value: float) -> bool:
        if self._plan is None:
            return False
        own = (pixel.sweep for pixel in self._plan.pixels if pixel.name == self._pixel)
        sweep = next(own, self._plan.sweep)
        limit = sweep.setup.compliance_A if self._quantity == "Isc" else sweep.limit_V
        return abs(value) > 0.98 * limit


def _unit_for(value: float, is_current: bool) -> tuple[float, str]:
    prefixes = _PREFIXES if is_current else _PREFIXES[:2]
    size, prefix = next((each for each in prefixes if abs(value) >= each[0]), prefixes[-1])
    return size, prefix + ("A" if is_current else "V")
