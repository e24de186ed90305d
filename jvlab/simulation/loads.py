"""What an SMU sees in place of the plain cell: bad wiring, and a slow response."""

import math
from dataclasses import dataclass
from typing import Protocol

from jvlab.clock import Clock
from jvlab.config.cell import SlowResponse
from jvlab.simulation.cell import root

Span = tuple[float, float]  # when a level is applied, and when it is measured


class Load(Protocol):
    def current_at(self, volts: float) -> float: ...

    def voltage_at(self, amperes: float) -> float: ...


@dataclass(frozen=True)
class Resistor:
    ohm: float

    def current_at(self, volts: float) -> float:
        return volts / self.ohm

    def voltage_at(self, amperes: float) -> float:
        return amperes * self.ohm


@dataclass(frozen=True)
class Swapped:
    load: Load

    def current_at(self, volts: float) -> float:
        return -self.load.current_at(-volts)

    def voltage_at(self, amperes: float) -> float:
        return -self.load.voltage_at(-amperes)


@dataclass(frozen=True)
class Parallel:
    loads: tuple[Load, ...]

    def current_at(self, volts: float) -> float:
        return sum(load.current_at(volts) for load in self.loads)

    def voltage_at(self, amperes: float) -> float:
        return root(lambda volts: self.current_at(volts) - amperes)


@dataclass(frozen=True)
class _Lagging:
    load: Load
    share: float
    settled_V: float

    def current_at(self, volts: float) -> float:
        return self.load.current_at(volts + self.share * (volts - self.settled_V))

    def voltage_at(self, amperes: float) -> float:
        return (self.load.voltage_at(amperes) + self.share * self.settled_V) / (1 + self.share)


class Ions:
    """Mobile charge that follows the voltage with a lag.

    The circuit meets the voltage plus a share of the lag, so a forward sweep loses power, a reverse
    one gains it, and a steady state is the plain cell's.
    """

    def __init__(self, config: SlowResponse, clock: Clock) -> None:
        self._config = config
        self._clock = clock
        self._held_V = self._settled_V = 0.0
        self._updated_at = clock.now()

    def acting_on(self, load: Load, span: Span | None) -> Load:
        applied_at, measured_at = span or (self._clock.now(),) * 2
        self._advance(applied_at)
        share = self._config.share * self._left_after(measured_at - applied_at)
        return _Lagging(load, share, self._settled_V)

    def hold(self, volts: float) -> None:
        self._advance(self._clock.now())
        self._held_V = volts

    def _advance(self, until: float) -> None:
        if until > self._updated_at:
            lag_V = (self._settled_V - self._held_V) * self._left_after(until - self._updated_at)
            self._settled_V, self._updated_at = self._held_V + lag_V, until

    def _left_after(self, seconds: float) -> float:
        return math.exp(-seconds / self._config.time_constant_s)
