"""Pixels through a switch or by hand: each is its own cell, and no relay moves under bias."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.acquisition.campaign.runner import Campaign
from jvlab.acquisition.rig.backend import on_bench
from jvlab.config.rig import Rig
from jvlab.config.simulation import Fault
from jvlab.simulation.bench import Bench
from jvlab.workflows.checking import check_rig
from tests.effort import EXHAUSTIVE, cases
from tests.rigs import Trial, light, plan_of, procedure_file, rig_file, run, temperatures

QUICK = {"light.lamp": None, "light.reference": None, "temperature": None}
BARE = {"light": None, "temperature": None}
COARSE = {"sweep.min_voltage_V": 0, "sweep.step_V": 0.1}
BY_HAND = {"switch": None} | {f"pixels.{n}.relays": None for n in range(6)}


def on_substrate(procedure=None, rig=None, **options):
    return Trial.of(COARSE | (procedure or {}), QUICK | (rig or {}), "sim-pixels", **options)


def measured(trial):
    return [(c.pixel, c.kind, *(flag.code for flag in c.flags)) for c in trial.accepted()]


def assert_is_its_own_cell(curve, bench):
    light_mW_cm2 = bench.optics.irradiance_mW_cm2() if curve.irradiance_mW_cm2 is None else 100
    cell = bench.substrate.cells[curve.pixel].circuit(light_mW_cm2, 298.15)
    free = ~curve.compliance
    true_A = [cell.current_at(volts) for volts in curve.voltage_V[free]]
    assert curve.current_A[free] == pytest.approx(true_A, abs=5e-5)


def test_each_pixel_of_the_bundled_run_matches_its_own_cell():
    curves = run("pixels", "sim-pixels").to_dict()["curves"]
    rig = Rig.load("sim-pixels")
    cells = Bench(rig).substrate.cells
    assert [(c["pixel"], c["area_cm2"]) for c in curves] == [
        (p.name, p.area_cm2) for p in rig.pixels
    ]
    shorted = curves.pop(3)
    assert [(f["code"], f["level"]) for f in shorted["flags"]] == [("pixel-shorted", "fault")]
    for curve in curves:
        cell = cells[curve["pixel"]].circuit(100, 298.15)
        true_W = max(-volts * cell.current_at(volts) for volts in np.arange(0.3, 0.75, 0.002))
        assert curve["metrics"]["pmax_W"] == pytest.approx(true_W, rel=0.002)
    assert len({round(curve["metrics"]["efficiency"], 3) for curve in curves}) == 5


def test_pixels_nest_inside_light_and_temperature():
    plan = plan_of(
        {"pixels": ["C", "A"]} | light(0, 100) | temperatures(300, 280), base="sim-pixels"
    )
    assert [step.name[5:] for step in plan.steps] == [
        f"{pixel}_{kelvin}K_{level}"
        for kelvin in (300, 280)
        for level in ("dark", "100mWcm2")
        for pixel in "CA"
    ]
    assert [step.sweep.setup.compliance_A for step in plan.steps[:2]] == [0.025, 0.05]


@pytest.mark.parametrize("is_always_lit", [False, True])
def test_bad_pixels_are_filed_once_and_the_hold_goes_to_the_best(is_always_lit):
    trial = on_substrate(
        {"measure": ["sweep", "mpp"], "hold": {"duration_s": 2, "pixel": "best"}} | light(50, 100),
        {"simulation.pixels.A": "dead"} | ({"light.shutter": None} if is_always_lit else {}),
    )
    outcome = trial.run()
    sound = [(pixel, "sweep") for pixel in "BCEF"] + [("C", "mpp-hold")]
    bad = [("A", "sweep", "pixel-dead"), ("D", "sweep", "pixel-shorted")]
    assert sorted(measured(trial)) == sorted(bad + 2 * sound)
    assert (outcome.status, outcome.skipped) == ("completed", 2)
    assert (trial.bench.violations, trial.bench.substrate.closed) == ([], frozenset())


@pytest.mark.parametrize("smu", cases(["keithley-2400"], ["keithley-238", "keithley-2450"]))
@pytest.mark.parametrize(
    "changes", [{"sweep.max_voltage_V": 0.08}, {"sweep.compliance_mA_cm2": 10} | light(0)]
)
def test_a_low_limit_neither_makes_a_short_nor_hides_one(changes, smu):
    procedure = {"pixels": ["E", "D"], "sweep.stop_mA_cm2": None, "sweep.step_V": 0.04} | changes
    trial = on_substrate(procedure, {"smu.model": smu})
    trial.run()
    assert measured(trial) == [("E", "sweep"), ("D", "sweep", "pixel-shorted")]
    assert "resistance of 3.8 Ω" in trial.accepted()[1].flags[0].message


def test_a_substrate_that_is_not_there_ends_the_run_before_it_is_cooled():
    trial = on_substrate(temperatures(200), {"temperature": {"mode": "manual"}, "retries": 0})
    trial.inject("lifted-probe")
    outcome = trial.run()
    assert (outcome.status, outcome.finished) == ("failed", 0)
    assert "no pixel makes contact" in outcome.reason


def test_a_cable_that_falls_off_skips_no_pixel():
    trial = on_substrate(light(50, 100), {"retries": 1})
    trial.at_point(70, lambda: trial.inject("lifted-probe", duration_s=300))
    outcome = trial.run()
    assert (outcome.status, 0 < outcome.finished < 6) == ("failed", True)
    trial.bench.clock.skip(300)
    assert trial.resume().status == "completed"
    sound = [entry[0] for entry in measured(trial) if len(entry) == 2]
    assert sound == list("ABCEF" * 2)


@pytest.mark.parametrize("fast", [False, True])
def test_an_inverted_rig_stores_the_cells_own_sign_and_keeps_its_limits(fast):
    scan = (
        {"sweep.fast": True, "sweep.stop_mA_cm2": None, "sweep.max_voltage_V": 0.7} if fast else {}
    )
    changes = {"pixels": ["A"], "measure": ["sweep", "voc"], "hold.duration_s": 1} | scan
    trial = on_substrate(changes, {"smu.inverted": True, "limits.min_voltage_V": -0.1})
    assert trial.run().status == "completed"
    sweep, hold = trial.accepted()
    assert_is_its_own_cell(sweep, trial.bench)
    assert sweep.voltage_V[-1] > 0.6
    assert hold.voltage_V == pytest.approx(0.64, abs=0.002)
    assert trial.bench.twins["smu"].analog.extremes_V[1] < 0.1


def test_without_a_switch_the_operator_connects_each_pixel():
    asked = []
    trial = on_substrate(
        {"pixels": ["A", "B", "C"]},
        BY_HAND | {"simulation.pixels.B": "dead"},
        operator=lambda request: asked.append(request.instruction),
    )
    assert trial.run().status == "completed"
    assert measured(trial) == [("A", "sweep"), ("B", "sweep", "pixel-dead"), ("C", "sweep")]
    assert ["makes no contact" in text for text in asked] == [False, False, True, False]
    assert_is_its_own_cell(trial.accepted()[2], trial.bench)
    assert not trial.bench.violations


@pytest.mark.parametrize(
    ("changes", "base", "message"),
    [
        ({"pixels": ["A", "G"]}, "sim-pixels", "has no pixel 'G'. It has: A, B"),
        ({"pixels": ["A", "a"]}, "sim-2400", "names a pixel twice"),
        ({"pixels": [1, 2]}, "sim-pixels", "list of names in quotes"),
        ({"pixels": "all"}, "sim-2400", r"has no \[\[pixels\]\]"),
        ({"hold.pixel": "G"}, "sim-pixels", "hold.pixel: 'G' is not allowed"),
        ({"hold.pixel": "best", "measure": ["mpp"]}, "sim-pixels", 'put "sweep" first'),
        ({"sweep.compliance_mA_cm2": 2500}, "sim-pixels", r"past limits.*\(pixel A\)"),
    ],
)
def test_a_plan_that_cannot_be_measured_is_refused(changes, base, message):
    with pytest.raises(jvlab.ConfigError, match=message):
        plan_of(changes, base=base)


def test_the_check_tries_the_switch_and_each_pixel():
    _, verdicts = check_rig(plan_of(rig=QUICK, base="sim-pixels"), dry_run=False, contact=True)
    assert [verdict.key for verdict in verdicts if not verdict.is_good] == ["pixel D"]
    assert {"switch", "pixel F"} <= {verdict.key for verdict in verdicts}


@pytest.mark.parametrize(
    "change", [{"pixels.2.area_cm2": 0.2}, {"pixels.0.relays": [1, 9], "pixels.1.relays": [0, 8]}]
)
def test_a_resume_refuses_another_area_or_pixels_that_have_changed_places(change):
    faulty = QUICK | {"simulation.faults": [{"kind": "stuck-wheel"}], "retries": 0}
    with pytest.raises(jvlab.RunError):
        run(procedure_file(light(50)), rig_file(faulty, "sim-pixels"))
    rig_file(QUICK | change, "sim-pixels")
    with pytest.raises(jvlab.ConfigError, match=r"pixels.*: this change would alter"):
        jvlab.resume("out")


PASSING = [
    *({"kind": kind, "transactions": 1} for kind in ("timeout", "late-reply", "garbled-reply")),
    {"kind": "lost-connection", "transactions": 1},
    {"kind": "power-cycle"},
]
KINDS = [*PASSING, {"kind": "lost-connection"}, {"kind": "timeout"}]
K8090 = {"switch.model": "velleman-k8090"} | {
    "pixels": [
        {"name": n, "relays": r, "area_cm2": 0.5} for n, r in (("A", [1, 5]), ("C", [2, 6]))
    ],
    "simulation.pixels": {"C": "cigs-champion"},
}


@pytest.mark.parametrize("switch", [{}, K8090][: 1 + EXHAUSTIVE])
@pytest.mark.parametrize("key", ["switch", "smu"])
def test_no_fault_at_any_transaction_closes_two_pixels_or_moves_a_relay_under_bias(
    switch, key, monkeypatch
):
    """Every day, only some of the transactions get a fault, and the kinds take turns."""
    monkeypatch.setattr("jvlab.acquisition.safety.safe_state.PATIENCE_S", 1)
    procedure = COARSE | {"sweep.step_V": 0.2, "pixels": ["A", "C"]}
    plan = plan_of(procedure, BARE | {"retries": 2} | switch, "sim-pixels")

    def attempt(*faults):
        bench = Bench(plan.rig, plan.procedure.sample)
        for fault in faults:
            bench.faults.add(fault)
        shutil.rmtree("run", ignore_errors=True)
        trial = Trial(Campaign(plan, on_bench(plan, bench), Path("run")), bench, Path("run"), [])
        try:
            return trial, trial.run()
        except jvlab.ConfigError:
            return trial, None

    count = attempt()[0].bench.faults.transactions[key]
    assert count > 20
    for turn, before in enumerate(
        range(0, count, 1 if EXHAUSTIVE else 2 if key == "switch" else 31)
    ):
        for kind in KINDS if EXHAUSTIVE else [KINDS[turn % len(KINDS)]]:
            fault = Fault(instrument=key, after_transactions=before, **kind)
            trial, outcome = attempt(fault)
            assert trial.bench.violations == [], fault
            if outcome is None:
                continue
            assert outcome.warning or (trial.is_safe() and not trial.bench.substrate.closed), fault
            if kind in PASSING:
                assert measured(trial) == [("A", "sweep"), ("C", "sweep")], fault
            for curve in trial.accepted():
                assert_is_its_own_cell(curve, trial.bench)
