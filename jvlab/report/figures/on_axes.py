"""Draw a panel on Matplotlib's own Axes, which its user can go on to change."""

from typing import Any

import matplotlib
import numpy as np

from jvlab.report.figures.description import Axis, Panel, Trace
from jvlab.report.figures.parts import elided

_MARKERS = {"dot": ".", "circle": "o", "square": "s", "diamond": "D", "triangle": "^", None: ""}
_SIDE_BY_SIDE, _LONGEST = 36, 26  # characters


def draw(panel: Panel, axes: Any) -> None:
    for bar in panel.bars:
        axes.barh(bar.row, bar.end - bar.start, 0.6, left=bar.start, color=bar.colour)
        axes.text(max(bar.start, bar.end), bar.row, f" {_plain(bar.text)}", va="center")
    for trace in (*(box.outline() for box in panel.boxes), *panel.traces):
        _trace(trace, panel, axes)
    for rule in panel.rules:
        if rule.value or not getattr(panel, rule.axis).log:
            across = axes.axvline if rule.axis == "x" else axes.axhline
            dashes = "--" if rule.name else "-"
            across(rule.value, color=rule.colour, lw=0.6, ls=dashes, label=_plain(rule.name))
    _axis(panel.x, "x", axes)
    _axis(panel.y, "y", axes)
    axes.set_title(_plain(panel.title))
    if panel.note:
        axes.text(0.04, 0.96, _plain(panel.note), va="top", transform=axes.transAxes)
    if axes.get_legend_handles_labels()[1]:
        axes.legend()


def _trace(trace: Trace, panel: Panel, axes: Any) -> None:
    x, y = (
        np.where(values == 0, np.nan, np.abs(values)) if axis.log else values
        for axis, values in ((panel.x, trace.x), (panel.y, trace.y))
    )
    if trace.errors is not None:
        axes.errorbar(x, y, trace.errors, fmt="none", color=trace.colour, elinewidth=0.8)
    axes.plot(
        x,
        y,
        color=trace.colour,
        linestyle=trace.line or "none",
        marker=_MARKERS[trace.marker],
        markerfacecolor="none" if trace.hollow else trace.colour,
        label=_plain(trace.name) if trace.in_legend else "",
    )


def _axis(axis: Axis, which: str, axes: Any) -> None:
    axes.set(**{f"{which}label": _plain(axis.label)})
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
    if axis.categories:
        labels = [*map(_plain, elided(axis.categories, lambda name: len(name) <= _LONGEST))]
        is_crowded = which == "x" and len(labels) * max(map(len, labels)) > _SIDE_BY_SIDE
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        getattr(axes, f"set_{which}ticks")(range(len(labels)), labels, **slant)
        ends = -0.6, len(labels) - 0.4
        axes.set(**{f"{which}lim": ends if which == "x" else ends[::-1]})
    if axis.limits:
        axes.set(**{f"{which}lim": axis.limits})


def _plain(text: str) -> str:
    """Matplotlib takes dollar signs for maths, and hides a label that begins with an underscore."""
    text = text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text
    return ("\u200b" if text.startswith("_") else "") + text
