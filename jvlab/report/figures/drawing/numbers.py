"""The numbers that a plot shows, as a CSV table with a row for each point."""

import codecs
from collections.abc import Iterator

import numpy as np

from jvlab.report.figures.description import Panel
from jvlab.report.tables import csv_bytes

_OF_A_BOX = ("low", "lower_quartile", "median", "upper_quartile", "high")


def numbers_csv(panel: Panel) -> bytes:
    # Excel takes a file for UTF-8 only by its byte-order mark.
    return codecs.BOM_UTF8 + csv_bytes(_bars(panel) if panel.bars else _points(panel))


def _bars(panel: Panel) -> Iterator[list[object]]:
    yield ["series", f"from, {panel.x.label}", f"to, {panel.x.label}", "label"]
    for bar in panel.bars:
        # A bar that stays at zero has only its text, which says why.
        ends = [float(bar.start), float(bar.end)] if bar.start or bar.end else [None, None]
        yield [panel.y.categories[bar.row], *ends, bar.text.lstrip("+")]


def _points(panel: Panel) -> Iterator[list[object]]:
    names = panel.x.categories
    yield ["series", panel.x.label or "group", panel.y.label, "uncertainty", "label"]
    for trace in panel.traces:
        for at in np.flatnonzero(np.isfinite(trace.x) & np.isfinite(trace.y)):
            x, error = float(trace.x[at]), None if trace.errors is None else float(trace.errors[at])
            label = trace.labels[at] if trace.labels else None
            yield [trace.name, names[round(x)] if names else x, float(trace.y[at]), error, label]
    for box in panel.boxes:
        for part in _OF_A_BOX:
            yield [part.replace("_", " "), names[box.column], getattr(box, part), None, None]
    for rule in panel.rules:
        if rule.name:
            x_y = [rule.value, None] if rule.axis == "x" else [None, rule.value]
            yield [rule.name, *x_y, None, None]
