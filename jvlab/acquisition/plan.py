"""The plan: every step of a campaign, as data, checked before anything moves."""

from dataclasses import dataclass

from jvlab.acquisition import light_plan
from jvlab.acquisition.light_plan import LightSetting
from jvlab.acquisition.sweep_plan import SweepPlan, plan_sweep
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError

# Guesses for the duration, which no file states.
_ROOM_K = 298.15
_STAGE_CATCHES_UP_S = 240.0
_WHEEL_MOVE_S = 1.5


@dataclass(frozen=True)
class Step:
    number: int  # from 1
    temperature_K: float | None
    light: LightSetting
    preparation_s: float  # estimated, without the time that an operator takes

    @property
    def name(self) -> str:
        """The sweep file's stem."""
        level = self.light.target_mW_cm2
        parts = [f"{self.number:04d}"]
        if self.temperature_K is not None:
            parts.append(f"{self.temperature_K:g}K")
        if level is not None:
            parts.append(f"{level:.4g}mWcm2" if level else "dark")
        return "_".join(parts)


@dataclass(frozen=True)
class Plan:
    procedure: ProcedureFile
    rig: Rig
    sweep: SweepPlan
    steps: tuple[Step, ...]

    @property
    def duration_s(self) -> float:
        """An estimate that takes every sweep to run to its last voltage."""
        return sum(step.preparation_s + self.sweep.longest_s for step in self.steps)

    @property
    def lights_lamp_at_start(self) -> bool:
        """So that it warms while the stage settles, unless darkness needs it off."""
        darkness = {step.light.darkness for step in self.steps}
        return None in darkness and "lamp-off" not in darkness


def make_plan(procedure: ProcedureFile, rig: Rig) -> Plan:
    """Temperature is the outer loop, and light the inner."""
    sweep = plan_sweep(procedure, rig)
    settings = _light_settings(procedure, rig)
    estimate = _Estimate(rig, sweep.longest_s)
    steps: list[Step] = []
    for kelvin in _temperatures(procedure, rig):
        for setting in settings:
            steps.append(Step(len(steps) + 1, kelvin, setting, estimate.to_reach(kelvin, setting)))
    return Plan(procedure, rig, sweep, tuple(steps))


def _light_settings(procedure: ProcedureFile, rig: Rig) -> list[LightSetting]:
    settings = []
    levels: list[float | None] = (
        [*procedure.light.irradiances_mW_cm2] if procedure.light else [None]
    )
    for level in levels:
        try:
            settings.append(light_plan.choose(rig.light, level))
        except light_plan.Unreachable as error:
            wanted = "light" if level is None else f"{level:g} mW/cm²"
            raise ConfigError.at(
                str(procedure.path),
                "light.irradiances_mW_cm2",
                f"{rig.path} cannot give {wanted}: {error}",
            ) from None
    return settings


def _temperatures(procedure: ProcedureFile, rig: Rig) -> list[float | None]:
    if procedure.temperature is None:
        return [None]
    faults = map(rig.limits.temperature_fault, procedure.temperature.temperatures_K)
    fault = next(filter(None, faults), None)
    if rig.temperature is None:
        fault = (
            "the rig has no [temperature] table. "
            'Add one, with mode = "manual" if you set it by hand'
        )
    if fault:
        raise ConfigError.at(
            str(procedure.path), "temperature.temperatures_K", f"{fault} ({rig.path})"
        )
    return [*procedure.temperature.temperatures_K]


class _Estimate:
    """Follows the stage and the lamp through the steps."""

    def __init__(self, rig: Rig, sweep_s: float) -> None:
        self._rig = rig
        self._sweep_s = sweep_s
        self._kelvin: float | None = None
        self._lamp_on_for_s = 0.0

    def to_reach(self, kelvin: float | None, setting: LightSetting) -> float:
        seconds = self._stage_s(kelvin)
        if light := self._rig.light:
            if setting.darkness == "lamp-off":
                self._lamp_on_for_s = -seconds - self._sweep_s
            elif light.lamp and not setting.darkness:
                warm_s = light.lamp.ramp_s + light.lamp.warmup_s
                seconds = max(seconds, warm_s - self._lamp_on_for_s)
            readings = 3 if light.trims and not setting.darkness else 1
            seconds += light.settle_s * readings + _WHEEL_MOVE_S * len(setting.slots)
        self._lamp_on_for_s += seconds + self._sweep_s
        return seconds

    def _stage_s(self, kelvin: float | None) -> float:
        control, previous, self._kelvin = self._rig.temperature, self._kelvin, kelvin
        if kelvin is None or kelvin == previous or not (control and control.wired):
            return 0.0
        ramp_s = abs(kelvin - (previous or _ROOM_K)) / control.ramp_K_min * 60
        return ramp_s + _STAGE_CATCHES_UP_S + control.hold_s
