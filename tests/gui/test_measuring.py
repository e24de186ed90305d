import json
import subprocess
import tomllib
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import jvlab
from jvlab.config import bundled
from jvlab.config.procedure import ProcedureFile
from jvlab.gui.measure import step_grid
from jvlab.gui.measure.session import State
from jvlab.gui.measure.setup_page import SetupPage
from jvlab.gui.widgets import typing_in
from jvlab.gui.window import ANALYSE, MEASURE
from jvlab.storage.journal import read_journal
from jvlab.workflows.running import load_plan
from tests.gui.acts import click, fill_in, type_in, wait_for
from tests.rigs import procedure_file, rig_file

pytestmark = pytest.mark.usefixtures("_no_report")

LIGHT, KELVIN = "light.irradiances_mW_cm2", "temperature.temperatures_K"


def start(window, values=None, slowly=True):
    fill_in(window, {LIGHT: "0, 100", KELVIN: "", "sweep.step_V": "0.02"} | (values or {}))
    window.setup.slowly.setChecked(slowly)
    click(window.start)


@pytest.fixture
def quick_rig(window, monkeypatch):
    """Only its points take time, so that a test can act in the middle of a sweep."""
    monkeypatch.setattr("jvlab.gui.tasks.measuring._LONGEST_WAIT_S", 0)
    return window


def mid_sweep(window):
    wait_for(lambda: len(window.live.curve.points) > 3)


def finish(window):
    wait_for(lambda: window.session.state is State.IDLE)


def events(window, *names):
    return [e["event"] for e in read_journal(window.session.folder) if e["event"] in names]


def tiles(window):
    return [window.live.grid.state_of(number) for number in window.live.grid.tiles]


def test_a_campaign_runs_from_the_form_and_fills_every_view(window):
    assert window.simulated.isVisible()
    start(
        window, {"sample.name": "Z7", "sample.area_cm2": "0,25", KELVIN: "300 to 280 by 20"}, False
    )
    finish(window)
    live, folder = window.live, window.session.folder
    assert window.live.activity.text().startswith("Done")
    stored = json.loads((folder / "results.json").read_bytes())["curves"]
    assert [(c["sample"], c["area_cm2"], round(c["temperature_K"])) for c in stored] == [
        ("Z7", 0.25, kelvin) for kelvin in (300, 300, 280, 280)
    ]
    assert [e["metrics"] for e in live.table.entries] == [c["metrics"] for c in stored]
    assert tiles(window) == [step_grid.FLAGGED if c["flags"] else step_grid.DONE for c in stored]
    wait_for(lambda: live.trend.traces and len(live.trend.traces[0].x) == 2)
    assert list(live.trend.traces[0].y) == [stored[at]["metrics"]["voc_V"] for at in (3, 1)]
    assert live.temperature.readings[-1][1] == pytest.approx(280, abs=0.3)
    assert live.light.readings[-1][1] == pytest.approx(100, rel=0.05)
    last = jvlab.read(folder)[-1]
    live.curve.refresh()
    assert live.curve.traces[-1].y == pytest.approx(last.current_A * 4000, rel=1e-6)
    live.curve.scale.setCurrentText("semilog")
    assert live.curve.traces[-1].y == pytest.approx(abs(last.current_A) * 4000, rel=1e-6)

    live.grid.opened.emit(2)
    wait_for(lambda: window.analyse.key and not window.analyse.desk.is_reading)
    assert window.pages.currentIndex() == ANALYSE
    assert window.analyse.key[0].name.startswith("0002")


def test_stop_in_mid_sweep_switches_the_output_off_and_resume_completes(quick_rig, benches):
    window = quick_rig
    start(window, {"sweep.step_V": "0.01"})
    wait_for(lambda: window.live.grid.running == 2 and 3 < len(window.live.curve.points) < 40)
    assert benches[0].twins["smu"].output_is_on
    window.pages.setCurrentIndex(ANALYSE)
    click(window.stop)
    finish(window)
    assert not benches[0].twins["smu"].output_is_on
    assert not benches[0].twins["light.shutter"].is_open
    assert events(window, "sweep-finished", "sweep-cut") == ["sweep-finished", "sweep-cut"]
    assert tiles(window)[1] == step_grid.NOT_DONE
    window.live.light.refresh()
    assert window.live.light.readings[-1][1] > 90
    assert [trace.name for trace in window.live.light.traces] == [""]  # and is not read out

    window.pages.setCurrentIndex(MEASURE)
    window.setup.slowly.setChecked(False)
    click(window.resume)
    finish(window)
    assert window.live.activity.text().startswith("Done")
    assert len(events(window, "sweep-finished")) == 2
    assert set(tiles(window)) <= {step_grid.DONE, step_grid.FLAGGED}
    wait_for(lambda: len(window.live.curve.traces) == 3)  # with zero and the stored sweep


