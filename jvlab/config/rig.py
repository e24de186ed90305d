"""The rig file: which instrument is at which address, and the limits that protect the cell."""

from itertools import combinations
from pathlib import Path
from typing import ClassVar, Literal, Self, get_args

from pydantic import Field, ValidationInfo, model_validator

from jvlab.config.calibration import CalibrationConfig
from jvlab.config.catalogue import Catalogue, catalogue
from jvlab.config.connection import Connection
from jvlab.config.instruments import LoopKey, Role, SmuSpec, TemperatureSpec
from jvlab.config.light import LightConfig
from jvlab.config.pixels import Pixel, SwitchConfig, check_pixels
from jvlab.config.simulation import SimulationConfig
from jvlab.config.tables import File, KeyProblem, Table


class Limits(Table):
    min_voltage_V: float = Field(le=0)
    max_voltage_V: float = Field(ge=0)
    max_current_A: float = Field(gt=0)
    min_temperature_K: float | None = Field(None, gt=0)
    max_temperature_K: float | None = Field(None, gt=0)
    max_ramp_K_min: float | None = Field(None, gt=0)

    def voltage_fault(self, volts: float) -> str | None:
        if self.min_voltage_V <= volts <= self.max_voltage_V:
            return None
        return (
            f"{volts:g} V is past the rig's limits, which allow "
            f"{self.min_voltage_V:g} to {self.max_voltage_V:g} V"
        )

    def temperature_fault(self, kelvin: float) -> str | None:
        lowest, highest = self.min_temperature_K, self.max_temperature_K
        if lowest is not None and kelvin < lowest:
            return f"{kelvin:g} K is below the rig's limits.min_temperature_K, {lowest:g} K"
        if highest is not None and kelvin > highest:
            return f"{kelvin:g} K is above the rig's limits.max_temperature_K, {highest:g} K"
        return None


class SmuConfig(Connection):
    ROLES: ClassVar[tuple[Role, ...]] = ("smu",)

    four_wire: bool = True
    inverted: bool = False  # HI is wired to the cell's negative side
    terminals: Literal["front", "rear"] = "front"
    off_state: Literal["normal", "zero", "high-impedance"] = "normal"

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        spec = self.spec_as(SmuSpec)
        for key, offered in (("terminals", spec.terminals), ("off_state", spec.off_states)):
            if not offered:
                self.refuse_keys({key}, f"a {spec.name} has no such setting")
            elif getattr(self, key) not in offered:
                raise KeyProblem(key, f"on a {spec.name} use {', '.join(offered)}")
        return self


class TemperatureConfig(Connection):
    ROLES: ClassVar[tuple[Role, ...]] = ("temperature",)
    UNWIRED_MODELS: ClassVar[tuple[str, ...]] = ("",)

    mode: Literal["auto", "manual"] = "auto"
    model: str = ""
    input: str = "A"
    output: int = 1
    heater_range: Literal["low", "medium", "high"] = "medium"
    ramp_K_min: float = 5.0
    band_K: float = Field(0.2, gt=0)
    max_drift_K_min: float = Field(0.05, gt=0)
    hold_s: float = Field(120.0, ge=1, le=86400)
    timeout_s: float = Field(3600.0, gt=0)
    safe_temperature_K: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _check_controller(self) -> Self:
        if self.mode == "manual":
            self.refuse_keys(set(type(self).model_fields) - {"mode"}, 'mode is "manual"')
            return self
        if not self.wired:
            raise KeyProblem("model", 'is required, unless mode = "manual"')
        spec = self.spec_as(TemperatureSpec)
        lacking = set(get_args(LoopKey)) - set(spec.loop_keys)
        self.refuse_keys(lacking, f"a {spec.name} has no such setting")
        for key, allowed in (("input", spec.inputs), ("output", spec.heater_outputs)):
            if getattr(self, key) not in allowed:
                raise KeyProblem(
                    key,
                    f"{getattr(self, key)!r} is not allowed: "
                    f"on a {spec.name} use {', '.join(map(str, allowed))}",
                )
        slowest, fastest = spec.ramp_K_min
        if not slowest <= self.ramp_K_min <= fastest:
            raise KeyProblem(
                "ramp_K_min",
                f"{self.ramp_K_min:g} is not allowed: a {spec.name} ramps at "
                f"{slowest:g} to {fastest:g} K/min",
            )
        if self.band_K < spec.resolution_K:
            raise KeyProblem(
                "band_K",
                f"{self.band_K:g} is not allowed: a {spec.name} reads in steps of "
                f"{spec.resolution_K:g} K, so use at least that",
            )
        if self.timeout_s <= self.hold_s:
            raise KeyProblem("timeout_s", f"must be longer than hold_s ({self.hold_s:g} s)")
        return self


