"""The facts that an instrument's YAML file holds, for each role."""

import math
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from jvlab.config.commands import Commands, Facts, SupplyCommands, TwoStateCommands
from jvlab.config.switch_commands import Spelling, SwitchCommands

Role = Literal[
    "smu", "voltmeter", "supply", "lamp-switch", "wheel", "shutter", "switch", "temperature"
]
LoopKey = Literal["input", "output", "heater_range"]
# By full scale: the share of the reading and the offset that bound the systematic error.
Accuracy = dict[float, tuple[float, float]]
# Decimal limits such as 1.05 × 0.1 are not exact in binary.
_ROUNDING = 1 + 1e-9


def _check_class(name: str) -> str:
    place, _, kind = name.rpartition(":")
    is_a_module = all(part.isidentifier() for part in place.split("."))
    if kind.isidentifier() and (is_a_module or place.endswith(".py")):
        return name
    raise ValueError(f"{name!r} is not allowed: use package.module:Class, or file.py:Class")


def _check_pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"{pattern!r} is no regular expression: {error}") from None
    return pattern


ClassName = Annotated[str, AfterValidator(_check_class)]
Ranges = Annotated[list[PositiveFloat], Field(min_length=1), AfterValidator(sorted)]


class SerialPort(Facts):
    baud_rates: list[int] = Field(min_length=1)  # the factory setting first
    data_bits: int = 8
    parity: Literal["none", "odd", "even"] = "none"
    terminator_is_a_setting: bool = False  # of the panel, and so of the rig file


class Spec(Facts):
    model: str
    name: str
    role: Role
    driver: ClassName
    twin: ClassName | None = None
    identity_query: str | None = "*IDN?"  # None where it answers no question at all
    identity_pattern: Annotated[str, AfterValidator(_check_pattern)] = ""
    identity_example: str = ""
    interfaces: list[Literal["GPIB", "ASRL", "TCPIP", "USB"]] = Field(min_length=1)
    serial: SerialPort | None = None
    write_termination: str = "\n"
    read_termination: str = Field("\n", min_length=1)
    timeout_s: PositiveFloat = 3.0
    channels: list[str] = Field(default_factory=list)  # the default first
    shares_channels: bool = False  # its driver touches no other channel, so each may serve a role
    commands: Commands | None = None
    timing_s: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)

    def matches(self, identity: str) -> bool:
        return re.search(self.identity_pattern, identity, re.IGNORECASE) is not None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if "ASRL" in self.interfaces and self.serial is None:
            raise ValueError("serial: is required with ASRL, such as serial: {baud_rates: [9600]}")
        for key in ("identity_query", "identity_example", "write_termination", "read_termination"):
            if not (getattr(self, key) or "").isascii():
                raise ValueError(f"{key}: must be ASCII, since it goes over the bus")
        if self.identity_query and not self.identity_pattern:
            raise ValueError(
                f"identity_pattern: is required: a part of its answer to {self.identity_query}"
            )
        if self.twin and not self.matches(self.identity_example):
            raise ValueError(
                "identity_example: must be an answer that identity_pattern matches, for the twin "
                "to give"
            )
        return self


