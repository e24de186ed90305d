"""Single readings for placing probes. They are safe with any lead off the cell."""

from dataclasses import replace

from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.probe import Probe
from jvlab.errors import LastingFault


class PastCompliance(LastingFault):
    """The SMU's own limit was read, and not the cell."""

    def __init__(self, message: str, clamped_at: float) -> None:
        super().__init__(message)
        self.clamped_at = clamped_at


def short_circuit_current_A(probe: Probe, plan: SweepPlan) -> float:
    """With two wires, since a voltage source whose sense lead is lifted runs away."""
    with probe.in_use():
        probe.source_voltage(replace(plan.setup, four_wire=False))
        reading = probe.measure_at(0.0)
    if reading.compliance or reading.overflow:
        limit_A = plan.setup.compliance_A
        raise PastCompliance(
            f"Isc is past the compliance of {limit_A * 1000:g} mA. Check the procedure's area "
            "and compliance",
            limit_A,
        )
    return -reading.current_A + 0.0


def open_circuit_voltage_V(probe: Probe, plan: SweepPlan) -> float:
    with probe.in_use():
        probe.source_current(plan.setup, 0.0, plan.limit_V)
        probe.measure_voltage()  # the cell charges
        reading = probe.measure_voltage()
    if reading.compliance or reading.overflow:
        raise PastCompliance(
            f"the voltage is at its limit of {plan.limit_V:g} V. A probe is off the cell, or the "
            "procedure's highest voltage is below Voc",
            plan.limit_V,
        )
    return reading.measured_voltage_V or 0.0
