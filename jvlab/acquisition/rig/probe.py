"""The SMU as every measurement uses it. No level past the rig's limits gets through.

Its voltages and currents are the cell's, whichever way round the rig is wired.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import cast

from jvlab.acquisition.rig.waiting import Waiter
from jvlab.config.rig import Limits
from jvlab.errors import InstrumentError, LastingFault
from jvlab.roles import Leg, OnScanPoint, Reading, Scanner, Smu, SmuSetup

_PAST_ANY_CLAMP = 1.25


class Probe:
    def __init__(self, smu: Smu, limits: Limits, waiter: Waiter, inverted: bool = False) -> None:
        self.limits = limits
        self.waiter = waiter
        self.while_scanning: Callable[[], None] = lambda: None
        self._smu = smu
        self._sign = -1 if inverted else 1
        self._is_on = False
        self._compliance_A = limits.max_current_A

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """The output is on only within this."""
        try:
            yield
            self.waiter.gaps.look()
            self._smu.raise_errors()
        except BaseException:
            # The first fault is the one to report. The safe state tries again, and reports this.
            with suppress(InstrumentError):
                self._switch_off()
            raise
        self._switch_off()

    def source_voltage(self, setup: SmuSetup) -> None:
        self._allow_current(setup.compliance_A)
        self._change_source()
        self._compliance_A = setup.compliance_A
        self._smu.configure(setup)
        self.waiter.check()
        self._smu.output_on()
        self.waiter.gaps.start()

    def source_current(self, setup: SmuSetup, current_A: float, limit_V: float) -> None:
        self._allow_current(current_A)
        self._allow_voltage(limit_V)
        self._change_source()
        self.waiter.check()
        self._smu.source_current(setup, self._turned(current_A), limit_V)
        self.waiter.gaps.start()

    def measure_at(self, voltage_V: float) -> Reading:
        self._allow_voltage(voltage_V)
        self.waiter.check()
        reading = self._of_the_cell(self._smu.measure_at(self._turned(voltage_V)))
        is_past = abs(reading.current_A) > _PAST_ANY_CLAMP * self._compliance_A
        if is_past and not (reading.compliance or reading.overflow):
            raise LastingFault(
                f"the SMU passed {reading.current_A:g} A at {voltage_V:g} V with its compliance at "
                f"{self._compliance_A:g} A, so the limit is not in force. Check its driver"
            )
        return reading

    def measure_voltage(self) -> Reading:
        self.waiter.check()
        return self._of_the_cell(self._smu.measure_voltage())

    def scan(self, legs: Sequence[Leg], deliver: OnScanPoint) -> None:
        for leg in legs:
            self._allow_voltage(min(leg))
            self._allow_voltage(max(leg))
        self.waiter.check()
        self.waiter.gaps.stop()  # the unit keeps its own time, and a read-out can take minutes
        cast(Scanner, self._smu).run_scan(
            [[self._turned(volts) for volts in leg] for leg in legs],
            self._wait_for_scan,
            lambda reading, seconds: deliver(self._of_the_cell(reading), seconds),
        )

    def _turned(self, value: float) -> float:
        return self._sign * value + 0.0  # never -0.0

    def _of_the_cell(self, reading: Reading) -> Reading:
        if self._sign > 0:
            return reading
        measured_V = reading.measured_voltage_V
        return replace(
            reading,
            set_voltage_V=self._turned(reading.set_voltage_V),
            measured_voltage_V=measured_V and self._turned(measured_V),
            current_A=self._turned(reading.current_A),
        )

    def _change_source(self) -> None:
        """Off first, so that neither source is left with a level to come back to."""
        if self._is_on:
            self.waiter.gaps.look()
            self._switch_off()
        self._is_on = True

    def _switch_off(self) -> None:
        self._is_on = False
        self.waiter.gaps.stop()
        self._smu.output_off()

    def _wait_for_scan(self, seconds: float) -> None:
        self.waiter.gaps.start()
        for _ in self.waiter.ticks(seconds, 1.0):
            self.while_scanning()
        self.waiter.gaps.stop()

    def _allow_voltage(self, volts: float) -> None:
        if fault := self.limits.voltage_fault(volts):
            raise LastingFault(fault)

    def _allow_current(self, amperes: float) -> None:
        if not abs(amperes) <= self.limits.max_current_A:
            raise LastingFault(
                f"{amperes:g} A is past the rig's limits, which allow "
                f"{self.limits.max_current_A:g} A"
            )
