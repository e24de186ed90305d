"""An axis with few, plain labels. On a logarithmic one the plotted values are exponents."""

import html
import math
from collections.abc import Mapping
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics

from jvlab.gui import theme
from jvlab.gui.widgets.eliding import elided

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WIDEST_NAME_PX = 170


class Axis(pg.AxisItem):
    def __init__(self, side: str) -> None:
        super().__init__(side, pen=theme.FAINT, textPen=theme.INK, maxTickLength=4)
        self.is_log = False
        self._name = ""
        self._categories: Mapping[float, str] = {}
        self._room_px = _WIDEST_NAME_PX
        self._least_gap_px = 27 if side == "left" else 50
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False)

    def name(self, text: str, is_log: bool) -> None:
        if (text, is_log) != (self._name, self.is_log):
            self._name, self.is_log = text, is_log
            self.setLabel(html.escape(text), color=theme.INK)
            self.resizeEvent()  # it centres the label

    def categorise(self, names: Mapping[float, str]) -> None:
        """Names at whole numbers, in place of the values."""
        if names != self._categories:
            self._categories, self.picture = names, None
            self.update()

    def reading(self, value: float) -> str:
        if self._categories:
            return self._categories.get(round(value), "")
        return f"{self._name}: {value:.5g}"

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        if self._categories:
            step_px = size / (high - low) if high > low else 0
            every = math.ceil((14 if self.orientation == "left" else 44) / max(step_px, 1e-3))
            if self.orientation == "bottom":
                self._room_px = int(every * step_px) - 6
            return [(1, [at for at in list(self._categories)[::every] if low <= at <= high])]
        most = max(size / self._least_gap_px, 2)
        if not self.is_log:
            ticks = _round_values(low, high, most)
            longest = max(map(len, self.tickStrings(ticks)), default=0)
            if self.orientation == "bottom" and longest > 5:
                ticks = _round_values(low, high, max(most * 5 / longest, 2))
            return [(1, ticks)]
        if high - low > 2.5 or abs(high) > 300:
            return [(1, _round_values(low, high, min(most, high - low)))]
        if high - low < 0.9:
            return [(1, [math.log10(v) for v in _round_values(10**low, 10**high, most / 1.6)])]
        decades = range(math.floor(low), math.ceil(high))
        steps = (1, 2, 5) if most > 3 * (high - low) else (1, 3)
        places = (decade + math.log10(step) for decade in decades for step in steps)
        return [(1, [place for place in places if low <= place <= high])]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        if self._categories:
            metrics, middle = QFontMetrics(self.font()), Qt.TextElideMode.ElideMiddle
            names = elided([self._categories[at] for at in values], metrics, self._room_px)
            return [metrics.elidedText(name, middle, self._room_px) for name in names]
        return [(_power(v) if self.is_log else f"{v:.7g}").replace("-", "−") for v in values]


def _round_values(low: float, high: float, most: float) -> list[float]:
    if not 0 < (least := (high - low) / most) < math.inf:
        return []
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * n for n in (1, 2, 5, 10) if decade * n >= least * (1 - 1e-9))
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _power(exponent: float) -> str:
    decade = math.floor(exponent + 1e-9)
    if -2 <= decade <= 3:
        return f"{10**exponent:.5g}"
    mantissa = f"{10 ** (exponent - decade):.3g}·".removeprefix("1·")
    return f"{mantissa}10{str(decade).translate(_SUPERSCRIPTS)}"
