"""The circuits fitted to a curve, their residuals and their parameters."""

from dataclasses import replace

import numpy as np

from jvlab.analysis.circuits.equations import SIMPLE
from jvlab.analysis.engine import Analysis
from jvlab.curve import Flag
from jvlab.gui import theme, words
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.parts import row, stack, text_area
from jvlab.gui.widgets.traces import Trace

_COLOURS = dict(zip(SIMPLE, (theme.ORANGE, theme.GREEN, theme.PINK), strict=True))
# Each row's name, and the parameters that may fill it.
_PER_AREA = {
    "Jph (mA/cm²)": ("jph_mA_cm2",),
    "J0, J01 (mA/cm²)": ("j0_mA_cm2", "j01_mA_cm2"),
    "n, n1": ("n", "n1"),
    "J02 (mA/cm²)": ("j02_mA_cm2",),
    "n2": ("n2",),
    "Rs (Ω·cm²)": ("rs_ohm_cm2",),
    "Rs2 (Ω·cm²)": ("rs2_ohm_cm2",),
    "Rsh (Ω·cm²)": ("rsh_ohm_cm2",),
    "Leakage at 1 V (mA/cm²)": ("j_leak_mA_cm2",),
    "Back diode's J0 (mA/cm²)": ("j_back_mA_cm2",),
    "Back diode's shunt (Ω·cm²)": ("r_back_ohm_cm2",),
    "Nonlinear Rs, onset (mA/cm²)": ("j_nonlinear_mA_cm2",),
}
_WHOLE = {
    "Iph (A)": ("iph_A",),
    "I0, I01 (A)": ("i0_A", "i01_A"),
    "n, n1": ("n", "n1"),
    "I02 (A)": ("i02_A",),
    "n2": ("n2",),
    "Rs (Ω)": ("rs_ohm",),
    "Rs2 (Ω)": ("rs2_ohm",),
    "Rsh (Ω)": ("rsh_ohm",),
    "Leakage at 1 V (A)": ("i_leak_A",),
    "Back diode's I0 (A)": ("i_back_A",),
    "Back diode's shunt (Ω)": ("r_back_ohm",),
    "Nonlinear Rs, onset (A)": ("i_nonlinear_A",),
}
_EITHER = {
    "Leakage's exponent": ("leak_exponent",),
    "Back diode's n": ("n_back",),
    "Nonlinear Rs, scale (V)": ("nonlinear_V",),
    "Drift length / thickness": ("collection_ratio",),
    "Collection ends at (V)": ("collection_V",),
}


class CircuitFits(view.CurveView):
    def __init__(self) -> None:
        super().__init__()
        self.fits, self.residuals = Chart("Fits"), Chart("Residuals")
        self.text = text_area()
        charts = row((self.fits, 1), (self.residuals, 1))
        self.setLayout(stack((charts, 6), (self.text, 5), margin=4))

    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        analysis = chosen.analysis
        fitted = {model: view.values(f.arrays) for model, f in analysis.fits.items() if f.arrays}
        self.text.setHtml(_parameters(analysis) if fitted else "")
        if not fitted:
            why = next(iter(analysis.fits.values())).withheld
            for chart in (self.fits, self.residuals):
                chart.say(f"No circuit was fitted to this curve. {why}")
            return
        current, voltage = view.current_of(analysis), analysis.sweep.voltage
        size = np.abs(current.values)
        lines = [Trace(voltage, size, theme.GREY, "dots", "measured")]
        misses = [Trace(voltage[[0, -1]], [0, 0], theme.FAINT, "thin")]
        for model, a in fitted.items():
            name = model.removesuffix("-two-diode") if model in SIMPLE else "with elements"
            colour = _COLOURS.get(model, theme.BLUE)
            lines.append(Trace(voltage, np.abs(a["model_current"]), colour, "line", name))
            misses.append(Trace(voltage, a["residual"], colour, "dots", name))
        # The dip at a zero crossing is as deep as chance makes it.
        span = float(np.percentile(size, 2) or np.median(size)), float(size.max())
        y_label = f"|{view.symbol_of(analysis)}| ({current.unit})"
        self.fits.draw(lines, "V (V)", y_label, "y", (None, span))
        self.residuals.draw(misses, "V (V)", f"data − fit ({current.unit})")


def _parameters(analysis: Analysis) -> str:
    fits = analysis.fits
    rows = [
        [name]
        + [
            words.quantity_html(next((f.parameters[k] for k in keys if k in f.parameters), None))
            for f in fits.values()
        ]
        for name, keys in ((_PER_AREA if analysis.sweep.mA_cm2 else _WHOLE) | _EITHER).items()
        if any(key in fit.parameters for key in keys for fit in fits.values())
    ]
    rows.append(["Misfit (%)", *(words.figure(fit.misfit, ".2g", 100) for fit in fits.values())])
    headings = [f"{model}{' (best)' * (model == analysis.best_model)}" for model in fits]
    doubts: dict[Flag, list[str]] = {}
    for model, fit in fits.items():
        for raised in (each for each in fit.flags if each not in analysis.sweep.flags):
            doubts.setdefault(raised, []).append(model)
    own = [
        replace(raised, message=f"{', '.join(of)}: {raised.message}")
        for raised, of in doubts.items()
    ]
    return words.table_html(["", *headings], rows) + words.flags_html(own)
