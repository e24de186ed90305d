"""An axis with few, plain labels. On a logarithmic one the plotted values are exponents."""

import math
from typing import Any

import pyqtgraph as pg

from jvlab.gui import theme

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Axis(pg.AxisItem):
    def __init__(self, side: str) -> None:
        super().__init__(side, pen=theme.FAINT, textPen=theme.INK, maxTickLength=4)
        self.is_log = False
        self._least_gap_px = 27 if side == "left" else 50
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False)

    def name(self, text: str, is_log: bool) -> None:
        if (text, is_log) != (self.labelText, self.is_log):
            self.is_log = is_log
            self.setLabel(text, color=theme.INK)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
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
