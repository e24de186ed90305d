"""Where an axis puts each value, and its ticks."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jvlab.curve import Floats
from jvlab.report.figures.description import Axis
from jvlab.report.figures.parts import holding

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOCATOR = MaxNLocator(7, steps=[1, 2, 5, 10], min_n_ticks=3)
_FAR_OUTSIDE = 1e4  # lengths of the axis. The renderers overflow on much more


@dataclass(frozen=True)
class Scale:
    axis: Axis
    start: float  # in decades, if the axis is logarithmic
    end: float

    @classmethod
    def of(cls, axis: Axis, values: Floats, is_upright: bool) -> "Scale":
        if axis.categories:
            ends = -0.6, len(axis.categories) - 0.4
            return cls(axis, *(ends[::-1] if is_upright else ends))
        limits = np.array(axis.limits or holding(values, axis.log) or (1, 10))
        start, end = (np.log10(limits) if axis.log else limits).tolist()
        return cls(axis, start, end) if 0 < end - start < math.inf else cls(axis, 0, 1)

    def shares(self, values: ArrayLike) -> Floats:
        """From 0 at the start of the axis to 1 at its end."""
        at = np.asarray(values, float)
        at = np.log10(np.abs(at)) if self.axis.log else at
        shares = (np.where(np.isfinite(at), at, np.nan) - self.start) / (self.end - self.start)
        return shares.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE)

    def ticks(self) -> list[tuple[float, str]]:
        """Each as a share of the axis, with its label."""
        if self.axis.categories:
            values, labels = list[float](range(len(self.axis.categories))), self.axis.categories
            return list(zip(self.shares(values).tolist(), labels, strict=True))
        if self.axis.log:
            span = self.end - self.start
            decades = range(math.floor(self.end), math.floor(self.start) - 1, -math.ceil(span / 6))
            values = [k * 10.0**n for n in decades for k in ((1, 2, 5) if span < 2.3 else (1,))]
        else:
            values = list(_LOCATOR.tick_values(self.start, self.end))
        pairs = zip(self.shares(values).tolist(), values, strict=True)
        inside = [(share, value) for share, value in pairs if -1e-9 <= share <= 1 + 1e-9]
        if self.axis.log:
            return [(share, _power_of_ten(value)) for share, value in inside]
        return [(share, _number(value, values[1] - values[0])) for share, value in inside]


def _number(value: float, step: float) -> str:
    decimals = max(-math.floor(math.log10(step) + 1e-6), 0)
    value = round(value / step) * step + 0.0
    plain = f"{value:.{decimals}f}" if decimals <= 4 and abs(value) < 1e6 else f"{value:.5g}"
    return plain.replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def _power_of_ten(value: float) -> str:
    exponent = math.floor(math.log10(value) + 1e-9)
    if -2 <= exponent <= 3:
        return f"{value:g}"
    mantissa = f"{value / 10.0**exponent:.3g}·".removeprefix("1·")
    return f"{mantissa}10{str(exponent).translate(_SUPERSCRIPTS)}"
