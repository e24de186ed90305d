"""Pieces that the descriptions share."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jvlab.analysis.physics import STANDARD_TEMPERATURE_K
from jvlab.curve import Floats
from jvlab.naming import without_common_part
from jvlab.report.figures.colours import GREY, PALETTE
from jvlab.report.figures.description import Axis, Figure, Line, Marker, Panel, Rule, Trace
from jvlab.report.findings import FIGURES
from jvlab.text import one_line

# Each has its axis label, and the factor on its values.
QUANTITIES = {
    **{name: (f"{label} ({unit})", factor) for name, (label, unit, factor, _) in FIGURES.items()},
    "hysteresis_index": ("Hysteresis index", 1),
    "n_semilog": ("n", 1),
    "rs_ohm_cm2": ("Rs (Ω·cm²)", 1),
    "rsh_ohm_cm2": ("Rsh (Ω·cm²)", 1),
    "j0_mA_cm2": ("J0 (mA/cm²)", 1),
}

_MOST_POINTS = 500
_SHORT_NAME, _LONGEST_NAME = 20, 150  # characters
_WORD_END = re.compile(r"(?<=[ _])(?=[^ _])")
_MARKERS: tuple[Marker, ...] = ("circle", "square", "diamond", "triangle")


def thinned(x: Floats, y: Floats, most: int = _MOST_POINTS) -> tuple[Floats, Floats]:
    """The ends, and the lowest and highest point of each stretch, so that no spike is lost."""
    if len(x) <= most:
        return x, y
    length = -(-2 * len(x) // (most - 2))
    stretches = np.pad(y, (0, -len(y) % length), "edge").reshape(-1, length)
    known, starts = np.isfinite(stretches), np.arange(0, len(y), length)
    lowest = starts + np.where(known, stretches, np.inf).argmin(axis=1)
    highest = starts + np.where(known, stretches, -np.inf).argmax(axis=1)
    kept = np.unique(np.r_[0, lowest, highest, len(y) - 1])
    return x[kept], y[kept]


def evenly(count: int, most: int) -> list[int]:
    """Some of the numbers below `count`, with the first and the last among them."""
    return [round(at) for at in np.linspace(0, count - 1, min(count, most))]


def line(
    x: ArrayLike, y: ArrayLike, name: str = "", colour: str = GREY, dashes: Line = "solid"
) -> Trace:
    return Trace(*thinned(np.asarray(x, float), np.asarray(y, float)), name, colour, dashes)


def points(
    x: Iterable[float | None],
    values: Iterable[Any],
    look: int = 0,
    name: str = "",
    factor: float = 1.0,
    labels: Sequence[str] = (),
) -> Trace:
    """`values` are numbers or quantities. Those that are unknown or undetermined are left out."""
    rows = []
    for number, (at, value) in enumerate(zip(x, values, strict=True)):
        if not isinstance(value, dict):
            rows.append((at, value, 0, number))
        elif value["determined"]:
            rows.append((at, value["value"], value["stderr"], number))
    known = np.array([row for row in rows if None not in row], dtype=float).reshape(-1, 4).T
    return Trace(
        known[0],
        known[1] * factor,
        name,
        PALETTE[look % len(PALETTE)],
        line=None,
        marker=_MARKERS[look % len(_MARKERS)],
        hollow=look > 0,
        errors=known[2] * abs(factor) if known[2].any() else None,
        labels=tuple(one_line(labels[int(number)]) for number in known[3] if labels),
    )


def plot(
    title: str,
    x_label: str,
    y_label: str,
    *traces: Trace,
    log: str = "",
    least_span: float = 0.1,
    rules: Sequence[Rule] = (),
) -> Panel:
    """`log` names the logarithmic axes.

    A linear y axis spans `least_span` of its values or more, lest noise pass for a trend.
    """
    drawn = tuple(trace for trace in traces if np.isfinite(trace.y).any())
    limits = None
    if drawn and "y" not in log:
        limits = at_least(least_span, np.concatenate([extent(trace) for trace in drawn]))
    x, y = Axis(x_label, "x" in log), Axis(y_label, "y" in log, limits)
    return Panel(title, x, y, drawn, tuple(rules))


def extent(trace: Trace) -> Floats:
    """Its y values, with the ends of their error bars."""
    if trace.errors is None:
        return trace.y
    return np.concatenate([trace.y, trace.y - trace.errors, trace.y + trace.errors])


def at_least(share: float, values: Floats) -> tuple[float, float] | None:
    """Limits that span a share of the values' size. None if the values span more by themselves."""
    low, high = holding(values) or (0, 0)
    wanted = share * abs(high + low) / 2
    return ((low + high - wanted) / 2, (low + high + wanted) / 2) if high - low < wanted else None


def holding(values: ArrayLike, log: bool = False) -> tuple[float, float] | None:
    """Limits with a margin. A logarithmic axis spans a factor of six at least."""
    known = np.asarray(values, float)
    known = np.log10(np.abs(known[known != 0])) if log else known
    known = known[np.isfinite(known)]
    if not len(known):
        return None
    low, high = float(known.min()), float(known.max())
    if log:
        margin = max(0.05 * (high - low), 0.39 - (high - low) / 2)
        return 10 ** max(low - margin, -307), 10 ** min(high + margin, 308)
    margin = 0.05 * (high - low) or 0.005 * abs(high) or 1
    return low - margin, high + margin


def figure_of(title: str, panels: Iterable[Panel | None]) -> Figure:
    """A panel that has found nothing to draw is dropped."""
    kept = not_empty(panels)
    columns = 4 if len(kept) in (4, 7, 8) or len(kept) > 9 else 3
    return Figure(one_line(title), tuple(kept), max(min(columns, len(kept)), 1))


def not_empty(panels: Iterable[Panel | None]) -> list[Panel]:
    return [panel for panel in panels if panel and not panel.is_empty]


def conditions(kelvin: float | None, mW_cm2: float | None) -> str:
    """Those that a reader would not assume, such as "at 200 K"."""
    said = [f"{kelvin:.0f} K"] if kelvin and abs(kelvin - STANDARD_TEMPERATURE_K) > 5 else []
    said += [f"{mW_cm2:.3g} mW/cm²"] if mW_cm2 and abs(mW_cm2 - 100) > 2 else []
    return f"at {' and '.join(said)}" if said else ""


def short_names(names: Sequence[str]) -> list[str]:
    """Long names lose the words at their ends that they all share."""
    is_long = max(map(len, names), default=0) > _SHORT_NAME
    return [*map(one_line, without_common_part(names) if is_long else names)]


def elided(names: Sequence[str], fits: Callable[[str], bool]) -> list[str]:
    """Of a name that does not fit, the words go first that the most other names also have."""
    split = [_WORD_END.split(name[:_LONGEST_NAME]) for name in names]
    shared = Counter(word for words in split for word in set(words))
    shown = []
    for name, words in zip(names, split, strict=True):
        inner = sorted(range(1, len(words) - 1), key=lambda n: (-shared[words[n]], -n))
        kept = list(words)
        for number in (*inner, 0) if len(words) > 1 else ():
            if len(name) <= _LONGEST_NAME and fits(name):
                break
            kept[number] = "…"
            name = re.sub("…+", "…", "".join(kept))
        name = name[:_LONGEST_NAME]
        while len(name) > 3 and not fits(name):
            cut = len(name) // 2
            name = f"{name[: cut - 1]}…{name[cut + 1 :]}"
        shown.append(name)
    return shown
