"""Whole runs on sim-2450, whose reference meter is a 2450 too."""

import sys

import numpy as np
import pytest

import jvlab
from jvlab.acquisition.safety.stop_requests import Controls
from jvlab.config import bundled
from tests.curves import codes
from tests.effort import EXHAUSTIVE
from tests.rigs import Trial, light, procedure_file, run

QUICK = {"light.lamp.ramp_s": 2}
FAST = {"sweep.fast": True, "sweep.stop_mA_cm2": None, "sweep.max_voltage_V": 0.7}
PROCEDURES = sorted(path.stem for path in (bundled.ROOT / "procedures").glob("*.toml"))


@pytest.mark.parametrize("name", PROCEDURES if EXHAUSTIVE else ["hysteresis", "jsc-voc"])
def test_a_bundled_procedure_gives_what_a_2400_gives(name):
    def vocs(rig):
        result = run(name, rig, rig)
        if name == "jsc-voc":
            return [volts for curve in jvlab.read(result) for volts in curve.voltage_V]
        return [(curve["metrics"] or {}).get("voc_V") or 0 for curve in result.to_dict()["curves"]]

    found, wanted = vocs("sim-2450"), vocs("sim-2400")
    assert max(found) > 0.5 or name == "dark-ivt"
    assert found == pytest.approx(wanted, abs=0.002)


def test_the_example_runs_dry():
    (curve,) = run(procedure_file(), "example-2450", dry_run=True).to_dict()["curves"]
    assert curve["metrics"]["voc_V"] > 0.5


@pytest.mark.parametrize("host", ["smu", "reference"])
def test_a_shutter_on_a_digital_line(host):
    shutter = {"model": "digital-line", "instrument": host, "line": 6, "open_level": "low"}
    trial = Trial.of(light(0, 100), QUICK | {"light.shutter": shutter}, "sim-2450")
    assert trial.run().status == "completed"
    dark, lit = (np.interp(0, curve.voltage_V, curve.current_A) for curve in trial.accepted())
    assert (dark, lit) == pytest.approx((0, -0.017), abs=2e-4)
    assert trial.bench.twins["smu" if host == "smu" else "light.reference"].line_is_high(6)


def test_a_fast_scan_is_aborted_at_once_and_keeps_its_points():
    controls, began, on_until = Controls(), [], []
    trial = Trial.of(FAST | {"sweep.dwell_s": 1.0}, QUICK, "sim-2450", controls=controls)
    clock, sleep = trial.bench.clock, trial.bench.clock.sleep
    trial.on_write(lambda _, text: text == ":INIT" and began.append(clock.now()))

    def sleep_then_look(seconds):
        sleep(seconds)
        if began and clock.now() > began[0] + 11.5:
            controls.stop()
        if trial.bench.twins["smu"].output_is_on:
            on_until[:] = [clock.now()]

    clock.sleep = sleep_then_look
    assert (trial.run().status, trial.is_safe()) == ("stopped", True)
    assert on_until[0] - began[0] < 12
    (curve,) = jvlab.read(trial.folder)
    assert codes(curve) == {"incomplete-sweep"}
    assert curve.voltage_V == pytest.approx(-0.2 + 0.025 * np.arange(10), abs=1e-3)


@pytest.mark.parametrize("kind", ["timeout", "late-reply", "garbled-reply", "lost-connection"])
def test_a_fault_while_a_scan_is_read_out_loses_no_point(kind):
    trial = Trial.of(FAST, {"light": None}, "sim-2450")

    def strike(_, text):
        if text.startswith(":TRAC:DATA?"):
            trial.on_write(lambda *_: None)
            trial.inject(kind, transactions=1)

    trial.on_write(strike)
    assert trial.run().status == "completed"
    cut, whole = jvlab.read(trial.folder)
    assert (codes(cut), len(cut), len(whole)) == ({"incomplete-sweep"}, 37, 37)


def test_a_killed_run_is_resumed():
    trial = Trial.of(light(50, 100), QUICK, "sim-2450")

    def die():
        trial.on_write(lambda *_: sys.exit())
        raise SystemExit

    trial.at_point(10, die)
    trial.run()
    trial.on_write(lambda *_: None)
    assert trial.bench.twins["smu"].output_is_on
    assert (trial.resume().status, trial.is_safe(), len(trial.accepted())) == ("completed", True, 2)
