"""Lake Shore 331, 335 and 336.

PyMeasure's own classes are not used: they send a 331 "RANGE 1,0" for off, which it may read as
range 1, heater on.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from jvlab.config.instruments import TemperatureSpec
from jvlab.drivers.base import Driver, GarbledReply, command, number, whole
from jvlab.drivers.roles import HeaterRange

T = TypeVar("T")

_HEATER_RANGES = {"low": 1, "medium": 2, "high": 3}
_HEATER_FAULTS = {1: "the heater is an open circuit", 2: "the heater is short-circuited"}
_EVENT_ERRORS = {32: "command error", 16: "execution error", 4: "query error"}
_SENSOR_FAULTS = {
    1: "invalid reading",
    16: "temperature under range",
    32: "temperature over range",
    64: "sensor reads zero",
    128: "sensor over range",
}
_KELVIN = 1
_ATTEMPTS = 3


def _meanings(bits: int, table: dict[int, str]) -> str:
    return ", ".join(meaning for bit, meaning in table.items() if bits & bit)


def _fields(count: int) -> Callable[[str], list[str]]:
    def split(reply: str) -> list[str]:
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) < count:
            raise GarbledReply(f"expected {count} fields, but got {reply!r}")
        return fields

    return split


class LakeShore33x(Driver):
    WRITE_TERMINATION = "\r\n"
    spec: TemperatureSpec

    event_status = command("*ESR?", None, "Get and clear the event register.", whole)
    setpoint = command(None, "SETP %d,%.3f", "Set an output's setpoint, in its loop's unit.")
    ramping = command(None, "RAMP %d,%d,%g", "Set an output's ramp: on or off, and K/min.")

    _quiet_from = -math.inf

    def write(self, command: str, **kwargs: Any) -> None:
        self.clock.sleep(self._quiet_from + self.spec.timing_s["message_gap"] - self.clock.now())
        try:
            super().write(command, **kwargs)
        finally:
            # A serial write returns before its last character has left.
            self._quiet_from = self.clock.now() + self.transfer_s(len(command) + 2)

    def read(self, **kwargs: Any) -> str:
        try:
            return super().read(**kwargs)
        finally:
            self._quiet_from = self.clock.now()

    def loop_fault(self, sensor: str, output: int) -> str | None:
        if self.spec.single_heater:
            controlled, unit, *_ = self._query(f"CSET? {output}", _fields(2))
            closed_loop = self._query(f"CMODE? {output}", whole) != 3
            follows_sensor = controlled == sensor
        else:
            mode, controlled, *_ = self._query(f"OUTMODE? {output}", _fields(2))
            unit = self._query(f"INTYPE? {sensor}", _fields(5))[4]
            closed_loop = self.parsed(whole, mode) in (1, 2)
            follows_sensor = self.parsed(whole, controlled) == self.spec.inputs.index(sensor) + 1
        if not closed_loop:
            return f"output {output} is not in closed-loop control"
        if not follows_sensor:
            return f"output {output} does not control input {sensor}"
        if self.parsed(whole, unit) != _KELVIN:
            return f"the setpoint of output {output} is not in kelvin"
        return None

    def read_temperature(self, sensor: str) -> float:
        kelvin = self._query(f"KRDG? {sensor}", number)
        status = self._query(f"RDGST? {sensor}", whole)
        if status or kelvin <= 0:
            cause = _meanings(status, _SENSOR_FAULTS) or f"it reads {kelvin:g} K, status {status}"
            raise self.fault(f"sensor {sensor} has a fault: {cause}")
        return kelvin

    def ramp(
        self, output: int, from_K: float, to_K: float, rate_K_min: float, heater: HeaterRange
    ) -> None:
        _ = self.event_status  # earlier users' errors are not ours
        # A ramp starts from the old setpoint, which may be far from the temperature.
        self._set_ramping(output, False, rate_K_min)
        self.setpoint = (output, from_K)
        self.confirm("the setpoint", from_K, self._query(f"SETP? {output}", number))
        self._set_ramping(output, True, rate_K_min)
        self.setpoint = (output, to_K)
        self._raise_errors()
        if not self._query(f"RAMPST? {output}", whole):
            self.confirm("the setpoint", to_K, self._query(f"SETP? {output}", number))
        self._set_heater_range(output, _HEATER_RANGES[heater])

    def _set_ramping(self, output: int, enabled: bool, rate_K_min: float) -> None:
        """Read back, since a serial line can lose it unseen, and the setpoint would then jump."""
        self.ramping = (output, enabled, rate_K_min)
        found, rate, *_ = self._query(f"RAMP? {output}", _fields(2))
        self.confirm("the ramp", enabled, self.parsed(whole, found))
        # It is reported to a tenth of a K/min.
        self.confirm("the ramp's rate", rate_K_min, self.parsed(number, rate), 0.051 / rate_K_min)

    def raise_heater_fault(self, output: int) -> None:
        if code := self._query(self._for_heater("HTRST?", output), whole):
            raise self.fault(_HEATER_FAULTS.get(code, f"the heater reports fault {code}"))

    def heater_is_on(self, output: int) -> bool:
        return self._query(self._for_heater("RANGE?", output), whole) > 0

    def heater_off(self, output: int) -> None:
        self._set_heater_range(output, 0)

    def _set_heater_range(self, output: int, code: int) -> None:
        self.write(f"RANGE {code}" if self.spec.single_heater else f"RANGE {output},{code}")
        found = self._query(self._for_heater("RANGE?", output), whole)
        self.confirm("the heater range", code, found)

    def _for_heater(self, query: str, output: int) -> str:
        return query if self.spec.single_heater else f"{query} {output}"

    def _raise_errors(self) -> None:
        if errors := _meanings(self.event_status, _EVENT_ERRORS):
            raise self.fault(f"reports {errors}")

    def _query(self, query: str, parse: Callable[[str], T]) -> T:
        """These controllers now and then answer with a lone ";", so ask again."""
        for _ in range(_ATTEMPTS):
            if (reply := self.ask(query)) != ";":
                break
        return self.parsed(parse, reply)
