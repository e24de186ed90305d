"""The figure of a cell's diagnosis: what leads to Ea and to n, and where the efficiency goes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from jvlab.report.figures.colours import BLACK, BLUE, ORANGE, PALETTE
from jvlab.report.figures.description import Axis, Bar, Figure, Panel, Rule, Trace
from jvlab.report.figures.parts import figure_of, line, plot, points
from jvlab.report.findings import Entry, diagnosis_title
from jvlab.wording import plus_minus


def diagnosis_figure(diagnosis: Entry) -> Figure:
    panels = [panel(diagnosis) for panel in (voltages, idealities, losses)]
    return figure_of(diagnosis_title(diagnosis), panels)


def voltages(diagnosis: Entry) -> Panel:
    """Against whatever they are straight in, so that the lines lead to Ea."""
    traces, rules = [], []
    for look, found in enumerate(diagnosis["voltages"]):
        kelvin, fitted = np.array(found["temperature_K"]), np.array(found["fitted_V"])
        used, colour, method = kelvin >= found["range_K"][0], PALETTE[look], found["method"]
        along = 1000 * np.array(found["nkT_V"]) if found["nkT_V"] else kelvin
        ends = [0, along[used][0]], [found["ea_eV"], fitted[used][0]]
        lines = (
            line(along[used], fitted[used], f"{method}, fitted", colour),
            line(*ends, f"{method}, extrapolated", colour, "dotted"),
        )
        traces += [replace(trace, in_legend=False) for trace in lines]
        labels = [f"{each:.0f} K" for each in kelvin if found["nkT_V"]]
        traces.append(points(along, found["voltage_V"], look, method, labels=labels))
    if ea := diagnosis["ea_eV"]:
        said = f"Ea = {plus_minus(ea['value'], ea['uncertainty'], ' eV')}"
        x, y, error = np.array([[0.0], [ea["value"]], [ea["uncertainty"]]])
        traces.append(Trace(x, y, said, BLACK, None, "diamond", errors=error))
        if gap := diagnosis["band_gap_eV"]:
            rules.append(Rule("y", gap, "band gap"))
    x_label = "nkT/q (mV)" if any(each["nkT_V"] for each in diagnosis["voltages"]) else "T (K)"
    title, y_label = "Activation energy", "Junction voltage (V)"
    return plot(title, x_label, y_label, *traces, rules=rules, least_span=0 if rules else 0.1)


def idealities(diagnosis: Entry) -> Panel:
    traces = [
        points(found["temperature_K"], found["n"], look, found["method"])
        for look, found in enumerate(diagnosis["idealities"])
    ]
    return plot("Ideality", "T (K)", "n", *traces, least_span=0.3)


def losses(diagnosis: Entry) -> Panel | None:
    if not diagnosis["losses"]:
        return None
    steps = diagnosis["losses"]["steps"]
    what, label = ("efficiency", "Efficiency") if steps[0]["efficiency"] else ("ff", "FF")
    left = [100 * step[what] for step in steps]
    bars = [Bar(0, 0, left[0], f"{left[0]:.1f}", BLUE)]
    for row, (before, after) in enumerate(pairwise(left), 1):
        change = f"{round(after - before, 1):+.1f}".replace("-", "−")
        bars.append(Bar(row, after, before, "0.0" if change[1:] == "0.0" else change, ORANGE))
    bars.append(Bar(len(steps), 0, left[-1], f"{left[-1]:.1f}", BLUE))
    return Panel(
        "Losses",
        Axis(f"{label} (%)", limits=(0, 1.2 * max(left))),
        Axis("", categories=(*(step["loss"] for step in steps), "measured")),
        bars=tuple(bars),
    )
