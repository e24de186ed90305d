"""What jvlab asks of an instrument. A driver serves a role by having its Protocol's methods.

A method raises on a fault. It sets or reads a state, and never toggles one, since jvlab calls it
again after a passing fault. It raises `jvlab.LastingFault` where that would not help.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

__all__ = [
    "DigitalPort",
    "FilterWheel",
    "LampSupply",
    "LampSwitch",
    "Reading",
    "Scanner",
    "Shutter",
    "Smu",
    "SmuSetup",
    "Switch",
    "TemperatureController",
    "Voltmeter",
]

HeaterRange = Literal["low", "medium", "high"]


@dataclass(frozen=True)
class SmuSetup:
    """How to source voltage and measure current. The ranges are ones that the model has."""

    voltage_range_V: float
    compliance_A: float
    current_range_A: float | None = None  # None is autorange
    four_wire: bool = True
    nplc: float = 1.0
    dwell_s: float = 0.0
    line_frequency_Hz: float = 50
    terminals: Literal["front", "rear"] = "front"
    off_state: Literal["normal", "zero", "high-impedance"] = "normal"


@dataclass(frozen=True)
class Reading:
    """Current into the HI terminal is positive, so a lit cell's is negative."""

    set_voltage_V: float  # nan where the current is sourced
    measured_voltage_V: float | None  # None where the instrument does not measure it
    current_A: float
    compliance: bool
    overflow: bool = False
    status: str = ""  # the instrument's own status word
    range_compliance: bool = False  # the measuring range, not the compliance, is what clamped it


Leg = Sequence[float]  # evenly spaced voltages
OnScanPoint = Callable[[Reading, float], None]  # with its seconds since the scan's first point


@runtime_checkable
class Smu(Protocol):
    def reset(self) -> None:
        """Leave no setting of an earlier user, and the output off."""

    def configure(self, setup: SmuSetup) -> None:
        """Apply the set-up with the output off, and read it back."""

    def output_on(self) -> None:
        """Switch on at 0 V."""

    def measure_at(self, voltage_V: float) -> Reading:
        """Source, dwell, then measure."""

    def source_current(self, setup: SmuSetup, current_A: float, limit_V: float) -> None:
        """Set up as a current source, and switch on. The set-up's ranges and limit do not apply."""

    def measure_voltage(self) -> Reading:
        """Dwell, then measure, at the current that is sourced."""

    def raise_errors(self) -> None:
        """Raise what the instrument has reported since it was last asked."""

    def output_off(self) -> None:
        """Switch off and confirm it. Raises only if the output may still be on."""


@runtime_checkable
class Scanner(Protocol):
    """Asked of an SMU whose model has `memory_points`."""

    def run_scan(
        self, legs: Sequence[Leg], wait: Callable[[float], None], deliver: OnScanPoint
    ) -> None:
        """Sweep from the unit's own memory, with the output on. It then needs a new set-up.

        If `wait` raises, the scan is aborted, and what it had measured is still delivered.
        """


@runtime_checkable
class DigitalPort(Protocol):
    """Asked of an SMU whose model has `digital_lines`. They are counted from 1."""

    def set_line(self, line: int, high: bool) -> None: ...

    def line_is_high(self, line: int) -> bool: ...


@runtime_checkable
class Voltmeter(Protocol):
    def prepare(self) -> None: ...

    def read_voltage(self) -> float: ...


@runtime_checkable
class FilterWheel(Protocol):
    def count_slots(self) -> int: ...

    def prepare(self) -> None: ...

    def current_slot(self) -> int: ...

    def move_to(self, slot: int) -> None:
        """Return once the slot, counted from 1, is in the beam."""


@runtime_checkable
class Shutter(Protocol):
    def prepare(self) -> None:
        """Take control, with the shutter closed."""

    def set_open(self, is_open: bool) -> None:
        """Safe to repeat: it looks before it moves."""

    def is_open(self) -> bool: ...


@runtime_checkable
class LampSupply(Protocol):
    def programmed_current(self) -> float:
        """The current that is set, or 0 with the output off."""

    def switch_on(self, voltage_limit_V: float) -> None:
        """Switch on at 0 A; where the output is on already, keep its current."""

    def set_current(self, current_A: float) -> None: ...

    def read_current(self) -> float: ...

    def switch_off(self) -> None: ...


@runtime_checkable
class LampSwitch(Protocol):
    def set_on(self, is_on: bool) -> None: ...

    def is_on(self) -> bool | None:
        """None where the instrument cannot tell."""


@runtime_checkable
class Switch(Protocol):
    """Relays go by the board's own numbers. jvlab moves them only with the SMU's output off."""

    def open_all(self) -> None: ...

    def close(self, relays: Collection[int]) -> None:
        """Close these relays and no other. jvlab has opened them all before."""

    def closed(self) -> frozenset[int] | None:
        """Ask the board which relays are closed. None where it cannot be asked."""


@runtime_checkable
class TemperatureController(Protocol):
    def loop_fault(self, sensor: str, output: int) -> str | None:
        """Why `output` cannot follow a setpoint in kelvin on `sensor`, if it cannot."""

    def read_temperature(self, sensor: str) -> float: ...

    def ramp(
        self, output: int, from_K: float, to_K: float, rate_K_min: float, heater: HeaterRange
    ) -> None: ...

    def raise_heater_fault(self, output: int) -> None:
        """Raise LastingFault if the heater is open or shorted."""

    def heater_is_on(self, output: int) -> bool: ...

    def heater_off(self, output: int) -> None: ...