def test_pause_holds_with_the_output_off_and_skip_abandons_a_step(quick_rig, benches):
    window = quick_rig
    start(window, {"sweep.step_V": "0.01"})
    mid_sweep(window)
    click(window.pause)
    wait_for(lambda: window.session.state is State.PAUSED)
    assert not benches[0].twins["smu"].output_is_on
    click(window.pause)
    wait_for(lambda: 3 < len(window.live.curve.points) < 40)
    click(window.skip)
    finish(window)
    wanted = ["sweep-finished", "paused", "step-skipped"]
    assert events(window, *wanted) == wanted


def test_closing_asks_first_and_then_waits_for_the_safe_state(quick_rig, benches):
    window = quick_rig
    start(window, {"sweep.step_V": "0.002"})
    mid_sweep(window)
    for answer in ("Keep measuring", "Stop and close"):
        assert not window.close()
        assert window.session.state is State.RUNNING
        assert not window.question.isModal()
        click(next(each for each in window.question.buttons() if each.text() == answer))
    wait_for(window.isHidden)
    assert not benches[0].twins["smu"].output_is_on
    assert events(window, "safe-state") == ["safe-state"]


def test_the_window_stays_open_with_an_alarm_if_the_rig_is_not_safe(quick_rig, monkeypatch):
    window = quick_rig
    start(window, {"sweep.step_V": "0.002"})
    mid_sweep(window)
    monkeypatch.setattr(
        "jvlab.acquisition.campaign.runner.unsafe_warning", lambda _: "Switch it off."
    )
    window.close()
    click(next(each for each in window.question.buttons() if each.text() == "Stop and close"))
    finish(window)
    assert window.isVisible()
    assert window.alarm.text == "Switch it off."


def test_prompts_take_a_reading_doubt_a_slip_and_give_way_to_stop(window):
    window.open([bundled.path_of("rig", "example-manual")])
    for tick in (window.setup.dry_run, window.setup.prompts):
        assert tick.isVisible()
        tick.click()
    start(window, {LIGHT: "100", KELVIN: "280, 260"}, slowly=False)
    wait_for(lambda: window.prompt)
    first = window.prompt
    assert (first.request.target, first.isModal()) == (280, False)
    QTest.keyClick(first, Qt.Key.Key_Escape)
    type_in(first.reading, "7")
    assert first.isVisible()
    assert "not what was expected" in first.fault.text()
    assert window.live.activity.text().startswith("Waiting for you: Bring the cell to 280 K")
    type_in(first.reading, "281.5")
    assert window.live.activity.text() == "Carrying on"
    while wait_for(lambda: window.prompt) or window.prompt.request.target != 260:
        click(window.prompt.confirm)
    click(window.stop)
    finish(window)
    assert window.prompt is None
    assert [curve.temperature_K for curve in jvlab.read(window.session.folder)] == [281.5]


def test_a_hold_is_drawn_against_time_live_and_afterwards(window):
    for choice in ("sweep", "mpp"):
        window.setup.form.editors["measure"].ticks[choice].click()
    start(window, {LIGHT: "100", "hold.duration_s": "20"}, slowly=False)
    finish(window)
    window.live.curve.refresh()
    power = window.live.table.entries[0]["metrics"]["pmax_mW_cm2"]
    assert window.live.curve.traces[0].y[-1] == pytest.approx(power, rel=0.02)
    window.open([window.session.folder])
    wait_for(lambda: window.analyse.key)
    shown = window.analyse.tabs.currentWidget().charts[0].traces[1]
    assert shown.y.mean() == pytest.approx(power)


