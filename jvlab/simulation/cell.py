"""The simulated solar cell.

It solves its circuit numerically, and shares no formula with the analysis, so that a mistake
cannot cancel between measuring and fitting.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.constants import Boltzmann, elementary_charge
from scipy.optimize import brentq

from jvlab.config.cell import CellFile, Degradation, DiodeLaws, Level, MeasuredTable

_VOLTS_PER_KELVIN = Boltzmann / elementary_charge
_LARGEST_EXPONENT = 200.0
_MOST_STEPS = 100
_AREA_WHERE_UNKNOWN_CM2 = 0.5


def root(rising: Callable[[float], float]) -> float:
    """The zero of a function that only rises."""
    reach = 1.0
    while rising(reach) < 0 or rising(-reach) > 0:
        reach *= 4
    return float(brentq(rising, -reach, reach, xtol=1e-14, maxiter=500))


@dataclass(frozen=True)
class Junction:
    """A diode, with a resistor of its own in series."""

    log_i0: float  # of the saturation current in A, which underflows in the cold
    slope_V: float  # n·kT/q
    series_ohm: float = 0.0

    def current(self, volts: float) -> float:
        if self.series_ohm:
            volts = root(lambda inner: inner + self.series_ohm * self._bare(inner) - volts)
        return self._bare(volts)

    def _bare(self, volts: float) -> float:
        exponent = min(self.log_i0 + volts / self.slope_V, _LARGEST_EXPONENT)
        return math.exp(exponent) - math.exp(self.log_i0)


@dataclass(frozen=True)
class Barrier:
    """A leaky diode in series with the cell that faces the other way."""

    junction: Junction
    leak_ohm: float

    def voltage(self, amperes: float) -> float:
        """By Newton's method, which climbs to the root from below since the current is concave."""
        i0, slope_V = math.exp(max(self.junction.log_i0, -600)), self.junction.slope_V
        volts = max(amperes - i0, 0) * self.leak_ohm - slope_V * math.log1p(max(-amperes, 0) / i0)
        for _ in range(_MOST_STEPS):
            unblocked = i0 * math.exp(-volts / slope_V)
            lacking = amperes - volts / self.leak_ohm + i0 * math.expm1(-volts / slope_V)
            volts += (step := lacking / (1 / self.leak_ohm + unblocked / slope_V))
            if step < 1e-9:
                break
        return volts


@dataclass(frozen=True)
class PowerLaw:
    """A leak that passes `amperes` at `volts`."""

    amperes: float
    volts: float
    exponent: float

    def current(self, volts: float) -> float:
        return math.copysign(self.amperes * abs(volts / self.volts) ** self.exponent, volts)


@dataclass(frozen=True)
class Drift:
    """Carriers that a field sweeps out. At 0 V they can drift `ratio` times the way out."""

    ratio: float
    flat_band_V: float

    def collected(self, volts: float) -> float:
        """Past the flat band the field, and with it the photocurrent, turns round."""
        field = 1 - volts / self.flat_band_V
        reach = self.ratio * abs(field)
        return math.copysign(reach * -math.expm1(-1 / reach), field) if reach else 0.0


@dataclass(frozen=True)
class Hopping:
    """A layer in series whose current grows as sinh(V / `scale_V`)."""

    onset_A: float
    scale_V: float

    def voltage(self, amperes: float) -> float:
        return self.scale_V * math.asinh(amperes / self.onset_A)


@dataclass(frozen=True)
class Circuit:
    photocurrent_A: float
    junctions: tuple[Junction, ...]
    series_ohm: float
    shunt_ohm: float
    barrier: Barrier | None = None
    leak: PowerLaw | None = None
    drift: Drift | None = None
    layer: Hopping | None = None

    def with_leads(self, ohms: float) -> "Circuit":
        return replace(self, series_ohm=self.series_ohm + ohms)

    def current_at(self, volts: float) -> float:
        return self._current(root(lambda inner: self._terminal_voltage(inner) - volts))

    def voltage_at(self, amperes: float) -> float:
        return self._terminal_voltage(root(lambda inner: self._current(inner) - amperes))

    def _current(self, junction_V: float) -> float:
        diodes = sum(junction.current(junction_V) for junction in self.junctions)
        leaked = junction_V / self.shunt_ohm + (self.leak.current(junction_V) if self.leak else 0)
        share = self.drift.collected(junction_V) if self.drift else 1.0
        return diodes + leaked - share * self.photocurrent_A

    def _terminal_voltage(self, junction_V: float) -> float:
        # Far past any SMU's reach; it keeps the barrier's bracket short.
        amperes = min(self._current(junction_V), 1e6)
        barrier_V = self.barrier.voltage(amperes) if self.barrier else 0.0
        layer_V = self.layer.voltage(amperes) if self.layer else 0.0
        return junction_V + amperes * self.series_ohm + barrier_V + layer_V


