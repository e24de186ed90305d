"""Figures of merit, by local fits in the variables in which a diode is nearly straight."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from jvlab.analysis.flags import flag
from jvlab.analysis.numerics import local
from jvlab.analysis.prepare.sweep import Sweep
from jvlab.analysis.quantity import finite
from jvlab.curve import Flag, Floats

_LEAST_POINTS_TO_VOC = 8
# How far short a sweep may stop and still get an estimate: in shares of Isc, and of Voc.
_SHORT_OF_VOC, _SHORT_OF_ISC = 0.2, 0.2
_ALL_BUT_AT_VOC, _NEAR_ISC = 0.02, 0.1
# Nearer than this share, the last reading is the corner itself, as far as a tracer can tell.
_AT_THE_CORNER = 0.002
_BEST_EVER_EFFICIENCY = 0.5


@dataclass(frozen=True)
class Corners:
    """Short circuit, maximum power and open circuit, in a Sweep's units. All are positive."""

    isc: float | None = None
    voc_V: float | None = None
    vmp_V: float | None = None
    imp: float | None = None

    @property
    def power(self) -> float | None:
        return self.vmp_V * self.imp if self.vmp_V and self.imp else None

    @property
    def ff(self) -> float | None:
        return (
            self.power / self.voc_V / self.isc if self.power and self.voc_V and self.isc else None
        )


@dataclass(frozen=True)
class Metrics:
    voc_V: float | None = None
    isc_A: float | None = None
    jsc_mA_cm2: float | None = None
    vmp_V: float | None = None
    imp_A: float | None = None
    jmp_mA_cm2: float | None = None
    pmax_W: float | None = None
    pmax_mW_cm2: float | None = None
    ff: float | None = None
    efficiency: float | None = None

    def to_dict(self) -> dict[str, float | None]:
        return asdict(self)


def find_corners(voltage: Floats, current: Floats, may_stop_short: bool = False) -> Corners:
    """The corners of a lit curve whose voltages are distinct and sorted.

    `may_stop_short` is for a measured sweep, whose flags say what is extrapolated.
    """
    crossing = _crossing(current)
    rough_voc = voltage[min(crossing, len(voltage) - 1)]
    is_near = voltage[0] <= (_SHORT_OF_ISC if may_stop_short else _NEAR_ISC) * abs(rough_voc)
    isc = _short_circuit(voltage, current, rough_voc) if is_near else None
    photocurrent = isc or -float(np.min(current))
    if photocurrent <= 0:
        return Corners()
    reach = _SHORT_OF_VOC if may_stop_short else _ALL_BUT_AT_VOC
    is_reached = crossing < len(voltage) or current[-1] / photocurrent >= -reach
    voc = _open_circuit(voltage, current / photocurrent, crossing) if is_reached else None
    peak = _maximum_power(voltage[: crossing + 1], current[: crossing + 1] / photocurrent)
    if peak is None:
        return Corners(isc, voc)
    return Corners(isc, voc, peak[0], peak[1] * photocurrent)


def voc_doubt_V(sweep: Sweep, corners: Corners) -> float:
    """Half the way from Voc to the straight line through the points around it, or the last two."""
    if not corners.voc_V or not corners.isc:
        return 0.0
    voltage, current = sweep.merged
    after = min(_crossing(current), len(current) - 1)
    (low_V, high_V), (low, high) = voltage[after - 1 : after + 1], current[after - 1 : after + 1]
    straight_V = high_V - high * (high_V - low_V) / (high - low) if high > low else high_V
    return abs(float(straight_V) - corners.voc_V) / 2


def figures_of_merit(sweep: Sweep, corners: Corners) -> tuple[Metrics, list[Flag]]:
    metrics = in_units(sweep, corners)
    return metrics, _caveats(sweep, corners) + light_caveats(sweep, metrics)


def in_units(sweep: Sweep, corners: Corners) -> Metrics:
    def scaled(value: float | None, factor: float | None) -> float | None:
        return None if value is None or factor is None else finite(value * factor)

    curve = sweep.curve
    density = scaled(corners.power and corners.power / curve.cells, sweep.mA_cm2)
    irradiance = curve.irradiance_mW_cm2
    return Metrics(
        voc_V=corners.voc_V,
        isc_A=scaled(corners.isc, sweep.amperes),
        jsc_mA_cm2=scaled(corners.isc, sweep.mA_cm2),
        vmp_V=corners.vmp_V,
        imp_A=scaled(corners.imp, sweep.amperes),
        jmp_mA_cm2=scaled(corners.imp, sweep.mA_cm2),
        pmax_W=scaled(corners.power, sweep.amperes),
        pmax_mW_cm2=density,
        ff=finite(corners.ff),
        efficiency=scaled(density, 1 / irradiance if irradiance else None),
    )


def _caveats(sweep: Sweep, corners: Corners) -> list[Flag]:
    found = (("voc", corners.voc_V), ("isc", corners.isc), ("mpp", corners.vmp_V))
    flags = [flag(f"{corner}-not-reached") for corner, value in found if value is None]
    voltage, current = sweep.merged
    if corners.voc_V and (left := current.max() / current.min()) > _AT_THE_CORNER:
        flags.append(flag("voc-extrapolated", percent=100 * left))
    gap = voltage[0] if voltage[0] > 0 else min(voltage[-1], 0)
    if corners.isc and abs(gap) > _AT_THE_CORNER * (corners.voc_V or np.ptp(voltage)):
        flags.append(flag("isc-extrapolated", volts=gap))
    if corners.voc_V and corners.isc:
        # It is the steps around the knee that count; the flat part needs few.
        knee = (voltage >= 0.5 * corners.voc_V) & (voltage <= corners.voc_V)
        if 2 * knee.sum() < _LEAST_POINTS_TO_VOC:
            count = int(((voltage >= 0) & (voltage <= corners.voc_V)).sum())
            flags.append(flag("coarse-steps", count=count))
    return flags


