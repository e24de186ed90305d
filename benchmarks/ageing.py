"""The memory of long runs, and T80 against the simulated cell's own. Needs Linux, for /proc.

Run: python benchmarks/ageing.py [hold] [day] [week]
"""

import json
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from scipy.optimize import brentq, minimize_scalar

from jvlab.config import bundled
from jvlab.config.cell import CellFile
from jvlab.simulation.cell import Cell

CELL, AREA_CM2, DAY_S = "cigs-ageing", 0.5, 86400.0
SWEEP = {
    "min_voltage_V": -0.2,
    "max_voltage_V": 1.2,
    "stop_mA_cm2": 80.0,
    "step_V": 0.01,
    "compliance_mA_cm2": 100.0,
}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "hold": (
        "One MPP hold of 24 h, read twice a second",
        {"measure": ["mpp"], "hold": {"duration_s": DAY_S, "interval_s": 0.5}},
    ),
} | {
    name: (
        f"A {name} of hourly sweeps, with MPP holds read every 5 s",
        {
            "ageing": {"interval_s": 3600.0, "duration_s": days * DAY_S, "hold": "mpp"},
            "hold": {"interval_s": 5.0},
        },
    )
    for name, days in (("day", 1), ("week", 7))
}


def family(pid: int) -> list[int]:
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        children += [int(child) for child in listing.read_text("ascii").split()]
    return [pid, *(member for child in children for member in family(child))]


def megabytes(pid: int, file: str, key: str) -> float:
    lines = Path(f"/proc/{pid}/{file}").read_text("utf-8").splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith(key)), 0) * 1024 / 1e6


def peak_memory(*arguments: object) -> tuple[float, float, int]:
    """Of a jvlab command: its largest process, the sum over all its processes, and their number.

    The first is the kernel's own high-water mark. The sum is of resident memory, sampled 20 times
    a second, so a library that two processes share counts twice.
    """
    command = [sys.executable, "-m", "jvlab", *map(str, arguments)]
    largest, together, count = 0.0, 0.0, 0
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError):  # one of them has just ended
                pids = family(process.pid)
                largest = max(largest, *(megabytes(pid, "status", "VmHWM") for pid in pids))
                together = max(together, sum(megabytes(pid, "status", "VmRSS") for pid in pids))
                count = max(count, len(pids))
            time.sleep(0.05)
    assert process.returncode == 0, command
    return largest, together, count


def true_t80_h(entry: dict[str, Any]) -> float:
    cell = Cell(CellFile.load(CELL), AREA_CM2, 1)

    def power(hours: float) -> float:
        circuit = cell.circuit(entry["irradiance_mW_cm2"], entry["temperature_K"], hours * 3600)
        bounds = 0, circuit.voltage_at(0)
        return float(-minimize_scalar(lambda v: v * circuit.current_at(v), bounds=bounds).fun)

    return float(brentq(lambda hours: power(hours) - 0.8 * power(0), 0, 1e3))


def measure(name: str, folder: Path) -> None:
    title, changes = CASES[name]
    rig = tomllib.loads(bundled.path_of("rig", "sim-2400").read_text("utf-8"))
    rig["simulation"]["cell"] = CELL
    procedure = {"sample": {"area_cm2": AREA_CM2}, "sweep": SWEEP} | changes
    procedure["light"] = {"irradiances_mW_cm2": [100.0]}
    for stem, table in (("rig", rig), ("procedure", procedure)):
        (folder / f"{stem}.toml").write_text(tomlkit.dumps(table), "utf-8")
    run = folder / "run"
    peaks = [
        peak_memory("run", folder / "procedure.toml", "--rig", folder / "rig.toml", "--out", run),
        peak_memory("analyze", run, "--out", folder / "again"),
    ]
    entry = json.loads((run / "results.json").read_bytes())["comparison"]["ageing"][0]
    memory = " | ".join(f"{one:.0f} MB; {whole:.0f} MB in {count}" for one, whole, count in peaks)
    found, ahead_h = entry["t80"]["words"], entry["t80"]["extrapolated_h"]
    found += f" (extrapolated: {ahead_h:.1f} h)" if ahead_h else ""
    print(f"| {title} | {memory} | {found} | {true_t80_h(entry):.1f} h |", flush=True)


if __name__ == "__main__":
    print("| Run | `jvlab run` | `jvlab analyze` | Result | True T80 |\n|---|---|---|---|---|")
    for case in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            measure(case, Path(scratch))
