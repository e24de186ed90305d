"""A figure as data. The report, the figure files and the window all draw from this.

Every text is plain text, and may hold a sample's name: a renderer escapes it for its own markup.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from jvlab.curve import Floats
from jvlab.report.figures.colours import BLUE, GREY

Line = Literal["solid", "dashed", "dotted"]
# A dot is one of a sweep's many readings. The other markers are larger.
Marker = Literal["dot", "circle", "square", "diamond", "triangle"]


@dataclass(frozen=True)
class Axis:
    """A logarithmic axis shows the size of each value, whatever its sign, and leaves out zeros."""

    label: str
    log: bool = False
    limits: tuple[float, float] | None = None  # in the values' own units; None holds everything
    switchable: bool = False  # offer the other scale too; `limits` do not hold for that one
    categories: tuple[str, ...] = ()  # the ticks, at 0, 1, 2 and so on. On y, 0 is at the top


@dataclass(frozen=True, eq=False)
class Trace:
    """A line, points, or both. NaN makes a gap."""

    x: Floats
    y: Floats
    name: str = ""
    colour: str = BLUE  # "#rrggbb"
    line: Line | None = "solid"
    marker: Marker | None = None
    hollow: bool = False
    errors: Floats | None = None  # of y, one standard error each way
    labels: tuple[str, ...] = ()  # one for each point, shown under the pointer
    place: int | None = None  # of its curve, in the results
    in_legend: bool = True  # if it has a name


@dataclass(frozen=True)
class Rule:
    """A thin reference line across the panel. With a name, it is dashed and in the legend."""

    axis: Literal["x", "y"]
    value: float
    name: str = ""
    colour: str = GREY


@dataclass(frozen=True)
class Bar:
    """It lies along x, in a row of the y axis's categories, with `text` beyond its right end."""

    row: int
    start: float
    end: float
    text: str = ""
    colour: str = BLUE
    place: int | None = None


@dataclass(frozen=True)
class Box:
    """It stands in a column of the x axis's categories. Its points are a Trace of their own."""

    column: int
    low: float
    lower_quartile: float
    median: float
    upper_quartile: float
    high: float
    colour: str = GREY

    def outline(self) -> Trace:
        """The box, its median and its whiskers as one line, for a renderer that has no boxes."""
        middle, left, right = (self.column + shift for shift in (0, -0.3, 0.3))
        bottom, top, gap = self.lower_quartile, self.upper_quartile, (np.nan, np.nan)
        corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom), gap]
        corners += [(left, self.median), (right, self.median), gap]
        corners += [(middle, self.low), (middle, bottom), gap, (middle, top), (middle, self.high)]
        x, y = np.array(corners).T
        return Trace(x, y, colour=self.colour)


@dataclass(frozen=True)
class Panel:
    """One plot. The bars and boxes lie under the traces, which are drawn in their order."""

    title: str
    x: Axis
    y: Axis
    traces: tuple[Trace, ...] = ()
    rules: tuple[Rule, ...] = ()
    bars: tuple[Bar, ...] = ()
    boxes: tuple[Box, ...] = ()
    note: str = ""  # a few short lines, in the top left corner

    @property
    def is_empty(self) -> bool:
        return not (self.traces or self.bars or self.boxes)

    def switched(self) -> "Panel":
        """With the other scale on y."""
        return replace(self, y=replace(self.y, log=not self.y.log, limits=None))


@dataclass(frozen=True)
class Figure:
    title: str
    panels: tuple[Panel, ...]
    columns: int = 3  # where there is room for them
