"""Hold a procedure's sweep against the limits of the rig and of its SMU."""

import math
from dataclasses import dataclass

from jvlab.config.instruments import SmuSpec
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.roles import SmuSetup

_MOST_POINTS = 100_000
# Below this share of its lowest range, an SMU raises the compliance or refuses it.
_LEAST_COMPLIANCE = 0.01
# The contact check keeps below each of these.
_GENTLE_SHARE, _GENTLE_MA_CM2, _GENTLE_A, _GENTLE_WITHOUT_AREA_A = 0.1, 5.0, 0.01, 0.001
# An SMU's offset and noise stay below this share of its range, and cables leak less than 1 nA.
_NOISE_OF_RANGE, _LEAKAGE_A = 5e-4, 1e-9


@dataclass(frozen=True)
class SweepPlan:
    setup: SmuSetup
    voltages_V: tuple[float, ...]  # rising, whatever the direction
    forward: bool  # the first leg's direction
    returns: bool  # a second leg retraces the first
    adaptive: bool
    fast: bool
    stop_A: float | None
    soak_s: float
    prebias_V: float | None
    prebias_s: float
    limit_V: float  # the most that the cell may reach while the SMU sources a current
    finest_V: float
    area_cm2: float | None
    cells: int
    checks_contact: bool
    gentle_A: float
    noise_A: float  # less than this is no current, on the sweep's range
    least_noise_A: float  # and on the lowest
    point_s: float
    scan_point_s: float

    @property
    def longest_s(self) -> float:
        points = len(self.voltages_V) * (1 + self.returns)
        if not self.forward and self.stop_A:
            points += sum(voltage >= 0 for voltage in self.voltages_V)
        return points * (self.scan_point_s if self.fast else self.point_s) + self.prebias_s


def plan_sweep(procedure: ProcedureFile, rig: Rig, area_cm2: float | None) -> SweepPlan:
    """The area is the sample's, or that of one of its pixels."""
    sweep, spec = procedure.sweep, rig.smu.spec_as(SmuSpec)
    check = _Checks(procedure, rig, spec, area_cm2)
    voltage_range_V = check.voltages()
    compliance_A, stop_A = check.currents(voltage_range_V)
    check.timing()
    steps = math.floor((sweep.max_voltage_V - sweep.min_voltage_V) / sweep.step_V + 1e-6)
    voltages = (round(sweep.min_voltage_V + n * sweep.step_V, 9) + 0.0 for n in range(steps + 1))
    check.memory(steps + 1)
    cycles_s = spec.integration_s(min(sweep.nplc, 1), rig.line_frequency_Hz) * max(sweep.nplc, 1)
    scan_point_s = sweep.dwell_s + spec.conversions * cycles_s
    current_range_A = None if sweep.autorange else spec.current_range_for(compliance_A)
    lowest_A = spec.current_ranges_A[0]
    by_area_A = _GENTLE_MA_CM2 * area_cm2 / 1000 if area_cm2 else _GENTLE_WITHOUT_AREA_A
    gentle_A = min(_GENTLE_SHARE * compliance_A, by_area_A, _GENTLE_A)
    finest_V = voltage_range_V / spec.source_counts
    return SweepPlan(
        setup=SmuSetup(
            voltage_range_V=voltage_range_V,
            compliance_A=compliance_A,
            current_range_A=current_range_A,
            four_wire=rig.smu.four_wire,
            nplc=sweep.nplc,
            dwell_s=sweep.dwell_s,
            line_frequency_Hz=rig.line_frequency_Hz,
            terminals=rig.smu.terminals,
            off_state=rig.smu.off_state,
        ),
        voltages_V=tuple(min(voltage, sweep.max_voltage_V) for voltage in voltages),
        forward=sweep.direction in ("forward", "both"),
        returns=sweep.direction.startswith("both"),
        adaptive=sweep.spacing == "adaptive",
        fast=sweep.fast,
        stop_A=stop_A,
        soak_s=sweep.soak_s,
        prebias_V=sweep.prebias_V,
        prebias_s=sweep.prebias_s,
        limit_V=sweep.max_voltage_V,
        finest_V=finest_V,
        area_cm2=area_cm2,
        cells=procedure.sample.cells,
        # A sweep in reverse bias alone leaves the check no room.
        checks_contact=procedure.checks.contact and sweep.max_voltage_V >= 100 * finest_V,
        gentle_A=float(f"{max(gentle_A, _least_compliance_A(spec)):.3g}"),
        noise_A=max(_NOISE_OF_RANGE * (current_range_A or lowest_A), _LEAKAGE_A),
        least_noise_A=max(_NOISE_OF_RANGE * lowest_A, _LEAKAGE_A),
        point_s=spec.timing_s.get("exchange", 0.0) + scan_point_s,
        scan_point_s=scan_point_s,
    )


