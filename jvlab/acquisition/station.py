"""The station: a rig with its instruments open, identified and given their parts."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jvlab.acquisition.backend import Backend
from jvlab.acquisition.contact import ContactSchedule
from jvlab.acquisition.identify import open_instruments
from jvlab.acquisition.lamp import Lamp
from jvlab.acquisition.light import LightPath
from jvlab.acquisition.plan import Plan
from jvlab.acquisition.probe import Probe
from jvlab.acquisition.reference import ReferenceCell
from jvlab.acquisition.retrying import Retrying
from jvlab.acquisition.temperature import ControlledStage, Stage, UncontrolledStage
from jvlab.acquisition.waiting import Waiter
from jvlab.config.light import ShutterConfig
from jvlab.drivers import roles
from jvlab.drivers.line_shutter import LineShutter
from jvlab.errors import ConfigError, InstrumentError, describe
from jvlab.storage.logs import Trace


class _Absent:
    """In place of an instrument that did not answer, while the others are made safe."""

    def __getattr__(self, _name: str) -> Callable[..., None]:
        def refuse(*_: object) -> None:
            raise InstrumentError("it was not found")

        return refuse


class Station:
    """Opening one switches nothing on. `prepare` is the first call that changes the rig.

    `note` is given an event's name and its details. A station that is `resuming` takes over a rig
    that a killed run may have left switched on.
    """

    def __init__(
        self,
        plan: Plan,
        backend: Backend,
        waiter: Waiter,
        note: Callable[..., None] = lambda *_, **__: None,
        trace: Trace | None = None,
        resuming: bool = False,
    ) -> None:
        self.plan = plan
        self.waiter = waiter
        self.note = note
        self.instruments = open_instruments(plan, backend, trace, switch_off=resuming)
        self.backend = backend.having_met(self.instruments.identities.values())
        self.drivers: dict[str, Any] = {
            key: Retrying(self.instruments.drivers[key], self._note_retry)
            if key in self.instruments.recognised
            else _Absent()
            for key in plan.rig.connections()
        }
        self.smu: roles.Smu = self.drivers["smu"]
        self.probe = Probe(self.smu, plan.rig.limits, waiter)
        self.contact = ContactSchedule(self.probe, plan.sweep, note)
        self.light = self._light_path()
        self.stage = self._stage(is_ours=resuming and plan.procedure.temperature is not None)
        if self.instruments.faults:
            warning = unsafe_warning(self.make_safe())
            self.disconnect()
            raise ConfigError("\n".join([*self.instruments.faults, warning]).strip())

    def prepare(self) -> None:
        """What is wrong with the SMU or the contact shows now, and not after an hour of cooling."""
        self.take_control()
        self.contact.check_if_due()
        self.smu.configure(self.plan.sweep.setup)
        if self.light.lamp and self.plan.lights_lamp_at_start:
            self.light.lamp.light()

    def take_control(self) -> None:
        self.smu.reset()
        self.light.take_control()

    def set_up_again(self) -> None:
        """After a fault, any instrument may have a reply on its way, or have lost its power."""
        for driver in self.instruments.drivers.values():
            driver.resynchronise()
        self.take_control()
        self.contact.doubt()
        if self.light.lamp:
            self.light.lamp.forget_if_out()

    def rest(self) -> None:
        """Take the bias and the light off the cell, as far as the instruments can be reached."""
        for step in (self.smu.output_off, self.light.close_shutter):
            with suppress(InstrumentError):
                step()

    def make_safe(self) -> dict[str, str | None]:
        """Take each step whatever became of those before. Map each to its failure, if any."""
        light = self.light
        steps: dict[str, Callable[[], None] | None] = {
            "SMU output off": self.smu.output_off,
            "shutter closed": light.close_shutter if light.shutter else None,
            "reference meter off": light.reference.make_safe if light.reference else None,
            "heater safe": self.stage.make_safe
            if isinstance(self.stage, ControlledStage)
            else None,
            "lamp safe": light.lamp.make_safe if light.lamp else None,  # last, since it ramps
        }
        failures: dict[str, str | None] = {}
        for name, step in steps.items():
            if step is not None:
                try:
                    step()
                    failures[name] = None
                except BaseException as error:
                    failures[name] = describe(error)
        return failures

    def disconnect(self) -> None:
        self.instruments.disconnect()

    def _note_retry(self, fault: InstrumentError) -> None:
        self.note("fault", cause=str(fault), action="command repeated")

    def _light_path(self) -> LightPath:
        rig, drivers = self.plan.rig, self.drivers
        config = rig.light
        path = LightPath(config, self.waiter, self.backend.operator)
        if config is None:
            return path
        path.wheels = [drivers[key] for key in drivers if key.startswith("light.wheels")]
        if config.shutter:
            path.shutter = self._shutter(config.shutter)
        if config.lamp:
            path.lamp = Lamp(drivers["light.lamp"], config.lamp, self.waiter)
        if config.reference and config.full_irradiance_mW_cm2:
            path.reference = ReferenceCell(
                drivers["light.reference"],
                config.reference,
                config.full_irradiance_mW_cm2,
                rig.line_frequency_Hz,
            )
        return path

    def _shutter(self, config: ShutterConfig) -> roles.Shutter:
        drivers = self.drivers
        if config.wired:
            wired: roles.Shutter = drivers["light.shutter"]
            return wired
        port = drivers["smu" if config.instrument == "smu" else "light.reference"]
        return LineShutter(port, config.line, config.open_level == "high", self.backend.clock)

    def _stage(self, is_ours: bool) -> Stage:
        config = self.plan.rig.temperature
        if config is None or not config.wired:
            return UncontrolledStage(self.backend.operator if config else None)
        return ControlledStage(
            self.drivers["temperature"], config, self.plan.rig.limits, self.waiter, is_ours
        )


def unsafe_warning(failures: dict[str, str | None]) -> str:
    """Empty where every step of `make_safe` worked."""
    failed = [f"  not done: {step} ({failure})" for step, failure in failures.items() if failure]
    return "\n".join(["THE RIG MAY NOT BE SAFE. Check it by hand:", *failed]) if failed else ""
