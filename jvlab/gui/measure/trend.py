"""One result against temperature, light, pixel, time or the order of measuring."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from PySide6.QtWidgets import QComboBox

from jvlab.acquisition.plan.steps import Plan, Step
from jvlab.gui.measure import colours
from jvlab.gui.measure.colours import CYCLE, LIGHT, PIXEL, TEMPERATURE, Family
from jvlab.gui.measure.readings import time_axis
from jvlab.gui.widgets import results_table
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.traces import Trace
from jvlab.report.findings import Entry, doubts

# The first whose aspect varies is chosen at the start.
_AGAINST = {"time": CYCLE, "temperature": TEMPERATURE, "light": LIGHT, "pixel": PIXEL, "step": None}
_MOST_MARKS = 60  # on one line


class _Row(NamedTuple):
    step: Step
    entry: Entry
    time_s: float
    is_flagged: bool


class Trend(Chart):
    def __init__(self) -> None:
        self.result, self.against = QComboBox(), QComboBox()
        super().__init__("Trend", self.result, self.against, least_span=0.02, key_below=True)
        self._steps: list[Step] = []
        self._rows: list[_Row] = []
        self._is_stale = True
        for choice in (self.result, self.against):
            choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            choice.activated.connect(self._choose)

    def lay_out(self, plan: Plan) -> None:
        self._steps, self._rows = [step for step in plan.steps if step.until_s is None], []
        per_area = all(step.sweep.area_cm2 for step in plan.steps)
        self._columns = [c for c in results_table.RESULTS if c.suits(per_area)]
        self.result.clear()
        self.result.addItems([column.name for column in self._columns])
        self.against.clear()
        for name in (name for name in _AGAINST if name != "pixel" or plan.pixels):
            self.against.addItem(f"against {name}", name)
        first = next(name for name, by in _AGAINST.items() if by is None or by.varies(self._steps))
        self.against.setCurrentIndex(self.against.findData(first))
        is_dark = all(step.light.target_mW_cm2 == 0 for step in self._steps)
        power = "Pmax" if first in ("time", "pixel") else "Voc"
        self.result.setCurrentText("n fit" if is_dark else power)
        self._choose()

    def add(self, step: Step, entry: Entry, time_s: float) -> None:
        """The hold between two cycles of ageing is no point in time, and is left out."""
        if step.until_s is None:
            self._rows.append(_Row(step, entry, time_s, bool(doubts(entry))))
            self._is_stale = True

    def refresh(self) -> None:
        if not (self._is_stale and self._steps):
            return
        self._is_stale = False
        column, against = self._columns[self.result.currentIndex()], self.against.currentData()
        others = [by for by in (PIXEL, LIGHT, TEMPERATURE, CYCLE) if by is not _AGAINST[against]]
        # Against the order of measuring, a line goes through the temperatures and the cycles.
        others = others[:2] if against == "step" else others
        pixels = PIXEL.values(self._steps) if against == "pixel" else []
        x_label, places = self._places(against, pixels)
        lines: dict[tuple[object, ...], list[tuple[float, float, bool]]] = defaultdict(list)
        firsts: dict[tuple[object, ...], Step] = {}
        for (step, entry, _, is_flagged), x in zip(self._rows, places, strict=True):
            value, _, determined = column.read(entry)
            if x is not None and value is not None and determined:
                line = step.measure, entry["direction"], *(by.of(step) for by in others)
                lines[line].append((x, value, is_flagged))
                firsts.setdefault(line, step)
        if not lines:
            self.say(f"No {column.name} yet")
            return
        family, traces = Family(self._steps, *others), []
        for line, step in firsts.items():
            tip = colours.in_words(step, others)
            traces += _traces(lines[line], family.colour(step), family.name(step), tip, not pixels)
        self._axes["bottom"].categorise(dict(enumerate(pixels)))
        log = "x" * (against == "light") + "y" * column.form.endswith("e")
        x_span = (-0.5, len(pixels) - 0.5) if pixels else None
        self.draw(traces, x_label, column.heading, log, (x_span, None))

    def _places(self, against: str, pixels: list[str]) -> tuple[str, list[float | None]]:
        """The label of the x axis, and where each row lies on it."""
        rows = self._rows
        if against == "pixel":
            order = {name: place for place, name in enumerate(pixels)}
            return "Pixel", [order.get(PIXEL.of(row.step)) for row in rows]
        if against == "time":
            x_label, seconds = time_axis(max((row.time_s for row in rows), default=0))
            return x_label, [row.time_s / seconds for row in rows]
        if against == "step":
            return "Step", [row.step.number for row in rows]
        column = results_table.IRRADIANCE if against == "light" else results_table.TEMPERATURE
        return column.heading, [column.read(row.entry)[0] or None for row in rows]

    def _choose(self) -> None:
        self._is_stale = True
        self.forget_zoom()
        self.refresh()


def _traces(
    points: list[tuple[float, float, bool]], colour: str, name: str, tip: str, is_joined: bool
) -> list[Trace]:
    x, y, flagged = np.array(sorted(points)).T
    sound = flagged == 0
    return [Trace(x, y, colour, "thin")] * is_joined + [
        Trace(
            x[sound],
            y[sound],
            colour,
            "dots" if len(x) > _MOST_MARKS else "marks",
            name,
            tips=[tip],
        ),
        Trace(x[~sound], y[~sound], colour, "rings", "" if sound.all() else "flagged", tips=[tip]),
    ]