def _least_compliance_A(spec: SmuSpec) -> float:
    return max(spec.current_ranges_A[0] * _LEAST_COMPLIANCE, spec.min_compliance_A)


class _Checks:
    def __init__(
        self, procedure: ProcedureFile, rig: Rig, spec: SmuSpec, area_cm2: float | None
    ) -> None:
        self._area_cm2 = area_cm2
        self._procedure = procedure
        self._sweep = procedure.sweep
        self._rig = rig
        self._spec = spec

    def voltages(self) -> float:
        """Return the source range."""
        sweep, limits, spec = self._sweep, self._rig.limits, self._spec
        reach_V = spec.voltage_ranges_V[-1] * spec.overrange
        keys = ("min_voltage_V", "max_voltage_V", "prebias_V")
        levels = {key: getattr(sweep, key) for key in keys if getattr(sweep, key) is not None}
        for key, volts in levels.items():
            if not limits.min_voltage_V <= volts <= limits.max_voltage_V:
                raise self._refusal(
                    key,
                    f"{volts:g} V is past the limits in {self._rig.path}, which allow "
                    f"{limits.min_voltage_V:g} to {limits.max_voltage_V:g} V",
                )
            if spec.voltage_range_for(volts) is None:
                raise self._refusal(key, f"a {spec.name} sources at most ±{reach_V:g} V")
        range_V = spec.voltage_range_for(max(map(abs, levels.values())))
        assert range_V is not None
        finest_V = range_V / spec.source_counts
        if sweep.step_V < finest_V * (1 - 1e-9):
            raise self._refusal(
                "step_V",
                f"on its {range_V:g} V range a {spec.name} steps by {finest_V:g} V or more",
            )
        if (sweep.max_voltage_V - sweep.min_voltage_V) / sweep.step_V > _MOST_POINTS:
            raise self._refusal("step_V", f"a sweep may have at most {_MOST_POINTS} points")
        return range_V

    def currents(self, voltage_range_V: float) -> tuple[float, float | None]:
        """Return the compliance and the current that ends a sweep."""
        sweep, spec, rig_A = self._sweep, self._spec, self._rig.limits.max_current_A
        smu_A = spec.max_current_A(voltage_range_V)
        least_A = _least_compliance_A(spec)
        key = "compliance_mA_cm2" if sweep.compliance_mA_cm2 else "compliance_A"
        compliance_A = sweep.compliance_A or self._amperes("compliance_mA_cm2") or min(rig_A, smu_A)
        if compliance_A > rig_A:
            raise self._refusal(
                key,
                f"{compliance_A:g} A is past limits.max_current_A in {self._rig.path}, "
                f"which allows {rig_A:g} A",
            )
        if not least_A <= compliance_A <= smu_A:
            raise self._refusal(
                key,
                f"{compliance_A:g} A is not allowed: on its {voltage_range_V:g} V range "
                f"a {spec.name} takes {least_A:g} to {smu_A:g} A",
            )
        stop_A = self._amperes("stop_mA_cm2")
        if stop_A is not None and stop_A > compliance_A:
            raise self._refusal(
                "stop_mA_cm2",
                f"it comes to {stop_A:g} A, but the compliance allows only {compliance_A:g} A",
            )
        return compliance_A, stop_A

    def memory(self, points: int) -> None:
        # A scan ends with one more point, at 0 V.
        needed = points * (2 if self._sweep.direction.startswith("both") else 1) + 1
        if self._sweep.fast and not self._spec.memory_points:
            raise self._refusal("fast", f"a {self._spec.name} has no scans from memory. Remove it")
        if self._sweep.fast and needed > self._spec.memory_points:
            raise self._refusal(
                "step_V",
                f"the scan needs {needed} points, but a {self._spec.name} holds "
                f"{self._spec.memory_points}. Use larger steps, or fast = false",
            )

    def timing(self) -> None:
        spec = self._spec
        for key, (lowest, highest) in (("nplc", spec.nplc), ("dwell_s", (0, spec.max_dwell_s))):
            if not lowest <= getattr(self._sweep, key) <= highest:
                raise self._refusal(
                    key,
                    f"{getattr(self._sweep, key):g} is not allowed: "
                    f"a {spec.name} takes {lowest:g} to {highest:g}",
                )

    def _amperes(self, key: str) -> float | None:
        if (density_mA_cm2 := getattr(self._sweep, key)) is None:
            return None
        if self._area_cm2 is None:
            problem = f"is required, since sweep.{key} is a density"
            raise ConfigError.at(str(self._procedure.path), "sample.area_cm2", problem)
        return float(f"{density_mA_cm2 * self._area_cm2 / 1000:.12g}")

    def _refusal(self, key: str, problem: str) -> ConfigError:
        return ConfigError.at(str(self._procedure.path), f"sweep.{key}", problem)
