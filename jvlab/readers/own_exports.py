"""Read back the tidy table that `jvlab export` writes, as CSV or in a workbook."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from jvlab.curve import CONDITIONS, Curve
from jvlab.readers import limits, numbers
from jvlab.readers.blocks import Row
from jvlab.readers.conditions.facts import direction_in
from jvlab.readers.conditions.names import without_direction

_CURRENTS = ("current_A", "current_density_mA_cm2", "current_unscaled")
_NEEDED = {"curve", "name", "sample", "dark", "direction", "voltage_V", *_CURRENTS}


def is_export(first_row: Row) -> bool:
    return _NEEDED.issubset(first_row)


def exported_curves(
    headings: Row, rows: Iterable[Row], decimal: str, source: str
) -> tuple[list[Curve], list[str]]:
    """The sweeps, and the names of the other entries: the table does not give their kind."""
    curves, others = list[Curve](), []
    points = (dict(zip(headings, row, strict=False)) for row in rows if any(row))
    for _, group in itertools.groupby(points, lambda point: point.get("curve")):
        limits.check_curves(len(curves) + 1)
        own = list(group)
        if own[0].get("dark"):
            curves.append(_curve(own, decimal, source))
        else:
            others.append(own[0].get("name", ""))
    return curves, others


def _curve(points: list[dict[str, str]], decimal: str, source: str) -> Curve:
    first = points[0]
    columns: dict[str, Any] = {
        name: np.array([numbers.parse(p.get(name, ""), decimal) for p in points], dtype=float)
        for name in ("voltage_V", *_CURRENTS, "time_s", "compliance", "overflow")
    }
    filled = [name for name, values in columns.items() if not np.isnan(values).all()]
    current = next((name for name in _CURRENTS if name in filled), _CURRENTS[0])
    kept = {"voltage_V", current, *(name for name in filled if name not in _CURRENTS)}
    stated = {name: numbers.parse(first.get(name, ""), decimal) for name in CONDITIONS[:3]}
    said: dict[str, Any] = {name: value for name, value in stated.items() if value is not None}
    origins = dict.fromkeys(said, "column")
    said |= {"direction": first["direction"] or None} | {name: columns[name] for name in kept}
    # Without a sample, only the name tells one cell from another.
    cell = re.sub(r" #\d+$", "", without_direction(first["name"]))
    is_one_cell = first["sample"] and not direction_in(first["name"])
    return Curve(
        **said,
        name=first["name"],
        sample=first["sample"],
        pixel=first.get("pixel"),
        device="" if is_one_cell or first.get("pixel") else cell,
        source=source,
        origins=origins,
    )