def light_caveats(sweep: Sweep, metrics: Metrics) -> list[Flag]:
    flags = []
    if sweep.curve.irradiance_mW_cm2 is None:
        flags.append(flag("irradiance-unknown"))
    elif metrics.efficiency and sweep.curve.origins.get("irradiance_mW_cm2") == "nominal":
        flags.append(flag("irradiance-nominal"))
    if metrics.efficiency and metrics.efficiency > _BEST_EVER_EFFICIENCY:
        flags.append(flag("efficiency-implausible", percent=100 * metrics.efficiency))
    return flags


def _crossing(current: Floats) -> int:
    """The split that leaves the fewest points on the wrong side of zero, whatever the noise."""
    balance = np.concatenate(([0], np.cumsum(np.where(current < 0, 1, -1))))
    return int(np.argmax(balance))


def _short_circuit(voltage: Floats, current: Floats, voc: float) -> float | None:
    reach = max(_NEAR_ISC * abs(voc), 2 * voltage[0])
    if voltage[-1] < -0.02 * np.ptp(voltage):
        return None
    near = local.nearest(np.abs(voltage), reach, 2)
    if len(near) < 5 and voltage[0] <= 0 <= voltage[-1]:
        isc = -float(np.interp(0, voltage, current))
    else:
        degree = 2 if voltage[0] <= 0 and len(near) >= 5 else 1
        isc = -float(local.polynomial(voltage[near], current[near], degree)[0])
    return isc if isc > 0 else None


def _open_circuit(voltage: Floats, share: Floats, crossing: int) -> float | None:
    """Near Voc, V = Voc + a·ln(1 + I/Isc) + Rs·I holds for any diode. `share` is I/Isc."""
    if crossing == 0:
        return None
    # Only the unbroken run around the crossing counts: an S-shaped curve may return to it.
    apart = np.abs(np.arange(len(share)) - (crossing - 0.5))
    far = apart[np.abs(share) > 0.25]
    near = np.flatnonzero(apart < max(np.min(far, initial=np.inf), 2))
    near = near[np.abs(voltage[near] / voltage[crossing - 1] - 1) < 0.05] if len(near) > 8 else near
    if len(near) < 4:
        near = local.nearest(apart, 1.5, 3)
    near = near[share[near] > -0.97]
    bracket = slice(crossing - 1, crossing + 1)
    if len(near) < 3:
        return _between(voltage, share, crossing)
    x = share[near]
    weights = 1 / (1 + (x / 0.5) ** 2) * np.minimum(1, 4 * (1 + x))
    voc = local.solve([np.ones(len(x)), np.log1p(x) - x, x], voltage[near], weights)[0]
    highest = voltage[near[-1]] * (1.05 if crossing == len(voltage) else 1)
    # An S-shaped curve bends the other way, and there the two points around zero know best.
    if crossing < len(voltage) and (np.diff(share[near]) > 0).all():
        bounds = voltage[bracket]
        slack = 0.1 * np.ptp(bounds)
        straight = np.interp(0, share[bracket], bounds)
        bends_back = np.polyfit(voltage[near] - bounds[0], x, 2)[0] < 0
        if bends_back and abs(voc - straight) > slack:
            voc = straight
    if not voltage[near[0]] <= voc <= highest:
        voc = _between(voltage, share, crossing) or 0
    return float(voc) if voc > 0 else None


def _between(voltage: Floats, share: Floats, crossing: int) -> float | None:
    """Voc from the two points around zero, or from a last one that is all but there."""
    bracket = slice(crossing - 1, crossing + 1)
    is_short = crossing == len(voltage) and share[-1] < -_ALL_BUT_AT_VOC
    return None if is_short else finite(np.interp(0, share[bracket], voltage[bracket]))


def _maximum_power(voltage: Floats, share: Floats) -> tuple[float, float] | None:
    """The voltage and -I/Isc at the peak. There ln(1 + I/Isc) is nearly straight in V."""
    power = np.where(voltage > 0, -voltage * share, 0)
    best = int(np.argmax(power))
    if power[best] <= 0 or best in (0, len(voltage) - 1):
        return None
    near = np.flatnonzero(power >= 0.95 * power[best])
    if len(near) < 7:
        near = local.nearest(np.abs(np.arange(len(power)) - best - 0.25), 2, 4)
    x, loss = voltage[near] - voltage[best], 1 + share[near]
    grid = np.linspace(x[0], x[-1], 801)
    if np.min(loss) > 1e-3:
        fitted = np.exp(
            polyval(grid, local.polynomial(x, np.log(loss), 4 if len(x) >= 7 else 3, loss))
        )
    elif len(near) >= 7:
        fitted = polyval(grid, local.polynomial(x, loss, 3))
    else:
        fitted = np.exp(np.interp(grid, x, np.log(np.maximum(loss, 1e-3))))
    peak = int(np.argmax((grid + voltage[best]) * (1 - fitted)))
    vmp, imp = float(grid[peak] + voltage[best]), float(1 - fitted[peak])
    if not 0.9 < vmp * imp / power[best] < 1.25:
        return float(voltage[best]), float(-share[best])
    return vmp, imp
