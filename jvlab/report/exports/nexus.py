"""NeXus: an entry for each curve, and an NXiv_temp entry for each temperature series that fits."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from jvlab.curve import Floats
from jvlab.report.exports.stored import Stored
from jvlab.text import printable
from jvlab.version import __version__

# Best first: the column, its name in the file, and its unit.
_CURRENTS = (
    ("current_A", "current", "A"),
    ("current_density_mA_cm2", "current_density", "mA/cm^2"),
    ("current_unscaled", "current", ""),
)
_UNITS = {
    "_V": "V",
    "_A": "A",
    "_W": "W",
    "_mA_cm2": "mA/cm^2",
    "_mW_cm2": "mW/cm^2",
    "_K": "K",
    "_cm2": "cm^2",
    "_s": "s",
}
# Of a step: how far a measured voltage may lie from the grid that the sweeps share.
_ON_THE_GRID = 0.2


def write(stored: Stored, path: Path) -> None:
    with h5py.File(path, "w") as root:
        root.attrs.update(NX_class="NXroot", creator=f"jvlab {__version__}", default="curve_0001")
        for place in range(len(stored.curves)):
            _curve(root, stored, place)
        for number, series in enumerate(stored.series["temperature"], 1):
            _series(root, f"temperature_series_{number}", stored, series)


def _group(parent: Any, name: str, kind: str, **attributes: object) -> Any:
    group = parent.create_group(name)
    group.attrs.update(NX_class=kind, **attributes)
    return group


def _field(group: Any, name: str, value: object, unit: str = "") -> None:
    """A name that ends in a unit is stored without it, with the unit as its attribute."""
    if value is None:
        return
    for suffix, written in _UNITS.items():
        if not unit and name.endswith(suffix):
            name, unit = name.removesuffix(suffix), written
    if isinstance(value, str):
        value = printable(value)
    dataset = group.create_dataset(name, data=value)
    if unit:
        dataset.attrs["units"] = unit


def _entry(root: Any, name: str, title: str, sample: str) -> Any:
    entry = _group(root, name, "NXentry", default="data")
    _field(entry, "title", title)
    _field(_group(entry, "sample", "NXsample"), "name", sample)
    process = _group(entry, "process", "NXprocess")
    _field(process, "program", "jvlab")
    process["program"].attrs["version"] = __version__
    return entry


def _curve(root: Any, stored: Stored, place: int) -> None:
    curve, points = stored.curves[place], stored.points(place)
    entry = _entry(root, f"curve_{place + 1:04d}", curve["name"], curve["sample"] or curve["name"])
    for name in ("pixel", "temperature_K", "area_cm2", "irradiance_mW_cm2"):
        _field(entry["sample"], name, curve.get(name))
    signal = next(name for column, name, _ in _CURRENTS if column in points)
    data = _group(entry, "data", "NXdata", signal=signal, axes="voltage")
    for name, values in points.items():
        _field(data, "current" if name == "current_unscaled" else name, values)
    results = _group(entry, "figures_of_merit", "NXcollection")
    for name, value in curve["metrics"].items():
        _field(results, "pmax_density_mW_cm2" if name == "pmax_mW_cm2" else name, value)
    _field(results, "flags", " ".join(raised["code"] for raised in curve["flags"]))


def _series(root: Any, name: str, stored: Stored, series: dict[str, Any]) -> None:
    sweeps = [stored.points(place) for place in series["places"]]
    if series["kind"] == "jsc-voc" or not all("current_A" in points for points in sweeps):
        return
    gridded = _on_one_grid(sweeps)
    if gridded is None:
        return
    voltage, current = gridded
    kelvin = np.array([stored.curves[place]["temperature_K"] for place in series["places"]])
    entry = _entry(root, name, f"{series['cell']}, {series['kind']}", series["cell"])
    _field(entry, "definition", "NXiv_temp")
    data = _group(entry, "data", "NXdata", signal="current", axes=["temperature", "voltage"])
    for field, values in (
        ("temperature_K", kelvin),
        ("voltage_V", voltage),
        ("current_A", current),
    ):
        _field(data, field, values)

    environment = _group(
        _group(entry, "instrument", "NXinstrument"), "environment", "NXenvironment"
    )
    rows, columns = np.nonzero(~np.isnan(current))
    for sensor, values, unit in (
        ("temperature_controller", kelvin[rows], "K"),
        ("voltage_controller", voltage[columns], "V"),
        ("current_sensor", current[rows, columns], "A"),
    ):
        _field(_group(environment, sensor, "NXsensor"), "value", values, unit)
    _field(environment, "independent_controllers", ["temperature_controller", "voltage_controller"])
    _field(environment, "measurement_sensors", ["current_sensor"])


def _on_one_grid(sweeps: list[dict[str, Floats]]) -> tuple[Floats, Floats] | None:
    """NaN fills in where a sweep ended early or was clamped. Nothing is interpolated."""
    usable = [
        np.isfinite(p["voltage_V"]) & (p.get("compliance", 0) + p.get("overflow", 0) == 0)
        for p in sweeps
    ]
    voltages = [points["voltage_V"][kept] for points, kept in zip(sweeps, usable, strict=True)]
    if min(map(len, voltages)) < 3:
        return None
    reach = _ON_THE_GRID * min(float(np.median(np.abs(np.diff(voltage)))) for voltage in voltages)
    every = np.sort(np.concatenate(voltages))
    groups = np.split(every, np.flatnonzero(np.diff(every) > reach) + 1)
    grid = np.array([np.median(group) for group in groups])
    if max(map(np.ptp, groups)) > 2 * reach or len(grid) > 1.5 * max(map(len, voltages)):
        return None
    current = np.full((len(sweeps), len(grid)), np.nan)
    for row, (points, kept, voltage) in enumerate(zip(sweeps, usable, voltages, strict=True)):
        current[row, np.searchsorted((grid[1:] + grid[:-1]) / 2, voltage)] = points["current_A"][
            kept
        ]
    return grid, current
