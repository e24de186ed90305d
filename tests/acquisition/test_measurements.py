"""Pairs, soaks, holds, Jsc-Voc, fast scans and adaptive sweeps."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import jvlab
from jvlab.acquisition.safety.stop_requests import Controls
from tests.curves import codes, kT
from tests.rigs import BOTH_SMUS, BRISK_STAGE, Trial, light, plan_of, temperatures

QUICK = {"light.lamp.ramp_s": 2}
SLOW_CELL = QUICK | {"simulation.cell": "perovskite"}
FAST = {"sweep.fast": True, "sweep.stop_mA_cm2": None, "sweep.max_voltage_V": 0.7}
FAST |= {"sweep.step_V": 0.005, "sweep.dwell_s": 0.001, "sweep.nplc": 0.1}


def results(procedure, rig=QUICK, base="sim-2400"):
    trial = Trial.of(procedure, rig, base)
    assert trial.run().status == "completed"
    assert trial.is_safe()
    return trial, jvlab.analyze_files(trial.folder)["curves"]


def true_cell(trial, curve):
    return trial.bench.cell.circuit(curve["irradiance_mW_cm2"], curve["temperature_K"])


def true_pmax_W(cell):
    return -minimize_scalar(lambda v: v * cell.current_at(v), bounds=(0, 1.2)).fun


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize("direction", ["both", "both-reverse-first"])
def test_a_slow_cell_shows_hysteresis_in_a_pair(base, direction):
    procedure = {"sweep.direction": direction, "sweep.stop_mA_cm2": 20}
    trial, pair = results(procedure, SLOW_CELL, base)
    order = ["forward", "reverse"][:: 1 if direction == "both" else -1]
    assert [curve["direction"] for curve in pair] == order
    assert [curve["name"].rpartition("_")[2] for curve in pair] == order
    power = {curve["direction"]: curve["metrics"]["pmax_W"] for curve in pair}
    index = (power["reverse"] - power["forward"]) / power["reverse"]
    assert index > (0.02 if direction == "both" else 0.005)
    assert [curve["hysteresis_index"] for curve in pair] == pytest.approx([index] * 2)
    for curve in pair:
        assert ("hysteresis" in {flag["code"] for flag in curve["flags"]}) == (index > 0.02)
    assert len(trial.events("sweep-finished")) == 1


def test_a_plain_cell_shows_none():
    _, (forward, reverse) = results({"sweep.direction": "both"})
    assert abs(forward["hysteresis_index"]) < 0.001
    assert forward["flags"] == reverse["flags"] == []
    assert results({})[1][0]["hysteresis_index"] is None


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize(
    "conditioning", [{"sweep.soak_s": 30}, {"sweep.prebias_V": 1.0, "sweep.prebias_s": 30}]
)
def test_a_soak_or_a_pre_bias_raises_the_voc_of_a_slow_cell(base, conditioning):
    sweep = {"sweep.min_voltage_V": 0.6, "sweep.stop_mA_cm2": 20}
    plain, conditioned = (results(sweep | c, SLOW_CELL, base)[1][0] for c in ({}, conditioning))
    assert conditioned["metrics"]["voc_V"] > plain["metrics"]["voc_V"] + 0.04


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_holds_give_the_steady_state_of_a_slow_cell(base):
    procedure = {"measure": ["mpp", "voc", "jsc"], "hold": {"duration_s": 60, "interval_s": 0.5}}
    trial, (mpp, voc, jsc) = results(procedure | light(0, 100), SLOW_CELL, base)
    cell = true_cell(trial, mpp)
    assert mpp["metrics"]["pmax_W"] == pytest.approx(true_pmax_W(cell), rel=0.003)
    assert mpp["metrics"]["efficiency"] == pytest.approx(true_pmax_W(cell) / 0.05, rel=0.005)
    assert voc["metrics"]["voc_V"] == pytest.approx(cell.voltage_at(0), abs=0.001)
    assert jsc["metrics"]["isc_A"] == pytest.approx(-cell.current_at(0), rel=0.002)
    assert [(c["kind"], c["points"], c["flags"]) for c in (mpp, voc, jsc)] == [
        (kind, 121, []) for kind in ("mpp-hold", "voc-hold", "jsc-hold")
    ]
    assert (mpp["metrics"]["ff"], voc["metrics"]["pmax_W"]) == (None, None)


@pytest.mark.parametrize(
    ("changes", "flag"),
    [({"hold.duration_s": 4}, "not-settled"), ({"sweep.max_voltage_V": 0.5}, "hold-clamped")],
)
def test_a_hold_that_gives_no_steady_value_is_flagged(changes, flag):
    _, (voc,) = results({"measure": ["voc"]} | changes, SLOW_CELL)
    assert [raised["code"] for raised in voc["flags"]] == [flag]
    assert (voc["metrics"]["voc_V"] is None) == (flag == "hold-clamped")


def test_a_tracker_held_back_by_the_highest_voltage_is_flagged():
    _, (mpp,) = results({"measure": ["mpp"], "sweep.max_voltage_V": 0.45})
    assert [raised["code"] for raised in mpp["flags"]] == ["mpp-not-reached"]


@pytest.mark.parametrize("soak_s", [0, 40])
def test_jsc_voc_on_a_slow_cell_is_right_or_flagged(soak_s):
    procedure = {"measure": ["jsc-voc"], "sweep.soak_s": soak_s} | light(2, 5, 20, 100)
    trial, (curve,) = results(procedure, SLOW_CELL)
    flags = [raised["code"] for raised in curve["flags"]]
    n = curve["fits"]["one-diode"]["parameters"]["n"]["value"]
    if soak_s:
        assert (flags, n) == ([], pytest.approx(1.6, rel=0.01))
    else:
        assert "not-settled" in flags
    assert trial.events("sweep-rejected") == []


@pytest.mark.parametrize("measure", ["mpp", "voc", "jsc"])
def test_a_hold_that_loses_its_contact_is_measured_again(measure):
    trial = Trial.of({"measure": [measure], "hold.duration_s": 10}, QUICK)
    trial.at_point(8, lambda: trial.inject("lifted-probe", duration_s=1))
    assert trial.run().status == "completed"
    assert [codes(curve) for curve in jvlab.read(trial.folder)] == [
        {"rejected", "contact-lost"},
        set(),
    ]


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_jsc_voc_series_gives_n_without_a_sweep(base):
    procedure = {"measure": ["jsc-voc"], "sweep": {"max_voltage_V": 1.2}} | light(0, 2, 5, 20, 100)
    procedure |= {"sweep.step_V": 0.01} | temperatures(300, 280)
    trial, curves = results(procedure, QUICK | BRISK_STAGE, base)
    assert [(c["kind"], c["points"], c["flags"]) for c in curves] == [("jsc-voc", 4, [])] * 2
    for curve in curves:
        ratio = 0.025 / kT(curve["temperature_K"])
        n = curve["fits"]["one-diode"]["parameters"]["n"]["value"]
        assert n == pytest.approx(ratio / np.tanh(ratio), rel=0.01)
    assert trial.events("sweep-finished")[0]["points"] == 12


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize("direction", ["forward", "reverse", "both"])
def test_a_fast_scan_runs_from_the_instruments_memory(base, direction):
    trial, curves = results(FAST | {"sweep.direction": direction}, base=base)
    assert [curve["points"] for curve in curves] == [181] * (1 + (direction == "both"))
    for curve in curves:
        cell = true_cell(trial, curve)
        assert curve["metrics"]["voc_V"] == pytest.approx(cell.voltage_at(0), abs=0.001)
        assert curve["metrics"]["pmax_W"] == pytest.approx(true_pmax_W(cell), rel=0.003)
        assert curve["flags"] == []
    steps_s = np.diff(jvlab.read(trial.folder)[0].time_s)
    # Point by point takes over 0.04 s. A few points change range, and take several cycles.
    assert 0.001 < steps_s.min() <= np.quantile(steps_s, 0.95) < 0.02
    command = ":SOUR:LIST:VOLT " if base == "sim-2400" else "Q1,"
    assert any(text.startswith(command) for _, text in trial.traffic)


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_a_fast_scan_is_aborted_at_once_and_keeps_its_points(base):
    controls, stop_at = Controls(), []
    trial = Trial.of(FAST | {"sweep.dwell_s": 0.2}, QUICK, base, controls=controls)
    clock, twin = trial.bench.clock, trial.bench.twins["smu"]
    sleep, on_until = clock.sleep, []

    def sleep_then_look(seconds):
        sleep(seconds)
        if not stop_at and twin.busy_until > clock.now() + 20:
            stop_at.append(clock.now() + 10)
        if stop_at and clock.now() > stop_at[0]:
            controls.stop()
        if twin.output_is_on:
            on_until[:] = [clock.now()]

    clock.sleep = sleep_then_look
    assert trial.run().status == "stopped"
    assert trial.is_safe()
    assert on_until[0] - stop_at[0] < 0.5
    (curve,) = jvlab.read(trial.folder)
    assert (45 <= len(curve) <= 51, codes(curve)) == (True, {"incomplete-sweep"})
    assert curve.voltage_V == pytest.approx(-0.2 + 0.005 * np.arange(len(curve)), abs=1e-3)


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize("kind", ["timeout", "garbled-reply", "lost-connection"])
def test_a_fault_while_a_scan_is_read_out_loses_no_point(base, kind):
    trial = Trial.of(FAST | {"sweep.autorange": False}, QUICK, base)

    def strike(key, text):
        if text in (":INIT", "G15,0,1X") and (key, text) not in trial.traffic:
            later = trial.bench.faults.transactions[key] + (2 if text == ":INIT" else 120)
            trial.inject(kind, after_transactions=later, transactions=1)

    trial.on_write(strike)
    assert trial.run().status == "completed"
    cut, whole = jvlab.read(trial.folder)
    assert (codes(cut), len(cut), len(whole)) == ({"incomplete-sweep"}, 181, 181)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize("level", [100, 0])
def test_an_adaptive_sweep_puts_its_points_where_the_curve_bends(direction, level):
    sweep = light(level) | {"sweep.step_V": 0.005, "sweep.direction": direction}
    (trial, (adaptive,)), (_, (even,)) = (
        results(sweep | {"sweep.spacing": spacing}) for spacing in ("adaptive", "even")
    )
    assert adaptive["points"] < (0.5 if level and direction == "forward" else 0.6) * even["points"]
    for curve in (adaptive, even):
        assert curve["flags"] == []
    for name in ("voc_V", "isc_A", "ff") if level else ():
        assert adaptive["metrics"][name] == pytest.approx(even["metrics"][name], rel=0.001)
    n = [curve["fits"]["one-diode"]["parameters"]["n"]["value"] for curve in (adaptive, even)]
    assert n[0] == pytest.approx(n[1], rel=0.002)
    (curve,) = jvlab.read(trial.folder)
    assert len(set(np.sign(np.diff(curve.voltage_V)))) == 1
    assert curve.current_A.max() < 0.045


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_time_outs_follow_the_settings(base):
    slow = {"sweep.dwell_s": 60, "sweep.nplc": 10, "sweep.step_V": 0.1}
    for procedure in (slow, FAST | slow):
        trial = Trial.of(procedure, QUICK, base)
        assert (trial.run().status, trial.events("fault")) == ("completed", [])


@pytest.mark.parametrize(
    ("procedure", "rig", "message"),
    [
        (
            {"sweep.prebias_V": 2, "sweep.prebias_s": 1},
            {},
            "sweep.prebias_V: 2 V is past the limits",
        ),
        ({"sweep.prebias_V": 1}, {}, "sweep.prebias_s: give both"),
        ({"sweep.fast": True}, {}, "stop_mA_cm2: a fast scan cannot stop"),
        (FAST | {"sweep.spacing": "adaptive"}, {}, 'spacing: must be "even"'),
        (FAST | {"sweep.step_V": 0.0002}, {}, "needs 4502 points, but a Keithley 2400 holds 2500"),
        ({"measure": ["jsc-voc"]}, {}, "needs at least 3 levels"),
        ({"measure": ["mpp"]} | light(0), {}, "only a sweep can be measured in the dark"),
        ({"hold.interval_s": 100}, {}, "hold.interval_s: must be at most"),
        ({}, {"limits.max_ramp_K_min": 2}, "ramp_K_min: 5 is past limits.max_ramp_K_min"),
    ],
)
def test_what_cannot_be_measured_is_refused(procedure, rig, message):
    with pytest.raises(jvlab.ConfigError, match=message):
        plan_of(procedure, rig)


def test_the_limits_hold_below_the_plan_too():
    trial = Trial.of(rig=QUICK)
    sweep = trial.campaign._plan.sweep
    object.__setattr__(sweep, "voltages_V", (0.0, -1.5))
    assert "-1.5 V is past the rig's limits" in trial.run().reason
    assert trial.bench.twins["smu"].analog.extremes_V[0] > -0.01


def test_pause_holds_between_sweeps_and_skip_abandons_one():
    controls, states = Controls(), []

    def on_progress(progress):
        if progress.activity == "paused":
            twins = trial.bench.twins
            states.append((twins["smu"].output_is_on, twins["light.shutter"].is_open))
            controls.carry_on()
        elif progress.activity == "sweeping, point 5":
            (controls.pause, controls.skip, lambda: None)[progress.finished]()

    trial = Trial.of(light(50, 20, 10), QUICK, on_progress=on_progress, controls=controls)
    outcome = trial.run()
    assert (outcome.status, outcome.finished, outcome.skipped) == ("completed", 2, 1)
    assert states == [(False, False)]
    assert [len(curve) == 5 for curve in jvlab.read(trial.folder)] == [False, True, False]
    assert [event["step"] for event in trial.events("step-skipped")] == [2]
