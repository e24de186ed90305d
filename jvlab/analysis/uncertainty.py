"""Standard uncertainties with everything known in them: the fit, the method and the calibration."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from jvlab.analysis.quantity import finite
from jvlab.curve import Calibration, Curve

# What a careful lab reaches without a calibration of its own: a sensor beside the cell, a scribed
# or masked area, a reference cell without a spectral correction, and a source-measure unit.
DEFAULTS = Calibration(
    temperature_K=1.0, area_percent=2.0, irradiance_percent=3.0, voltage_V=5e-4, current_percent=0.1
)
_OF_AN_ASSUMED_TEMPERATURE_K = 5.0
_OF_A_NOMINAL_IRRADIANCE_PERCENT = 10.0


@dataclass(frozen=True)
class Uncertain:
    """`parts` are independent, and add in quadrature."""

    value: float
    parts: dict[str, float]

    @classmethod
    def of(cls, value: float, **parts: float) -> "Uncertain":
        return cls(float(value), {name: abs(float(part)) for name, part in parts.items()})

    @property
    def uncertainty(self) -> float:
        return math.hypot(*self.parts.values())

    def to_dict(self) -> dict[str, Any]:
        return {"value": finite(self.value), "uncertainty": finite(self.uncertainty)}


@dataclass(frozen=True)
class Accuracy:
    """A Calibration with its defaults filled in."""

    temperature_K: float
    area_percent: float
    irradiance_percent: float
    voltage_V: float
    current_percent: float

    @classmethod
    def of(cls, curves: Iterable[Curve]) -> "Accuracy":
        """The worst among the curves."""
        each = [curve.calibration.over(_defaults(curve)) for curve in curves]
        return cls(*(max(getattr(one, part.name) for one in each) for part in fields(cls)))


def _defaults(curve: Curve) -> Calibration:
    is_nominal = curve.origins.get("irradiance_mW_cm2") == "nominal" and curve.irradiance_mW_cm2
    return Calibration(
        temperature_K=None if curve.temperature_K else _OF_AN_ASSUMED_TEMPERATURE_K,
        irradiance_percent=_OF_A_NOMINAL_IRRADIANCE_PERCENT if is_nominal else None,
    ).over(DEFAULTS)


def half_spread(values: Iterable[float]) -> float:
    known = [value for value in values if math.isfinite(value)]
    return (max(known) - min(known)) / 2 if known else 0.0


def of_metrics(
    curve: Curve, metrics: dict[str, float | None], voc_doubt_V: float
) -> dict[str, float | None]:
    """What the calibration, and the gap between the points around Voc, leave open."""
    known = Accuracy.of([curve])
    current, area = known.current_percent / 100, known.area_percent / 100
    voltage = known.voltage_V / (metrics["vmp_V"] or metrics["voc_V"] or math.inf)
    voc_V = metrics["voc_V"] or math.inf
    shares = {
        "voc_V": math.hypot(known.voltage_V, voc_doubt_V) / voc_V,
        "isc_A": current,
        "jsc_mA_cm2": math.hypot(current, area),
        "ff": math.hypot(current, voltage, voc_doubt_V / voc_V),
        "efficiency": math.hypot(current, voltage, area, known.irradiance_percent / 100),
    }
    return {
        name: None if (value := metrics[name]) is None else finite(abs(value) * share)
        for name, share in shares.items()
    }
