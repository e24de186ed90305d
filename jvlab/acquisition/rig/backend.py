"""The one place that tells a simulated rig from a real one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.operator import Operator, Request
from jvlab.clock import Clock, SystemClock
from jvlab.config.procedure import Sample
from jvlab.config.rig import Rig
from jvlab.simulation.bench import SERVED_MARK, Bench
from jvlab.simulation.clock import VirtualClock
from jvlab.simulation.control import RemoteBench
from jvlab.storage.locks import instrument_lock


@dataclass(frozen=True)
class Backend:
    visa_library: Any  # a name or a library, as PyVISA takes them
    clock: Clock
    operator: Operator
    simulated: bool = False
    dry_run: bool = False
    has_twins: bool = False  # known from the start, whereas `simulated` may be found out
    mount: Callable[[Sample], None] = lambda _: None  # gives a simulated cell a new sample's size

    @property
    def is_in_this_process(self) -> bool:
        """Such twins are nobody else's, and die with the run."""
        return not isinstance(self.visa_library, str)

    def stand_ins(self, rig: Rig) -> list[str]:
        """A sentence for each instrument whose own driver this simulation does not try."""
        return generic_twins(rig) if self.has_twins else []

    def catch_up_with(self, time: datetime | None) -> None:
        """A simulation's date starts from now, which the run that it carries on may be past."""
        if time and isinstance(self.clock, VirtualClock | RemoteBench):
            self.clock.skip((time - self.clock.timestamp()).total_seconds())

    def having_met(self, identities: Iterable[str]) -> "Backend":
        """A served twin counts as simulated, even where the rig file takes it for hardware."""
        served = any(SERVED_MARK in identity for identity in identities)
        return replace(self, simulated=self.simulated or served)


def generic_twins(rig: Rig) -> list[str]:
    return [
        f"{key}: the {connection.spec.name} has no twin, so a generic one stands in. Its ranges "
        "and limits hold, but its own driver is not tried."
        for key, connection in rig.connections().items()
        if connection.spec.twin is None
    ]


def choose_backend(
    plan: Plan, operator: Operator, dry_run: bool = False, rehearses: bool = False
) -> Backend:
    """A dry run puts twins behind a real rig's addresses, and prompts only if it `rehearses`."""
    if plan.rig.simulation is None and not dry_run:
        return Backend(plan.rig.visa_library, SystemClock(), operator)
    if plan.rig.simulation and (port := plan.rig.simulation.control_port) and not dry_run:
        # Mounting the sample would change the cell under a run that is still going.
        with instrument_lock(plan.rig.smu.location):
            return on_bench(plan, RemoteBench(plan.rig, port, plan.procedure.sample), operator)
    bench = Bench(plan.rig, plan.procedure.sample)
    return replace(
        on_bench(plan, bench, operator if rehearses or not dry_run else None), dry_run=dry_run
    )


def on_bench(plan: Plan, bench: Bench | RemoteBench, operator: Operator | None = None) -> Backend:
    def act_on_bench(request: Request) -> float | None:
        answer = operator(request) if operator else None
        value = request.target if answer is None else answer
        if request.pixel in (pixel.name for pixel in plan.rig.pixels):
            bench.move_probes_to(request.pixel)
        elif value is not None and request.quantity == "temperature":
            bench.set_temperature_by_hand(value)
        elif value is not None:
            bench.set_light_by_hand(value)
        return answer

    if any(step.light.darkness == "enclosure" for step in plan.steps):
        bench.set_light_by_hand(0)
    backend = Backend(bench.visa_library, bench.clock, act_on_bench, simulated=True, has_twins=True)
    return (
        backend if isinstance(bench, RemoteBench) else replace(backend, mount=bench.substrate.mount)
    )
