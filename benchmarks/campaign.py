"""What a campaign costs, and how well it is planned, on the simulated rigs. Needs Linux, for /proc.

Run: python benchmarks/campaign.py [overhead] [sweep-time] [adaptive] [duration] [memory]
"""

import itertools
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

import jvlab
from jvlab.acquisition.campaign.progress import Listener
from jvlab.acquisition.campaign.runner import Campaign
from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.acquisition.rig.backend import on_bench
from jvlab.config import bundled
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.drivers.connect import open_driver
from jvlab.simulation.bench import Bench
from jvlab.workflows import running

RIGS = ("sim-2400", "sim-238")
SEEDS = 200
NO_LIGHT_PATH = {"light": None, "temperature": None}
scratch = tempfile.TemporaryDirectory()
folders = (Path(scratch.name) / str(number) for number in itertools.count())


def merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    both = table | {
        key: merged(table.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in changes.items()
    }
    return {key: value for key, value in both.items() if value is not None}


def load(kind: Any, name: str, changed: Any = None) -> dict[str, Any]:
    return merged(tomllib.loads(bundled.path_of(kind, name).read_text("utf-8")), changed or {})


def plan_of(procedure: str, rig: str, changes: Any = None, rig_changes: Any = None) -> Plan:
    return make_plan(
        ProcedureFile.model_validate(load("procedure", procedure, changes)),
        Rig.model_validate(load("rig", rig, rig_changes)),
    )


class Stopwatch(Listener):
    """Each sweep's time by `now`, from its start in the journal to its end."""

    def __init__(self, now: Any) -> None:
        self.now, self.began, self.sweeps = now, 0.0, []

    def event(self, entry: dict[str, Any]) -> None:
        if entry["event"] == "sweep-started":
            self.began = self.now()
        elif entry["event"] == "sweep-finished":
            self.sweeps.append((self.now() - self.began, entry))


def run(plan: Plan, bench: Bench, listener: Listener | None = None) -> Path:
    folder = next(folders)
    outcome = Campaign(plan, on_bench(plan, bench), folder, listener).run()
    assert outcome.status == "completed", outcome
    return folder


def overhead() -> None:
    print("| Rig | Points | jvlab's own time a point (target: under 1 ms) |\n|---|---|---|")
    for rig in RIGS:
        plan = plan_of("single-sweep", rig, {"sweep": {"step_V": 0.0002}})
        bench, inside = Bench(plan.rig, plan.procedure.sample), [0.0]

        def timed(call: Any, inside: list[float] = inside) -> Any:
            def wrapper(*arguments: Any) -> Any:
                began = time.perf_counter()
                try:
                    return call(*arguments)
                finally:
                    inside[0] += time.perf_counter() - began

            return wrapper

        for name in ("write", "read", "read_stb"):
            setattr(bench.visa_library, name, timed(getattr(bench.visa_library, name)))
        watch = Stopwatch(lambda inside=inside: time.perf_counter() - inside[0])
        run(plan, bench, watch)
        ((seconds, entry),) = watch.sweeps
        print(f"| {rig} | {entry['points']} | {seconds / entry['points'] * 1000:.2f} ms |")


def bare_sweep_s(plan: Plan, entry: dict[str, Any]) -> float:
    """The same points from a twin that is set up already, with one exchange each."""
    alone = plan_of("single-sweep", plan.rig.description, None, NO_LIGHT_PATH).rig
    bench = Bench(alone, plan.procedure.sample)
    bench.set_light_by_hand(entry["irradiance_mW_cm2"])
    bench.cryostat.place_at(entry["temperature_K"])
    smu = open_driver(alone.smu, bench.visa_library, bench.clock)
    smu.configure(plan.sweep.setup)
    smu.output_on()
    bus, began = smu.adapter.connection, bench.clock.now()
    for volts in plan.sweep.voltages_V[: entry["points"]]:
        if smu.spec.model == "keithley-2400":
            bus.query(f":SOUR:VOLT {volts};:READ?")
        else:
            while not bus.read_stb() & 16:
                pass
            bus.query(f"B{volts},1,{plan.sweep.setup.dwell_s * 1000:.0f}H0X")
    return bench.clock.now() - began


def sweep_time() -> None:
    print("| Rig | Sweeps | Median time / bare | Worst (target: at most 1.15) |\n|---|---|---|---|")
    for rig in RIGS:
        plan = plan_of("light-temperature", rig, None, {"description": rig})
        bench = Bench(plan.rig, plan.procedure.sample)
        watch = Stopwatch(bench.clock.now)
        run(plan, bench, watch)
        ratios = [seconds / bare_sweep_s(plan, entry) for seconds, entry in watch.sweeps]
        print(f"| {rig} | {len(ratios)} | {np.median(ratios):.3f} | {max(ratios):.3f} |")


def errors_of(spacing: str, calibration: float, seed: int) -> list[float]:
    simulation = {"seed": seed, "calibration_error": calibration, "ambient_K": 280 + seed * 0.2}
    rig = NO_LIGHT_PATH | {"simulation": simulation}
    plan = plan_of("single-sweep", "sim-2400", {"sweep": {"spacing": spacing}, "light": None}, rig)
    bench = Bench(plan.rig, plan.procedure.sample)
    kelvin = plan.rig.simulation.ambient_K
    (curve,) = jvlab.read(run(plan, bench), temperature_K=kelvin)
    found = jvlab.analyze(curve, model="one-diode")
    cell = bench.cell.circuit(100, kelvin)
    voc = cell.voltage_at(0)
    peak = minimize_scalar(
        lambda v: v * cell.current_at(v), bounds=(0, voc), options={"xatol": 1e-9}
    )
    n = cell.junctions[0].slope_V / (8.617333262e-5 * kelvin)
    return [
        len(curve),
        (found.metrics.voc_V - voc) * 1e6,
        (found.metrics.ff - peak.fun / voc / cell.current_at(0)) * 1e6,
        (found.fits["one-diode"].parameters["n"].value - n) * 1e6,
    ]


def adaptive() -> None:
    print(
        "| Twin | Spacing | Points | Voc (µV) | FF (10⁻⁶) | n (10⁻⁶) |\n|---|---|---|---|---|---|"
    )
    for twin, calibration in (("with its stated accuracy", 1.0), ("noise alone", 0.0)):
        for spacing in ("even", "adaptive"):
            errors = np.array([errors_of(spacing, calibration, seed) for seed in range(SEEDS)])
            rms = " | ".join(f"{value:.1f}" for value in np.sqrt((errors[:, 1:] ** 2).mean(0)))
            print(f"| {twin} | {spacing} | {errors[:, 0].mean():.0f} | {rms} |", flush=True)


def duration() -> None:
    print(
        "| Procedure | "
        + " | ".join(RIGS)
        + " | (predicted / taken; target: 0.9 to 1.1)\n|---|---|---|"
    )
    to_the_end = {"light": None, "sweep": {"max_voltage_V": 0.7}}
    substrate = load("rig", "sim-pixels")
    needs = {"pixels": {key: substrate[key] for key in ("switch", "pixels")}}
    cases = [(name, name, None, needs.get(name)) for name in bundled.names("procedure")]
    cases += [
        ("SMU alone, to its last voltage", "single-sweep", to_the_end, NO_LIGHT_PATH),
        ("SMU alone, ended by its current", "single-sweep", {"light": None}, NO_LIGHT_PATH),
    ]
    for label, name, changes, rig_changes in cases:
        cells = []
        for rig in RIGS:
            plan = plan_of(name, rig, changes, rig_changes)
            bench = Bench(plan.rig, plan.procedure.sample)
            run(plan, bench)
            cells.append(f"{plan.duration_s / bench.clock.now():.2f}")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def memory() -> None:
    class Sampler(running.Watcher):
        count = 0

        def analysed(self, entry: Any) -> None:
            self.count += 1
            if self.count in (10, 100, 500, 1000):
                pages = int(Path("/proc/self/statm").read_text("ascii").split()[1])
                print(f"| {self.count} | {pages * 4096 / 1e6:.1f} MB |", flush=True)

    print("| Sweeps measured and analysed | Resident memory |\n|---|---|")
    changes = {"light": {"irradiances_mW_cm2": [0.0, 10.0, 50.0, 100.0] * 250}}
    plan = plan_of("light-series", "sim-2400", changes | {"sweep": {"step_V": 0.01}})
    running.run_watched(plan, next(folders), False, Sampler(), report=False)


if __name__ == "__main__":
    parts = (overhead, sweep_time, adaptive, duration, memory)
    with scratch:
        for part in parts:
            if part.__name__.replace("_", "-") in sys.argv[1:] or len(sys.argv) == 1:
                part()
                print()
