"""Plain text files with a voltage column and a current column."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from jvlab.curve import Curve
from jvlab.errors import ReadError
from jvlab.readers import units
from jvlab.text import decode


def read_two_columns(path: Path, current_unit: str | None = None) -> Curve:
    lines = [line for line in decode(path.read_bytes(), "cp1252").split("\n") if line.strip()]
    tables = [[_fields(line, separator) for line in lines] for separator in ";\t, "]
    table = max(tables, key=lambda rows: sum(_pair(row) is not None for row in rows))
    pairs = [_pair(row) for row in table]
    rows = [number for number, pair in enumerate(pairs) if pair is not None]
    if len(rows) < 2:
        raise ReadError("it does not hold two columns of numbers, voltage and current")
    if len(rows) != rows[-1] - rows[0] + 1:
        broken = next(n for n in range(rows[0], rows[-1]) if pairs[n] is None)
        raise ReadError(f"the line {lines[broken][:60]!r} is not a voltage and a current")
    first, second = np.array([pairs[number] for number in rows]).T
    header = table[rows[0] - 1] if rows[0] and len(table[rows[0] - 1]) == 2 else ["", ""]
    if re.match("i|j|curr", header[0].lower()):
        first, second, header = second, first, header[::-1]
    voltage = first * (units.volts(_unit_of(header[0])) or 1)
    unit = units.current_unit(current_unit or _unit_of(header[1]))
    labels: dict[str, Any] = {"name": path.stem, "source": str(path)}
    if unit is None:
        return Curve(voltage, current_unscaled=second, **labels)
    if unit.is_density:
        return Curve(voltage, current_density_mA_cm2=second * unit.factor, **labels)
    return Curve(voltage, second * unit.factor, **labels)


def _fields(line: str, separator: str) -> list[str]:
    fields = next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
    return [field.strip() for field in fields if field.strip()]


def _pair(fields: list[str]) -> tuple[float, float] | None:
    try:
        first, second = (float(units.plain(field).replace(",", ".")) for field in fields)
    except ValueError:
        return None
    return first, second


def _unit_of(heading: str) -> str:
    match = re.search(r"[(\[](.*)[)\]]", heading) or re.search(r"[/_ ](.*)", heading)
    return match[1] if match else ""
