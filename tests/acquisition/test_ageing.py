"""A procedure that is repeated at an interval, with the cell held in between."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.config.cell import CellFile
from jvlab.config.simulation import Fault
from jvlab.simulation.cell import Cell
from tests.effort import cases
from tests.rigs import Trial, light, plan_of, temperatures

FIXTURES = Path(__file__).parents[1] / "fixtures"
QUICK = {"light.lamp": None, "light.reference": None, "temperature": None}
EVERY_TEN_MINUTES = {
    "ageing": {"interval_s": 600, "duration_s": 1800},
    "hold.interval_s": 30,
    "sweep.step_V": 0.1,
}


def ageing(procedure=None, rig=None, base="sim-2400"):
    return Trial.of(EVERY_TEN_MINUTES | (procedure or {}), QUICK | (rig or {}), base)


def intervals_s(curves):
    dates = [datetime.fromisoformat(curve.date) for curve in curves if curve.kind == "sweep"]
    return np.diff([date.timestamp() for date in dates])


@pytest.mark.parametrize(("hold", "volts"), [("mpp", 0.52), ("voc", 0.64), ("jsc", 0)])
def test_the_sweeps_keep_their_pace_and_the_cell_stays_lit_and_held(hold, volts):
    trial, shutter = ageing({"ageing.hold": hold}), []
    trial.on_write(lambda *_: shutter.append(trial.bench.twins["light.shutter"].is_open))
    assert trial.run().status == "completed"
    curves = trial.accepted()
    assert [curve.kind for curve in curves] == ["sweep", f"{hold}-hold"] * 3 + ["sweep"]
    assert intervals_s(curves) == pytest.approx([600] * 3, abs=3)
    assert curves[3].voltage_V[-1] == pytest.approx(volts, abs=0.015)
    assert np.count_nonzero(np.diff(shutter)) == 2
    assert trial.campaign._plan.duration_s == pytest.approx(trial.bench.clock.now(), rel=0.02)


def test_a_cell_may_rest_in_the_dark():
    trial = ageing({"ageing.irradiance_mW_cm2": 0})
    assert trial.run().finished == 7
    assert intervals_s(trial.accepted()) == pytest.approx([600] * 3, abs=5)
    assert len(trial.events("rested")) == 3


def test_no_pixel_rests_on_the_smu():
    trial = ageing({"pixels": ["A", "B"], "ageing.irradiance_mW_cm2": 0}, base="sim-pixels")
    closed = []
    trial.campaign._listener.progress = lambda progress: (
        "next cycle" in progress.activity and closed.append(trial.bench.substrate.closed)
    )
    trial.run()
    assert set(closed) == {frozenset()}


def test_a_hold_that_loses_its_contact_does_not_bring_the_next_cycle_forward():
    trial = ageing({"checks.repeats": 0})
    trial.bench.faults.add(Fault(kind="lifted-probe", after_s=700, duration_s=100))
    assert trial.run().status == "completed"
    curves = trial.accepted()
    assert [flag.code for flag in curves[3].flags] == ["contact-lost"]
    assert intervals_s(curves) == pytest.approx([600] * 3, abs=5)


def test_a_resumed_run_keeps_its_pace_and_its_pixel():
    trial = ageing({"pixels": ["B", "C", "D"]}, base="sim-pixels")
    clock, stop = trial.bench.clock, trial.campaign.controls.stop
    trial.on_write(lambda *_: clock.now() > 900 and stop())
    assert trial.run().status == "stopped"
    assert "_C_100mWcm2_mpp" in trial.events("sweep-cut")[0]["file"]
    jvlab.resume(trial.folder, report=False)
    curves = trial.accepted()
    assert [curve.pixel for curve in curves if curve.kind == "mpp-hold"] == ["C"] * 3
    assert intervals_s(c for c in curves if c.pixel == "B") == pytest.approx([600] * 3, abs=5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ageing.interval_s": 20}, "interval_s: leaves no time for the hold"),
        ({"ageing.duration_s": 1e8}, "ageing.interval_s: .* cycles come to"),
        ({"ageing.temperature_K": 400} | temperatures(300), "ageing.temperature_K: 400 K is above"),
        (
            {"ageing.irradiance_mW_cm2": 500} | light(100),
            "ageing.irradiance_mW_cm2: .* cannot give",
        ),
        ({"pixels": ["A", "B"]}, r"needs a \[switch\]"),
    ],
)
def test_an_ageing_plan_that_cannot_be_kept_is_refused(changes, message):
    with pytest.raises(jvlab.ConfigError, match=message):
        plan_of(EVERY_TEN_MINUTES | changes)


def test_a_stored_ageing_run_of_pixels_opens_and_resumes():
    shutil.copytree(FIXTURES / "format-2-pixels", "old")
    before = [(curve.pixel, curve.kind) for curve in jvlab.read("old")]
    assert before == [("C", "sweep"), ("D", "sweep"), ("C", "mpp-hold")]
    curves = jvlab.resume("old", report=False).to_dict()["curves"]
    assert [curve["pixel"] for curve in curves if curve["kind"] == "sweep"] == list("CDC")
    assert curves[-1]["metrics"]["voc_V"] == pytest.approx(0.695, abs=0.01)


def test_a_slow_tracker_starts_from_the_last_sweep():
    trial = ageing({"hold.interval_s": 200, "sweep.step_V": 0.01, "ageing.duration_s": 600})
    trial.run()
    sweep, hold, _ = trial.accepted()
    assert hold.voltage_V[0] == pytest.approx(jvlab.analyze(sweep).metrics.vmp_V, abs=0.006)


@pytest.mark.parametrize(
    ("cell", "pixels", "after_s", "between_s"),
    cases(
        [("shorted", ["A"], 900, [600, 1200]), ("dead", ["A", "C"], 1500, None)],
        [("shorted", None, 900, [600, 1200])],
    ),
)
def test_a_short_ends_a_cells_life_and_a_lost_contact_does_not(cell, pixels, after_s, between_s):
    changes = {"sweep.step_V": 0.04} | ({"pixels": pixels, "hold.pixel": "A"} if pixels else {})
    trial = ageing(changes, base="sim-pixels" if pixels else "sim-2400")
    failed = {"A" if pixels else None: Cell(CellFile.load(cell, Path()), 0.5, 1)}
    bench = trial.bench
    trial.on_write(lambda *_: bench.clock.now() > after_s and bench.substrate.cells.update(failed))
    assert trial.run().status == "completed"
    history = jvlab.analyze_files(trial.folder)["comparison"]["ageing"][0]
    if between_s:
        assert 3600 * np.array(history["t80"]["between_h"]) == pytest.approx(between_s, abs=10)
        assert history["t80"]["remaining"] == 0
    else:
        assert (history["t80"]["reached"], history["held"]["t80"]["reached"]) == (False, False)
