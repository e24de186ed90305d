"""What the diagnosis reads from one curve, for one cell of a module and in one unit of current."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jvlab.analysis.circuits import elements, equations
from jvlab.analysis.engine import Analysis
from jvlab.analysis.numerics import local
from jvlab.analysis.numerics.lines import fit_line
from jvlab.analysis.physics import thermal_voltage
from jvlab.analysis.prepare.sweep import measured_current
from jvlab.analysis.series.common import common_scale, reasons
from jvlab.curve import Floats

# Recombination gives an n of 2 at most. A far gentler diode beside the main one is a leak.
_GENTLEST_RECOMBINATION = 3.0
_GENTLEST_CONTACT = 2.0  # the n of thermionic emission is near 1
_BINS = 60
# Two kinds of recombination also bend Jsc against Voc, but a shunt then misses it by some percent.
_LEAST_PAIRS, _MISS_OF_A_TRUE_SHUNT = 5, 0.005


@dataclass(frozen=True, eq=False)
class Reading:
    analysis: Analysis
    scale: float  # one unit of its sweep's current

    @property
    def name(self) -> str:
        return self.analysis.curve.name

    @property
    def kelvin(self) -> float:
        return self.analysis.sweep.temperature_K

    @property
    def thermal_V(self) -> float:
        return thermal_voltage(self.kelvin)

    @property
    def is_sweep(self) -> bool:
        return self.analysis.curve.kind == "sweep"

    @property
    def is_dark(self) -> bool:
        return self.is_sweep and bool(self.analysis.dark)

    @property
    def is_one_diode(self) -> bool:
        return self.analysis.best_model == "one-diode" and bool(self.diodes)

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        voltage, current = self.analysis.sweep.merged
        return voltage / self.analysis.curve.cells, current * self.scale

    @property
    def photocurrent(self) -> float:
        return (self.analysis.corners.isc or 0) * self.scale

    @property
    def voc_V(self) -> float:
        return (self.analysis.corners.voc_V or 0) / self.analysis.curve.cells

    @cached_property
    def pairs(self) -> list[tuple[float, float]]:
        """Each Voc with its photocurrent."""
        curve, sweep = self.analysis.curve, self.analysis.sweep
        if self.is_sweep:
            found = [(self.voc_V, self.photocurrent)]
        elif sweep.is_diode:
            found = list(zip(*self.points, strict=True))
        else:  # too few rows to be a curve
            currents = measured_current(curve) * self.scale / sweep.unit
            found = list(zip(curve.voltage_V / curve.cells, currents, strict=True))
        return [(float(voc), float(jsc)) for voc, jsc in found if voc > 0 and jsc > 0]

    @cached_property
    def conductance(self) -> tuple[float, float] | None:
        """The slope in reverse bias, and its error. In the light it is the most that can leak."""
        voltage, current = self.points
        if not self.is_sweep:
            return self._fitted_conductance()
        if not len(voltage):
            return None
        flat = voltage <= max(voltage[0] / 2, voltage[0] + 0.1)
        if flat.sum() < 3 or voltage[0] > 0.05:
            return None
        line = fit_line(voltage[flat], current[flat])
        return line.slope, line.slope_error

    def _fitted_conductance(self) -> tuple[float, float] | None:
        """Of Jsc-Voc pairs, where one diode and a shunt explain them fully."""
        fit, sweep = self.analysis.best_fit, self.analysis.sweep
        if not (fit and fit.estimate and self.is_one_diode and len(sweep.current) >= _LEAST_PAIRS):
            return None
        miss = local.mean_square(fit.estimate.residual / sweep.current) ** 0.5
        if not miss < _MISS_OF_A_TRUE_SHUNT:
            return None
        voltage, current = self.points
        leak = (current - self.recombination(voltage))[0] / voltage[0]
        return float(leak), float(miss * current[0] / voltage[0])

    @cached_property
    def resistance_at_voc(self) -> float | None:
        """dV/dJ, by V = Voc + a·ln(1 + J/Jsc) + R·J through the points around Voc."""
        voltage, current = self.points
        if not (self.voc_V and self.photocurrent):
            return None
        share = current / self.photocurrent
        near = np.flatnonzero((share > -0.6) & (share < 1.5))
        near = near[np.argsort(np.abs(voltage[near] - self.voc_V))[: max(6, len(near) // 4)]]
        if len(near) < 4:
            return None
        x = share[near]
        slope = local.solve([np.ones(len(x)), np.log1p(x) - x, x], voltage[near])[2]
        return float(slope / self.photocurrent) if slope > 0 else None

    @cached_property
    def slopes(self) -> tuple[Floats, Floats, Floats, Floats]:
        """In forward bias: V, J, dJ/dV over two steps, and its error."""
        voltage, current = self.points
        forward = voltage >= 0
        v, j = local.in_blocks(voltage[forward], current[forward], _BINS)
        run = v[2:] - v[:-2]
        noise = local.noise_level(voltage, current) if len(v) > 5 else math.inf
        return v[1:-1], j[1:-1], (j[2:] - j[:-2]) / run, 1.5 * noise / run

    @cached_property
    def diodes(self) -> list[tuple[float, float, float]]:
        """ln J0, nkT/q and its own resistance, for each recombining diode of the best circuit.

        There are none where that circuit misses the curve, or where a barrier blocks the light.
        """
        analysis = self.analysis
        fit = analysis.best_fit
        if not (fit and fit.estimate and fit.fits_well) or reasons(analysis, {"s-shape"}):
            return []
        p, base = fit.estimate.parameters, fit.model.partition("+")[0]
        own = [(p[equations.LOG_I01], p[equations.INVERSE_A1], 0.0)]
        if base != "one-diode":
            rs2 = p[equations.RS2] if base == "modified-two-diode" else 0.0
            own.append((p[equations.LOG_I02], p[equations.INVERSE_A2], rs2))
        cells = analysis.curve.cells
        found = [
            (log_i0 + math.log(self.scale), 1 / inverse_a / cells, ohms / self.scale / cells)
            for log_i0, inverse_a, ohms in own
        ]
        gentlest = max(_GENTLEST_RECOMBINATION * self.thermal_V, 1.5 * min(d[1] for d in found))
        return [diode for diode in found if diode[1] <= gentlest]

    @property
    def back_current(self) -> float | None:
        """Where the best circuit has a true back diode, the current at which that saturates."""
        fit = self.analysis.best_fit
        if not (fit and fit.fits_well) or reasons(self.analysis, {"s-shape"}):
            return None
        current, n = (fit.parameters.get(name) for name in ("j_back_mA_cm2", "n_back"))
        if not (current and n and current.determined and current.value and n.value):
            return None
        is_seen = current.value / 1000 < self.points[1].max()
        return current.value / 1000 if is_seen and n.value < _GENTLEST_CONTACT else None

    def recombination(self, junction_V: Floats) -> Floats:
        """The current of `diodes`, with the leakage and all that lies in series left out."""
        total = np.zeros(len(junction_V))
        for log_j0, a, ohms in self.diodes:
            log, inverse, own = (np.array(value) for value in (log_j0, 1 / a, ohms))
            total += elements.diode_current(junction_V, log, inverse, own)
        return total


def read(curves: Sequence[Analysis]) -> tuple[list[Reading], str]:
    """And the unit of their currents."""
    scales, unit = common_scale(curves)
    return [Reading(curve, scale) for curve, scale in zip(curves, scales, strict=True)], unit
