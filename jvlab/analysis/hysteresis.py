"""The hysteresis index of a forward and a reverse sweep."""

from collections.abc import Sequence
from dataclasses import replace

from jvlab.analysis.engine import Analysis
from jvlab.analysis.flags import flag
from jvlab.curve import CONDITIONS

# Beyond this, the direction changes the efficiency in its second digit.
_NOTABLE = 0.02


def with_hysteresis(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Pair neighbours in one file. The index is (Pmax reverse − Pmax forward) / Pmax reverse."""
    paired, place = list(analyses), 0
    while place < len(paired) - 1:
        index = _index(*paired[place : place + 2])
        if index is None:
            place += 1
            continue
        flags = (flag("hysteresis", index=index),) if abs(index) > _NOTABLE else ()
        paired[place : place + 2] = [
            replace(one, hysteresis_index=index, flags=(*one.flags, *flags))
            for one in paired[place : place + 2]
        ]
        place += 2
    return paired


def _index(*pair: Analysis) -> float | None:
    first, second = (one.curve for one in pair)
    if any(getattr(first, name) != getattr(second, name) for name in ("device", *CONDITIONS)):
        return None
    power = {one.direction: (one.corners.power or 0) * one.sweep.unit for one in pair}
    forward, reverse = power.get("forward"), power.get("reverse")
    return 1 - forward / reverse if forward and reverse else None
