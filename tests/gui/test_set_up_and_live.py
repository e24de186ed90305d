from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.config import bundled
from jvlab.gui import memory, words
from jvlab.gui.measure import live_curve, readings, step_grid
from jvlab.gui.measure.live_page import LivePage
from jvlab.gui.measure.session import Session, State
from jvlab.gui.measure.setup_page import SetupPage
from jvlab.gui.widgets.banner import Banner
from tests.gui.acts import click, fill_in, wait_for
from tests.rigs import plan_of, procedure_file, rig_file


@pytest.fixture
def start_again(qtbot):
    def start():
        qtbot.addWidget(banner := Banner())
        qtbot.addWidget(page := SetupPage(banner))
        return page, banner

    return start


def test_the_choices_come_back_and_a_file_that_has_gone_gives_a_note(start_again, tmp_path):
    rig, procedure = rig_file().resolve(), procedure_file().resolve()
    page, _ = start_again()
    page.rigs.choose(rig)
    page.procedures.choose(procedure)
    page.form.editors["sample.area_cm2"].setText("0.09")
    page.runs.setText(str(tmp_path / "mine"))

    page, banner = start_again()
    assert (page.rigs.path, page.procedures.path, banner.text) == (rig, procedure, "")
    assert (page.plan.procedure.sample.area_cm2, page.runs_folder.name) == (0.09, "mine")

    rig.unlink()
    procedure_file({"sample.area_cm2": 0.2})  # what the file says now outranks an old note
    page, banner = start_again()
    assert (page.rigs.path.stem, page.plan.procedure.sample.area_cm2) == ("sim-2400", 0.2)
    assert "rig.toml, has gone" in banner.text


def test_a_damaged_setting_is_passed_over():
    memory.remember("tick", "[1, 2")
    memory.remember("names", 2.5)
    assert (memory.recall("tick", True), memory.recall("names", ["A"])) == (True, ["A"])


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("i01_A, rs_ohm are loose.", "I01, Rs are loose."),
        ("since sweep.stop_mA_cm2 is a density", "since “End early at” is a density"),
        ("past limits.max_current_A.", "past “Limits: Highest current”."),
        ("as light.wheels[2].address", "as “Filter wheel 2: Address”"),
        ("hold.interval_s: is over duration_s", "“Read every”: is over “Hold for”"),
        ("data/step_V/area_cm2.csv", None),
        ("a.toml: sweep.stepV: unknown key. Did you mean step_V?", None),
    ],
)
def test_messages_use_the_windows_names(message, shown):
    assert words.for_window(message) == (shown or message)


@pytest.mark.usefixtures("_no_results")
def test_pixels_are_shown_by_name_and_the_curves_come_back_after_the_hold(window):
    plain = {"light": {"full_irradiance_mW_cm2": 100.0}, "temperature": None}
    window.open([rig_file(plain, "sim-pixels"), bundled.path_of("procedure", "pixels")])
    window.setup.form.editors["measure"].ticks["mpp"].click()
    coarse = {"sweep.step_V": "0.04", "hold.duration_s": "0.1 min"}
    fill_in(window, coarse | {"pixels": "A, C D", "hold.pixel": "best"})
    window.setup.slowly.setChecked(False)
    click(window.start)
    wait_for(lambda: window.session.state is State.IDLE)
    live, (a, c, *_) = window.live, jvlab.read(window.session.folder)
    assert live.grid.arranged.columns == ["A", "C", "D", "best"]
    assert live.grid.state_of(3) == step_grid.FAULTY
    live.curve.refresh()
    shown = {trace.name: trace for trace in live.curve.traces}
    for curve, area_cm2 in ((a, 0.5), (c, 0.25)):
        assert shown[curve.pixel].y == pytest.approx(curve.current_A * 1000 / area_cm2, rel=1e-6)
    live.curve.shows.setCurrentIndex(live_curve.HOLD)
    live.curve.shows.activated.emit(live_curve.HOLD)
    (held,), power = live.curve.traces, live.table.arrivals[1]["metrics"]["pmax_mW_cm2"]
    assert (held.name.split(",")[0], held.y[-1]) == ("C", pytest.approx(power, rel=0.03))
    live.trend.refresh()
    assert (1, power) in [point for t in live.trend.traces for point in zip(t.x, t.y, strict=True)]


def test_the_form_turns_ageing_on_and_off(start_again):
    page, _ = start_again()
    page.procedures.choose(bundled.path_of("procedure", "single-sweep"))
    page.form.editors["ageing.hold"].setCurrentText("Voc")
    for interval, duration, cycles in (("2 h", "1 d", 13), ("", "", None)):
        page.form.editors["ageing.interval_s"].setText(interval)
        page.form.editors["ageing.duration_s"].setText(duration)
        page.check()
        assert page.plan.steps[-1].cycle == cycles
        assert {step.measure for step in page.plan.steps} - {"sweep"} == (
            {"voc"} if cycles else set()
        )


def test_a_week_of_ageing_keeps_few_points_and_its_present_step_in_view(qtbot):
    plan = plan_of({"ageing": {"interval_s": 3600.0, "duration_s": 7 * 86400.0}})
    qtbot.addWidget(live := LivePage(session := Session(None)))
    session.started.emit(plan, Path("run"), True)
    for step in plan.steps:
        time = (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=step.cycle)).isoformat()
        session.journalled.emit({"event": "sweep-started", "step": step.number, "time": time})
        live.grid.point_at(step.number)
        for second in range(10_000 if step is plan.steps[-2] else 3):
            live.curve.add(second, 0.5, -0.002 if second == 1234 else -0.01)
    live.curve.refresh()
    assert len(live.curve.traces) < 60
    assert [t.name for t in live.curve.traces if t.name] == ["cycle 1", "latest: cycle 169"]
    assert len(live.curve.held) <= readings.MOST_POINTS
    assert np.min(live.curve.held.columns()[1]) == pytest.approx(2)  # the dip outlives the thinning
    assert 168 in live.grid.shown_rows
    assert 0 not in live.grid.shown_rows
