"""A hold's figure: what was followed, against time."""

import numpy as np
from matplotlib.figure import Figure

from jvlab.analysis.columns import column
from jvlab.analysis.engine import Analysis
from jvlab.analysis.holds import held_quantity, steady_part
from jvlab.report.style import BLUE, ORANGE


def hold_figure(analysis: Analysis) -> Figure:
    curve, sweep = analysis.curve, analysis.sweep
    values = held_quantity(curve)
    if curve.kind == "voc-hold":
        panels = {"Voc (V)": values}
    elif curve.kind == "jsc-hold":
        current = column(sweep, "current", values)
        panels = {f"{'Jsc' if sweep.mA_cm2 else 'Isc'} ({current.unit})": current.values}
    else:
        power = column(sweep, "power", values)
        panels = {f"Power ({power.unit})": power.values, "Voltage (V)": curve.voltage_V}
    time_s = np.arange(len(curve), dtype=float) if curve.time_s is None else curve.time_s
    figure = Figure(figsize=(12, 3.2), dpi=100, layout="constrained")
    figure.suptitle(curve.name[:150], x=0.06, ha="left", weight="bold")
    last = steady_part(curve)
    for axes, (label, y) in zip(
        figure.subplots(1, len(panels), squeeze=False).flat, panels.items(), strict=True
    ):
        axes.plot(time_s, y, color=BLUE, label="measured")
        axes.plot(time_s[last], y[last], color=ORANGE, label="averaged for the result")
        axes.set(xlabel="Reading" if curve.time_s is None else "Time (s)", ylabel=label)
        axes.legend()
    return figure
