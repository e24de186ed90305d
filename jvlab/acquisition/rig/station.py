"""The station: a rig with its instruments open, identified and given their parts."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from jvlab import roles
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.backend import Backend
from jvlab.acquisition.rig.contact_schedule import ContactSchedule
from jvlab.acquisition.rig.identify import identify_all
from jvlab.acquisition.rig.instrument import Instrument
from jvlab.acquisition.rig.lamp import SuppliedLamp, SwitchedLamp
from jvlab.acquisition.rig.light import LightPath
from jvlab.acquisition.rig.pixels import PixelSwitch, ProbesByHand
from jvlab.acquisition.rig.probe import Probe
from jvlab.acquisition.rig.reference import ReferenceCell
from jvlab.acquisition.rig.temperature import ControlledStage, Stage, UncontrolledStage
from jvlab.acquisition.rig.waiting import Waiter
from jvlab.config.light import ShutterConfig
from jvlab.drivers.line_shutter import LineShutter
from jvlab.errors import InstrumentError
from jvlab.storage.locks import instrument_lock
from jvlab.storage.logs import Trace


class Station:
    """Making one only locks the rig. `prepare` is the first call that switches anything on.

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
        self.backend = backend
        self.is_attended = False
        connections, units = plan.rig.connections(), plan.rig.units()
        self.instruments: dict[str, Instrument] = {}
        for key, connection in connections.items():
            host = self.instruments.get(units[key])
            self.instruments[key] = Instrument(
                key, connection, backend, trace, self._note_retry, host
            )
        self.drivers: dict[str, Any] = self.instruments  # each as the role that its key names
        self.smu: roles.Smu = self.drivers["smu"]
        self.probe = Probe(self.smu, plan.rig.limits, waiter, plan.rig.smu.inverted)
        self.switch = self._switch()
        self.pixels = self.switch or ProbesByHand(self.smu, backend.operator)
        self.contact = ContactSchedule(self.probe, plan.pixels, self.pixels, note)
        self.light = self._light_path()
        self.stage = self._stage(is_ours=resuming and plan.procedure.temperature is not None)
        with ExitStack() as held:
            if not backend.is_in_this_process:  # even a question would disturb another run
                for location in dict.fromkeys(c.location for c in connections.values()):
                    held.enter_context(instrument_lock(location))
            for instrument in self.instruments.values():
                held.callback(instrument.disconnect)
            self._held = held.pop_all()

    @property
    def identities(self) -> dict[str, str]:
        return {key: instrument.identity for key, instrument in self.instruments.items()}

    def identify(self) -> None:
        """Raise ConfigError unless every instrument is the one that the rig file describes."""
        identify_all(self.plan, self.instruments)
        self.backend = self.backend.having_met(self.identities.values())

    def prepare(self) -> None:
        """What is wrong with the SMU or the contact shows now, and not after an hour of cooling."""
        self.take_control()
        if not self.plan.pixels:
            self.contact.check_cell(self.plan.sweep)
        for pixel in self.plan.pixels if self.switch else ():
            if fault := self.contact.check_pixel(pixel):
                self.note("warning", message=f"{fault.message} It is passed over.")
        self.smu.configure(self.plan.sweep.setup)
        if self.light.lamp and self.plan.lights_lamp_at_start:
            self.light.lamp.light()

    def change_sample(self, plan: Plan) -> None:
        """The plan is for the same rig. Nothing that was known of the last sample holds."""
        self.plan = plan
        self.backend.mount(plan.procedure.sample)
        self.contact = ContactSchedule(self.probe, plan.pixels, self.pixels, self.note)
        self.pixels.connected = None

    def take_control(self) -> None:
        self.smu.reset()
        self.light.take_control()
        if self.switch:
            self.switch.open_all()

    def verify(self) -> None:
        """Raise if the light or the relays are no longer as they were set."""
        self.light.verify()
        self.pixels.verify()

    def set_up_again(self) -> None:
        """After a fault, any instrument may have a reply on its way, or have lost its power."""
        for instrument in self.instruments.values():
            if instrument is self.instruments.get("switch"):
                self.smu.output_off()  # some boards drop their relays when their port is opened
            instrument.opened().resynchronise()
        self.take_control()
        self.contact.doubt()
        if self.light.lamp:
            self.light.lamp.forget_if_out()

    def rest(self) -> bool:
        """Take the bias and the light off the cell. Return whether both worked."""
        has_worked = True
        for step in (self.smu.output_off, self.light.close_shutter):
            try:
                step()
            except InstrumentError:
                has_worked = False
        return has_worked

    def disconnect(self) -> None:
        self._held.close()

    def _note_retry(self, fault: InstrumentError) -> None:
        self.note("fault", cause=str(fault), action="command repeated")

    def _switch(self) -> PixelSwitch | None:
        config, clock = self.plan.rig.switch, self.backend.clock
        if config is None:
            return None
        return PixelSwitch(self.drivers["switch"], self.smu, config.settle_s, clock)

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
            path.lamp = SuppliedLamp(drivers["light.lamp"], config.lamp, self.waiter)
        if config.lamp_switch:
            path.lamp = SwitchedLamp(drivers["light.lamp_switch"], config.lamp_switch, self.waiter)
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