class Rig(File):
    KIND = "rig"

    description: str = ""
    visa_library: str = ""
    line_frequency_Hz: Literal[50, 60] = 50
    retries: int = Field(3, ge=0, le=100)
    limits: Limits
    smu: SmuConfig
    switch: SwitchConfig | None = None
    pixels: list[Pixel] = Field([], max_length=256)
    light: LightConfig | None = None
    temperature: TemperatureConfig | None = None
    calibration: CalibrationConfig | None = None
    simulation: SimulationConfig | None = None

    @classmethod
    def context_at(cls, path: Path) -> Catalogue:
        return catalogue(path)

    def connections(self) -> dict[str, Connection]:
        """Every instrument on a bus, by its key in the file."""
        found: dict[str, Connection | None] = {"smu": self.smu, "switch": self.switch}
        if self.light:
            found["light.shutter"] = self.light.shutter
            found["light.lamp"] = self.light.lamp
            found["light.lamp_switch"] = self.light.lamp_switch
            found["light.reference"] = self.light.reference
            found |= {f"light.wheels[{n}]": w for n, w in enumerate(self.light.wheels, 1)}
        found["temperature"] = self.temperature
        return {key: item for key, item in found.items() if item and item.wired}

    def units(self) -> dict[str, str]:
        """For each key, the first key at its address. They differ where roles share a unit."""
        firsts: dict[str, str] = {}
        return {key: firsts.setdefault(c.location, key) for key, c in self.connections().items()}

    @model_validator(mode="after")
    def _check_together(self, info: ValidationInfo) -> Self:
        self._check_addresses()
        self._check_pixels()
        self._check_shutter_line()
        self._check_temperature_limits()
        self._check_actual_models(info.context or catalogue())
        self._check_faults()
        return self

    def _check_addresses(self) -> None:
        for (other_key, other), (key, connection) in combinations(self.connections().items(), 2):
            if connection.location == other.location:
                connection.check_sharing(key, other, other_key)

    def _check_pixels(self) -> None:
        check_pixels(self.pixels, self.switch)
        names = [pixel.name for pixel in self.pixels]
        for name in self.simulation.pixels if self.simulation else ():
            if name not in names:
                has = f"It has: {', '.join(names)}" if names else "It has no [[pixels]]"
                raise KeyProblem(f"simulation.pixels.{name}", f"the rig has no such pixel. {has}")

    def _check_shutter_line(self) -> None:
        if not (self.light and (shutter := self.light.shutter) and not shutter.wired):
            return
        host = self.smu if shutter.instrument == "smu" else self.light.reference
        if host is None:
            raise KeyProblem("light.shutter.instrument", "needs a [light.reference] table")
        if not (isinstance(host.spec, SmuSpec) and host.spec.digital_lines):
            raise KeyProblem(
                "light.shutter.model",
                f"the {shutter.instrument} is a {host.spec.name}, which has no digital lines. "
                "Use a shutter with its own address, such as thorlabs-sc10",
            )
        if shutter.line > host.spec.digital_lines:
            raise KeyProblem(
                "light.shutter.line", f"a {host.spec.name} has lines 1 to {host.spec.digital_lines}"
            )

    def _check_temperature_limits(self) -> None:
        lowest, highest = self.limits.min_temperature_K, self.limits.max_temperature_K
        if lowest is not None and highest is not None and lowest >= highest:
            raise KeyProblem("limits.max_temperature_K", "must be above min_temperature_K")
        if not (self.temperature and self.temperature.wired):
            return
        for key, value in (("min_temperature_K", lowest), ("max_temperature_K", highest)):
            if value is None:
                raise KeyProblem(f"limits.{key}", "is required with a temperature controller")
        ramp, fastest = self.temperature.ramp_K_min, self.limits.max_ramp_K_min
        if fastest is not None and ramp > fastest:
            raise KeyProblem(
                "temperature.ramp_K_min", f"{ramp:g} is past limits.max_ramp_K_min, {fastest:g}"
            )
        safe = self.temperature.safe_temperature_K
        if safe is not None and (fault := self.limits.temperature_fault(safe)):
            raise KeyProblem("temperature.safe_temperature_K", fault)

    def _check_actual_models(self, models: Catalogue) -> None:
        for key, model in (self.simulation.actual_models if self.simulation else {}).items():
            for value, allowed in ((key, self.connections()), (model, dict(models.items()))):
                if value not in allowed:
                    raise KeyProblem(
                        "simulation.actual_models",
                        f"{value!r} is not allowed: use {', '.join(allowed)}",
                    )

    def _check_faults(self) -> None:
        for number, fault in enumerate(self.simulation.faults if self.simulation else (), 1):
            if fault.target not in self.connections():
                raise KeyProblem(
                    f"simulation.faults[{number}]",
                    f"the rig has no {fault.target}. It has: {', '.join(self.connections())}",
                )
