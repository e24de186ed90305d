"""Turn a Curve into the clean, sorted, rightly signed points that every method works on."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from jvlab.analysis import physics
from jvlab.analysis.flags import flag
from jvlab.analysis.numerics import local
from jvlab.analysis.prepare import orientation
from jvlab.analysis.prepare.plateaus import plateau_length
from jvlab.analysis.prepare.spikes import spikes
from jvlab.curve import Curve, Flag, Floats, Mask

Direction = Literal["forward", "reverse"]

# SCPI instruments send 9.9e37 for an overflow.
_OVERFLOW = 9e37
_LEAST_POINTS = 3
_POINTS_TO_SEE_A_LOSS = 2
# Beyond this, neighbouring points are averaged, which costs no accuracy and bounds the time.
_MOST_POINTS = 20_000
# A meter's offset stays below both this share of its largest reading and this current.
_OFFSET_SHARE, _OFFSET_A = 1e-3, 5e-4
_BRIGHT_MW_CM2 = 10
_FROM_A_RUN = ("nominal", "measured", "operator")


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
        return 1 / amperes if (amperes := self.amperes) else None

    @property
    def ohm_cm2(self) -> float | None:
        """One volt per unit of `current`, in Ω·cm² of one cell."""
        return 1000 / density / self.curve.cells if (density := self.mA_cm2) else None


def measured_current(curve: Curve) -> Floats:
    """In whichever unit the curve has it."""
    columns = (curve.current_A, curve.current_density_mA_cm2, curve.current_unscaled)
    return next(column for column in columns if column is not None)


def prepare(curve: Curve) -> Sweep:
    if curve.is_passed_over:
        return replace(Sweep.empty(curve), flags=curve.flags)
    flags = [*curve.flags, *_unknown_conditions(curve)]
    if curve.is_hold:
        return replace(Sweep.empty(curve), dark=False, flags=tuple(flags))
    measured = measured_current(curve)
    voltage, current, clamped = _valid_points(curve, measured, flags)
    count, kept = int(np.count_nonzero(clamped)), ~clamped
    in_order_measured = voltage[kept]
    # The run's own flag has the right advice for a stuck range.
    if count and "range-compliance" not in (raised.code for raised in flags):
        flags.append(flag("compliance", count=count, how="in compliance"))
    voltage, current = local.in_blocks(*_sorted(in_order_measured, current[kept]), _MOST_POINTS)

    unit = local.most(np.abs(current)) if len(current) else 0.0
    sweep = Sweep(curve, voltage, current / (unit or 1), unit or 1.0)
    if fault := _why_not_a_curve(sweep):
        return replace(sweep, flags=(*flags, fault))
    if curve.kind == "jsc-voc":
        # Jsc against Voc is the dark curve of the diode without its Rs.
        return replace(sweep, dark=True, flags=tuple(flags), is_diode=True)
    sweep, voltage_sign, lit = _orient(_without_spikes(sweep, flags), flags)
    if curve.compliance is None:
        sweep = _without_plateaus(sweep, flags)
    dark = _is_dark(sweep, lit, flags)
    if not dark:
        sweep = _with_open_circuit_merged(sweep)
    direction = _direction(in_order_measured * voltage_sign, flags)
    direction = direction and (curve.direction or direction)
    is_resistor = dark and _is_straight(*sweep.merged)
    if is_resistor:
        flags.append(flag("short-circuit"))
    found = Sweep(
        curve,
        sweep.voltage,
        sweep.current,
        sweep.unit,
        dark,
        direction,
        tuple(flags),
        not is_resistor,
    )
    vars(found)["merged"] = sweep.merged  # the points are the same, so they need no merging again
    return found


def has_no_photocurrent(curve: Curve) -> bool:
    """By its points alone, whatever is said of the light."""
    unsaid = copy(curve)
    unsaid.irradiance_mW_cm2 = None
    with np.errstate(all="ignore"):
        return prepare(unsaid).dark is not False


def _sorted(voltage: Floats, current: Floats) -> tuple[Floats, Floats]:
    """Ties go by current, so that the order of the points changes no result."""
    if not np.count_nonzero(voltage[1:] <= voltage[:-1]):
        return voltage, current
    order = np.lexsort((current, voltage))
    return voltage[order], current[order]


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


def _valid_points(curve: Curve, current: Floats, flags: list[Flag]) -> tuple[Floats, Floats, Mask]:
    voltage = curve.voltage_V
    clamped = np.zeros(len(curve), bool) if curve.compliance is None else curve.compliance
    is_plain = len(curve) and local.most(np.abs(voltage) + np.abs(current)) < _OVERFLOW
    if is_plain and curve.overflow is None and not curve.flags:
        return voltage, current, clamped
    missing = np.isnan(voltage) | np.isnan(current)
    overflowed = (np.abs(voltage) >= _OVERFLOW) | (np.abs(current) >= _OVERFLOW)
    if curve.overflow is not None:
        overflowed |= curve.overflow
    # A clamped cell's voltage may leave the source's range. The clamp is then the cause.
    valid = clamped | ~(missing | overflowed)
    if curve.kind == "sweep" and any(raised.code == "contact-lost" for raised in curve.flags):
        # The loss ended the sweep, and its dead points would pass for Voc.
        kept = valid & (np.arange(len(curve)) < len(curve) - _POINTS_TO_SEE_A_LOSS)
        return voltage[kept], current[kept], clamped[kept]
    if valid.all():
        return voltage, current, clamped
    for code, marked in (
        ("invalid-points", ~valid & ~overflowed),
        ("overflow", ~valid & overflowed),
    ):
        if marked.any():
            flags.append(flag(code, count=int(marked.sum())))
    return voltage[valid], current[valid], clamped[valid]


def _why_not_a_curve(sweep: Sweep) -> Flag | None:
    voltage, current = sweep.merged
    if len(voltage) < _LEAST_POINTS:
        return flag("too-few-points", count=len(voltage), what="any analysis")
    steps = current[1:] - current[:-1]
    if len(voltage) < 10 or np.abs(steps).sum() < 2 * abs(current[-1] - current[0]):
        return None  # too short to tell, or plainly going somewhere
    noise = local.noise_level(voltage, current)
    is_photocurrent = abs(current[0]) > 300 * noise
    reach = 4 + np.sqrt(2 * np.log(len(voltage)))  # of pure noise, in standard deviations
    return (
        flag("open-contact")
        if current.max() - current.min() <= 2 * reach * noise and not is_photocurrent
        else None
    )


def _orient(sweep: Sweep, flags: list[Flag]) -> tuple[Sweep, int, bool]:
    voltage_sign, current_sign, lit = orientation.signs(*sweep.merged, _offset(sweep))
    if (voltage_sign, current_sign) == (1, 1):
        return sweep, 1, lit
    flags.append(flag("reversed-leads" if voltage_sign < 0 else "reversed-sign"))
    voltage, current = _sorted(sweep.voltage * voltage_sign, sweep.current * current_sign)
    return replace(sweep, voltage=voltage, current=current), voltage_sign, lit


def _without_spikes(sweep: Sweep, flags: list[Flag]) -> Sweep:
    found = spikes(*sweep.merged)
    if not (count := int(np.count_nonzero(found))):
        return sweep
    flags.append(flag("outliers", count=count))
    return _keeping(sweep, ~found)


def _without_plateaus(sweep: Sweep, flags: list[Flag]) -> Sweep:
    voltage, current = sweep.merged
    # Where the temperature is unknown, the cell may have been in liquid nitrogen.
    least_a_V = sweep.thermal_V * (0.9 if sweep.curve.temperature_K else 0.25)
    first = plateau_length(voltage, current, least_a_V)
    last = len(voltage) - plateau_length(voltage[::-1], current[::-1], least_a_V)
    if (first, last) == (0, len(voltage)) or last - first < _LEAST_POINTS:
        return sweep
    places = np.arange(len(voltage))
    kept = _keeping(sweep, (places >= first) & (places < last))
    count = len(sweep.voltage) - len(kept.voltage)
    flags.append(flag("compliance", count=count, how="on a compliance plateau"))
    return kept


def _with_open_circuit_merged(sweep: Sweep) -> Sweep:
    """A load cannot drive a cell past Voc, so its further steps are all readings of Voc."""
    if abs(sweep.current[-1]) > 2e-3:
        return sweep
    voltage, size = sweep.voltage.copy(), np.abs(sweep.current)
    count = int(np.argmax(size[::-1] > 2e-3))
    if count < 5 or size[-count - 1] < 10 * size[-count:].max():
        return sweep
    if np.ptp(voltage[-count:]) > 0.03 * voltage[-1]:
        return sweep  # a blocking contact, over a real range of voltages
    voltage[-count:] = voltage[-count:].mean()
    return replace(sweep, voltage=voltage)


def _keeping(sweep: Sweep, merged_points: Mask) -> Sweep:
    """With only the readings behind these of its merged points."""
    voltage = sweep.merged[0]
    kept = merged_points[np.searchsorted((voltage[1:] + voltage[:-1]) / 2, sweep.voltage)]
    return replace(sweep, voltage=sweep.voltage[kept], current=sweep.current[kept])


def _light_is_trusted(curve: Curve) -> bool:
    """A run knows its light, and a dim level is stated on purpose. One sun may be a default."""
    irradiance = curve.irradiance_mW_cm2
    is_own = curve.origins.get("irradiance_mW_cm2", "nominal") in _FROM_A_RUN
    return irradiance is not None and (is_own or 0 < irradiance < _BRIGHT_MW_CM2)


def _offset(sweep: Sweep) -> float:
    """The largest current at 0 V that may be the meter's, as a share of the largest of all."""
    if _light_is_trusted(sweep.curve):
        return orientation.LEAST_SHARE
    share = _OFFSET_A / amperes if (amperes := sweep.amperes) else _OFFSET_SHARE
    return min(max(share, orientation.LEAST_SHARE), _OFFSET_SHARE)


def _is_dark(sweep: Sweep, lit: bool, flags: list[Flag]) -> bool:
    irradiance = sweep.curve.irradiance_mW_cm2
    if not lit:
        offset = 0 if irradiance and _light_is_trusted(sweep.curve) else _offset(sweep)
        lit = orientation.is_lit(*sweep.merged, offset, expected=bool(irradiance))
    if (
        irradiance is None
        and not lit
        and orientation.is_lit(*sweep.merged, orientation.LEAST_SHARE)
    ):
        flags.append(flag("offset-at-zero", percent=-100 * np.interp(0, *sweep.merged)))
    if irradiance and not lit and sweep.voltage[0] > 0.05 * sweep.voltage[-1]:
        return False  # it starts past Voc, or its photocurrent was in compliance
    if irradiance is not None and lit != (irradiance > 0):
        flags.append(flag("light-in-dark" if lit else "no-photocurrent"))
    return not lit


def _direction(voltage: Floats, flags: list[Flag]) -> Direction | None:
    """None where the points are in no order, or run both ways."""
    steps = voltage[1:] - voltage[:-1]
    if local.least(steps) > 0:
        return "forward"
    span = voltage.max() - voltage.min()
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
