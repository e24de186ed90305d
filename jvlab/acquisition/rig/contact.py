"""The gentle check that the cell is there, the right way round and sensed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.probe import Probe
from jvlab.errors import InstrumentError, LastingFault
from jvlab.roles import Reading

# A diode's current is this many times a resistor's, or its own in the other direction.
_RECTIFIES = 10.0
_CLEAR_OF_NOISE = 100.0
# Below this the leads may take most of the voltage, so sensing cannot be judged.
_LEAST_VOLTAGE_V = 0.03
# Such a shunt takes all of a good cell's photocurrent at half a volt.
_SHORT_OHM_CM2 = 20.0
_LEAST_READ_V = 1e-3  # below this, a voltmeter's offset and noise count


class ContactLost(InstrumentError):
    """A probe or a sense lead is off the cell."""


class Swapped(LastingFault):
    @classmethod
    def since(cls, evidence: str) -> "Swapped":
        return cls(
            f"the leads are swapped: {evidence}. Put the cell's positive terminal on HI, or say "
            "with smu.inverted that the rig is wired the other way round"
        )


class Shorted(LastingFault):
    pass


@dataclass(frozen=True)
class Contact:
    lit: bool
    polarity_seen: bool


def check_contact(
    probe: Probe, plan: SweepPlan, judge_polarity: bool, refuse_a_short: bool = False
) -> Contact:
    """Raises ContactLost, Swapped or Shorted. The output is off afterwards."""
    with probe.in_use():
        return _Check(probe, plan, judge_polarity, refuse_a_short).run()


class _Check:
    """Two wires come first: with four and an open sense lead, a voltage source runs away."""

    def __init__(
        self, probe: Probe, plan: SweepPlan, judge_polarity: bool, refuse_a_short: bool
    ) -> None:
        self._probe = probe
        self._plan = plan
        self._judge_polarity = judge_polarity
        self._short_ohm = refuse_a_short * _SHORT_OHM_CM2 * plan.cells / (plan.area_cm2 or 1)
        self._gentle = replace(
            plan.setup,
            compliance_A=plan.gentle_A,
            current_range_A=None,
            four_wire=False,
            nplc=1.0,
            dwell_s=0.02,
        )
        self._step_V = min(0.05 * plan.cells, plan.limit_V)

    def run(self) -> Contact:
        probe, floor_A = self._probe, self._plan.least_noise_A
        probe.source_voltage(self._gentle)
        at_zero, nudged = probe.measure_at(0.0), probe.measure_at(self._step_V)
        if self._short_ohm:  # first, since an offset across a short could pass for swapped leads
            self._refuse_a_short(nudged)
        slope_A = max(abs(nudged.current_A - at_zero.current_A), floor_A)
        if at_zero.compliance or abs(at_zero.current_A) > max(slope_A, _CLEAR_OF_NOISE * floor_A):
            if self._judge_polarity and at_zero.current_A > 0:
                raise Swapped.since("the photocurrent is positive")
            contact, test_A = Contact(lit=True, polarity_seen=True), 0.0
        else:
            is_diode, test_A = self._feel_in_the_dark(nudged, slope_A)
            contact = Contact(lit=False, polarity_seen=is_diode)
        if self._plan.setup.four_wire:
            self._compare_sensing(test_A)
        if self._short_ohm and contact.lit:
            # Its photocurrent may have kept the SMU in compliance on both sides of 0 V.
            self._judge_by_voltage(0.0, abs(at_zero.current_A))
        return contact

    def _refuse_a_short(self, nudged: Reading) -> None:
        """A reading in compliance only makes the resistance seem higher."""
        probe = self._probe
        if nudged.compliance and nudged.current_A > 0:  # it never got to its voltage
            self._judge_by_voltage(self._plan.gentle_A, self._plan.gentle_A)
            probe.source_voltage(self._gentle)
        below = probe.measure_at(max(-self._step_V, probe.limits.min_voltage_V))
        span_V = nudged.set_voltage_V - below.set_voltage_V
        self._judge_resistance(span_V, nudged.current_A - below.current_A)

    def _judge_by_voltage(self, sourced_A: float, through_the_shunt_A: float) -> None:
        self._probe.source_current(self._gentle, sourced_A, self._plan.limit_V)
        reading = self._probe.measure_voltage()
        if not reading.compliance:  # or the voltage is the procedure's limit, and not the cell's
            volts = max(abs(reading.measured_voltage_V or 0.0), _LEAST_READ_V)
            self._judge_resistance(volts, through_the_shunt_A)

    def _judge_resistance(self, volts: float, amperes: float) -> None:
        if amperes * self._short_ohm > volts:
            raise Shorted(f"it is shorted, with a resistance of {volts / amperes:.2g} Ω or less")

    def _feel_in_the_dark(self, last: Reading, slope_A: float) -> tuple[bool, float]:
        """Return whether a diode opened, and a forward current that the cell takes."""
        plan, forward = self._plan, [last]
        # Were the leads swapped, this would be reverse bias, so the rig's lower limit holds too.
        either_way_V = min(plan.limit_V, -self._probe.limits.min_voltage_V)

        def is_diode() -> bool:
            return abs(forward[-1].current_A) > _RECTIFIES * slope_A * len(forward)

        def climb(top_V: float, needs_diode: bool) -> None:
            for voltage_V in self._steps(len(forward) + 1, top_V):
                enough = forward[-1].current_A > plan.gentle_A / 10
                if forward[-1].compliance or (enough and (is_diode() or not needs_diode)):
                    break
                forward.append(self._probe.measure_at(voltage_V))

        if self._judge_polarity:
            climb(either_way_V, needs_diode=True)
            if not is_diode():
                self._refuse_a_backward_diode(
                    [r for r in forward if r.set_voltage_V <= either_way_V]
                )
        climb(plan.limit_V, needs_diode=False)
        if max(abs(reading.current_A) for reading in forward) < plan.least_noise_A:
            raise ContactLost(
                f"no current flows up to {forward[-1].set_voltage_V:g} V: a probe is off the "
                "cell, or a lead is open"
            )
        return is_diode(), min(abs(forward[-1].current_A), plan.gentle_A)

    def _steps(self, first: int, top_V: float) -> Iterator[float]:
        count = int(top_V / self._step_V + 1e-9)
        return (min(round(n * self._step_V, 9), top_V) for n in range(first, count + 1))

    def _refuse_a_backward_diode(self, forward: list[Reading]) -> None:
        least_A = _CLEAR_OF_NOISE * self._plan.least_noise_A
        for twin in forward:
            backward = self._probe.measure_at(-twin.set_voltage_V)
            if -backward.current_A > max(_RECTIFIES * abs(twin.current_A), least_A):
                raise Swapped.since("the cell conducts at negative voltage only")
            if backward.compliance:
                return

    def _compare_sensing(self, current_A: float) -> None:
        """As a current source, which cannot run away."""
        found = []
        for four_wire in (False, True):
            setup = replace(self._gentle, four_wire=four_wire)
            self._probe.source_current(setup, current_A, self._plan.limit_V)
            found.append(self._probe.measure_voltage().measured_voltage_V or 0.0)
        forced_V, sensed_V = found
        if abs(forced_V) > _LEAST_VOLTAGE_V and abs(sensed_V - forced_V) > abs(forced_V) / 2:
            raise ContactLost(
                f"the sense leads read {sensed_V:.3f} V where the force leads have "
                f"{forced_V:.3f} V: a sense lead is open or crossed, or a contact is poor"
            )
