"""The ideality factor along the curve, and by every method side by side."""

from jvlab.analysis.engine import Analysis
from jvlab.gui import theme, words
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.described import PanelChart
from jvlab.gui.widgets.parts import row, stack, text_area
from jvlab.gui.widgets.traces import Trace

_COLOURS = (theme.ORANGE, theme.GREEN, theme.PINK)
_METHODS = {
    "semilog": "Semilog slope",
    "corrected": "Corrected slope",
    "local": "Local n(V)",
    "modified_graphical": "Modified graphical",
    "lambert": "Lambert W",
    "jain_kapoor": "Jain and Kapoor",
    "knee": "Knee",
}


class Ideality(view.CurveView):
    def __init__(self) -> None:
        super().__init__()
        self.regions, self.local = Chart("Semilog", key_below=True), PanelChart()
        self.text = text_area()
        charts = row((self.regions, 1), (self.local, 1))
        self.setLayout(stack((charts, 6), (self.text, 5), margin=4))

    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        analysis = chosen.analysis
        found = analysis.ideality
        self.text.setHtml(_by_method(analysis) if found.arrays else "")
        if not found.arrays:
            for chart in (self.regions, self.local):
                chart.say("This curve gives no ideality factor. Its flags say why.")
            return
        a = view.values(found.arrays)
        voltage, total = a["voltage"], a["shifted_current"]
        forward = voltage > 0
        traces = [Trace(voltage[forward], total[forward], theme.GREY, "dots")]
        for number, (region, colour) in enumerate(zip(found.regions, _COLOURS, strict=False), 1):
            inside = (voltage >= region.window[0]) & (voltage <= region.window[1])
            traces.append(
                Trace(voltage[inside], total[inside], colour, "marks", f"region {number}")
            )
        j, unit = view.symbol_of(analysis), found.arrays["shifted_current"].unit
        self.regions.draw(traces, "V (V)", f"{j} + {j}sc ({unit})", "y")
        self.local.present(view.described(analysis, "Local ideality"))


def _by_method(analysis: Analysis) -> str:
    found, plots = analysis.ideality, analysis.four_plot.parameters
    regions = [
        f"Region {number}: {region.window[0]:.2f} to {region.window[1]:.2f} V"
        for number, region in enumerate(found.regions, 1)
    ]
    rows = [
        [name, *(words.quantity_html(region.n[method]) for region in found.regions)]
        for method, name in _METHODS.items()
        if any(region.n[method].value is not None for region in found.regions)
    ]
    whole = {
        f"Fit ({analysis.best_model or 'none'})": analysis.n,
        "dV/dJ plot": plots["n_dvdj"],
        "Semilog plot": plots["n_semilog"],
        "Phang": found.n_phang,
    }
    text = words.table_html(["n by region", *regions], rows) if regions else ""
    text += words.table_html(
        ["n of the whole curve", *whole], [["", *map(words.quantity_html, whole.values())]]
    )
    for number, region in enumerate(found.regions, 1):
        if region.flags:
            text += f"<p><b>Region {number}</b></p>{words.flags_html(region.flags)}"
    return text + words.flags_html(found.flags)
