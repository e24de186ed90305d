"""Turn a Curve into the clean, sorted, rightly signed points that every method works on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from jvlab.analysis import local, orientation, physics
from jvlab.analysis.flags import flag
from jvlab.analysis.plateaus import plateau_length
from jvlab.curve import Curve, Flag, Floats

Direction = Literal["forward", "reverse"]

# SCPI instruments send 9.9e37 for an overflow.
_OVERFLOW = 9e37
_LEAST_POINTS = 3
# Beyond this, neighbouring points are averaged, which costs no accuracy and bounds the time.
_MOST_POINTS = 20_000


@dataclass(frozen=True)
class Sweep:
    """`current` is in units of the curve's largest, so that no method depends on the area."""

    curve: Curve
    voltage: Floats  # V, rising
    current: Floats
    unit: float = 1.0  # the largest current, in the curve's own unit
    dark: bool | None = None
    direction: Direction | None = None
    flags: tuple[Flag, ...] = ()
    is_diode: bool = False  # False where there is nothing to analyse

    @classmethod
    def empty(cls, curve: Curve) -> "Sweep":
        return cls(curve, np.empty(0), np.empty(0))

    @cached_property
    def merged(self) -> tuple[Floats, Floats]:
        """One point for each voltage."""
        return local.merge_repeats(self.voltage, self.current)

    @property
    def temperature_K(self) -> float:
        return self.curve.temperature_K or physics.STANDARD_TEMPERATURE_K

    @property
    def thermal_V(self) -> float:
        """kT/q, times the cells in series."""
        return physics.thermal_voltage(self.temperature_K) * self.curve.cells

    @property
    def amperes(self) -> float | None:
        """One unit of `current` in A, if that is known."""
        curve = self.curve
        if curve.current_density_mA_cm2 is not None and curve.area_cm2:
            return self.unit * curve.area_cm2 / 1000
        return self.unit if curve.current_A is not None else None

    @property
    def mA_cm2(self) -> float | None:
        """One unit of `current` in mA/cm², if that is known."""
        curve = self.curve
        if curve.current_A is not None and curve.area_cm2:
            return self.unit / curve.area_cm2 * 1000
        return self.unit if curve.current_density_mA_cm2 is not None else None

    @property
    def ohms(self) -> float | None:
        """One volt per unit of `current`, in Ω."""
        return 1 / self.amperes if self.amperes else None

    @property
    def ohm_cm2(self) -> float | None:
        """One volt per unit of `current`, in Ω·cm² of one cell."""
        return 1000 / self.mA_cm2 / self.curve.cells if self.mA_cm2 else None


def prepare(curve: Curve) -> Sweep:
    flags = [*curve.flags, *_unknown_conditions(curve)]
    measured = next(
        column
        for column in (curve.current_A, curve.current_density_mA_cm2, curve.current_unscaled)
        if column is not None
    )
    voltage, current, clamped = _valid_points(curve, measured, flags)
    in_order_measured = voltage[~clamped]
    order = np.lexsort((current, voltage))
    voltage, current, clamped = voltage[order], current[order], clamped[order]
    if clamped.any():
        flags.append(flag("compliance", count=int(clamped.sum()), how="are in compliance"))
    voltage, current = local.in_blocks(voltage[~clamped], current[~clamped], _MOST_POINTS)

    unit = float(np.max(np.abs(current), initial=0.0))
    sweep = Sweep(curve, voltage, current / (unit or 1), unit or 1.0)
    if fault := _why_not_a_curve(sweep):
        return replace(sweep, flags=(*flags, fault))
    sweep, voltage_sign = _orient(sweep, flags)
    if curve.compliance is None:
        sweep = _without_plateaus(sweep, flags)
    dark = _is_dark(sweep, flags)
    direction = _direction(in_order_measured * voltage_sign, flags)
    is_resistor = dark and _is_straight(*sweep.merged)
    if is_resistor:
        flags.append(flag("short-circuit"))
    prepared = replace(
        sweep, dark=dark, direction=direction, flags=tuple(flags), is_diode=not is_resistor
    )
    prepared.__dict__["merged"] = sweep.merged
    return prepared


def _unknown_conditions(curve: Curve) -> list[Flag]:
    flags = []
    if curve.current_unscaled is not None:
        flags.append(flag("current-unit-unknown"))
    elif curve.area_cm2 is None:
        missing = (
            "densities and no efficiency" if curve.current_A is not None else "absolute values"
        )
        flags.append(flag("area-unknown", missing=missing))
    if curve.temperature_K is None:
        flags.append(flag("temperature-assumed"))
    elif curve.origins.get("temperature_K") == "nominal":
        flags.append(flag("temperature-nominal"))
    return flags


