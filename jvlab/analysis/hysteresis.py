"""The hysteresis index of a forward and a reverse sweep."""

import math
from collections.abc import Sequence
from dataclasses import replace

from jvlab.analysis.engine import Analysis
from jvlab.analysis.flags import flag
from jvlab.curve import Curve

# Beyond this, the direction changes the efficiency in its second digit.
_NOTABLE = 0.02


def with_hysteresis(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Pair each sweep with the same cell's next one in the file, if that runs the other way.

    The index is (Pmax reverse − Pmax forward) / Pmax reverse.
    """
    paired, waiting = list(analyses), dict[object, int]()
    for place, one in enumerate(analyses):
        curve = one.curve
        cell = curve.sample, curve.pixel, curve.device, curve.area_cm2, curve.cells, one.dark
        before = waiting.pop(cell, None)
        index = None if before is None else _index(analyses[before], one)
        if before is None or index is None:
            waiting[cell] = place
            continue
        flags = (flag("hysteresis", index=index),) if abs(index) > _NOTABLE else ()
        for at in (before, place):
            paired[at] = replace(paired[at], hysteresis_index=index, flags=paired[at].flags + flags)
    return paired


def _index(*pair: Analysis) -> float | None:
    if not _under_like_conditions(*(one.curve for one in pair)):
        return None
    power = {one.direction: (one.corners.power or 0) * one.sweep.unit for one in pair}
    forward, reverse = power.get("forward"), power.get("reverse")
    return 1 - forward / reverse if forward and reverse else None


def _under_like_conditions(first: Curve, second: Curve) -> bool:
    """Logged values are never quite equal."""
    return math.isclose(
        first.temperature_K or 0, second.temperature_K or 0, abs_tol=1.5
    ) and math.isclose(first.irradiance_mW_cm2 or 0, second.irradiance_mW_cm2 or 0, rel_tol=0.01)
