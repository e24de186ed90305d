"""Estimate how long each step takes, from the settings and the instruments' timing."""

import math
from collections.abc import Sequence

from jvlab.acquisition.plan.light import LightSetting
from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.config.instruments import SmuSpec
from jvlab.config.light import LightConfig
from jvlab.config.procedure import Measure, ProcedureFile
from jvlab.config.rig import Rig

# Guesses, for what no file states.
_ROOM_K = 298.15
_STAGE_LAG_S = 60.0
_TRIMS = 1
_REFERENCE_READING_S = 0.18
_LOOKS_SHARE = 0.04
_DARK_CHECK_READINGS = 11


class Estimate:
    """Follows the stage, the wheels and the lamp through the steps."""

    def __init__(self, procedure: ProcedureFile, rig: Rig, sweep: SweepPlan) -> None:
        self._procedure = procedure
        self._rig = rig
        self._sweep = sweep
        self._set_up_s = rig.smu.spec_as(SmuSpec).timing_s.get("set_up", 0.0)
        self._is_first = True
        self._kelvin: float | None = None
        self._slots = [1] * len(rig.light.wheels if rig.light else ())
        self._has_been_lit = False
        self._lamp_on_for_s = 0.0
        self._into_cycle_s: float | None = None

    def begin_a_cycle(self) -> None:
        """Its time counts from when its first step is ready to be measured."""
        self._into_cycle_s = None

    def of_step(
        self,
        measure: Measure,
        kelvin: float | None,
        levels: Sequence[LightSetting],
        pixel: Pixel | None,
        until_s: float | None,
    ) -> tuple[float, float]:
        """The seconds to prepare it, and to measure it, which may be until a time of the cycle."""
        is_lit, is_new_temperature = not levels[0].darkness, kelvin != self._kelvin
        preparing_s, self._kelvin = self._stage_s(self._kelvin, kelvin), kelvin
        preparing_s = max(preparing_s, self._lamp_s(levels[0])) + self._light_s(levels[0])
        if self._is_first:
            preparing_s += self._rig.smu.spec.timing_s.get("factory_defaults", 0) * 1.5
            light = self._rig.light
            self._has_been_lit = is_lit and not (light and (light.shutter or light.source))
            preparing_s += self._set_up_s + self._check_s(self._has_been_lit)
        if pixel and self._rig.switch:
            preparing_s += 2 * self._rig.switch.settle_s
        if pixel or is_new_temperature or (is_lit and not self._has_been_lit):
            preparing_s += self._check_s(is_lit)
        if is_lit and self._sweep.soak_s and measure != "jsc-voc":
            preparing_s += self._sweep.soak_s + self._set_up_s
        began_s = 0.0 if self._into_cycle_s is None else self._into_cycle_s + preparing_s
        measuring_s = self._measuring_s(measure, levels) if until_s is None else until_s - began_s
        self._into_cycle_s = began_s + measuring_s
        self._is_first, self._has_been_lit = False, self._has_been_lit or is_lit
        is_put_out = levels[0].darkness == "lamp-off"
        self._lamp_on_for_s = 0.0 if is_put_out else self._lamp_on_for_s + preparing_s + measuring_s
        return preparing_s, measuring_s

    def to_get_back(self, from_K: float | None, to_K: float | None) -> float:
        """From the hold that ends a cycle to the start of the next."""
        return self._stage_s(from_K, to_K) + self._sweep.soak_s

    def to_make_safe(self) -> float:
        lamp = self._rig.light.lamp if self._rig.light else None
        if not (lamp and self._has_been_lit and self._lamp_on_for_s):
            return 0.0
        return lamp.ramp_s * (1 - lamp.safe_current_A / lamp.current_A)

    def _measuring_s(self, measure: Measure, levels: Sequence[LightSetting]) -> float:
        sweep, rig = self._sweep, self._rig
        if measure == "jsc-voc":
            pair_s = 3 * self._set_up_s + 6 * sweep.point_s + 3 * sweep.soak_s + 0.5
            return sum(self._light_s(level) + pair_s for level in levels)
        if measure != "sweep":
            return self._procedure.hold.duration_s + sweep.point_s + self._set_up_s
        is_watched = (rig.temperature and rig.temperature.wired) or (
            rig.light and rig.light.reference and not levels[0].darkness
        )
        looks = _LOOKS_SHARE if is_watched and not sweep.fast else 0
        return sweep.longest_s * (1 + looks) + self._set_up_s

    def _check_s(self, lit: bool) -> float:
        if not self._sweep.checks_contact:
            return 0.0
        spec = self._rig.smu.spec_as(SmuSpec)
        reading_s = spec.timing_s.get("exchange", 0.0) + 0.02 * (1 + spec.conversions)
        return 3 * self._set_up_s + reading_s * (4 if lit else _DARK_CHECK_READINGS)

    def _lamp_s(self, setting: LightSetting) -> float:
        light = self._rig.light
        ramp_s = light.lamp.ramp_s if light and light.lamp else 0.0
        if setting.darkness == "lamp-off":
            return ramp_s if self._lamp_on_for_s else 0.0
        if light and light.source and not setting.darkness:
            return ramp_s + light.source.warmup_s - self._lamp_on_for_s
        return 0.0

    def _light_s(self, setting: LightSetting) -> float:
        light = self._rig.light
        if light is None:
            return 0.0
        seconds = light.settle_s + self._wheels_s(light, setting)
        if light.reference and not setting.darkness:
            reading_s = 3 * _REFERENCE_READING_S
            seconds += reading_s + light.trims * _TRIMS * (light.settle_s + reading_s)
        return seconds

    def _wheels_s(self, light: LightConfig, setting: LightSetting) -> float:
        seconds = 0.0
        for place, (wheel, slot) in enumerate(zip(light.wheels, setting.slots, strict=False)):
            one_way, self._slots[place] = abs(slot - self._slots[place]), slot
            slots = min(one_way, len(wheel.optical_densities) - one_way)
            seconds += slots * wheel.spec.timing_s.get("slot_fast", 1.0)
        return seconds

    def _stage_s(self, previous: float | None, kelvin: float | None) -> float:
        """A stage that trails its ramp, and then closes in on the setpoint exponentially."""
        control = self._rig.temperature
        if kelvin is None or kelvin == previous or not (control and control.wired):
            return 0.0
        rate_K_s = control.ramp_K_min / 60
        ramp_s = abs(kelvin - (previous or _ROOM_K)) / rate_K_s
        behind_K = rate_K_s * _STAGE_LAG_S * -math.expm1(-ramp_s / _STAGE_LAG_S)
        # How far off the stage may be when a hold begins, for its mean drift to pass.
        drift_K = control.max_drift_K_min / 60 * control.hold_s
        allowed_K = min(control.band_K, drift_K / -math.expm1(-control.hold_s / _STAGE_LAG_S))
        return ramp_s + _STAGE_LAG_S * math.log(max(behind_K / allowed_K, 1)) + control.hold_s
