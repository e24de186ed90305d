"""A cell that was held at one working point, against time."""

import numpy as np

from jvlab.analysis.holds import plotted_columns, steady_part
from jvlab.gui import theme
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.chart import Chart
from jvlab.gui.widgets.parts import stack
from jvlab.gui.widgets.traces import Trace


class Hold(view.CurveView):
    def __init__(self) -> None:
        super().__init__()
        self.charts = [Chart("", least_span=0.01) for _ in range(2)]
        self.setLayout(stack(*((chart, 1) for chart in self.charts), margin=4))

    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        curve, columns = chosen.analysis.curve, plotted_columns(chosen.analysis.sweep)
        time = np.arange(len(curve)) if curve.time_s is None else curve.time_s
        last = steady_part(curve)
        self.charts[1].setVisible(len(columns) > 1)
        for chart, (name, values) in zip(self.charts, columns.items(), strict=False):
            traces = [
                Trace(time, values, theme.BLUE, "thin", "measured"),
                Trace(time[last], values[last], theme.ORANGE, "line", "averaged for the result"),
            ]
            chart.retitle(name.partition(" (")[0])
            chart.draw(traces, "Reading" if curve.time_s is None else "Time (s)", name)
