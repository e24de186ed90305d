"""A condition against time, over the whole run."""

import itertools

import numpy as np

from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.traces import Look, Trace

_MOST_POINTS = 1500


class History(Chart):
    def __init__(
        self, title: str, symbol: str, unit: str, colour: str, least_span: float, look: Look
    ) -> None:
        super().__init__(title, least_span=least_span)
        self._symbol, self._unit, self._colour = symbol, unit, colour
        self._look = look
        self._now_s = 0.0
        self.readings: list[tuple[float, float]] = []
        self._is_stale = True

    def clear(self) -> None:
        self.readings, self._is_stale = [], True
        self.forget_zoom()

    def add(self, time_s: float, value: float | None) -> None:
        self._now_s, self._is_stale = time_s, True
        if value is not None:
            self.readings.append((time_s, value))
        if len(self.readings) > _MOST_POINTS:
            self._thin_out()

    def refresh(self) -> None:
        if not self._is_stale:
            return
        self._is_stale = False
        if not self.readings:
            self.say("No reading")
            return
        time_s, values = np.array(self.readings).T
        unit, seconds = ("h", 3600) if self._now_s > 3 * 3600 else ("min", 60)
        time, now = time_s / seconds, f"{values[-1]:.5g} {self._unit}"
        traces = [
            Trace(time, values, self._colour, self._look),
            Trace(time[-1:], values[-1:], self._colour, "marks", now),
        ]
        self.draw(
            traces,
            f"Time ({unit})",
            f"{self._symbol} ({self._unit})",
            spans=((0, self._now_s / seconds), None),
        )

    def _thin_out(self) -> None:
        """The highest and the lowest of each span of time stay, so that no excursion is lost."""
        time_s, values = np.array(self.readings).T
        edges = np.searchsorted(time_s, np.linspace(time_s[0], time_s[-1], _MOST_POINTS // 4))
        kept = {len(values) - 1}
        for start, stop in itertools.pairwise(np.unique(edges)):
            kept |= {start + values[start:stop].argmin(), start + values[start:stop].argmax()}
        self.readings = [self.readings[place] for place in sorted(kept)]
