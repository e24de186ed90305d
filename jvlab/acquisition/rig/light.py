"""Put a light level on the cell, and say what it was during a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from jvlab.acquisition.plan.light import LightSetting
from jvlab.acquisition.rig.condition import Condition
from jvlab.acquisition.rig.lamp import Lamp, SuppliedLamp
from jvlab.acquisition.rig.operator import Operator, Request
from jvlab.acquisition.rig.reference import ReferenceCell
from jvlab.acquisition.rig.waiting import Waiter
from jvlab.config.light import LightConfig
from jvlab.curve import Flag
from jvlab.errors import InstrumentError
from jvlab.roles import FilterWheel, Shutter

_MOST_TRIMS = 8
_TRIM_SHARE_OF_TOLERANCE = 0.1
# No filter's error or lamp's ageing comes to this factor.
_BROKEN_BY_A_FACTOR = 3.0
_SPREAD_OF_NOISE = 6.0


@dataclass
class LightPath:
    """Any part may be missing, and `config` is None on a rig with no light at all."""

    config: LightConfig | None
    waiter: Waiter
    operator: Operator
    wheels: Sequence[FilterWheel] = ()
    shutter: Shutter | None = None
    lamp: Lamp | None = None
    reference: ReferenceCell | None = None
    setting: LightSetting | None = None  # None if it is unknown, or was changed by hand
    shutter_is_open: bool = False
    _answered: tuple[LightSetting, float | None] | None = None

    def take_control(self) -> None:
        """Resetting an SMU moves its digital lines, so the shutter is closed straight after."""
        self.setting, self.shutter_is_open = None, False
        if self.reference:
            self.reference.reset()
        if self.shutter:
            self.shutter.prepare()
        for part in (self.reference, *self.wheels):
            if part:
                part.prepare()

    def establish(self, setting: LightSetting, needs_warmth: bool = True) -> Condition:
        if self.config is None:
            return Condition.unmeasured(None, setting.nominal_mW_cm2)
        is_as_before = setting == self.setting and (self.lamp is None or self.lamp.is_warm)
        if not (is_as_before and self.shutter_is_open):  # or an ageing cell's light would blink
            self._change_to(setting, self.config, is_as_before, needs_warmth)
        if self.reference is None or setting.darkness:
            answer = self._answered[1] if self._answered and self._answered[0] == setting else None
            return Condition.unmeasured(answer, setting.nominal_mW_cm2)
        return self._measure_and_trim(self.reference, self.config, setting)

    def _change_to(
        self, setting: LightSetting, config: LightConfig, is_trimmed: bool, needs_warmth: bool
    ) -> None:
        self.setting = None
        self.close_shutter()
        if self.lamp and setting.darkness == "lamp-off":
            self.lamp.put_out()
        elif self.lamp and not setting.darkness:
            (self.lamp.wait_until_warm if needs_warmth else self.lamp.light)()
        self.waiter.announce("setting the light")
        self._turn_wheels(setting.slots)
        if config.mode == "manual" and setting.darkness != "shutter":
            self._ask(setting)
        if config.trims and not (setting.darkness or is_trimmed):
            self._trim_by(setting.target_mW_cm2, setting.nominal_mW_cm2, from_nominal=True)
        self.waiter.check()
        if not setting.darkness:
            self.set_shutter(True)
        self.waiter.sleep(config.settle_s)
        self.setting = setting

    def verify(self) -> None:
        """Raise if a part is no longer as it was set, as after a power cycle."""
        setting = self.setting
        if setting is None:
            return
        for number, (wheel, slot) in enumerate(zip(self.wheels, setting.slots, strict=False), 1):
            if (found := wheel.current_slot()) != slot:
                raise InstrumentError(f"wheel {number} went from slot {slot} to {found} by itself")
        if self.shutter and self.shutter.is_open() == bool(setting.darkness):
            moved = "opened" if setting.darkness else "closed"
            raise InstrumentError(f"the shutter {moved} by itself")
        if self.lamp and not setting.darkness:
            self.lamp.verify()

    def over_sweep(self, before: Condition, later: Sequence[float]) -> Condition:
        """The level to record, given the one at the sweep's start and those after it."""
        if not (self.config and self.reference and before.value and later):
            return before
        levels, flags = [before.value, *later], before.flags
        allowed = self.config.tolerance * before.value
        if max(levels) - min(levels) > allowed + _SPREAD_OF_NOISE * self.reference.noise_mW_cm2:
            message = (
                f"The light varied from {min(levels):.4g} to {max(levels):.4g} mW/cm² during the "
                "sweep, which distorts the curve. Check the lamp and its warm-up."
            )
            flags += (Flag("light-unstable", message),)
        return Condition(fmean(levels), "measured", flags)

    def close_shutter(self) -> None:
        self.set_shutter(False)

    def set_shutter(self, is_open: bool) -> None:
        if self.shutter:
            self.shutter_is_open = False
            self.shutter.set_open(is_open)
            self.shutter_is_open = is_open

    def move_wheels(self, slots: Sequence[int]) -> None:
        """It closes the shutter, since a moving wheel passes other slots, clear ones among them."""
        self.setting = None
        self.close_shutter()
        self._turn_wheels(slots)

    def _turn_wheels(self, slots: Sequence[int]) -> None:
        for wheel, slot in zip(self.wheels, slots, strict=False):
            self.waiter.check()
            wheel.move_to(slot)

    def close_shutter_line(self) -> None:
        """After the reset of an SMU whose digital line may hold the shutter."""
        if self.config and self.config.shutter and not self.config.shutter.wired:
            self.close_shutter()

    def _measure_and_trim(
        self, reference: ReferenceCell, config: LightConfig, setting: LightSetting
    ) -> Condition:
        target = setting.target_mW_cm2
        assert target
        reference.expect(target)
        level = reference.irradiance_mW_cm2()
        if not 1 / _BROKEN_BY_A_FACTOR < level / target < _BROKEN_BY_A_FACTOR:
            raise InstrumentError(
                f"the reference cell reads {level:.3g} mW/cm² where {target:g} was expected. "
                "Check the lamp, the shutter, the filters and the reference cell's calibration"
            )
        for _ in range(_MOST_TRIMS if config.trims else 0):
            close_enough = abs(level / target - 1) <= config.tolerance * _TRIM_SHARE_OF_TOLERANCE
            if close_enough or not self._trim_by(target, level):
                break
            self.waiter.sleep(config.settle_s)
            level = reference.irradiance_mW_cm2()
        if abs(level / target - 1) <= config.tolerance:
            return Condition(level, "measured")
        message = (
            f"{target:g} mW/cm² was asked for, but the rig gave {level:.4g}. The measured level "
            "is used. Check the lamp, and the filters' densities in the rig file."
        )
        return Condition(level, "measured", (Flag("light-level-missed", message),))

    def _trim_by(
        self, target: float | None, level: float | None, from_nominal: bool = False
    ) -> bool:
        """Move the lamp to turn `level` into `target`. Return whether its range let it move."""
        if not (isinstance(self.lamp, SuppliedLamp) and target and level):
            return False
        lamp, before_A = self.lamp, self.lamp.current_A
        base_A = lamp.config.current_A if from_nominal else before_A
        lamp.trim_to(base_A * (target / level) ** (1 / lamp.config.light_exponent))
        return lamp.current_A != before_A

    def _ask(self, setting: LightSetting) -> None:
        if self._answered is None or self._answered[0] != setting:
            takes_reading = not (setting.darkness or self.reference)
            request = Request(
                "irradiance", setting.nominal_mW_cm2, _instruction(setting), takes_reading
            )
            self._answered = (setting, self.operator(request))


def _instruction(setting: LightSetting) -> str:
    if setting.darkness:
        return "Put the cell in the dark."
    if setting.nominal_mW_cm2 is None:
        return "Set the light as you want it."
    level = f"{setting.nominal_mW_cm2:.3g} mW/cm²"
    if setting.loose_filters is None:
        return f"Set the light to {setting.nominal_mW_cm2:g} mW/cm²."
    if not setting.loose_filters:
        return f"Light the cell with no filter ({level})."
    stack = " + ".join(f"OD {density:g}" for density in setting.loose_filters)
    return f"Light the cell through {stack} ({level})."
