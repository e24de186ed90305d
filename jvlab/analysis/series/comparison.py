"""Cells side by side, by their four plots (Malladi, chapter 5)."""

import math
from collections.abc import Callable, Sequence

from jvlab.analysis import physics
from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.common import Entry, diode_of, figures_of
from jvlab.analysis.series.grouping import Tag


def compare_cells(
    tags: Sequence[Tag], partners: dict[int, int], load: Callable[[int], Analysis]
) -> list[Entry]:
    """Each cell is represented by its latest, brightest curve near room temperature."""
    lit = [place for place, tag in enumerate(tags) if tag.kind == "light" and not tag.is_spoilt]
    cells = []
    for places in grouping.by_key(lit, lambda place: tags[place].cell):
        alike = _at_standard_conditions(tags, places)
        latest = sorted(alike, key=lambda place: tags[place].date or "")[-1]
        dark = load(partners[latest]) if latest in partners else None
        cells.append(_cell(tags[latest].cell_name, load(latest), dark))
    return cells if len(cells) > 1 else []


def _at_standard_conditions(tags: Sequence[Tag], places: list[int]) -> list[int]:
    def from_room(together: list[int]) -> float:
        room = physics.STANDARD_TEMPERATURE_K
        return abs((tags[together[0]].temperature_K or room) - room)

    # A lab's room drifts by some kelvin from one day to the next.
    nearest = min(from_room([place]) for place in places)
    at_room = [place for place in places if from_room([place]) <= nearest + 5]
    brightest = grouping.by_level(tags, at_room, use_photocurrent=False)[-1]
    return [place for place in brightest if tags[place].direction == tags[brightest[-1]].direction]


def _cell(name: str, light: Analysis, dark: Analysis | None) -> Entry:
    diode, corners, checks = light.four_plot.diode, light.corners, light.four_plot.checks
    a, i0 = diode.a_semilog.value, diode.i0.value
    trusted = not light.four_plot.flags
    return {
        "cell": name,
        "name": light.curve.name,
        "date": light.curve.date,
        **figures_of(light),
        **diode_of(light),
        "ff_green": checks["ff_green"] if trusted else None,
        "ff_green_with_rs": checks["ff_green_with_rs"] if trusted else None,
        "voc_over_nvt": corners.voc_V / a if trusted and corners.voc_V and a else None,
        "log_jsc_over_j0": math.log(corners.isc) - math.log(i0)
        if trusted and corners.isc and i0
        else None,
        "dark": dark and diode_of(dark),
    }
