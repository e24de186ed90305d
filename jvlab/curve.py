"""Curve: the one value that passes from measuring and reading to analysis."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jvlab.showing import Shown

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

Kind = Literal["sweep", "jsc-voc", "mpp-hold", "voc-hold", "jsc-hold"]

CONDITIONS = ("area_cm2", "temperature_K", "irradiance_mW_cm2", "cells")


Level = Literal["note", "caution", "fault"]
LEVELS: tuple[Level, ...] = get_args(Level)  # the gravest last

# A convention, or an input that was not given. Nothing that is shown is wrong.
_NOTES = {
    "area-unknown",
    "arrhenius-biased",
    "column-reversed",
    "columns-guessed",
    "compliance",
    "crossover",
    "current-unit-unknown",
    "dark-unusable",
    "end-unknown",
    "four-plot-incomplete",
    "invalid-points",
    "irradiance-nominal",
    "irradiance-unknown",
    "isc-not-reached",
    "knee-no-solution",
    "law-undecided",
    "mpp-not-reached",
    "no-straight-region",
    "offset-at-zero",
    "outliers",
    "overflow",
    "passed-over",
    "reversed-leads",
    "reversed-sign",
    "series-needs",
    "series-too-short",
    "set-by-hand",
    "temperature-assumed",
    "temperature-nominal",
    "undetermined",
    "unit-assumed",
    "voc-intercept-not-ea",
    "voc-not-reached",
}
# A pixel that failed its contact check. Its file holds no sweep.
PASSED_OVER = frozenset({"pixel-dead", "pixel-shorted"})
# The measurement itself is in doubt, whatever is computed from it.
FAULTS = PASSED_OVER | frozenset(
    {
        "contact-lost",
        "file-changed",
        "incomplete-sweep",
        "light-in-dark",
        "light-unstable",
        "no-photocurrent",
        "open-contact",
        "rejected",
        "short-circuit",
        "temperature-unstable",
        "time-gap",
    }
)


def level_of(code: str) -> Level:
    """Any flag that is no note and no fault says that a number which is shown is doubtful."""
    return "note" if code in _NOTES else "fault" if code in FAULTS else "caution"


@dataclass(frozen=True)
class Flag:
    """A reason to doubt a number, or why it is missing. `code` is stable; `message` is not."""

    code: str
    message: str

    @property
    def level(self) -> Level:
        return level_of(self.code)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message, "level": self.level}


@dataclass(frozen=True)
class Calibration:
    """Standard uncertainties of what was measured. None leaves one at its default."""

    temperature_K: float | None = None
    area_percent: float | None = None
    irradiance_percent: float | None = None
    voltage_V: float | None = None
    current_percent: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            _condition(f"the uncertainty of {name}", value, may_be_0=True)

    def over(self, other: "Calibration") -> "Calibration":
        """These, and those of `other` where these are not given."""
        return replace(other, **{k: v for k, v in vars(self).items() if v is not None})


class Curve(Shown):
    """One current-voltage sweep, in the order measured, with what is known of its conditions.

    Give the current in exactly one of three ways: `current_A`, `current_density_mA_cm2`, or
    `current_unscaled` where the unit is unknown. Any sign convention will do. `cells` counts the
    cells in series, and `area_cm2` is the area of one of them. `compliance` and `overflow` mark
    the points that the instrument flagged. `origins` says where each condition came from.

    A curve of the `kind` "jsc-voc" holds Voc and Jsc at several light levels, and a hold follows
    one working point in time. `sample` and `pixel` name the cell, and `device` is whatever else
    tells it from others in its file. With `exact_sample`, words such as "dark" in the sample's name
    are no conditions. `labels` are the user's own columns of a conditions table. `date` is in
    ISO 8601. A `direction` wins over the order of the points. `calibration` says how well the
    conditions and the readings are known.
    """

    voltage_V: Floats
    current_A: Floats | None
    current_density_mA_cm2: Floats | None
    current_unscaled: Floats | None
    compliance: Mask | None
    overflow: Mask | None
    time_s: Floats | None
    light_log: Floats | None  # a row of times like `time_s`, and one of the irradiance read then
    area_cm2: float | None
    temperature_K: float | None
    irradiance_mW_cm2: float | None
    cells: int
    name: str
    source: str
    kind: Kind
    sample: str
    exact_sample: bool
    pixel: str | None
    device: str
    labels: dict[str, str]
    date: str | None
    direction: Literal["forward", "reverse"] | None
    band_gap_eV: float | None
    calibration: Calibration
    simulated: bool
    origins: dict[str, str]
    flags: tuple[Flag, ...]

    def __init__(
        self,
        voltage_V: ArrayLike,
        current_A: ArrayLike | None = None,
        *,
        area_cm2: float | None = None,
        temperature_K: float | None = None,
        irradiance_mW_cm2: float | None = None,
        cells: int = 1,
        current_density_mA_cm2: ArrayLike | None = None,
        current_unscaled: ArrayLike | None = None,
        compliance: ArrayLike | None = None,
        overflow: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
        light_log: ArrayLike | None = None,
        kind: Kind = "sweep",
        sample: str = "",
        exact_sample: bool = False,
        pixel: str | None = None,
        device: str = "",
        labels: Mapping[str, str] | None = None,
        date: str | None = None,
        direction: Literal["forward", "reverse"] | None = None,
        band_gap_eV: float | None = None,
        calibration: Calibration | None = None,
        name: str = "",
        source: str = "",
        simulated: bool = False,
        origins: Mapping[str, str] | None = None,
        flags: Iterable[Flag] = (),
    ) -> None:
        if sum(c is not None for c in (current_A, current_density_mA_cm2, current_unscaled)) != 1:
            raise ValueError(
                "give exactly one of current_A, current_density_mA_cm2 and current_unscaled"
            )
        if isinstance(cells, bool) or not isinstance(cells, Integral) or cells < 1:
            raise ValueError(f"cells must be a whole number, 1 or more, not {cells!r}")
        self.voltage_V = np.array(voltage_V, dtype=float)
        if self.voltage_V.ndim != 1:
            raise ValueError("voltage_V must be a flat sequence of numbers")
        self.current_A = self._column("current_A", current_A)
        self.current_density_mA_cm2 = self._column("current_density_mA_cm2", current_density_mA_cm2)
        self.current_unscaled = self._column("current_unscaled", current_unscaled)
        self.compliance = self._marks("compliance", compliance)
        self.overflow = self._marks("overflow", overflow)
        self.area_cm2 = _condition("area_cm2", area_cm2)
        self.temperature_K = _condition("temperature_K", temperature_K)
        self.irradiance_mW_cm2 = _condition("irradiance_mW_cm2", irradiance_mW_cm2, may_be_0=True)
        self.cells = int(cells)
        self.time_s = self._column("time_s", time_s)
        self.light_log = None if light_log is None else np.array(light_log, float).reshape(2, -1)
        self.kind = kind
        self.sample = sample
        self.exact_sample = exact_sample
        self.pixel = pixel or None
        self.device = device
        self.labels = dict(labels or {})
        self.date = date
        self.direction = direction
        self.band_gap_eV = _condition("band_gap_eV", band_gap_eV)
        self.calibration = calibration or Calibration()
        self.name = name
        self.source = source
        self.simulated = simulated
        self.origins = dict(origins or {})
        self.flags = tuple(flags)

    @property
    def is_hold(self) -> bool:
        return self.kind.endswith("-hold")

    @property
    def is_passed_over(self) -> bool:
        return any(raised.code in PASSED_OVER for raised in self.flags)

    def __len__(self) -> int:
        return len(self.voltage_V)

    def __repr__(self) -> str:
        return f"<Curve {self.name!r}: {', '.join(curve_in_words(self))}>"

    def _column(self, name: str, values: ArrayLike | None) -> Floats | None:
        if values is None:
            return None
        column = np.array(values, dtype=float)
        if column.shape != self.voltage_V.shape:
            raise ValueError(
                f"{name} must have one value for each of the {len(self)} voltages, "
                f"but its shape is {column.shape}"
            )
        return column

    def _marks(self, name: str, values: ArrayLike | None) -> Mask | None:
        column = self._column(name, values)
        return None if column is None else column != 0


def _condition(name: str, value: float | None, *, may_be_0: bool = False) -> float | None:
    if value is None:
        return None
    if isinstance(value, Real) and math.isfinite(value) and (value > 0 or (may_be_0 and not value)):
        return float(value)
    allowed = "0 or more" if may_be_0 else "above 0"
    raise ValueError(f"{name} must be a number {allowed}, or None where unknown, not {value!r}")


def curve_in_words(curve: Curve) -> list[str]:
    """Its points, and what is known of its cell and its conditions."""
    volts = curve.voltage_V[np.isfinite(curve.voltage_V)]
    span = f" from {volts.min():.3g} to {volts.max():.3g} V" if len(volts) else ""
    light = curve.irradiance_mW_cm2
    said = (
        f"{len(curve)} points{span}",
        curve.kind != "sweep" and curve.kind,
        curve.sample and f"sample {curve.sample}",
        curve.pixel and f"pixel {curve.pixel}",
        curve.area_cm2 and f"{curve.area_cm2:.4g} cm²",
        curve.temperature_K and f"{curve.temperature_K:.1f} K",
        "dark" if light == 0 else light and f"{light:.4g} mW/cm²",
    )
    return [words for words in said if isinstance(words, str) and words]


def require_curves(*given: object) -> None:
    for each in given:
        if not isinstance(each, Curve):
            raise TypeError(
                f"give one Curve, not a value of type {type(each).__name__}. jvlab.read returns a "
                "list of them, so its first is jvlab.read(path)[0]. For a file's every curve, use "
                "jvlab.analyze_files(path)"
            )


def with_conditions(curve: Curve, origin: str, **conditions: object) -> Curve:
    """A copy of `curve` with those of the conditions that are not None, noting their `origin`."""
    given = {name: value for name, value in conditions.items() if value is not None}
    if not given:
        return curve
    arguments: dict[str, Any] = vars(curve) | given
    arguments["origins"] = curve.origins | {name: origin for name in given if name in CONDITIONS}
    arguments["exact_sample"] |= "sample" in given and origin == "by hand"
    if isinstance(calibration := given.get("calibration"), Calibration):
        arguments["calibration"] = calibration.over(curve.calibration)
    settled = {f"{name.split('_')[0]}-doubtful" for name in given}
    arguments["flags"] = [flag for flag in curve.flags if flag.code not in settled]
    return Curve(**arguments)
