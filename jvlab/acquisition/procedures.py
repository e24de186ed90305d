"""The PyMeasure Procedure that does the measuring. Sweep files name it, so it never moves."""

import logging
import math
import os
from contextlib import suppress
from typing import Any, ClassVar

from pymeasure.experiment import (
    BooleanParameter,
    IntegerParameter,
    ListParameter,
    Metadata,
    Parameter,
    Procedure,
)

from jvlab.acquisition import sweeping
from jvlab.acquisition.backend import choose_backend
from jvlab.acquisition.condition import Condition
from jvlab.acquisition.operator import ask_in_terminal
from jvlab.acquisition.parameters import Number
from jvlab.acquisition.plan import Plan, Step, make_plan
from jvlab.acquisition.station import Station, unsafe_warning
from jvlab.acquisition.waiting import Stopped, Waiter
from jvlab.config import bundled, tables
from jvlab.config.procedure import ProcedureFile, SweepConfig
from jvlab.config.rig import Rig
from jvlab.drivers.roles import Reading
from jvlab.storage import sweep_format as names

log = logging.getLogger(__name__)


class JVSweep(Procedure):
    """One sweep, at one temperature and one light level.

    In a PyMeasure Worker it opens `rig`, checks itself against the rig's limits, sets the
    conditions, and leaves the rig in its safe state. The parameters are the procedure file's keys.
    """

    DATA_COLUMNS: ClassVar[list[str]] = names.COLUMNS

    rig = Parameter("Rig")
    dry_run = BooleanParameter("Dry run", default=False)
    sample = Parameter(names.SAMPLE, default="sample")
    area_cm2 = Number(names.AREA, units="cm2")
    cells = IntegerParameter(names.CELLS, default=1)
    band_gap_eV = Number(names.BAND_GAP, units="eV")
    temperature_K = Number("Set temperature", units="K")
    irradiance_mW_cm2 = Number("Set irradiance", units="mW/cm2")
    min_voltage_V = Number("Lowest voltage", units="V")
    max_voltage_V = Number("Highest voltage", units="V")
    step_V = Number("Voltage step", units="V")
    direction = ListParameter("Direction", choices=["forward", "reverse"], default="forward")
    stop_mA_cm2 = Number("Stop density", units="mA/cm2")
    compliance_mA_cm2 = Number("Compliance density", units="mA/cm2")
    compliance_A = Number("Compliance current", units="A")
    autorange = BooleanParameter("Autorange", default=True)
    dwell_s = Number("Dwell", units="s", default=SweepConfig.model_fields["dwell_s"].default)
    nplc = Number("NPLC", default=SweepConfig.model_fields["nplc"].default)

    _started = Metadata(names.STARTED, default=names.NONE)
    _step_number = Metadata(names.STEP, default=names.NONE)
    _simulated = Metadata(names.SIMULATED, default=names.NONE)
    _temperature = Metadata(names.TEMPERATURE, default=names.NONE)
    _temperature_origin = Metadata(names.TEMPERATURE_ORIGIN, default=names.NONE)
    _irradiance = Metadata(names.IRRADIANCE, default=names.NONE)
    _irradiance_origin = Metadata(names.IRRADIANCE_ORIGIN, default=names.NONE)

    def __init__(self, **parameters: Any) -> None:
        if isinstance(parameters.get("rig"), os.PathLike):
            parameters["rig"] = os.fspath(parameters["rig"])
        super().__init__(**parameters)
        # PyMeasure would drop a misspelt compliance without a word.
        if unknown := parameters.keys() - self._parameters.keys():
            raise TypeError(
                f"JVSweep has no parameter {min(unknown)}. It has: {', '.join(self._parameters)}"
            )
        self._station: Station | None = None
        self._conditions = (Condition(), Condition())

    def check_parameters(self) -> None:
        """Raise ConfigError for what a procedure file would be refused for."""
        self._plan()

    def startup(self) -> None:
        # A Worker looks at its stop request again as soon as this returns.
        with suppress(Stopped):
            plan = self._plan()
            backend = choose_backend(plan, ask_in_terminal, self.dry_run)
            self._station = Station(plan, backend, Waiter(backend.clock, self.should_stop))
            self._station.prepare()
            self._set_conditions(self._station, plan.steps[0])

    def execute(self) -> None:
        with suppress(Stopped):
            self._sweep()

    def shutdown(self) -> None:
        """Never raises: a Worker whose shutdown raises is left running for ever."""
        station, self._station = self._station, None
        if station is not None:
            if warning := unsafe_warning(station.make_safe()):
                log.critical(warning)
                self.status = self.FAILED
            station.disconnect()

    def _plan(self) -> Plan:
        values = self.parameter_values()
        sample = {
            "name": self.sample,
            "area_cm2": self.area_cm2,
            "cells": self.cells,
            "band_gap_eV": self.band_gap_eV,
        }
        data: dict[str, Any] = {
            "sample": sample,
            "sweep": {k: values[k] for k in SweepConfig.model_fields if values[k] is not None},
        }
        if self.irradiance_mW_cm2 is not None:
            data["light"] = {"irradiances_mW_cm2": [self.irradiance_mW_cm2]}
        if self.temperature_K is not None:
            data["temperature"] = {"temperatures_K": [self.temperature_K]}
        return make_plan(tables.validate(ProcedureFile, data, "JVSweep"), Rig.load(self.rig or ""))

    def _set_conditions(self, station: Station, step: Step) -> None:
        station.stage.reach(step.temperature_K)
        light = station.light.establish(step.light)
        temperature = station.stage.read()
        self._conditions = (temperature, light)
        self._started = station.backend.clock.timestamp().isoformat(timespec="milliseconds")
        self._simulated = station.backend.simulated
        self._temperature, self._temperature_origin = temperature.value, temperature.origin
        self._irradiance, self._irradiance_origin = light.value, light.origin

    def _sweep(self) -> sweeping.Ending:
        station = self._station
        assert station is not None
        clock, plan = station.backend.clock, station.plan.sweep
        began, count = clock.now(), 0

        def record(reading: Reading) -> None:
            nonlocal count
            count += 1
            measured_V = reading.measured_voltage_V
            point = {
                names.TIME: round(clock.now() - began, 6),
                names.SET_VOLTAGE: reading.set_voltage_V,
                names.MEASURED_VOLTAGE: math.nan if measured_V is None else measured_V,
                names.CURRENT: reading.current_A,
                names.COMPLIANCE: int(reading.compliance),
                names.OVERFLOW: int(reading.overflow),
                names.STATUS: reading.status,
            }
            self.emit("results", point)
            self.emit("progress", 100 * count / len(plan.voltages_V))

        return sweeping.sweep(station.smu, plan, station.waiter, record)


class CampaignSweep(JVSweep):
    """A step of a campaign, on a station that the campaign opened and will make safe."""

    def __init__(self, station: Station, step: Step) -> None:
        procedure = station.plan.procedure
        super().__init__(
            rig=bundled.label(station.plan.rig.path),
            dry_run=station.backend.simulated and station.plan.rig.simulation is None,
            sample=procedure.sample.name,
            area_cm2=procedure.sample.area_cm2,
            cells=procedure.sample.cells,
            band_gap_eV=procedure.sample.band_gap_eV,
            temperature_K=step.temperature_K,
            irradiance_mW_cm2=step.light.target_mW_cm2,
            **procedure.sweep.model_dump(),
        )
        self.station = self._station = station
        self.step = step
        self.ending: sweeping.Ending | None = None
        self._step_number = step.number

    @property
    def conditions(self) -> tuple[Condition, Condition]:
        """The temperature and the light at the sweep's start."""
        return self._conditions

    def startup(self) -> None:
        self._set_conditions(self.station, self.step)

    def execute(self) -> None:
        self.ending = self._sweep()

    def shutdown(self) -> None:
        self.station.light.close_shutter()
