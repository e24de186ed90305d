"""summary.csv: a row for each curve."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

_CONDITIONS = (
    "source",
    "name",
    "simulated",
    "dark",
    "direction",
    "points",
    "area_cm2",
    "temperature_K",
    "irradiance_mW_cm2",
)
_METRICS = ("voc_V", "isc_A", "jsc_mA_cm2", "vmp_V", "pmax_W", "ff", "efficiency")
_ONE_DIODE = ("n", "i0_A", "j0_mA_cm2", "rs_ohm", "rs_ohm_cm2", "rsh_ohm", "rsh_ohm_cm2")
COLUMNS = (
    *_CONDITIONS,
    *_METRICS,
    *(column for name in _ONE_DIODE for column in (name, f"{name}_stderr")),
    "best_model",
    "flags",
)


def summary_row(curve: Mapping[str, Any]) -> dict[str, object]:
    row = {name: curve[name] for name in _CONDITIONS}
    row |= {name: curve["metrics"][name] for name in _METRICS}
    fit = curve["fits"].get("one-diode", {"parameters": {}, "flags": []})
    for name in _ONE_DIODE:
        quantity = fit["parameters"].get(name, {})
        row |= {name: quantity.get("value"), f"{name}_stderr": quantity.get("stderr")}
    # The row shows the one-diode fit, so it carries that fit's flags too.
    codes = dict.fromkeys(raised["code"] for raised in (*curve["flags"], *fit["flags"]))
    return row | {"best_model": curve["best_model"], "flags": " ".join(codes)}


def summary_csv(curves: Iterable[Mapping[str, Any]]) -> bytes:
    buffer = io.StringIO(newline="")
    writer = csv.DictWriter(buffer, COLUMNS)
    writer.writeheader()
    for curve in curves:
        writer.writerow({name: _inert(value) for name, value in summary_row(curve).items()})
    text = buffer.getvalue()
    # Excel takes a file for UTF-8 only by its byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