def test_a_fault_is_shown_at_its_box_and_nothing_can_start(window):
    for key, text, said in (
        ("sweep.max_voltage_V", "5", "past the limits"),
        ("sample.area_cm2", "", "since “Compliance” is a density"),
        ("sweep.max_voltage_V", "-0.3", "must be above “Lowest voltage”"),
        ("sample.area_cm2", "half", "not a number"),
        (KELVIN, "300, 20", "below the rig's"),
    ):
        box = window.setup.form.editors[key]
        before = box.text()
        fill_in(window, {key: text})
        assert said in window.setup.faults.text()
        assert "_" not in window.setup.faults.text()
        assert (box.property("wrong"), window.start.isEnabled()) == (True, False)
        fill_in(window, {key: before})
        assert (box.property("wrong"), window.start.isEnabled()) == (False, True)


def test_the_saved_file_is_the_plan_and_keeps_keys_that_the_form_lacks(window):
    source = procedure_file({"description": "Mine", "measure": ["sweep", "mpp", "sweep"]})
    source.write_text(f"# By me.\n{source.read_text('utf-8')}", "utf-8")
    window.open([source])
    fill_in(window, {"sample.name": 'a "7"', LIGHT: "0; 12.5", "sweep.stop_mA_cm2": ""})
    planned = window.setup.plan.procedure.model_dump()
    window.setup.save(Path("saved.toml"))
    assert ProcedureFile.load("saved.toml").model_dump() == planned
    saved = tomllib.loads(Path("saved.toml").read_text(encoding="utf-8"))
    assert (saved["description"], saved["measure"]) == ("Mine", ["sweep", "mpp", "sweep"])
    assert saved["light"] == {"irradiances_mW_cm2": [0, 12.5]}
    assert "stop_mA_cm2" not in saved["sweep"]
    assert Path("saved.toml").read_text("utf-8").startswith("# By me.\ndescription")


def test_a_rig_file_that_changed_behind_the_form_is_not_run(window):
    window.open([rig_file()])
    rig_file({"limits.max_current_A": 0.5})
    click(window.start)
    assert window.session.state is State.IDLE
    assert "has changed" in window.banner.text


@pytest.mark.parametrize("text", ["0,5, 10", "1,2", "300 to 200", "1 to 1e9 by 1", "nan"])
def test_a_list_that_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match=r"two ways|not a number|too many"):
        typing_in.numbers(text)


def test_the_measuring_process_makes_the_rig_safe_when_the_window_dies(real_window, monkeypatch):
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: processes.append(popen(*a, **k)) or processes[-1]
    )
    real_window.open([rig_file({"light": None, "temperature": None})])
    start(real_window, {LIGHT: "", "sweep.step_V": "0.001"})
    mid_sweep(real_window)
    real_window.session.close()  # all that the process sees of a crash: its pipe ends
    wait_for(lambda: processes[0].returncode is not None)
    safe, ended = read_journal(real_window.session.folder)[-2:]
    assert (safe["event"], safe["failures"]) == ("safe-state", {"SMU output off": None})
    assert (ended["status"], ended["reason"]) == ("stopped", "the window has gone")
    assert processes[0].returncode == 0


def test_a_name_means_the_same_file_as_on_the_command_line(window):
    window.setup.procedures.choose(bundled.path_of("procedure", "light-temperature"))
    bundled.copy_to(Path())
    own = Path("procedures/light-temperature.toml")
    own.write_text(own.read_text("utf-8").replace("area_cm2 = 0.5", "area_cm2 = 0.09"), "utf-8")
    page = SetupPage(window.banner)
    page.setParent(window)
    assert page.plan.sweep == load_plan("light-temperature", "sim-2400").sweep
    assert page.plan.sweep.setup.compliance_A == 0.009
    for choice in (page.procedures, page.rigs):
        offered = {Path(choice.itemData(place)).parent.parent for place in range(choice.count())}
        assert offered == {Path.cwd()}


def test_a_runs_warnings_gather_until_they_are_dismissed(window):
    for message in ("It may sleep.", "The guardian has ended."):
        window.session._on_event({"event": "warning", "message": message})
    assert window.banner.text == "It may sleep.\nThe guardian has ended."
    window.banner.hide()
    window.session._on_event({"event": "warning", "message": "Again."})
    assert window.banner.text == "Again."
