"""Step the SMU through one sweep."""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from jvlab.acquisition.sweep_plan import SweepPlan
from jvlab.acquisition.waiting import Waiter
from jvlab.drivers.roles import Reading, Smu
from jvlab.errors import InstrumentError

Ending = Literal["voltage", "current limit", "compliance"]


def sweep(smu: Smu, plan: SweepPlan, waiter: Waiter, record: Callable[[Reading], None]) -> Ending:
    """Hand each point to `record` as it arrives. The output is on only within this call."""
    try:
        smu.configure(plan.setup)
        waiter.check()
        smu.output_on()
        ending = _step_through(smu, plan, waiter, record)
        smu.raise_errors()
    except BaseException:
        # The first fault is the one to report. The safe state tries again, and reports this one.
        with suppress(InstrumentError):
            smu.output_off()
        raise
    smu.output_off()
    return ending


def _step_through(
    smu: Smu, plan: SweepPlan, waiter: Waiter, record: Callable[[Reading], None]
) -> Ending:
    for voltage_V in plan.voltages_V if plan.forward else _downwards(smu, plan, waiter):
        waiter.check()
        reading = smu.measure_at(voltage_V)
        record(reading)
        if plan.forward and (ending := _forward_limit(reading, plan)):
            return ending
    return "voltage"


def _downwards(smu: Smu, plan: SweepPlan, waiter: Waiter) -> list[float]:
    """A reverse sweep starts where the current reaches its limit, which is felt for from below."""
    top_V = plan.voltages_V[-1]
    for voltage_V in (v for v in plan.voltages_V if v >= 0 and plan.stop_A is not None):
        waiter.check()
        if _forward_limit(smu.measure_at(voltage_V), plan):
            top_V = voltage_V
            break
    return [voltage_V for voltage_V in reversed(plan.voltages_V) if voltage_V <= top_V]


def _forward_limit(reading: Reading, plan: SweepPlan) -> Ending | None:
    if reading.overflow or reading.current_A <= 0:
        return None
    if reading.compliance:
        return "compliance"
    return "current limit" if plan.stop_A and reading.current_A >= plan.stop_A else None