class SmuSpec(Spec):
    voltage_ranges_V: Ranges
    current_ranges_A: Ranges
    overrange: float = Field(1.0, ge=1, le=1.5)
    envelope: list[tuple[float, float]] = Field(default_factory=list)  # corners as volts, amperes
    source_counts: int = Field(20_000, gt=0)  # steps of the voltage source to a range's full scale
    min_compliance_A: float = Field(0.0, ge=0)  # where above 1 % of the lowest range
    max_dwell_s: float = 60.0
    nplc: tuple[float, float] = (0.01, 10.0)
    integration_times_s: list[float] = Field(default_factory=list)  # where only these are offered
    range_delays_s: list[float] = Field(default_factory=list)
    conversions: int = 1  # integrations to a reading
    digital_lines: int = 0
    memory_points: int = 0  # of a sweep that the unit runs by itself
    terminals: list[Literal["front", "rear"]] = Field(default_factory=list)  # where it has a choice
    off_states: list[Literal["normal", "zero", "high-impedance"]] = Field(default_factory=list)
    min_compliance_V: float = Field(0.0, ge=0)  # while it sources a current
    overvoltage_step_V: float = 20
    source_accuracy_V: Accuracy = Field(default_factory=dict)
    measure_accuracy_V: Accuracy = Field(default_factory=dict)
    measure_accuracy_A: Accuracy = Field(default_factory=dict)

    def voltage_range_for(self, volts: float) -> float | None:
        return self._range_for(volts, self.voltage_ranges_V)

    def current_range_for(self, amperes: float) -> float | None:
        return self._range_for(amperes, self.current_ranges_A)

    def source_range_for_current(self, amperes: float) -> float:
        """Not below 1 µA, since lower ranges settle slowly against a cell's capacitance."""
        return self.current_range_for(max(abs(amperes), 1e-6)) or self.current_ranges_A[-1]

    def max_current_A(self, volts: float) -> float:
        """The most current that the unit delivers at this voltage; 0 past its reach."""
        tops = (self.voltage_ranges_V[-1], self.current_ranges_A[-1])
        corners = self.envelope or [(tops[0] * self.overrange, tops[1] * self.overrange)]
        return max((i for v, i in corners if abs(volts) <= v * _ROUNDING), default=0.0)

    def integration_s(self, nplc: float, line_frequency_Hz: float) -> float:
        """The integration time that the unit offers nearest to `nplc` mains cycles."""
        wanted = nplc / line_frequency_Hz
        offered = self.integration_times_s
        return min(offered, key=lambda time: abs(math.log(time / wanted)), default=wanted)

    def _range_for(self, value: float, ranges: list[float]) -> float | None:
        return next((r for r in ranges if abs(value) <= r * self.overrange * _ROUNDING), None)


class SupplySpec(Spec):
    commands: SupplyCommands | None = None
    max_voltage_V: PositiveFloat
    max_current_A: PositiveFloat
    max_power_W: PositiveFloat | None = None


class TwoStateSpec(Spec):
    commands: TwoStateCommands | None = None


class SwitchSpec(Spec):
    commands: SwitchCommands | None = None
    relay_count: int = Field(ge=1, le=1024)
    first_relay: int = Field(1, ge=0)

    @property
    def relays(self) -> range:
        return range(self.first_relay, self.first_relay + self.relay_count)

    @property
    def spelling(self) -> Spelling:
        return Spelling(self.relays, self.commands.relay_names if self.commands else None)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if (names := self.spelling.names) is None:
            return self
        distinct = {name.lower() for name in names if name and name.isascii()}
        if not len(distinct) == len(names) == self.relay_count:
            raise ValueError(
                f"commands.relay_names: must be {self.relay_count} different names in ASCII, "
                "one for each relay"
            )
        assert self.commands
        try:
            for template in self.commands.templates:
                self.spelling.text(template)
        except ValueError:
            raise ValueError(
                f"commands: {template!r} is not allowed: a named {{relay}} takes no format"
            ) from None
        return self


class WheelSpec(Spec):
    slot_counts: list[int] = Field(min_length=1)


class TemperatureSpec(Spec):
    inputs: list[str] = Field(["A"], min_length=1)
    heater_outputs: list[int] = Field([1], min_length=1)
    single_heater: bool = False  # RANGE, HTR? and HTRST? take no output number
    # The keys of a rig file's [temperature] table for which the model has a setting.
    loop_keys: list[LoopKey] = Field(list(get_args(LoopKey)))
    resolution_K: float = Field(0.0, ge=0)  # of a reading and of a target
    ramp_K_min: tuple[PositiveFloat, PositiveFloat]
    max_message_length: int = 255


def spec_class(role: Any) -> type[Spec]:
    by_role: dict[str, type[Spec]] = {
        "smu": SmuSpec,
        "supply": SupplySpec,
        "lamp-switch": TwoStateSpec,
        "shutter": TwoStateSpec,
        "switch": SwitchSpec,
        "wheel": WheelSpec,
        "temperature": TemperatureSpec,
    }
    return by_role.get(str(role), Spec)
