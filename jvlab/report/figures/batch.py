"""A batch of cells: their J-V curves, their ranking, and box plots by group."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.report.figures import colours
from jvlab.report.figures.curves import overlay
from jvlab.report.figures.description import Axis, Bar, Box, Figure, Panel
from jvlab.report.figures.parts import (
    QUANTITIES,
    at_least,
    conditions,
    figure_of,
    points,
    short_names,
)
from jvlab.report.findings import Entry
from jvlab.report.topics import rows_drawn
from jvlab.text import one_line

_MOST_BARS, _MOST_GROUPS, _LEAST_FOR_A_BOX = 20, 16, 3
_OF_A_BOX = ("min", "q1", "median", "q3", "max")
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however many they are


def cell_names(comparison: Entry) -> list[str]:
    """Of each row of the ranking."""
    return short_names([row["cell"] for row in comparison["ranking"]])


def cell_colours(comparison: Entry) -> dict[int, str]:
    """By the row in the ranking, for the cells whose curves are drawn."""
    drawn = rows_drawn(comparison)
    return dict(zip(drawn, colours.distinct(len(drawn)), strict=True))


def jv_curves(comparison: Entry, curves: Sequence[Analysis]) -> Panel | None:
    """`curves` are those of `rows_drawn`."""
    rows, names, in_colours = (
        comparison["ranking"],
        cell_names(comparison),
        cell_colours(comparison),
    )
    if not (drawn := list(in_colours)):
        return None
    places = [rows[n]["place"] for n in drawn]
    panel = overlay(curves, [names[n] for n in drawn], places, list(in_colours.values()))
    which = f" of {len(drawn)} of the {len(rows)} cells" if len(drawn) < len(rows) else ""
    return replace(panel, title=panel.title + which, note=_conditions(comparison))


def ranking(comparison: Entry) -> Panel | None:
    if not (quantity := comparison["ranked_by"]):
        return None
    (label, factor), in_colours = QUANTITIES[quantity], cell_colours(comparison)
    rows, bars = comparison["ranking"][:_MOST_BARS], []
    for number, row in enumerate(rows):
        value = factor * row[quantity] if row["rank"] else 0.0
        why_not = "✖ failed" if row["working"] is False else "⚑ not ranked"
        text = f"{value:#.3g}".rstrip(".") if row["rank"] else why_not
        colour = in_colours.get(number, colours.PALE)
        bars.append(Bar(number, 0, value, text, colour, row["place"]))
    count = len(comparison["ranking"])
    return Panel(
        "Ranking" if count == len(rows) else f"The best {len(rows)} of {count} cells",
        Axis(
            f"{label} {_conditions(comparison)}".strip(),
            limits=(0, 1.25 * max(bar.end for bar in bars) or 1),
        ),
        Axis("", categories=tuple(cell_names(comparison)[: len(rows)])),
        bars=tuple(bars),
    )


def boxes_figure(comparison: Entry, grouping: Entry, title: str) -> Figure:
    return figure_of(title, [*box_plots(comparison, grouping).values(), _yield(grouping)])


def box_plots(comparison: Entry, grouping: Entry) -> dict[str, Panel]:
    """By the word for the quantity in a file's name."""
    has_area = any(group["statistics"]["jsc_mA_cm2"] for group in grouping["groups"])
    power = comparison["ranked_by"] or "efficiency"
    quantities = {
        "efficiency" if power == "efficiency" else "power": power,
        "voc": "voc_V",
        "jsc": "jsc_mA_cm2" if has_area else "isc_A",
        "ff": "ff",
        "hysteresis": "hysteresis_index",
    }
    panels = {word: _box_plot(comparison, grouping, name) for word, name in quantities.items()}
    return {word: panel for word, panel in panels.items() if not panel.is_empty}


def _box_plot(comparison: Entry, grouping: Entry, quantity: str) -> Panel:
    """The whiskers reach the lowest and the highest cell."""
    (label, factor), groups = QUANTITIES[quantity], grouping["groups"][:_MOST_GROUPS]
    boxes, traces = [], []
    for column, group in enumerate(groups):
        if not (found := group["statistics"][quantity]):
            continue
        colour = colours.PALETTE[column % len(colours.PALETTE)]
        if found["count"] >= _LEAST_FOR_A_BOX:
            boxes.append(Box(column, *(factor * found[name] for name in _OF_A_BOX)))
        rows = [row for n in group["rows"] if (row := comparison["ranking"][n])["rank"]]
        beside = 0.4 * ((np.arange(len(rows)) * _GOLDEN + 0.5) % 1 - 0.5)
        values, cells = [row[quantity] for row in rows], [row["cell"] for row in rows]
        dots = points(column + beside, values, 0, one_line(group["name"]), factor, cells)
        marker = "dot" if len(rows) > 30 else dots.marker
        traces.append(replace(dots, colour=colour, marker=marker, in_legend=False))
    limits = at_least(0.05, np.concatenate([[], *(trace.y for trace in traces)]))
    counted = [
        f"{name} ({group['working']}/{group['cells']})"
        for name, group in zip(_group_names(grouping), groups, strict=True)
    ]
    x = Axis(f"{_heading(grouping)} (working/all cells)", categories=tuple(counted))
    title = label.partition(" (")[0]
    return Panel(
        title,
        x,
        Axis(f"{label} {_conditions(comparison)}".strip(), limits=limits),
        tuple(traces),
        boxes=tuple(boxes),
    )


def _yield(grouping: Entry) -> Panel:
    bars = [
        Bar(row, 0, 100 * group["working"] / group["cells"], "{working}/{cells}".format(**group))
        for row, group in enumerate(grouping["groups"][:_MOST_GROUPS])
        if group["cells"]
    ]
    y = Axis("", categories=tuple(_group_names(grouping)))
    return Panel(
        "Yield",
        Axis("Working cells (%)", limits=(0, 119)),
        y,
        bars=tuple(bars),
    )


def _conditions(comparison: Entry) -> str:
    usual = comparison["conditions"]
    return conditions(usual["temperature_K"], usual["irradiance_mW_cm2"])


def _group_names(grouping: Entry) -> list[str]:
    return short_names([group["name"] for group in grouping["groups"]])[:_MOST_GROUPS]


def _heading(grouping: Entry) -> str:
    by, count = one_line(grouping["by"]), len(grouping["groups"])
    by = by.capitalize() if by in ("sample", "folder") else by
    return by if count <= _MOST_GROUPS else f"{by}, first {_MOST_GROUPS} of {count}"
