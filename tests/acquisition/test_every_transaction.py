"""A bus fault at each transaction of a short campaign, in turn.

The kinds of fault take turns too, and each instrument is in the smallest rig that uses it. The 2400
and the 238 get a fault at every transaction; the others at every fifth, and at their last few,
which make the safe state. JVLAB_EXHAUSTIVE=1 tries each kind at each transaction of every
instrument, and of the whole rigs as well.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.acquisition.campaign.progress import Listener
from jvlab.acquisition.campaign.runner import Campaign
from jvlab.acquisition.rig.backend import on_bench
from jvlab.config.simulation import Fault
from jvlab.simulation.bench import Bench
from tests.effort import EXHAUSTIVE
from tests.rigs import LINKAM, Trial, light, plan_of, temperatures

PASSING = [
    *({"kind": kind, "transactions": 1} for kind in ("timeout", "late-reply", "garbled-reply")),
    {"kind": "lost-connection", "transactions": 1},
    {"kind": "power-cycle"},
]
LASTING = [{"kind": "lost-connection"}, {"kind": "timeout"}]
SWEEP = {"sweep.min_voltage_V": 0, "sweep.step_V": 0.15}
SHORT_WAITS = {
    "retries": 2,
    "temperature.hold_s": 1,
    "temperature.max_drift_K_min": 5,
    "light.lamp.ramp_s": 1,
    "light.lamp.warmup_s": 0,
    "light.lamp.trim_range_A": None,
    "light.tolerance": 0.1,
    "light.wheels": [
        {
            "model": "thorlabs-fw102c",
            "address": "ASRL3::INSTR",
            "optical_densities": [0, 0.3, 1, 2, 3, 4],
        }
    ],
}
SAFE_STEPS = {"smu": "SMU output off", "light.shutter": "shutter closed"}
NO_LIGHT, NO_STAGE = {"light": None}, {"temperature": None}
# The rig, its changes, and how the keys of the instruments to try begin.
CASES = {
    "2400": ("sim-2400", NO_LIGHT | NO_STAGE, "smu"),
    "238": ("sim-238", NO_LIGHT | NO_STAGE, "smu"),
    "2450": ("sim-2450", NO_LIGHT | NO_STAGE, "smu"),
    # Both channels count as the SMU's.
    "2600": ("sim-2600", NO_STAGE | {"light.lamp": None}, "smu"),
    "linkam": ("sim-2450", NO_LIGHT | LINKAM, "temperature"),
    "335": ("sim-2400", NO_LIGHT, "temperature"),
    "331": ("sim-238", NO_LIGHT | {"temperature.address": "ASRL9::INSTR"}, "temperature"),
    "reference": ("sim-2400", NO_STAGE, "light.reference"),
    "light": ("sim-2400", NO_STAGE | {"light.reference": None}, "light"),
    "described": (
        "sim-2400",
        NO_STAGE
        | {"light.reference": None, "light.shutter.model": "numato-relay-shutter"}
        | {"light.lamp.model": "aim-tti-pl303-p", "light.lamp.current_A": 3},
        ("light.shutter", "light.lamp"),
    ),
}
if EXHAUSTIVE:
    CASES |= {base: (base, {}, "") for base, _, _ in CASES.values()}


def attempt(plan, fault=None):
    bench = Bench(plan.rig, plan.procedure.sample)
    if fault:
        bench.faults.add(fault)
    shutil.rmtree("run", ignore_errors=True)
    listener = Listener()
    listener.point = lambda *_: setattr(trial, "true_level", bench.optics.irradiance_mW_cm2())
    campaign = Campaign(plan, on_bench(plan, bench), Path("run"), listener)
    trial = Trial(campaign, bench, Path("run"), [])
    try:
        return trial, trial.run()
    except jvlab.ConfigError:
        return trial, None


def assert_correct(trial, clean):
    (curve,) = trial.accepted()
    assert not curve.flags
    assert curve.temperature_K == (clean.temperature_K and pytest.approx(298.1, abs=0.2))
    assert (curve.irradiance_mW_cm2 or 0) == pytest.approx(clean.irradiance_mW_cm2 or 0, rel=0.05)
    assert curve.voltage_V == pytest.approx(clean.voltage_V, abs=0.002)
    level = curve.irradiance_mW_cm2 or 100
    if curve.irradiance_mW_cm2 and "light.reference" not in trial.bench.twins:
        level = trial.true_level  # the recorded one is only nominal
    cell = trial.bench.cell.circuit(level, curve.temperature_K or 298.15)
    true_A = np.array([cell.current_at(volts) for volts in curve.voltage_V])
    assert curve.current_A[~curve.compliance] == pytest.approx(true_A[~curve.compliance], abs=5e-5)


def assert_safe_or_loud(trial, outcome, fault):
    twins = trial.bench.twins
    is_on = {
        "smu": twins["smu"].output_is_on,
        "light.shutter": "light.shutter" in twins and twins["light.shutter"].is_open,
    }
    for key in (key for key in is_on if is_on[key]):
        assert key == fault.target
        assert "MAY NOT BE SAFE" in outcome.warning
        assert SAFE_STEPS[key] in outcome.warning
    assert trial.is_safe() or outcome.warning
    lowest_V, highest_V = twins["smu"].analog.extremes_V
    assert lowest_V > -0.01
    assert highest_V < 0.8


@pytest.mark.parametrize("case", CASES)
def test_a_fault_at_every_transaction(case, monkeypatch):
    monkeypatch.setattr("jvlab.acquisition.safety.safe_state.PATIENCE_S", 1)
    base, changes, keys = CASES[case]
    procedure = SWEEP | ({} if "light" in changes else light(50))
    procedure |= {} if "temperature" in changes else temperatures(298.1)
    plan = plan_of(procedure, SHORT_WAITS | changes, base)
    trial, _ = attempt(plan)
    (clean,) = trial.accepted()
    counts = trial.bench.faults.transactions
    moments = [(key, n) for key in counts if key.startswith(keys) for n in range(counts[key])]
    assert len(moments) > 30

    kinds = PASSING + LASTING
    if not (EXHAUSTIVE or case in ("2400", "238")):
        # An odd stride meets both the writes and the reads.
        moments = [(key, n) for key, n in moments if n % 5 == 0 or n >= counts[key] - 4]
    for turn, (key, before) in enumerate(moments):
        for kind in kinds if EXHAUSTIVE else [kinds[turn % len(kinds)]]:
            fault = Fault(instrument=key, after_transactions=before, **kind)
            trial, outcome = attempt(plan, fault)
            try:
                judge(trial, outcome, fault, clean, kind in PASSING)
            except AssertionError as failure:
                failure.add_note(f"{fault!r}: {outcome}")
                raise


def judge(trial, outcome, fault, clean, is_passing):
    if outcome is None:  # refused while the instruments were identified
        assert fault.after_transactions < 20
        assert trial.is_safe()
        assert not trial.folder.exists()
        return
    assert_safe_or_loud(trial, outcome, fault)
    if is_passing:
        assert (outcome.status, outcome.warning) == ("completed", "")
    if outcome.finished:
        assert_correct(trial, clean)
    if outcome.status != "completed":
        assert "unexpected" not in outcome.reason
        assert trial.events("run-ended")[0]["reason"] == outcome.reason
