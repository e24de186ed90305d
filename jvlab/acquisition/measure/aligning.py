"""Single readings for placing probes. They are safe with any lead off the cell."""

from dataclasses import replace

from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.probe import Probe
from jvlab.errors import LastingFault


class PastCompliance(LastingFault):
    pass


def short_circuit_current_A(probe: Probe, plan: SweepPlan) -> float:
    """With two wires, since a voltage source whose sense lead is lifted runs away."""
    with probe.in_use():
        probe.source_voltage(replace(plan.setup, four_wire=False))
        reading = probe.measure_at(0.0)
    if reading.compliance or reading.overflow:
        raise PastCompliance(
            f"Isc is past the compliance of {plan.setup.compliance_A * 1000:g} mA. Check the "
            "procedure's area and compliance"
        )
    return -reading.current_A + 0.0


def open_circuit_voltage_V(probe: Probe, plan: SweepPlan) -> float:
    with probe.in_use():
        probe.source_current(plan.setup, 0.0, plan.limit_V)
        probe.measure_voltage()  # the cell charges
        return probe.measure_voltage().measured_voltage_V or 0.0
