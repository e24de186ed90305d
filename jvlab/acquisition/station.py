"""The station: a rig with its instruments open, identified and given their parts."""

from collections.abc import Callable

from jvlab.acquisition.backend import Backend
from jvlab.acquisition.identify import open_instruments
from jvlab.acquisition.lamp import Lamp
from jvlab.acquisition.light import LightPath
from jvlab.acquisition.plan import Plan
from jvlab.acquisition.reference import ReferenceCell
from jvlab.acquisition.temperature import ControlledStage, Stage, UncontrolledStage
from jvlab.acquisition.waiting import Waiter
from jvlab.config.light import ShutterConfig
from jvlab.drivers import roles
from jvlab.drivers.line_shutter import LineShutter
from jvlab.errors import describe


class Station:
    """Opening one switches nothing on. `prepare` is the first call that changes the rig."""

    def __init__(self, plan: Plan, backend: Backend, waiter: Waiter) -> None:
        self.plan = plan
        self.waiter = waiter
        self.instruments = open_instruments(plan, backend)
        self.backend = backend.having_met(self.instruments.identities.values())
        self.smu: roles.Smu = self.instruments.drivers["smu"]
        self.light = self._light_path()
        self.stage = self._stage()

    def prepare(self) -> None:
        self.smu.reset()
        self.light.take_control()
        # If the SMU refuses its set-up, that shows now and not after an hour of cooling.
        self.smu.configure(self.plan.sweep.setup)
        self.light.prepare(self.plan.lights_lamp_at_start)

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

    def _light_path(self) -> LightPath:
        rig, drivers = self.plan.rig, self.instruments.drivers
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
        drivers = self.instruments.drivers
        if config.wired:
            return drivers["light.shutter"]
        port = drivers["smu" if config.instrument == "smu" else "light.reference"]
        return LineShutter(port, config.line, config.open_level == "high", self.backend.clock)

    def _stage(self) -> Stage:
        config = self.plan.rig.temperature
        if config is None or not config.wired:
            return UncontrolledStage(self.backend.operator if config else None)
        return ControlledStage(self.instruments.drivers["temperature"], config, self.waiter)


def unsafe_warning(failures: dict[str, str | None]) -> str:
    """Empty where every step of `make_safe` worked."""
    failed = [f"  not done: {step} ({failure})" for step, failure in failures.items() if failure]
    return "\n".join(["THE RIG MAY NOT BE SAFE. Check it by hand:", *failed]) if failed else ""
