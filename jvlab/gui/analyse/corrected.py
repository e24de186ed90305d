"""The J-V and power curves with Rs and G taken out, and what that does to the fill factor."""

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.gui import theme, words
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.chart import Chart, Span
from jvlab.gui.widgets.described import PanelChart
from jvlab.gui.widgets.parts import row, stack, text_area
from jvlab.gui.widgets.traces import Trace


class Corrected(view.CurveView):
    def __init__(self) -> None:
        super().__init__()
        self.current, self.power = PanelChart(), Chart("Power", key_below=True)
        self.text = text_area()
        self.setLayout(
            stack((row((self.current, 1), (self.power, 1)), 5), (self.text, 2), margin=4)
        )

    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        analysis = pair[0].analysis
        arrays = analysis.four_plot.arrays
        self.text.setHtml(_fill_factors(analysis) if arrays and not analysis.dark else "")
        if not arrays:
            for chart in (self.current, self.power):
                chart.say("This curve has no Rs and G to take out. Its flags say why.")
            return
        self.current.present(view.described(analysis, "Corrected curves"))
        if analysis.dark:
            self.power.say("A dark curve gives no power.")
            return
        a, comparison = view.values(arrays), analysis.dark_comparison
        junction_V = a["junction_voltage"]
        powers = [
            Trace(a["voltage"], a["power"], theme.BLUE, "dots", "measured"),
            Trace(junction_V, a["power_without_rs"], theme.ORANGE, "line", "without Rs"),
            Trace(junction_V, a["power_without_rs_and_g"], theme.GREEN, "line", "without Rs and G"),
        ]
        if comparison and (dark := view.values(comparison.arrays)):
            shifted = dark["shifted_voltage"], dark["shifted_power"]
            powers.append(Trace(*shifted, theme.GREY, "dashes", "dark, shifted"))
        voc = max(analysis.metrics.voc_V or 0, (comparison and comparison.shifted_voc_V) or 0)
        x_span: Span = (0, 1.05 * voc) if voc else None
        top = max(float(np.nanmax(np.asarray(trace.y))) for trace in powers)
        self.power.draw(powers, "V (V)", f"P ({arrays['power'].unit})", spans=(x_span, (0, top)))


def _fill_factors(analysis: Analysis) -> str:
    checks, dark = analysis.four_plot.checks, analysis.dark_comparison
    found = {
        "As measured": analysis.metrics.ff,
        "Without Rs": checks["ff_without_rs"],
        "Without Rs and G": checks["ff_without_rs_and_g"],
        "The dark curve without its Rs and G, shifted by Jsc": dark.shifted_ff if dark else None,
        "Green's formula, from Voc and n": checks["ff_green"],
        "Green's formula, with Rs": checks["ff_green_with_rs"],
    }
    rows = ([name, words.figure(value, ".1f", 100)] for name, value in found.items())
    return words.table_html(["Curve", "FF (%)"], rows)