def _valid_points(
    curve: Curve, current: Floats, flags: list[Flag]
) -> tuple[Floats, Floats, np.ndarray]:
    voltage = curve.voltage_V
    missing = np.isnan(voltage) | np.isnan(current)
    overflowed = (np.abs(voltage) >= _OVERFLOW) | (np.abs(current) >= _OVERFLOW)
    if curve.overflow is not None:
        overflowed |= curve.overflow
    for code, marked in (("invalid-points", missing & ~overflowed), ("overflow", overflowed)):
        if marked.any():
            flags.append(flag(code, count=int(marked.sum())))
    valid = ~(missing | overflowed)
    clamped = np.zeros(len(curve), bool) if curve.compliance is None else curve.compliance
    return voltage[valid], current[valid], clamped[valid]


def _why_not_a_curve(sweep: Sweep) -> Flag | None:
    voltage, current = sweep.merged
    if len(voltage) < _LEAST_POINTS:
        return flag("too-few-points", count=len(voltage), what="any analysis")
    noise = local.noise_level(voltage, current) if len(voltage) >= 10 else 0.0
    reach = 4 + np.sqrt(2 * np.log(len(voltage)))  # of pure noise, in standard deviations
    return flag("open-contact") if np.max(np.abs(current)) <= reach * noise else None


def _orient(sweep: Sweep, flags: list[Flag]) -> tuple[Sweep, int]:
    voltage_sign, current_sign = orientation.signs(*sweep.merged)
    if (voltage_sign, current_sign) == (1, 1):
        return sweep, 1
    flags.append(flag("reversed-leads" if voltage_sign < 0 else "reversed-sign"))
    voltage, current = sweep.voltage * voltage_sign, sweep.current * current_sign
    order = np.lexsort((current, voltage))
    return replace(sweep, voltage=voltage[order], current=current[order]), voltage_sign


def _without_plateaus(sweep: Sweep, flags: list[Flag]) -> Sweep:
    voltage, current = sweep.merged
    first = plateau_length(voltage, current)
    last = len(voltage) - plateau_length(voltage[::-1], current[::-1])
    if (first, last) == (0, len(voltage)) or last - first < _LEAST_POINTS:
        return sweep
    edges = np.concatenate(([-np.inf], (voltage[1:] + voltage[:-1]) / 2, [np.inf]))
    kept = (sweep.voltage > edges[first]) & (sweep.voltage < edges[last])
    flags.append(flag("compliance", count=int((~kept).sum()), how="lie on a compliance plateau"))
    return replace(sweep, voltage=sweep.voltage[kept], current=sweep.current[kept])


def _is_dark(sweep: Sweep, flags: list[Flag]) -> bool:
    irradiance = sweep.curve.irradiance_mW_cm2
    lit = orientation.is_lit(*sweep.merged, expected=bool(irradiance))
    if irradiance and not lit and sweep.voltage[0] > 0.05 * sweep.voltage[-1]:
        return False  # it starts past Voc, or its photocurrent was in compliance
    if irradiance is not None and lit != (irradiance > 0):
        flags.append(flag("light-in-dark" if lit else "no-photocurrent"))
    return not lit


def _direction(voltage: Floats, flags: list[Flag]) -> Direction | None:
    """None where the points are in no order, or run both ways."""
    steps, span = np.diff(voltage), np.ptp(voltage)
    up, down = steps[steps > 0].sum(), -steps[steps < 0].sum()
    if min(up, down) < 0.25 * span:
        return "forward" if up > down else "reverse"
    turns = np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 0.1 * np.mean(np.abs(steps))])))
    if turns < len(voltage) / 10:
        flags.append(flag("two-directions"))
    return None


def _is_straight(voltage: Floats, current: Floats) -> bool:
    centred_V, centred_I = voltage - voltage.mean(), current - current.mean()
    residual = centred_I - centred_V * (centred_V @ centred_I) / (centred_V @ centred_V)
    spread = np.sqrt(np.mean(residual**2))
    return bool(
        spread < 2e-3 * np.ptp(current)
        or (len(voltage) >= 10 and spread < 1.5 * local.noise_level(voltage, current))
    )
