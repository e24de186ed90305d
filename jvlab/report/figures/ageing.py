"""A cell's parameters against the time since its first measurement, with T80."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jvlab.report.figures import colours
from jvlab.report.figures.description import Figure, Panel, Rule, Trace
from jvlab.report.figures.parts import (
    QUANTITIES,
    figure_of,
    holding,
    line,
    plot,
    points,
    short_names,
    thinned,
)
from jvlab.report.findings import Entry

_TIME = "Time (h)"
_MOST_CIRCLES, _MOST_CELLS = 40, 12


def ageing_figure(history: Entry, title: str) -> Figure:
    rows = history["curves"]
    current = "jsc_mA_cm2" if any(row["jsc_mA_cm2"] for row in rows) else "isc_A"
    names = ["voc_V", current, "ff", "hysteresis_index", "n_semilog", "rs_ohm_cm2", "rsh_ohm_cm2"]
    rest = [_parameter(rows, name) for name in names]
    return figure_of(title, [performance(history), held(history), *rest])


def performance(history: Entry) -> Panel | None:
    if not (quantity := history["quantity"]):
        return None
    panel = _parameter(_to_its_end(history), quantity)
    return _with_t80(panel, history["t80"], QUANTITIES[quantity][1])


def held(history: Entry, name: str = "") -> Panel | None:
    """What the holds between the sweeps have recorded."""
    if not (holds := history["held"]):
        return None
    trace = line(holds["time_h"], holds["values"], name or "held", colours.BLUE)
    panel = plot("While held", _TIME, holds["label"], replace(trace, in_legend=bool(name)))
    return _with_t80(panel, holds["t80"], 1)


def all_cells(histories: Sequence[Entry]) -> Panel:
    """Each cell's performance as a share of its own first value."""
    known = [each for each in histories if each["t80"] and each["quantity"]]
    shown, traces = known[:_MOST_CELLS], []
    names = short_names([history["cell"] for history in shown])
    for history, name, colour in zip(shown, names, colours.distinct(len(shown)), strict=True):
        t80 = history["t80"]
        trace = _trace(_to_its_end(history), history["quantity"], 100 / t80["initial"])
        said = f"{name}: {t80['words']}"
        traces.append(replace(trace, name=said, colour=colour, in_legend=True))
    title = "Ageing" if shown == known else f"Ageing of {len(shown)} of the {len(known)} cells"
    panel = plot(title, _TIME, "Share of the first value (%)", *traces, rules=[Rule("y", 80)])
    return _reaching(panel, 80)


def _to_its_end(history: Entry) -> list[Entry]:
    """A failed cell has no last sweep to show that its power is gone."""
    failed_h = history["t80"] and history["t80"]["failed_h"]
    end = [{"time_h": failed_h, history["quantity"]: 0.0, "date": "failed"}] if failed_h else []
    return [*history["curves"], *end]


def _parameter(rows: Sequence[Entry], name: str) -> Panel:
    label, factor = QUANTITIES[name]
    return plot(label.partition(" (")[0], _TIME, label, _trace(rows, name, factor))


def _trace(rows: Sequence[Entry], name: str, factor: float) -> Trace:
    times, values = [row["time_h"] for row in rows], [row[name] for row in rows]
    trace = points(times, values, 0, "measured", factor, [row["date"] for row in rows])
    if len(trace.x) > _MOST_CIRCLES:
        x, y = thinned(trace.x, trace.y)
        trace = replace(trace, x=x, y=y, marker=None, labels=())
    return replace(trace, line="solid", in_legend=False)


def _with_t80(panel: Panel, t80: Entry | None, factor: float) -> Panel:
    if not t80:
        return panel
    threshold = 0.8 * factor * t80["initial"]
    rules = [Rule("y", threshold, f"80 % of the start: {t80['words']}")]
    if t80["reached"]:
        rules.append(Rule("x", t80["time_h"]))
    return _reaching(replace(panel, rules=tuple(rules)), threshold)


def _reaching(panel: Panel, level: float) -> Panel:
    limits = holding(np.concatenate([[level], *(trace.y for trace in panel.traces)]))
    return replace(panel, y=replace(panel.y, limits=limits))
