import json
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.config.catalogue import catalogue
from tests.curves import codes, kT
from tests.effort import cases
from tests.rigs import BOTH_SMUS, BRISK_STAGE, Trial, light, procedure_file, rig_file, temperatures


def curves_of(procedure, rig, out="out"):
    return jvlab.run(procedure, rig, out, report=False).to_dict()["curves"]


def fitted(curve, name):
    return curve["fits"]["one-diode"]["parameters"][name]["value"]


def assert_the_configured_cell(curves):
    for curve in curves:
        ratio = 0.025 / kT(curve["temperature_K"])
        assert fitted(curve, "n") == pytest.approx(ratio / np.tanh(ratio), rel=0.02)
        assert fitted(curve, "rs_ohm_cm2") == pytest.approx(0.8, rel=0.02)
        assert curve["flags"] == []


def test_both_smus_return_the_configured_cell():
    on_2400, on_238 = (curves_of("light-series", rig, rig) for rig in BOTH_SMUS)
    assert_the_configured_cell(on_2400 + on_238)
    voc_2400, voc_238 = ([c["metrics"]["voc_V"] for c in run[1:]] for run in (on_2400, on_238))
    assert len(voc_2400) == 6
    assert voc_2400 == pytest.approx(voc_238, abs=0.002)


@pytest.mark.parametrize("rig", cases(["sim-238"], rarely=["sim-2400"]))
def test_the_configured_cell_in_the_dark_down_to_100_K(rig):
    curves = curves_of("dark-ivt", rig_file(BRISK_STAGE, rig))
    assert_the_configured_cell(curves)
    assert [round(c["temperature_K"]) for c in curves] == list(range(300, 99, -20))
    assert all(curve["dark"] for curve in curves)


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_voc_of_the_kassis_cell(base):
    procedure = procedure_file(
        light(20) | temperatures(298.15) | {"sample.area_cm2": 7.7, "sweep.step_V": 0.005}
    )
    (curve,) = curves_of(procedure, rig_file({"simulation.cell": "kassis"}, base))
    assert curve["metrics"]["voc_V"] == pytest.approx(0.464, abs=0.002)


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(("four_wire", "rs_ohm"), [(True, 1.6), (False, 1.6 + 0.7)])
def test_the_leads_show_in_rs_with_two_wires_only(base, four_wire, rs_ohm):
    rig = rig_file({"smu.four_wire": four_wire, "simulation.lead_resistance_ohm": 0.7}, base)
    (curve,) = curves_of(procedure_file(), rig)
    assert fitted(curve, "rs_ohm") == pytest.approx(rs_ohm, rel=0.01)


MODELS = catalogue().models_for("smu")


@pytest.mark.parametrize(
    ("model", "autorange"),
    cases(zip(MODELS, cycle([True, False])), rarely=zip(MODELS, cycle([False, True]))),
)
def test_every_smu_model_sweeps(model, autorange):
    rig = rig_file({"smu.model": model, "light": None, "temperature": None})
    (curve,) = curves_of(procedure_file({"sweep.autorange": autorange}), rig)
    assert curve["metrics"]["jsc_mA_cm2"] == pytest.approx(34, rel=0.002)
    assert (curve["temperature_K"], curve["irradiance_mW_cm2"]) == (None, None)


def test_temperature_is_the_outer_loop():
    trial = Trial.of(temperatures(300, 280) | light(0, 50))
    assert trial.run().status == "completed"
    assert [event["file"] for event in trial.events("sweep-finished")] == [
        "sweeps/0001_300K_dark.csv",
        "sweeps/0002_300K_50mWcm2.csv",
        "sweeps/0003_280K_dark.csv",
        "sweeps/0004_280K_50mWcm2.csv",
    ]
    manifest = json.loads((trial.folder / "run.json").read_text("utf-8"))
    assert (manifest["format"], manifest["simulated"]) == (1, True)
    assert "MODEL335" in manifest["instruments"]["temperature"]


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(
    ("changes", "ending", "last_A"),
    [
        ({"sweep.max_voltage_V": 0.3}, "voltage", (-0.017, -0.016)),
        ({"sweep.stop_mA_cm2": 20}, "current limit", (0.01, 0.02)),
        ({"sweep.stop_mA_cm2": None}, "compliance", (0.0499, 0.0501)),
    ],
)
def test_where_a_sweep_ends(base, changes, ending, last_A):
    trial = Trial.of(changes, base=base)
    trial.run()
    (curve,) = jvlab.read(trial.folder)
    assert trial.events("sweep-finished")[0]["ended_at"] == ending
    assert curve.voltage_V[0] == pytest.approx(-0.2, abs=1e-3)
    assert last_A[0] < curve.current_A[-1] < last_A[1]
    assert curve.compliance.sum() == (ending == "compliance")


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_reverse_sweep_never_passes_the_current_limit(base):
    trial = Trial.of({"sweep.direction": "reverse", "sweep.stop_mA_cm2": 20}, base=base)
    trial.run()
    (curve,) = jvlab.read(trial.folder)
    assert jvlab.analyze(curve).direction == "reverse"
    assert 0.01 < curve.current_A[0] < 0.02
    assert trial.bench.twins["smu"].analog.extremes_V[1] == pytest.approx(
        curve.voltage_V[0], abs=1e-3
    )


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_clamped_photocurrent_gives_no_jsc(base):
    clamped = {"sweep.compliance_mA_cm2": 20, "sweep.stop_mA_cm2": 15}
    (curve,) = curves_of(procedure_file(clamped), base)
    assert curve["metrics"]["jsc_mA_cm2"] is None
    assert {"compliance", "isc-not-reached"} <= {flag["code"] for flag in curve["flags"]}


def test_each_point_is_on_disk_before_the_next_is_asked_for():
    trial, stored = Trial.of(), []
    trial.at_point(8, lambda: stored.extend(jvlab.read(trial.folder)))
    trial.run()
    assert len(stored[0]) == 7
    assert "incomplete-sweep" in codes(stored[0])
    assert not codes(jvlab.read(trial.folder)[0])


def test_nothing_is_overwritten():
    jvlab.run(procedure_file(), "sim-2400", "out", report=False)
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    with pytest.raises(jvlab.ConfigError, match="nothing is ever overwritten"):
        jvlab.run(procedure_file(), "sim-238", "out", report=False)
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == before
    assert (
        len({jvlab.run(procedure_file(), "sim-2400", report=False).folder for _ in range(2)}) == 2
    )


def test_the_time_left_follows_the_clock():
    seen = []
    trial = Trial.of(
        temperatures(300, 250, 200) | light(0, 50),
        on_progress=lambda p: seen.append((trial.bench.clock.now(), p)),
    )
    trial.run()
    now, progress = next(entry for entry in seen if entry[1].finished == 2)
    assert progress.time_left_s == pytest.approx(trial.bench.clock.now() - now, rel=0.2)
    assert (seen[-1][1].finished, seen[-1][1].time_left_s) == (6, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("rig", ["example-2400", "example-238", "example-manual"])
def test_a_dry_run_of_each_real_rig(rig):
    procedure = procedure_file(temperatures(280) | light(0, 10))
    dark, lit = jvlab.run(procedure, rig, "out", dry_run=True, report=False).to_dict()["curves"]
    assert (dark["dark"], dark["simulated"]) == (True, True)
    assert lit["metrics"]["jsc_mA_cm2"] == pytest.approx(3.4, rel=0.01)
    assert fitted(lit, "n") == pytest.approx(1.335, rel=0.01)
