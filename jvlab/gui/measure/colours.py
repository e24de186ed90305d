"""Colours for a family of curves, in the report's order: dark to light as the value rises."""

from collections.abc import Iterable

import pyqtgraph as pg

from jvlab.gui import theme

MOST_IN_A_KEY = 6


def by_value(values: Iterable[float | None], colour_map: str) -> dict[float | None, str]:
    ordered = sorted(set(values), key=lambda value: value or 0)
    if len(ordered) == 1:
        return {ordered[0]: theme.BLUE}
    scale = pg.colormap.get(colour_map)
    return {
        value: scale.map(0.85 * place / (len(ordered) - 1), "qcolor").name()
        for place, value in enumerate(ordered)
    }
