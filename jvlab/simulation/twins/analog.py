"""The analog side of an SMU twin: the load, the clamp, and the errors of source and meter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jvlab.config.instruments import Accuracy, SmuSpec
from jvlab.simulation.loads import Ions, Load, Span

Quantity = Literal["V", "I"]

# No vendor gives a figure for noise. These are placeholders, at one mains cycle of integration.
_NOISE_OF_RANGE = 5e-6
_NOISE_OF_READING = 2e-5
_CYCLE_S = 0.02


def other(quantity: Quantity) -> Quantity:
    return "I" if quantity == "V" else "V"


@dataclass(frozen=True)
class OperatingPoint:
    value: dict[Quantity, float]
    clamped: bool


def _drive(load: Load, source: Quantity, level: float, limit: float) -> OperatingPoint:
    respond = {"V": load.current_at, "I": load.voltage_at}
    response = respond[source](level)
    clamped = abs(response) > limit
    if clamped:
        response = math.copysign(limit, response)
        level = respond[other(source)](response)
    return OperatingPoint({source: level, other(source): response}, clamped)


class Analog:
    """`load(four_wire)` gives what the SMU sees now, with its leads where it senses locally."""

    def __init__(
        self,
        spec: SmuSpec,
        load: Callable[[bool], Load],
        random: np.random.Generator,
        noise: float,
        calibration_error: float,
        line_frequency_Hz: float,
    ) -> None:
        self.line_frequency_Hz = line_frequency_Hz
        self.ranges: dict[Quantity, list[float]] = {
            "V": spec.voltage_ranges_V,
            "I": spec.current_ranges_A,
        }
        self.extremes_V = (0.0, 0.0)  # the lowest and highest that the load has met
        self.readings = 0
        self.sense_is_open: Callable[[], bool] = lambda: False
        self.ions: Callable[[], Ions | None] = lambda: None
        self._spec = spec
        self._load = load
        self._random = random
        self._noise = noise

        def draw(accuracy: Accuracy, ranges: list[float]) -> Accuracy:
            errors = dict.fromkeys(ranges, (0.0, 0.0))
            for full_scale in ranges if accuracy else ():
                near = min(accuracy, key=lambda listed: abs(math.log(listed / full_scale)))
                gain, offset = random.uniform(-1, 1, 2) * calibration_error * accuracy[near]
                errors[full_scale] = (float(gain), float(offset) * full_scale / near)
            return errors

        self._source_error_V = draw(spec.source_accuracy_V, spec.voltage_ranges_V)
        self._meter_error: dict[Quantity, Accuracy] = {
            "V": draw(spec.measure_accuracy_V, spec.voltage_ranges_V),
            "I": draw(spec.measure_accuracy_A, spec.current_ranges_A),
        }

    def range_for(self, quantity: Quantity, value: float) -> float:
        """The lowest range that holds `value`, or else the highest."""
        spec = self._spec
        found = spec.voltage_range_for(value) if quantity == "V" else spec.current_range_for(value)
        return found or self.ranges[quantity][-1]

    def quantised(self, level: float, full_scale: float) -> float:
        step = full_scale / self._spec.source_counts
        return round(level / step) * step

    def force(
        self,
        source: Quantity,
        level: float,
        full_scale: float,
        limit: float,
        four_wire: bool,
        span: Span | None = None,
    ) -> OperatingPoint:
        """Drive the load with `level`, unless the other quantity reaches `limit` first.

        A `span` makes it a reading.
        """
        load = self._load(four_wire)
        if ions := self.ions():
            load = ions.acting_on(load, span)
        level = self.quantised(level, full_scale)
        if source == "V":
            gain, offset = self._source_error_V[full_scale]
            level += level * gain + offset
        is_blind = four_wire and self.sense_is_open()
        point = (self._drive_blind if is_blind else _drive)(load, source, level, limit)
        volts = point.value["V"]
        self.extremes_V = (min(self.extremes_V[0], volts), max(self.extremes_V[1], volts))
        self.readings += span is not None
        if ions:
            ions.hold(volts)
        return OperatingPoint(point.value | {"V": 0.0}, point.clamped) if is_blind else point

    def release(self) -> None:
        """The output has gone off, which is 0 V."""
        if ions := self.ions():
            ions.hold(0.0)

    def _drive_blind(
        self, load: Load, source: Quantity, level: float, limit: float
    ) -> OperatingPoint:
        """With no voltage sensed, a voltage source runs away until its compliance stops it."""
        amperes = math.copysign(limit, level) if source == "V" else level
        volts = _drive(load, "I", amperes, self.ranges["V"][-1]).value["V"]
        return OperatingPoint({"V": volts, "I": amperes}, clamped=source == "V")

    def measure(
        self, quantity: Quantity, true: float, full_scale: float, integration_s: float
    ) -> float:
        gain, offset = self._meter_error[quantity][full_scale]
        spread = math.hypot(_NOISE_OF_RANGE * full_scale, _NOISE_OF_READING * true)
        spread *= self._noise * math.sqrt(_CYCLE_S / integration_s)
        return true + true * gain + offset + float(self._random.normal(0, spread))
