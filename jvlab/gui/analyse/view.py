"""What the views of one curve share."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtWidgets import QGridLayout, QWidget

from jvlab.analysis.engine import Analysis
from jvlab.analysis.units import Column, column
from jvlab.curve import Floats
from jvlab.gui import theme
from jvlab.gui.analyse.desk import Item
from jvlab.gui.widgets.chart import Chart
from jvlab.report.figures import catalogue
from jvlab.report.figures.description import Axis, Panel


class CurveView(QWidget):
    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        """`pair` holds the chosen curve and its partner, if it has one, with the light first."""
        raise NotImplementedError

    def forget_zoom(self) -> None:
        for chart in self.findChildren(Chart):
            chart.forget_zoom()


def two_by_two(*widgets: QWidget) -> QGridLayout:
    grid = QGridLayout()
    grid.setContentsMargins(4, 4, 4, 4)
    for place, widget in enumerate(widgets):
        grid.addWidget(widget, *divmod(place, 2))
        grid.setRowStretch(place // 2, 1)
        grid.setColumnStretch(place % 2, 1)
    return grid


def described(analysis: Analysis, title: str) -> Panel:
    """One plot of the curve's figure in the report. It is empty if the curve has no such plot."""
    found = (panel for panel in catalogue.of_curve(analysis).panels if panel.title == title)
    return next(found, Panel(title, Axis(""), Axis("")))


def values(arrays: Mapping[str, Column]) -> dict[str, Floats]:
    return {name: array.values for name, array in arrays.items()}


def current_of(analysis: Analysis) -> Column:
    return column(analysis.sweep, "current", analysis.sweep.current)


def symbol_of(analysis: Analysis) -> str:
    return "J" if analysis.sweep.mA_cm2 else "I"


def look_of(item: Item) -> tuple[str, str]:
    """Its name in a key, and its colour."""
    return (
        ("dark", theme.DARK)
        if item.tag.kind != "jsc-voc" and item.analysis.dark
        else ("light", theme.LIGHT)
    )


def in_like_units(chosen: Item, pair: list[Item]) -> list[Item]:
    unit = current_of(chosen.analysis).unit
    return [item for item in pair if current_of(item.analysis).unit == unit]


def photocurrent_of(analysis: Analysis) -> float:
    return 0.0 if analysis.dark else -float(np.min(current_of(analysis).values, initial=0))
