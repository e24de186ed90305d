"""A cell that was held at one working point, against time."""

from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.described import Panels
from jvlab.gui.widgets.parts import stack
from jvlab.report.figures import catalogue


class Hold(view.CurveView):
    def __init__(self) -> None:
        super().__init__()
        self.panels = Panels()
        self.charts = self.panels.charts
        self.setLayout(stack(self.panels))

    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        self.panels.present(catalogue.of_curve(chosen.analysis).panels, columns=1)
