"""The figures that set cells side by side, and follow one over time."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from jvlab.report.figures.description import Figure, Panel, Trace
from jvlab.report.figures.parts import figure_of, line, plot, points
from jvlab.report.findings import Entry

# Each has its axis label, and the factor on its values.
_QUANTITIES = {
    "efficiency": ("Efficiency (%)", 100),
    "voc_V": ("Voc (V)", 1),
    "jsc_mA_cm2": ("Jsc (mA/cm²)", 1),
    "ff": ("FF (%)", 100),
    "n_semilog": ("n", 1),
    "rs_ohm_cm2": ("Rs (Ω·cm²)", 1),
    "j0_mA_cm2": ("J0 (mA/cm²)", 1),
}


def cells_figure(cells: Sequence[Entry]) -> Figure:
    panels = [_light_and_dark(cells, name) for name in ("n_semilog", "rs_ohm_cm2", "j0_mA_cm2")]
    return figure_of("Cells compared, by their four plots", panels)


def _equality(trace: Trace, name: str) -> Trace:
    both = np.r_[trace.x, trace.y]
    ends = [both.min(), both.max()] if len(both) else []
    return line(ends, ends, name)


def _light_and_dark(cells: Sequence[Entry], name: str) -> Panel:
    dark, label = [(cell["dark"] or {}).get(name) for cell in cells], _QUANTITIES[name][0]
    pairs = points(dark, [cell[name] for cell in cells], labels=[cell["cell"] for cell in cells])
    log = "xy" if name.startswith("j0") else ""
    traces = _equality(pairs, "equal"), pairs
    return plot("Light against dark", f"Dark {label}", f"Light {label}", *traces, log=log)


def ageing_figure(history: Entry) -> Figure:
    rows = history["curves"]
    dates = [datetime.fromisoformat(row["date"]).timestamp() for row in rows]
    hours = [(date - dates[0]) / 3600 for date in dates]
    panels = [
        plot("", "Time (h)", label, points(hours, [row[name] for row in rows], factor=factor))
        for name, (label, factor) in _QUANTITIES.items()
    ]
    return figure_of(f"{history['cell']}, over time", panels[:6])
