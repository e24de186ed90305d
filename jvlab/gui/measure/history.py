"""A condition against time, over the whole run."""

from jvlab.gui.measure.readings import Readings, time_axis
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.traces import Look, Trace


class History(Chart):
    def __init__(
        self, title: str, symbol: str, unit: str, colour: str, least_span: float, look: Look
    ) -> None:
        super().__init__(title, least_span=least_span)
        self._symbol, self._unit, self._colour = symbol, unit, colour
        self._look = look
        self._now_s = 0.0
        self.readings = Readings()
        self._is_stale, self._is_current = True, False

    def clear(self) -> None:
        self.readings, self._is_stale = Readings(), True
        self.forget_zoom()

    def add(self, time_s: float, value: float | None) -> None:
        self._now_s, self._is_stale = time_s, True
        if value is not None:
            self.readings.add(time_s, value)
            self._is_current = True

    def outdate(self) -> None:
        """The last reading no longer says how things stand, so it is not read out."""
        if self._is_current:
            self._is_stale, self._is_current = True, False

    def refresh(self) -> None:
        if not self._is_stale:
            return
        self._is_stale = False
        if not self.readings:
            self.say("No reading")
            return
        time_s, values = self.readings.columns()
        x_label, seconds = time_axis(self._now_s)
        time, now = time_s / seconds, f"{values[-1]:.5g} {self._unit}"
        traces = [Trace(time, values, self._colour, self._look)]
        if self._is_current:
            traces.append(Trace(time[-1:], values[-1:], self._colour, "marks", now))
        y_label = f"{self._symbol} ({self._unit})"
        self.draw(traces, x_label, y_label, spans=((0, self._now_s / seconds), None))
