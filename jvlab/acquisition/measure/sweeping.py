"""Take the SMU through one sweep, or a pair of them."""

from collections.abc import Callable, Sequence
from typing import Literal

from jvlab.acquisition.measure.adaptive import adaptive_voltages
from jvlab.acquisition.measure.contact_watch import ContactWatch
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.probe import Probe
from jvlab.roles import Reading

Ending = Literal[
    "voltage", "current limit", "compliance", "time", "last level", "lost contact", "passed over"
]
# Is given each point as it arrives, with its time if that is not now.
Record = Callable[[Reading, float | None], None]


def sweep(probe: Probe, plan: SweepPlan, record: Record) -> Ending:
    with probe.in_use():
        probe.source_voltage(plan.setup)
        return _Sweep(probe, plan, record).run()


class _Sweep:
    def __init__(self, probe: Probe, plan: SweepPlan, record: Record) -> None:
        self._probe = probe
        self._plan = plan
        self._record = record
        self._watch = ContactWatch(probe, plan)

    def run(self) -> Ending:
        plan = self._plan
        # In the dark this is noise, and only keeps the adaptive steps from dividing by zero.
        photocurrent_A = max(-self._unrecorded(0.0).current_A, plan.noise_A) if plan.adaptive else 0
        voltages = plan.voltages_V if plan.forward else self._from_the_top()
        self._pre_bias()
        if plan.fast:
            self._scan([voltages, voltages[::-1]] if plan.returns else [voltages])
            return "voltage"
        ending, taken = self._leg(voltages, plan.forward, photocurrent_A)
        if plan.returns:
            back_ending, _ = self._leg(taken[::-1], not plan.forward)
            ending = ending if plan.forward else back_ending
        self._watch.conclude()
        return ending

    def _leg(
        self, even: Sequence[float], forward: bool, photocurrent_A: float = 0
    ) -> tuple[Ending, list[float]]:
        """It is adaptive if it is given the photocurrent."""
        readings: list[Reading] = []
        voltages = []
        for voltage_V in (
            adaptive_voltages(even, readings, self._plan, photocurrent_A)
            if photocurrent_A
            else even
        ):
            voltages.append(voltage_V)
            readings.append(reading := self._probe.measure_at(voltage_V))
            self._record(reading, None)
            self._watch.see(reading)
            if forward and (ending := self._forward_limit(reading)):
                return ending, voltages
        return "voltage", voltages

    def _scan(self, legs: list[Sequence[float]]) -> None:
        # Nothing looks at the readings until the scan is over, so the contact is tried first.
        self._unrecorded(legs[0][0])
        readings: list[Reading] = []
        began = self._probe.waiter.clock.now()

        def deliver(reading: Reading, seconds: float) -> None:
            readings.append(reading)
            self._record(reading, began + seconds)

        self._probe.scan(legs, deliver)
        for reading in readings:
            self._watch.see(reading)
        self._watch.conclude()

    def _from_the_top(self) -> list[float]:
        """A reverse sweep starts where the current reaches its limit, felt for from below."""
        plan = self._plan
        top_V = plan.voltages_V[-1]
        for voltage_V in (v for v in plan.voltages_V if v >= 0 and plan.stop_A is not None):
            if self._forward_limit(self._unrecorded(voltage_V)):
                top_V = voltage_V
                break
        return [voltage_V for voltage_V in reversed(plan.voltages_V) if voltage_V <= top_V]

    def _pre_bias(self) -> None:
        plan, waiter = self._plan, self._probe.waiter
        if plan.prebias_V is not None:
            for _ in waiter.ticks(plan.prebias_s, 1.0):
                waiter.announce(f"pre-bias at {plan.prebias_V:g} V")
                self._unrecorded(plan.prebias_V)

    def _unrecorded(self, voltage_V: float) -> Reading:
        reading = self._probe.measure_at(voltage_V)
        self._watch.see(reading)
        return reading

    def _forward_limit(self, reading: Reading) -> Ending | None:
        stop_A = self._plan.stop_A
        if reading.overflow or reading.current_A <= 0:
            return None
        if reading.compliance:
            return "compliance"
        return "current limit" if stop_A and reading.current_A >= stop_A else None
