"""The CSV tables: a summary row, the points, and every computed column of a curve."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jvlab.analysis.engine import Analysis

_ROWS_AT_ONCE = 4096  # as Python objects, the points of a long hold would fill the memory
_CONDITIONS = (
    "source",
    "name",
    "sample",
    "date",
    "simulated",
    "dark",
    "direction",
    "points",
    "area_cm2",
    "temperature_K",
    "irradiance_mW_cm2",
)
_METRICS = ("voc_V", "isc_A", "jsc_mA_cm2", "vmp_V", "pmax_W", "ff", "efficiency")
_FIRST_DIODE = {"n": "n1", "i0_A": "i01_A", "j0_mA_cm2": "j01_mA_cm2"}
_CIRCUIT = ("n", "i0_A", "j0_mA_cm2", "rs_ohm", "rs_ohm_cm2", "rsh_ohm", "rsh_ohm_cm2")
_FOUR_PLOT = ("g_mS_cm2", "rs_ohm_cm2", "n_dvdj", "n_semilog", "j0_mA_cm2")
_QUANTITIES = (*_CIRCUIT, *(f"four_plot_{name}" for name in _FOUR_PLOT))
SUMMARY_COLUMNS = (
    *_CONDITIONS,
    *_METRICS,
    *(column for name in _QUANTITIES for column in (name, f"{name}_stderr")),
    "best_model",
    "flags",
    "kind",
    "hysteresis_index",
    "pixel",
)
CONDITION_COLUMNS = (
    "name",
    "sample",
    "dark",
    "direction",
    "area_cm2",
    "temperature_K",
    "irradiance_mW_cm2",
)
POINT_COLUMNS = (
    "time_s",
    "voltage_V",
    "current_A",
    "current_density_mA_cm2",
    "current_unscaled",
    "compliance",
    "overflow",
)


def circuit_value(fit: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """Of two diodes, the first stands in for the one."""
    found = fit["parameters"]
    return found.get(name) or found.get(_FIRST_DIODE.get(name)) or {}


def summary_row(entry: Mapping[str, Any]) -> dict[str, object]:
    row = {name: entry[name] for name in _CONDITIONS} | {
        name: entry["metrics"][name] for name in _METRICS
    }
    # Earlier versions, whose tables must still be recognised, showed the one-diode fit.
    model = entry["best_model"] if "n" in entry else "one-diode"
    fit = entry["fits"].get(model, {"parameters": {}, "flags": []})
    quantities = [circuit_value(fit, name) for name in _CIRCUIT]
    quantities += [entry["four_plot"][name] for name in _FOUR_PLOT]
    for name, quantity in zip(_QUANTITIES, quantities, strict=True):
        row |= {name: quantity.get("value"), f"{name}_stderr": quantity.get("stderr")}
    codes = dict.fromkeys(raised["code"] for raised in (*entry["flags"], *fit["flags"]))
    row |= {"best_model": entry["best_model"], "flags": " ".join(codes)}
    return row | {name: entry.get(name) for name in ("kind", "hysteresis_index", "pixel")}


def points_csv(analysis: Analysis) -> bytes:
    """As they were read: in the order measured, with their own signs, and none left out."""
    curve, area = analysis.curve, analysis.curve.area_cm2
    found = {name: getattr(curve, name) for name in POINT_COLUMNS}
    with np.errstate(all="ignore"):
        if area and curve.current_A is not None:
            found["current_density_mA_cm2"] = curve.current_A / area * 1000
        elif area and curve.current_density_mA_cm2 is not None:
            found["current_A"] = curve.current_density_mA_cm2 * area / 1000
    present = {name: values * 1 for name, values in found.items() if values is not None}
    pieces = [csv_bytes([present])]
    for start in range(0, len(curve), _ROWS_AT_ONCE):
        columns = [values[start : start + _ROWS_AT_ONCE].tolist() for values in present.values()]
        pieces.append(csv_bytes(zip(*columns, strict=True)))
    return b"".join(pieces)


def columns_csv(analysis: Analysis) -> bytes:
    """Every column of the four plots, and the local ideality. It is empty where they have none."""
    arrays = analysis.four_plot.arrays | analysis.ideality.arrays
    if not arrays:
        return b""
    headings = [f"{name} ({array.unit})" if array.unit else name for name, array in arrays.items()]
    plain = [h.replace("²", "2").replace("Ω·", "ohm ").replace("Ω", "ohm") for h in headings]
    buffer = io.StringIO()
    np.savetxt(buffer, np.array([array.values for array in arrays.values()]).T, "%.9g", ",", "\r\n")
    body = buffer.getvalue().replace("-inf", "").replace("inf", "").replace("nan", "")
    return csv_bytes([plain]) + body.encode("ascii")


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    buffer = io.StringIO(newline="")
    csv.writer(buffer).writerows([_cell(value) for value in row] for row in rows)
    return buffer.getvalue().encode("utf-8", errors="backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
