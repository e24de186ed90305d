"""Try a rig out before a night depends on it."""

import math
import os
from contextlib import ExitStack, closing
from pathlib import Path

from jvlab.acquisition import conformance
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.plan.unwritten import to_measure_nothing
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.acquisition.rig.backend import generic_twins as generic_twins
from jvlab.acquisition.rig.instrument import NotRecognised
from jvlab.acquisition.rig.operator import ask_in_terminal
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.trials import Verdict, exercise
from jvlab.acquisition.rig.waiting import Stopped, Waiter
from jvlab.acquisition.safety.stop_requests import Controls, Interrupts
from jvlab.config.rig import Rig
from jvlab.config.simulation import SimulationConfig
from jvlab.errors import ConfigError, InstrumentError
from jvlab.storage.logs import Trace, may_hold_a_trace


def check_rig(
    plan: Plan, dry_run: bool, contact: bool = False, trace_file: Path | None = None
) -> tuple[dict[str, str], list[Verdict]]:
    """What each instrument says that it is, and how it did. Raises ConfigError if one is absent."""
    if trace_file and not may_hold_a_trace(trace_file):
        raise ConfigError(f"{trace_file} exists, and is not a trace of jvlab's. Give another file")
    backend = choose_backend(plan, ask_in_terminal, dry_run)
    controls = Controls()
    with ExitStack() as stack:
        trace = None
        if trace_file:
            trace = Trace(backend.clock)
            trace.write_to(trace_file)
            stack.callback(trace.close)
        station = Station(
            plan, backend, Waiter(backend.clock, lambda: controls.is_stopped), trace=trace
        )
        stack.callback(station.disconnect)
        station.identify()
        try:
            with Interrupts(controls).listening():
                verdicts = exercise(station, contact)
                station.waiter.check()
        except Stopped:
            raise KeyboardInterrupt from None
        return station.identities, verdicts


def check_driver(
    rig: str | os.PathLike[str],
    key: str = "smu",
    *,
    load_ohm: float | None = None,
    dry_run: bool = False,
) -> list[tuple[str, bool]]:
    """Hold the driver of one instrument of a rig to its role. Return each claim, and if it held.

    It switches that instrument on and moves it, so take the cell out. An SMU needs a resistor of
    `load_ohm` in its place. `dry_run` uses the model's twin.
    """
    plan = _plan_for_driver(Rig.load(rig), key, load_ohm, dry_run)
    config, backend = plan.rig.connections()[key], choose_backend(plan, ask_in_terminal, dry_run)
    if backend.has_twins and config.spec.twin is None:
        raise ConfigError(
            f"the {config.spec.name} has no twin, so a simulation cannot try its driver. "
            "Run this on the instrument, or give the address of a simulator of your own"
        )
    found: list[tuple[str, bool]] = []
    controls = Controls()
    with ExitStack() as stack:
        station = Station(plan, backend, Waiter(backend.clock))
        stack.callback(station.disconnect)
        stack.enter_context(Interrupts(controls).listening())
        try:
            device = station.instruments[key].role()
            claims = conformance.claims(device, config, plan.rig, load_ohm, backend.clock)
            for claim in stack.enter_context(closing(claims)):
                found.append(claim)
                if controls.is_stopped:
                    raise KeyboardInterrupt
        except NotRecognised as refusal:
            raise ConfigError.at(
                str(plan.rig.path), f"{key}.{refusal.subkey}", str(refusal)
            ) from None
        except InstrumentError as fault:
            found.append((f"no call fails: {fault}", False))
    return found


def _plan_for_driver(rig: Rig, key: str, load_ohm: float | None, dry_run: bool) -> Plan:
    if key not in rig.connections():
        raise ConfigError(f"{rig.path} has no {key}. It has: {', '.join(rig.connections())}")
    if rig.connections()[key].spec.role == "smu":
        if key != "smu":
            raise ConfigError(f"check an SMU's driver as the [smu] of a rig, not as its {key}")
        if not (load_ohm and 0 < load_ohm < math.inf and rig.limits.max_voltage_V > 0):
            raise ConfigError(
                "an SMU is checked on a resistor, with limits.max_voltage_V above 0. Put one of "
                "about 100 Ω in place of the cell, and give its value with --load-ohm"
            )
        if rig.simulation or dry_run:
            simulation = rig.simulation or SimulationConfig()
            on_resistor = simulation.model_copy(update={"load_ohm": load_ohm})
            rig = rig.model_copy(update={"simulation": on_resistor})
    return to_measure_nothing(rig)
