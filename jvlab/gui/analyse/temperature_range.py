"""A cell's curves along the temperature, with the range of its series as a band to drag."""

import re

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from jvlab.errors import ConfigError
from jvlab.gui import theme
from jvlab.gui.analyse.desk import Desk, Item
from jvlab.gui.analyse.fit_window import FitWindow, Scale
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.parts import button, label, row, stack
from jvlab.gui.widgets.traces import Trace
from jvlab.gui.widgets.typing_in import Box

_LEAST_SPAN_K = 3


class TemperatureRange(QWidget):
    refused = Signal(str)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._items: list[Item] = []
        self._whole = 0.0, 0.0
        self.chart = Chart("", is_bare=True)
        self.chart.setFixedHeight(62)
        self.chart.view.setMouseEnabled(False, False)
        self.window_K = FitWindow(self.chart, theme.BLUE)
        self.window_K.moved.connect(self._on_move)
        self.box = Box("Temperature range (K)")
        self.box.setToolTip("Such as 200 to 300. Or drag the edges of the band.")
        self.box.setFixedWidth(14 * self.fontMetrics().horizontalAdvance("0"))
        self.box.entered.connect(self._enter)
        self.reset = button(
            "Use all", self._reset, "Tick every curve of this cell, at any temperature"
        )
        typed = stack(label("Temperatures (K)", "heading"), self.box, None, spacing=2)
        self.setLayout(row(typed, (self.chart, 1), self.reset))

    def display(self, cell: str | None) -> None:
        desk = self._desk
        self._items = [item for item in desk.items.values() if item.tag.cell == cell]
        hands = [desk.hand(item.key) for item in self._items]
        saved = [hand.temperature_range_K for hand in hands if hand.temperature_range_K]
        kelvin = {
            item.key: item.tag.temperature_K for item in self._items if item.tag.temperature_K
        }
        self.reset.setEnabled(bool(saved) or any(hand.excluded for hand in hands))
        has_a_range = bool(kelvin) and max(kelvin.values()) - min(kelvin.values()) > _LEAST_SPAN_K
        self.setVisible(bool(kelvin) and (has_a_range or bool(saved)))
        if not kelvin:
            return
        least, most = min(kelvin.values()), max(kelvin.values())
        self._whole, margin = (least, most), max(0.03 * (most - least), 1)
        used = {t for key, t in kelvin.items() if key not in desk.left_out}
        unused = {*kelvin.values()} - used
        traces = [
            Trace([*unused], [0] * len(unused), theme.GREY, "rings"),
            Trace([*used], [0] * len(used), theme.BLUE, "marks"),
        ]
        ends = np.array([least - margin, most + margin])
        self.chart.draw(traces, "", "", spans=((ends[0], ends[1]), (-1, 1)))
        low, high = saved[-1] if saved else ends
        self.window_K.place(Scale(ends, ends, falls=False), (low, high), (0, 1))
        if not self.box.isModified():
            self.box.put(f"{low:g} to {high:g}" if saved else "", f"{least:.0f} to {most:.0f}")

    def _on_move(self, ends: tuple[float, float], dragging: bool) -> None:
        low, high = (round(end) for end in ends)
        self.box.put(f"{low} to {high}")
        if not dragging:
            is_all = low <= self._whole[0] and high >= self._whole[1]
            self._set(None if is_all else [float(low), float(max(high, low + 1))])

    def _enter(self, text: str) -> None:
        try:
            ends = (
                sorted(map(typing_in.number, re.split(r"\s*(?:to|:)\s*|\s+", text)))
                if text
                else None
            )
            self._set(ends)
        except (ValueError, ConfigError):
            self.box.mark(wrong=True)
            self.refused.emit(f"{text!r} is no range. Write two temperatures, as in 200 to 300")

    def _set(self, ends: list[float] | None) -> None:
        self._desk.choose([item.key for item in self._items], temperature_range_K=ends)

    def _reset(self) -> None:
        keys = [item.key for item in self._items]
        self._desk.choose(keys, temperature_range_K=None, excluded=False)
