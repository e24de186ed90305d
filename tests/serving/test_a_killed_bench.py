"""Served twins outlive the process that has the bench open."""

import subprocess
import sys
from pathlib import Path

import jvlab
from jvlab.storage.journal import read_journal
from jvlab.storage.sweep_reader import count_points
from tests.rigs import Trial, procedure_file, wait_until

SCRIPT = """
import sys, jvlab
bench = jvlab.bench(*sys.argv[1:], "day")
bench.set_temperature(298.15)
bench.measure("s", pixels=["C"])
"""


def test_a_kill_under_bias_ends_with_every_relay_open_and_the_heater_off(serve):
    quick = {"light.lamp.ramp_s": 1.0, "light.lamp.warmup_s": 0.0, "light.tolerance": 0.1}
    served = serve(
        quick | {"temperature.hold_s": 1, "temperature.max_drift_K_min": 5}, "sim-pixels"
    )
    world = served.bench
    command = [sys.executable, "-c", SCRIPT, served.path, procedure_file({"sweep.step_V": 0.00005})]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: count_points(Path("day/sweeps/0001_s_C_298.15K_100mWcm2.csv")) > 3)
            assert world.twins["smu"].output_is_on
            assert world.cryostat.is_controlled
            assert world.substrate.closed == {2, 10}
        finally:
            process.kill()
    wait_until(lambda: read_journal(Path("day"))[-1]["event"] == "run-ended")
    assert Trial(None, world, None, []).is_safe()
    assert (world.substrate.closed, world.violations) == (frozenset(), [])


def test_the_dates_go_on_when_a_served_bench_is_opened_again(serve):
    served = serve({"light.lamp": None, "light.reference": None, "temperature": None})
    for name in "ab":
        with jvlab.bench(
            served.path, procedure_file({"sweep.step_V": 0.2}), "day", report=False
        ) as bench:
            bench.measure(name)
    times = [entry["time"] for entry in read_journal(Path("day"))]
    assert times == sorted(times)
