"""Cells side by side, and each cell over time (Malladi, chapter 5)."""

import math
from collections.abc import Callable, Sequence

from jvlab.analysis import physics
from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.common import Entry, as_json
from jvlab.analysis.series.grouping import Tag

_DIODE = ("n_semilog", "rs_ohm_cm2", "j0_mA_cm2")


def compare_cells(
    tags: Sequence[Tag], partners: dict[int, int], load: Callable[[int], Analysis]
) -> Entry:
    """Each cell is represented by its latest, brightest curve near room temperature."""
    lit = [place for place, tag in enumerate(tags) if tag.kind == "light" and not tag.is_spoilt]
    cells, ageing = [], []
    for places in grouping.by_key(lit, lambda place: tags[place].cell):
        alike = _at_standard_conditions(tags, places)
        alike.sort(key=lambda place: tags[place].date or "")
        dark = partners.get(alike[-1])
        cells.append(
            _cell(tags[alike[-1]].cell_name, load(alike[-1]), None if dark is None else load(dark))
        )
        dated = [place for place in alike if tags[place].date]
        if len({(tags[place].date or "")[:10] for place in dated}) > 1:
            history = [_moment(load(place)) for place in dated]
            ageing.append({"cell": tags[dated[0]].cell_name, "curves": history})
    result: Entry = as_json({"cells": cells if len(cells) > 1 else [], "ageing": ageing})
    return result


def _at_standard_conditions(tags: Sequence[Tag], places: list[int]) -> list[int]:
    def from_room(together: list[int]) -> float:
        room = physics.STANDARD_TEMPERATURE_K
        return abs((tags[together[0]].temperature_K or room) - room)

    # A lab's room drifts by some kelvin from one day to the next.
    nearest = min(from_room([place]) for place in places)
    at_room = [place for place in places if from_room([place]) <= nearest + 5]
    brightest = grouping.by_level(tags, at_room, use_photocurrent=False)[-1]
    return [place for place in brightest if tags[place].direction == tags[brightest[-1]].direction]


def _diode(curve: Analysis) -> dict[str, float | None]:
    found = curve.four_plot.parameters
    trusted = not curve.four_plot.flags
    return {
        name: found[name].value if trusted and found[name].determined else None for name in _DIODE
    }


def _moment(curve: Analysis) -> Entry:
    figures = {
        name: getattr(curve.metrics, name) for name in ("voc_V", "jsc_mA_cm2", "ff", "efficiency")
    }
    return {"name": curve.curve.name, "date": curve.curve.date, **figures, **_diode(curve)}


def _cell(name: str, light: Analysis, dark: Analysis | None) -> Entry:
    diode, corners, checks = light.four_plot.diode, light.corners, light.four_plot.checks
    a, i0 = diode.a_semilog.value, diode.i0.value
    trusted = not light.four_plot.flags
    return {
        "cell": name,
        **_moment(light),
        "ff_green": checks["ff_green"] if trusted else None,
        "ff_green_with_rs": checks["ff_green_with_rs"] if trusted else None,
        "voc_over_nvt": corners.voc_V / a if trusted and corners.voc_V and a else None,
        "log_jsc_over_j0": math.log(corners.isc) - math.log(i0)
        if trusted and corners.isc and i0
        else None,
        "dark": dark and _diode(dark),
    }
