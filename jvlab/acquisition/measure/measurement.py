"""What jvlab's PyMeasure Procedures share: the rig, the conditions, and the safe state."""

import logging
import math
import os
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, ClassVar, Self

from pymeasure.experiment import BooleanParameter, IntegerParameter, Metadata, Parameter, Procedure

from jvlab.acquisition.measure import holding
from jvlab.acquisition.measure.parameters import Number
from jvlab.acquisition.measure.sweeping import Ending, Record
from jvlab.acquisition.plan.steps import Plan, Step, make_plan
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.acquisition.rig.condition import Condition
from jvlab.acquisition.rig.contact import ContactLost
from jvlab.acquisition.rig.operator import ask_in_terminal
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.waiting import Stopped, Waiter
from jvlab.acquisition.safety.awake import staying_awake
from jvlab.acquisition.safety.safe_state import make_safe, unsafe_warning
from jvlab.config import bundled, tables
from jvlab.config.procedure import Measure, ProcedureFile, SweepConfig
from jvlab.config.rig import Rig
from jvlab.curve import Flag
from jvlab.errors import ConfigError
from jvlab.roles import Reading
from jvlab.storage import sweep_format as names
from jvlab.wording import duration

log = logging.getLogger(__name__)

TIME_GAP, RANGE_COMPLIANCE = "time-gap", "range-compliance"
# No bus transaction takes this long, and no reading takes more cycles on autorange.
_LONGEST_PAUSE_S, _MOST_CYCLES = 5.0, 10