class Cell:
    """`count` like cells in series, each of `area_cm2`."""

    def __init__(self, file: CellFile, area_cm2: float | None, count: int = 1) -> None:
        self.file = file
        self.area_cm2 = area_cm2 or (file.table.area_cm2 if file.table else _AREA_WHERE_UNKNOWN_CM2)
        self.count = count

    def circuit(
        self, irradiance_mW_cm2: float, temperature_K: float, age_s: float = 0.0
    ) -> Circuit:
        thermal_V = _VOLTS_PER_KELVIN * temperature_K
        if self.file.diode:
            one = _from_laws(self.file.diode, self.area_cm2, irradiance_mW_cm2, thermal_V)
        else:
            assert self.file.table
            one = _from_table(self.file.table, self.area_cm2, irradiance_mW_cm2, thermal_V)
        if self.file.degradation:
            one = _aged(one, self.file.degradation, age_s / 3600)
        barrier = None
        if contact := self.file.blocking_contact:
            prefactor_A = self.area_cm2 * contact.richardson_A_cm2_K2 * temperature_K**2
            log_i0 = math.log(prefactor_A) - contact.barrier_eV / thermal_V
            barrier = Barrier(
                Junction(log_i0, thermal_V * self.count),
                contact.leak_ohm_cm2 / self.area_cm2 * self.count,
            )
        per_mA_cm2, junctions = self.area_cm2 / 1000, one.junctions
        if path := self.file.tunnelling_leakage:
            junctions += (Junction(math.log(path.j0_mA_cm2 * per_mA_cm2), path.slope_meV / 1000),)
        leak, drift, layer = self.file.leakage, self.file.collection, self.file.nonlinear_rs
        return Circuit(
            one.photocurrent_A,
            tuple(
                Junction(j.log_i0, j.slope_V * self.count, j.series_ohm * self.count)
                for j in junctions
            ),
            one.series_ohm * self.count,
            one.shunt_ohm * self.count,
            barrier,
            PowerLaw(leak.j_mA_cm2 * per_mA_cm2, self.count, leak.exponent) if leak else None,
            Drift(drift.ratio, drift.ends_at_V * self.count) if drift else None,
            Hopping(layer.onset_mA_cm2 * per_mA_cm2, layer.scale_V * self.count) if layer else None,
        )


def _aged(new: Circuit, rates: Degradation, hours: float) -> Circuit:
    growth = math.log1p(rates.j0_growth_per_h * hours)
    return replace(
        new,
        photocurrent_A=new.photocurrent_A * math.exp(-rates.photocurrent_loss_per_h * hours),
        junctions=tuple(replace(j, log_i0=j.log_i0 + growth) for j in new.junctions),
        series_ohm=new.series_ohm * (1 + rates.rs_growth_per_h * hours),
    )


def _from_laws(laws: DiodeLaws, area_cm2: float, irradiance: float, thermal_V: float) -> Circuit:
    if laws.e00_meV is not None:
        e00_V = laws.e00_meV / 1000
        slope_V = e00_V / math.tanh(e00_V / thermal_V)
    else:
        assert laws.n is not None
        slope_V = laws.n * thermal_V
    log_i0 = math.log(laws.j00_mA_cm2 * area_cm2 / 1000) - laws.ea_eV / slope_V
    return Circuit(
        photocurrent_A=laws.jsc_mA_cm2 * area_cm2 / 1000 * irradiance / 100,
        junctions=(Junction(log_i0, slope_V),),
        series_ohm=laws.rs_ohm_cm2 / area_cm2,
        shunt_ohm=laws.rsh_ohm_cm2 / area_cm2,
    )


def _from_table(
    table: MeasuredTable, area_cm2: float, irradiance: float, thermal_V: float
) -> Circuit:
    light = [level.irradiance_mW_cm2 for level in table.levels]
    value = {
        name: float(np.interp(irradiance, light, [getattr(level, name) for level in table.levels]))
        for name in Level.model_fields
    }
    size = area_cm2 / table.area_cm2
    value = {
        name: v / size if name.endswith("_ohm") else v * size if name.endswith("_A") else v
        for name, v in value.items()
    }
    warmth = table.ea_eV * (1 / (_VOLTS_PER_KELVIN * table.temperature_K) - 1 / thermal_V)

    def junction(i0_A: float, n: float, series_ohm: float) -> Junction:
        return Junction(math.log(i0_A) + warmth / n, n * thermal_V, series_ohm)

    return Circuit(
        photocurrent_A=value["iph_A"] * max(1.0, irradiance / light[-1]),
        junctions=(
            junction(value["i01_A"], value["n1"], 0.0),
            junction(value["i02_A"], value["n2"], value["rs2_ohm"]),
        ),
        series_ohm=value["rs_ohm"],
        shunt_ohm=value["rsh_ohm"],
    )
