"""Keep a lit cell at one working point, and follow it in time."""

from jvlab.acquisition.contact_check import ContactLost
from jvlab.acquisition.contact_watch import ContactWatch
from jvlab.acquisition.probe import Probe
from jvlab.acquisition.sweep_plan import SweepPlan
from jvlab.acquisition.sweeping import Record
from jvlab.config.procedure import HoldConfig

_MPP_STARTS_AT = 0.8  # of Voc
_MPP_STEP = 0.005  # of Voc
_LEAST_VOC_V = 0.005


def soak(probe: Probe, plan: SweepPlan) -> None:
    """At open circuit, which an output that is off is not."""
    with probe.in_use():
        probe.source_current(plan.setup, 0.0, plan.limit_V)
        probe.measure_voltage()  # a 23x applies a level only at a trigger
        for _ in probe.waiter.ticks(plan.soak_s, 1.0):
            probe.waiter.announce("light soak")


def at_open_circuit(probe: Probe, plan: SweepPlan, hold: HoldConfig, record: Record) -> None:
    watch = ContactWatch(probe, plan)
    with probe.in_use():
        probe.source_current(plan.setup, 0.0, plan.limit_V)
        for _ in probe.waiter.ticks(hold.duration_s, hold.interval_s):
            record(reading := probe.measure_voltage(), None)
            watch.see_voltage(reading)


def at_short_circuit(probe: Probe, plan: SweepPlan, hold: HoldConfig, record: Record) -> None:
    watch = ContactWatch(probe, plan)
    with probe.in_use():
        probe.source_voltage(plan.setup)
        for _ in probe.waiter.ticks(hold.duration_s, hold.interval_s):
            record(reading := probe.measure_at(0.0), None)
            watch.see(reading)
        watch.conclude()


def at_maximum_power(probe: Probe, plan: SweepPlan, hold: HoldConfig, record: Record) -> None:
    """Perturb and observe: step on while the power rises, and turn round when it falls."""
    watch = ContactWatch(probe, plan)
    with probe.in_use():
        probe.source_current(plan.setup, 0.0, plan.limit_V)
        voc_V = min(probe.measure_voltage().measured_voltage_V or 0.0, plan.limit_V)
        if voc_V < _LEAST_VOC_V:
            raise ContactLost(f"the cell gives {voc_V:.3f} V at open circuit, and so no power")
        probe.switch_off()
        probe.source_voltage(plan.setup)
        voltage_V, step_V = _MPP_STARTS_AT * voc_V, max(_MPP_STEP * voc_V, 2 * plan.finest_V)
        last_W = 0.0
        for _ in probe.waiter.ticks(hold.duration_s, hold.interval_s):
            record(reading := probe.measure_at(round(voltage_V, 6)), None)
            watch.see(reading)
            power_W = -reading.set_voltage_V * reading.current_A
            if power_W < 0:
                step_V = -abs(step_V)
            elif voltage_V <= 0 or power_W <= last_W:
                step_V = abs(step_V) if voltage_V <= 0 else -step_V
            last_W = power_W
            voltage_V = min(max(voltage_V + step_V, 0.0), plan.limit_V - 1e-6)


def jsc_voc_pair(probe: Probe, plan: SweepPlan, record: Record) -> tuple[float, float]:
    """Isc, Voc and Isc again, so that a drift of the light cancels. Return the two currents."""
    watch, currents = ContactWatch(probe, plan), []
    with probe.in_use():
        for is_first in (True, False):
            probe.source_voltage(plan.setup)
            record(reading := probe.measure_at(0.0), None)
            currents.append(reading.current_A)
            watch.see(reading)
            watch.conclude()
            if is_first:
                probe.switch_off()
                probe.source_current(plan.setup, 0.0, plan.limit_V)
                probe.measure_voltage()  # the first reading waits for the cell to charge
                probe.waiter.sleep(plan.soak_s)
                record(probe.measure_voltage(), None)
                probe.switch_off()
    return currents[0], currents[1]