class Measurement(Procedure):
    """One measurement, at one temperature and one light level.

    In a PyMeasure Worker it opens `rig`, checks itself against the rig's limits, sets the
    conditions, and leaves the rig in its safe state. The parameters are the procedure file's keys.
    """

    KIND: ClassVar[Measure]
    DATA_COLUMNS: ClassVar[list[str]] = names.COLUMNS

    rig = Parameter("Rig")
    dry_run = BooleanParameter("Dry run", default=False)
    sample = Parameter(names.SAMPLE, default="sample")
    pixel = Parameter(names.PIXEL, default=names.NONE)
    area_cm2: Any = Number(names.AREA, units="cm2")
    cells = IntegerParameter(names.CELLS, default=1)
    band_gap_eV = Number(names.BAND_GAP, units="eV")
    temperature_K = Number("Set temperature", units="K")
    irradiance_mW_cm2 = Number("Set irradiance", units="mW/cm2")
    max_voltage_V = Number("Highest voltage", units="V")
    compliance_mA_cm2 = Number("Compliance density", units="mA/cm2")
    compliance_A = Number("Compliance current", units="A")
    autorange = BooleanParameter("Autorange", default=True)
    dwell_s = Number("Dwell", units="s", default=SweepConfig.model_fields["dwell_s"].default)
    nplc = Number("NPLC", default=SweepConfig.model_fields["nplc"].default)
    soak_s = Number("Light soak", units="s", default=0.0)
    check_contact = BooleanParameter("Check contact", default=True)

    _started = Metadata(names.STARTED, default=names.NONE)
    _step_number = Metadata(names.STEP, default=names.NONE)
    _simulated = Metadata(names.SIMULATED, default=names.NONE)
    _temperature = Metadata(names.TEMPERATURE, default=names.NONE)
    _temperature_origin = Metadata(names.TEMPERATURE_ORIGIN, default=names.NONE)
    _irradiance = Metadata(names.IRRADIANCE, default=names.NONE)
    _irradiance_origin = Metadata(names.IRRADIANCE_ORIGIN, default=names.NONE)

    station: Station
    step: Step

    def __init__(self, **parameters: Any) -> None:
        if isinstance(parameters.get("rig"), os.PathLike):
            parameters["rig"] = os.fspath(parameters["rig"])
        super().__init__(**parameters)
        # PyMeasure would drop a misspelt compliance without a word.
        if unknown := parameters.keys() - self._parameters.keys():
            raise TypeError(
                f"{type(self).__name__} has no parameter {min(unknown)}. "
                f"It has: {', '.join(self._parameters)}"
            )
        self.conditions = (Condition(), Condition())  # the temperature and the light at the start
        self.ending: Ending | None = None
        self.flags: list[Flag] = []
        self.passed_over: Flag | None = None  # why its pixel is not measured
        self.start_V: float | None = None  # of a tracker, where a sweep has just shown it
        self.gap_s = 0.0  # the longest time that it stood still, if that was too long
        self._is_a_step = self._owns_station = False
        self._held = ExitStack()

    @classmethod
    def for_step(cls, station: Station, step: Step) -> Self:
        """A step of a campaign, on a station that the campaign opened and will make safe."""
        procedure = station.plan.procedure
        values = procedure.sweep.model_dump() | procedure.hold.model_dump(exclude={"pixel"})
        made = cls(
            rig=bundled.label(station.plan.rig.path),
            dry_run=station.backend.dry_run,
            sample=procedure.sample.name,
            pixel=step.pixel.name if step.pixel else names.NONE,
            area_cm2=step.sweep.area_cm2,
            cells=procedure.sample.cells,
            band_gap_eV=procedure.sample.band_gap_eV,
            temperature_K=step.temperature_K,
            irradiance_mW_cm2=step.irradiance_mW_cm2,
            check_contact=procedure.checks.contact,
            **{key: value for key, value in values.items() if hasattr(cls, key)},
        )
        made.station, made.step, made._step_number, made._is_a_step = (
            station,
            step,
            step.number,
            True,
        )
        return made

    def check_parameters(self) -> None:
        """Raise ConfigError for what a procedure file would be refused for."""
        self._plan()

    def startup(self) -> None:
        if self._is_a_step:
            self._set_conditions()
            return
        # A Worker looks at its stop request again as soon as this returns.
        with suppress(Stopped):
            plan = self._plan()
            backend = choose_backend(plan, ask_in_terminal, self.dry_run)
            self.station = Station(plan, backend, Waiter(backend.clock, self.should_stop))
            self._held.callback(self.station.disconnect)
            self.station.identify()
            for stand_in in backend.stand_ins(plan.rig):
                log.warning(stand_in)
            if not backend.is_in_this_process:
                self._held.enter_context(staying_awake(log.warning))
            self.step, self._owns_station = plan.steps[0], True
            self.area_cm2 = self.step.sweep.area_cm2  # a pixel has its own
            self.station.prepare()
            self._set_conditions()

    def execute(self) -> None:
        if self.passed_over:
            self.ending, self.flags = "passed over", [self.passed_over]
            if self._is_a_step:
                return
            raise ContactLost(self.passed_over.message)
        clock = self.station.waiter.clock
        began = clock.now()
        clamped_at_A: list[float] = []

        def record(reading: Reading, at: float | None) -> None:
            if reading.range_compliance:
                clamped_at_A.append(abs(reading.current_A))
            seconds = (clock.now() if at is None else at) - began
            self.emit("results", _point(reading, seconds))
            self.emit("progress", min(100.0, 100 * seconds / self.step.measuring_s))

        try:
            self.ending = self.measure(record)
        except Stopped:
            if self._is_a_step:
                raise
        self._flag_a_gap()
        if clamped_at_A:
            message = (
                f"The SMU stayed on a range that ends at {max(clamped_at_A):.3g} A, below the "
                f"compliance, and the points that it clamped ({len(clamped_at_A)}) are left out. "
                "Autorange does that on some old units. Set sweep.autorange = false."
            )
            self.flags.append(Flag(RANGE_COMPLIANCE, message))
        for flag in [] if self._is_a_step else self.flags:
            log.warning(flag.message)  # PyMeasure's file has no place for it

    def _flag_a_gap(self) -> None:
        gap_s = self.station.waiter.gaps.longest_s
        if gap_s > _LONGEST_PAUSE_S + _MOST_CYCLES * self.step.sweep.point_s:
            self.gap_s = gap_s
            message = (
                f"The measurement stood still for {duration(gap_s)} with the output on, so the "
                "cell may have changed. Did the computer sleep, or was its clock set?"
            )
            self.flags.append(Flag(TIME_GAP, message))

    def measure(self, record: Record) -> Ending:
        raise NotImplementedError

    def shutdown(self) -> None:
        """Never raises: a Worker whose shutdown raises is left running for ever."""
        with self._held:
            if self._owns_station:
                self._owns_station = False
                if warning := unsafe_warning(make_safe(self.station)):
                    log.critical(warning)
                    self.status = self.FAILED

    def _plan(self) -> Plan:
        values = {key: value for key, value in self.parameter_values().items() if value is not None}
        data: dict[str, Any] = {
            "measure": [self.KIND],
            "sample": {
                "name": self.sample,
                "area_cm2": self.area_cm2,
                "cells": self.cells,
                "band_gap_eV": self.band_gap_eV,
            },
            "sweep": {key: values[key] for key in SweepConfig.model_fields if key in values},
            "hold": {key: values[key] for key in ("duration_s", "interval_s") if key in values},
            "checks": {"contact": self.check_contact},
        }
        if self.irradiance_mW_cm2 is not None:
            data["light"] = {"irradiances_mW_cm2": [self.irradiance_mW_cm2]}
        if self.temperature_K is not None:
            data["temperature"] = {"temperatures_K": [self.temperature_K]}
        if self.pixel != names.NONE:
            data["pixels"] = [self.pixel]
        procedure = tables.validate(ProcedureFile, data, type(self).__name__)
        plan = make_plan(procedure, Rig.load(self.rig or ""))
        if plan.pixels and self.pixel == names.NONE:
            choice = ", ".join(pixel.name for pixel in plan.pixels)
            raise ConfigError.at(type(self).__name__, "pixel", f"is required: use {choice}")
        return plan

    def _set_conditions(self) -> None:
        station, step = self.station, self.step
        station.stage.reach(step.temperature_K)
        if step.pixel and not (station.switch or station.contact.is_shorted(step.pixel)):
            station.pixels.connect(step.pixel)  # before the shutter opens on the operator's hands
        light = station.light.establish(step.light)
        is_lit = not step.light.darkness
        if step.pixel:
            self.passed_over = station.contact.check_pixel(step.pixel, step.temperature_K, is_lit)
        else:
            station.contact.check_cell(step.sweep, step.temperature_K, is_lit)
        station.waiter.gaps.longest_s = 0.0
        if step.levels:
            light = Condition()
        elif is_lit and step.sweep.soak_s and not self.passed_over:
            holding.soak(station.probe, step.sweep)
            if station.light.reference:
                light = replace(light, value=station.light.reference.irradiance_mW_cm2())
        temperature = station.stage.read()
        self.conditions = (temperature, light)
        self._started = station.backend.clock.timestamp().isoformat(timespec="milliseconds")
        self._simulated = station.backend.simulated
        self._temperature, self._temperature_origin = temperature.value, temperature.origin
        self._irradiance, self._irradiance_origin = light.value, light.origin


def _point(reading: Reading, seconds: float) -> dict[str, object]:
    measured_V = reading.measured_voltage_V
    return {
        names.TIME: round(seconds, 6),
        names.SET_VOLTAGE: reading.set_voltage_V,
        names.MEASURED_VOLTAGE: math.nan if measured_V is None else measured_V,
        names.CURRENT: reading.current_A,
        names.COMPLIANCE: int(reading.compliance),
        names.OVERFLOW: int(reading.overflow),
        names.STATUS: reading.status,
    }
