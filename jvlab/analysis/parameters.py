"""Between a circuit's inner parameter vector and the named parameters, with units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from jvlab.analysis import circuits
from jvlab.analysis.estimation import Estimate
from jvlab.analysis.quantity import Quantity, finite
from jvlab.analysis.solver import Bounds
from jvlab.analysis.sweep import Sweep

Fixed = Mapping[str, float]
Limits = Mapping[str, tuple[float | None, float | None]]

# Wide enough for a wrong temperature or an unstated number of cells, which are flagged instead.
_IDEALITY_RANGE = (0.1, 1e4)
_LOG_I0_RANGE = (-700.0, 5.0)
# A saturation current is determined if it is known within a factor of ten.
_LARGEST_LOG_ERROR = math.log(10) / 2


@dataclass(frozen=True)
class Parameter:
    place: int
    name: str
    per_area_name: str | None
    form: Literal["plain", "log", "inverse"]  # of the inner value
    kind: Literal["current", "resistance", "ideality"]

    def factors(self, sweep: Sweep) -> dict[str, float | None]:
        """By name: what turns a value in the sweep's units into that name's."""
        if self.per_area_name is None:
            return {self.name: 1 / sweep.thermal_V}
        if self.kind == "current":
            return {self.name: sweep.amperes, self.per_area_name: sweep.mA_cm2}
        return {self.name: sweep.ohms, self.per_area_name: sweep.ohm_cm2}

    def inner(self, value: float) -> float:
        if self.form == "log":
            return math.log(value) if value > 0 else -math.inf
        if self.form == "inverse":
            return 1 / value if value > 0 else math.inf
        return value


_IPH = Parameter(circuits.IPH, "iph_A", "jph_mA_cm2", "plain", "current")
_RS = Parameter(circuits.RS, "rs_ohm", "rs_ohm_cm2", "plain", "resistance")
_RSH = Parameter(circuits.G, "rsh_ohm", "rsh_ohm_cm2", "inverse", "resistance")
_TWO_DIODES = (
    _IPH,
    Parameter(circuits.LOG_I01, "i01_A", "j01_mA_cm2", "log", "current"),
    Parameter(circuits.INVERSE_A1, "n1", None, "inverse", "ideality"),
    Parameter(circuits.LOG_I02, "i02_A", "j02_mA_cm2", "log", "current"),
    Parameter(circuits.INVERSE_A2, "n2", None, "inverse", "ideality"),
    _RS,
    _RSH,
)
MODELS: dict[str, tuple[Parameter, ...]] = {
    "one-diode": (
        _IPH,
        Parameter(circuits.LOG_I01, "i0_A", "j0_mA_cm2", "log", "current"),
        Parameter(circuits.INVERSE_A1, "n", None, "inverse", "ideality"),
        _RS,
        _RSH,
    ),
    "two-diode": _TWO_DIODES,
    "modified-two-diode": (
        *_TWO_DIODES,
        Parameter(circuits.RS2, "rs2_ohm", "rs2_ohm_cm2", "plain", "resistance"),
    ),
}


def check_model(model: str) -> None:
    if model not in MODELS:
        raise ValueError(f"there is no model {model!r}: use {', '.join(MODELS)}")


def make_bounds(
    sweep: Sweep, model: str, fixed: Fixed | None = None, limits: Limits | None = None
) -> Bounds:
    size = circuits.SIZES[model]
    lower, upper = np.zeros(size), np.full(size, np.inf)
    for parameter in MODELS[model]:
        if parameter.form == "log":
            lower[parameter.place], upper[parameter.place] = _LOG_I0_RANGE
        elif parameter.kind == "ideality":
            upper[parameter.place], lower[parameter.place] = (
                1 / (n * sweep.thermal_V) for n in _IDEALITY_RANGE
            )
    if sweep.dark:
        upper[circuits.IPH] = 0
    by_name = {n: (p, f) for p in MODELS[model] for n, f in p.factors(sweep).items()}
    wanted = {**(limits or {}), **{name: (value, value) for name, value in (fixed or {}).items()}}
    for name, span in wanted.items():
        if name not in by_name:
            raise ValueError(f"the {model} model has no {name!r}: use {', '.join(by_name)}")
        parameter, factor = by_name[name]
        if factor is None:
            raise ValueError(f"{name} cannot be set without the curve's area and current unit")
        low, high = sorted(parameter.inner(end / factor) for end in _checked(name, span))
        if parameter.form == "log" or parameter.kind == "ideality":
            low, high = np.clip([low, high], lower[parameter.place], upper[parameter.place])
        if not math.isfinite(low):
            raise ValueError(f"{name} cannot be {span[0]}")
        lower[parameter.place], upper[parameter.place] = low, high
    return Bounds(lower, upper)


def _checked(name: str, span: tuple[float | None, float | None]) -> tuple[float, float]:
    low, high = (0.0 if span[0] is None else span[0]), (math.inf if span[1] is None else span[1])
    if not (isinstance(low, Real) and isinstance(high, Real) and 0 <= low <= high):
        raise ValueError(f"{name} must be 0 or more, with its lower bound first, not {span}")
    return float(low), float(high)


def in_sweep_units(parameter: Parameter, estimate: Estimate) -> Quantity:
    inner = estimate.parameters[parameter.place]
    error = np.sqrt(estimate.covariance[parameter.place, parameter.place])
    if parameter.form == "log":
        return Quantity.of(np.exp(inner), np.exp(inner) * error, error <= _LARGEST_LOG_ERROR)
    if parameter.form == "inverse":
        return Quantity.of(1 / inner, error / inner**2)
    return Quantity.of(inner, error)


def named(sweep: Sweep, model: str, estimate: Estimate) -> dict[str, Quantity]:
    """The parameters of the whole device, then those per area."""
    whole: dict[str, Quantity] = {}
    per_area: dict[str, Quantity] = {}
    for parameter in MODELS[model]:
        quantity = in_sweep_units(parameter, estimate)
        for name, factor in parameter.factors(sweep).items():
            (whole if name == parameter.name else per_area)[name] = quantity.times(factor)
    return whole | per_area


def correlations(model: str, estimate: Estimate) -> dict[str, dict[str, float | None]]:
    """Between the free parameters."""
    errors = np.sqrt(estimate.covariance.diagonal())
    matrix = np.clip(estimate.covariance / np.outer(errors, errors), -1, 1).tolist()
    free = [
        p for p in MODELS[model] if estimate.bounds.lower[p.place] < estimate.bounds.upper[p.place]
    ]

    def between(a: Parameter, b: Parameter) -> float | None:
        turned = (a.form == "inverse") != (b.form == "inverse")
        return finite(matrix[a.place][b.place] * (-1 if turned else 1))

    return {a.name: {b.name: between(a, b) for b in free} for a in free}
