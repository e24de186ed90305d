"""Keep a lit cell at one working point, and follow it in time."""

from jvlab.acquisition.measure.contact_watch import ContactWatch
from jvlab.acquisition.measure.sweeping import Record
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.rig.probe import Probe
from jvlab.config.procedure import HoldConfig
from jvlab.curve import Flag

_MPP_STARTS_AT = 0.8  # of Voc
_MPP_STEP = 0.005  # of Voc
_STEPS_OF_A_DITHER = 4
_SETTLING_LOOK_S = 0.5


def soak(probe: Probe, plan: SweepPlan) -> None:
    with probe.in_use():
        _soak(probe, plan)


def _soak(probe: Probe, plan: SweepPlan) -> None:
    """At open circuit, which an output that is off is not. One reading lets the cell charge."""
    probe.source_current(plan.setup, 0.0, plan.limit_V)
    for _ in probe.waiter.ticks(plan.soak_s, 1.0):
        probe.measure_voltage()  # it fails if the output has gone off
        if plan.soak_s:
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


def at_maximum_power(
    probe: Probe, plan: SweepPlan, hold: HoldConfig, record: Record, start_V: float | None
) -> Flag | None:
    """Perturb and observe: step on while the power rises, and turn round when it falls."""
    watch, since_limit = ContactWatch(probe, plan), _STEPS_OF_A_DITHER
    with probe.in_use():
        probe.source_current(plan.setup, 0.0, plan.limit_V)
        ContactWatch(probe, plan).see_voltage(at_voc := probe.measure_voltage())
        voc_V = min(max(at_voc.measured_voltage_V or 0.0, 0.0), plan.limit_V)
        probe.source_voltage(plan.setup)
        voltage_V = min(start_V, voc_V) if start_V else _MPP_STARTS_AT * voc_V
        step_V = max(_MPP_STEP * voc_V, 2 * plan.finest_V)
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
            since_limit = 0 if voltage_V + step_V >= plan.limit_V else since_limit + 1
            voltage_V = min(max(voltage_V + step_V, 0.0), plan.limit_V - 1e-6)
    if since_limit >= _STEPS_OF_A_DITHER:
        return None
    return Flag(
        "mpp-not-reached",
        f"The tracker ended at max_voltage_V, {plan.limit_V:g} V, so the power is not the cell's "
        "highest. Raise that voltage.",
    )


def jsc_voc_pair(probe: Probe, plan: SweepPlan, record: Record) -> tuple[float, float, float]:
    """Isc, Voc and Isc again, so that a drift of the light cancels.

    Return the two currents, and how far Voc moved in the last half second.
    """
    watch = ContactWatch(probe, plan)
    with probe.in_use():
        first_A = _settled_isc(probe, plan, record)
        _soak(probe, plan)
        watch.see_voltage(early := probe.measure_voltage())
        probe.waiter.sleep(_SETTLING_LOOK_S)
        record(late := probe.measure_voltage(), None)
        watch.see_voltage(late)
        last_A = _settled_isc(probe, plan, record)
    return first_A, last_A, abs((late.measured_voltage_V or 0) - (early.measured_voltage_V or 0))


def _settled_isc(probe: Probe, plan: SweepPlan, record: Record) -> float:
    watch = ContactWatch(probe, plan)
    probe.source_voltage(plan.setup)
    if plan.soak_s:
        watch.see(probe.measure_at(0.0))
        probe.waiter.sleep(plan.soak_s)
    record(reading := probe.measure_at(0.0), None)
    watch.see(reading)
    watch.conclude()
    return reading.current_A
