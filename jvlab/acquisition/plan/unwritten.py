"""Plans that no procedure file describes: for the bench, and for a rig that is only tried."""

import re
from collections.abc import Sequence
from typing import Any

from jvlab.acquisition.plan.light import LightSetting
from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.config import tables
from jvlab.config.instruments import SmuSpec
from jvlab.config.procedure import BEST_PIXEL, ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError

_LEAST_READINGS_TO_A_HOLD = 10
# A refusal names what was typed at the bench, and not the key that it stands for.
_ARGUMENTS = {
    "light.": "the light level",
    "temperature.": "the temperature",
    "hold.duration_s": "the time of the MPP hold",
    "sample.area_cm2": "the area",
    "pixels": "the pixels",
}


def to_measure_nothing(rig: Rig) -> Plan:
    """A station needs a plan, even where its instruments are only identified or tried."""
    spec, limits = rig.smu.spec_as(SmuSpec), rig.limits
    reach_V = spec.voltage_ranges_V[0]
    low, high = max(limits.min_voltage_V, -reach_V), min(limits.max_voltage_V, reach_V)
    sweep = {"min_voltage_V": low, "max_voltage_V": high, "step_V": high - low}
    return make_plan(tables.validate(ProcedureFile, {"sweep": sweep}, str(rig.path)), rig)


class BenchPlans:
    """What is asked for at the bench is checked as a procedure file would be.

    `base` is one sweep of each pixel, in the procedure's brightest light and at no set temperature.
    """

    def __init__(self, plan: Plan) -> None:
        self._rig, self._procedure = plan.rig, plan.procedure
        light = plan.procedure.light
        self._level = max(light.irradiances_mW_cm2) if light else None
        self.base = self._changed()

    def light(self, irradiance_mW_cm2: float | None) -> LightSetting:
        return self._changed(irradiance_mW_cm2).steps[0].light

    def pixel(self, name: str) -> Pixel:
        return self._changed(pixels=[name], hold={}).pixels[0]

    def check_temperature(self, kelvin: float) -> None:
        self._changed(temperature={"temperatures_K": [kelvin]})

    def of_a_sample(
        self,
        name: str,
        area_cm2: float | None,
        irradiance_mW_cm2: float | None,
        kelvin: float | None,
        dark: bool,
        both_directions: bool,
        mpp_s: float,
        pixels: Sequence[str] | None,
    ) -> Plan:
        if not (isinstance(name, str) and name.strip() and name.strip().isprintable()):
            raise ConfigError("the sample needs a name, on one line")
        if dark and self._rig.light is None:
            raise ConfigError(
                f"{self._rig.path} has no [light] table, so it cannot darken the cell. "
                'Add one, with mode = "manual" if you cover the cell by hand'
            )
        changes = self._procedure.model_dump(include={"sample", "sweep", "hold"})
        sample, sweep, hold = changes["sample"], changes["sweep"], changes["hold"]
        sample |= {"name": name.strip()} | ({} if area_cm2 is None else {"area_cm2": area_cm2})
        if both_directions and not sweep["direction"].startswith("both"):
            sweep["direction"] = "both" if sweep["direction"] == "forward" else "both-reverse-first"
        if mpp_s:
            hold |= {"duration_s": mpp_s, "pixel": hold["pixel"] or BEST_PIXEL}
        longest_s = abs(hold["duration_s"]) / _LEAST_READINGS_TO_A_HOLD
        hold["interval_s"] = min(hold["interval_s"], longest_s)
        if pixels is not None:
            changes["pixels"] = [pixels] if isinstance(pixels, str) else list(pixels)
            hold["pixel"] = hold["pixel"] if hold["pixel"] in changes["pixels"] else BEST_PIXEL
        changes["temperature"] = kelvin and {"temperatures_K": [kelvin]}
        measure = ["sweep", "mpp"] if mpp_s else ["sweep"]
        lit = self._changed(irradiance_mW_cm2, measure=measure, **changes)
        areas_cm2 = {step.sweep.area_cm2 for step in lit.steps}
        if area_cm2 is not None and area_cm2 not in areas_cm2:
            raise ConfigError(f"give no area, since each pixel has its own in {self._rig.path}")
        if not dark or lit.steps[0].light.darkness:
            return lit
        return Plan.joined([self._changed(0, **changes), lit])

    def _changed(self, irradiance_mW_cm2: float | None = None, **changes: Any) -> Plan:
        level = self._level if irradiance_mW_cm2 is None else irradiance_mW_cm2
        data = self._procedure.model_dump(exclude={"measure", "temperature", "ageing", "hold"})
        data["light"] = None if level is None else {"irradiances_mW_cm2": [level]}
        path = self._procedure.path
        try:
            procedure = tables.validate(ProcedureFile, data | changes, str(path))
            return make_plan(procedure.found_at(path), self._rig)
        except ConfigError as error:
            message = str(error)
            for key, argument in _ARGUMENTS.items():
                message = re.sub(rf"{re.escape(f'{path}: {key}')}\S*:", f"{argument}:", message)
            raise ConfigError(message) from None
