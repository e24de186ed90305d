import subprocess
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import jvlab
from jvlab.config import bundled
from jvlab.gui.bench import table
from jvlab.gui.bench.cell_form import CellForm
from jvlab.gui.bench.day import next_name
from jvlab.gui.measure.session import State
from jvlab.gui.window import BENCH, SET_UP
from jvlab.storage.journal import read_journal
from jvlab.workflows.bench import Bench
from tests.effort import rarely_run
from tests.gui.acts import click, fill_in, type_in, wait_for
from tests.rigs import rig_file

MARKUP = "</script><b>x"
ONLY_AN_SMU = {"light": None, "temperature": None}


@pytest.fixture(autouse=True)
def _no_press_is_a_double_one(monkeypatch):
    monkeypatch.setattr(QApplication, "doubleClickInterval", lambda: 0)


@pytest.fixture(autouse=True)
def _no_results_on_closing(monkeypatch):
    """Writing them would take most of a test's time."""
    monkeypatch.setattr(Bench, "_write_results", lambda _: None)


def at_the_bench(window, rig=None, base="sim-2400", step_V="0.025", slowly=False):
    window.open([rig_file(rig, base)])
    fill_in(window, {"sweep.step_V": step_V})
    window.setup.slowly.setChecked(slowly)
    window.pages.setCurrentIndex(BENCH)
    return window.bench


def enter(page):
    QTest.keyClick(page.form.name, Qt.Key.Key_Return)


def settle(window):
    wait_for(lambda: not window.sitting.is_busy)


def mid_sweep(page):
    wait_for(lambda: len(page.today.plot.points) > 3)


def events(page, name):
    return [entry for entry in read_journal(page.today.records.folder) if entry["event"] == name]


def column(page, place):
    rows = page.today.table
    return [rows.item(row, place).text() for row in range(rows.rowCount())]


def is_dark_and_unbiased(twins):
    return not (twins["smu"].output_is_on or twins["light.shutter"].is_open)


@pytest.mark.parametrize(
    ("name", "used", "expected"),
    [
        ("cell-9", (), "cell-10"),
        ("A007", (), "A008"),
        ("ref", (), "ref-2"),
        ("2026-12-21_a", (), "2026-12-21_a-2"),
        ("A1", {"a2", "a3"}, "A4"),
    ],
)
def test_a_name_counts_up_past_those_in_use(name, used, expected):
    assert next_name(name, used) == expected


def test_a_day_aligns_measures_five_cells_corrects_one_and_is_there_again(window, benches):
    page = at_the_bench(window)
    today, records = page.today, page.today.records
    click(page.live["Isc"])
    wait_for(lambda: page.readout.readings)
    assert page.readout.isVisible()
    assert page.readout.readings[-1][1] == pytest.approx(0.017, rel=0.03)
    assert window.simulated.isVisible()

    page.form.name.setText("cell-8")
    for _ in range(5):
        enter(page)
        enter(page)  # while it measures
        settle(window)
        assert is_dark_and_unbiased(benches[0].twins)
        assert window.sitting.state.lamp_warm_in_s == 0
    names = [f"cell-{number}" for number in range(8, 13)]
    stored = jvlab.read(records.folder)
    assert [curve.sample for curve in stored] == names == column(page, table.SAMPLE)[::-1]
    assert (page.form.name.text(), len(events(page, "woken"))) == ("cell-13", 1)
    efficiency = jvlab.analyze(stored[-1]).to_dict()["metrics"]["efficiency"]
    assert today.headline.values["Efficiency"].text() == f"{100 * efficiency:.2f}"

    today.table.sortByColumn(table.SAMPLE, Qt.SortOrder.AscendingOrder)
    assert column(page, table.SAMPLE) == names
    today.table.item(0, table.NUMBER).setCheckState(Qt.CheckState.Unchecked)
    today.plot.refresh()
    assert [t.name for t in today.plot.traces if t.name] == [*["earlier"] * 3, "cell-12"]
    click(today.copy)
    copied = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert [line[3].replace(",", ".") for line in copied] == ["Area (cm²)", *["0.5"] * 5]
    assert not today.table.isColumnHidden(table.KELVIN)

    raw = Path(stored[-1].source).read_bytes()
    today.table.item(4, table.AREA).setText("0,25")
    wait_for(lambda: today.headline.values["Efficiency"].text() == f"{200 * efficiency:.2f}")
    assert "still has an area of 0.5 cm²" in window.banner.text
    click(window.banner.offered)
    assert page.form.area.text() == "0.25" == CellForm().area.text()  # and after a restart
    click(page.toggle)
    wait_for(lambda: not (window.sitting.is_open or window.sitting.is_concluding))
    today.table.item(4, table.SAMPLE).setText(MARKUP)
    wait_for(lambda: today.headline.title.text() == MARKUP)
    assert today.headline.title.textFormat() == Qt.TextFormat.PlainText
    assert MARKUP in today.headline.flags.toPlainText()
    assert Path(stored[-1].source).read_bytes() == raw

    records.look_at(Path("another day").absolute())
    page.form.name.setText("cell-8")
    window.pages.setCurrentIndex(SET_UP)
    window.pages.setCurrentIndex(BENCH)
    assert page.form.name.text() == "cell-8"  # as after a crash, with that cell still in place
    wait_for(lambda: column(page, table.SAMPLE) == [MARKUP, *names[:4]])
    type_in(page.form.name, "CELL-9")
    assert "has been used today" in page.fault.text()
    assert not window.sitting.is_open


def test_an_open_bench_follows_the_sweep_under_set_up_and_refuses_another_rig(window):
    page = at_the_bench(window, {"temperature": None}, step_V="0.05")

    def change(values):
        window.pages.setCurrentIndex(SET_UP)
        fill_in(window, values)
        window.pages.setCurrentIndex(BENCH)
        enter(page)

    enter(page)
    settle(window)
    for procedure, returns in (("hysteresis", True), ("light-temperature", False)):
        window.setup.procedures.choose(bundled.path_of("procedure", procedure))
        assert page.form.both.isChecked() == returns
    change({"sweep.step_V": "0.05", "sweep.max_voltage_V": "9"})
    assert ("Highest voltage" in page.fault.text(), window.sitting.is_busy) == (True, False)
    type_in(page.form.area, "50")
    change({"sweep.max_voltage_V": "0.5"})
    assert page.fault.text().startswith("With an area of 50 cm², “Compliance”: 5 A is past")
    type_in(page.form.area, "0.1")
    assert "to 0.5 V or 8 mA" in page.about.text()
    enter(page)
    settle(window)
    tops = [max(curve.voltage_V) for curve in jvlab.read(page.today.records.folder)]
    assert tops == pytest.approx([0.75, 0.5], abs=0.01)
    assert len(events(page, "woken")) == 1

    rig_file({"temperature": None, "limits.max_current_A": 0.2})
    enter(page)
    assert ("has changed" in page.status.text(), window.sitting.is_busy) == (True, False)
    click(page.toggle)
    wait_for(lambda: not window.sitting.is_open)
    enter(page)
    assert window.sitting.plan.rig.limits.max_current_A == 0.2


def test_a_failed_contact_says_what_to_do_and_a_double_press_counts_once(window, monkeypatch):
    page = at_the_bench(window, ONLY_AN_SMU | {"simulation.faults": [{"kind": "lifted-probe"}]})
    assert not any(map(page.manual.has, ("Lamp", "Light", "Shutter", "Stage", "Pixel")))
    type_in(page.form.area, "big")
    enter(page)
    assert "not a number" in page.fault.text()
    page.form.area.clear()
    type_in(page.form.name, "A007")
    page.form.name.setText("the next")
    settle(window)
    assert "touches its pad" in page.today.headline.flags.toPlainText()
    assert page.form.name.text() == "A007"
    monkeypatch.setattr(QApplication, "doubleClickInterval", lambda: 10**7)
    enter(page)
    assert not window.sitting.is_measuring


def test_manual_control_keeps_to_the_limits_and_a_forgotten_readout_ends_safe(
    window, benches, monkeypatch
):
    monkeypatch.setattr("jvlab.gui.tasks.bench.LONGEST_READOUT_S", 0)
    page = at_the_bench(window)
    manual = page.manual
    for box, text, said in ((manual.kelvin, "20", "below"), (manual.level, "500", "cannot give")):
        type_in(box, text)
        assert said in manual.fault.text()
    assert not window.sitting.is_open
    type_in(manual.level, "10")
    settle(window)
    twins = benches[0].twins
    assert twins["light.shutter"].is_open
    assert [wheel.currentText() for wheel in manual.wheels] == ["OD 0.4", "OD 0.6"]
    click(manual.shutter)
    settle(window)
    assert is_dark_and_unbiased(twins)

    click(page.live["Voc"])
    wait_for(lambda: "ended by itself" in page.status.text())
    assert is_dark_and_unbiased(twins)
    window.sitting.rest_after(0.01)  # the box takes whole minutes
    wait_for(lambda: window.sitting.state.is_resting)
    assert "safe state" in page.status.text()
    assert "idle" in window.banner.text
    assert events(page, "safe-state")[0]["failures"]["lamp safe"] is None


def test_cancel_keeps_the_lamp_stop_does_not_and_closing_asks_only_while_measuring(
    window, benches, monkeypatch
):
    monkeypatch.setattr("jvlab.gui.tasks.measuring._LONGEST_WAIT_S", 0)
    page = at_the_bench(window, step_V="0.001", slowly=True)
    for press, is_resting in ((page.cancel, False), (window.stop, True)):
        enter(page)
        mid_sweep(page)
        assert benches[0].twins["smu"].output_is_on
        click(press)
        settle(window)
        assert is_dark_and_unbiased(benches[0].twins)
        assert (window.sitting.state.is_resting, page.form.name.text()) == (is_resting, "cell-1")
    enter(page)
    mid_sweep(page)
    assert not window.close()
    click(next(each for each in window.question.buttons() if each.text() == "Stop and close"))
    wait_for(window.isHidden)
    assert is_dark_and_unbiased(benches[0].twins)
    assert (len(events(page, "sweep-cut")), len(events(page, "run-ended"))) == (3, 1)


def test_a_manual_rig_prompts_and_gives_way_to_a_campaign(window):
    window.setup.dry_run.setChecked(True)
    window.setup.prompts.setChecked(True)
    page = at_the_bench(window, {"temperature": None}, "example-manual")
    assert "(dry run)" in page.about.text()
    enter(page)
    wait_for(lambda: window.prompt)
    click(window.prompt.stop)
    settle(window)
    enter(page)
    wait_for(lambda: window.prompt)
    window.prompt.reading.setText("98")
    window.activateWindow()
    wait_for(window.isActiveWindow)
    QTest.keyClick(page.form.name, Qt.Key.Key_F8)
    settle(window)
    assert [curve.irradiance_mW_cm2 for curve in jvlab.read(page.today.records.folder)] == [98]

    window.pages.setCurrentIndex(SET_UP)
    fill_in(window, {"temperature.temperatures_K": ""})
    click(window.start)
    assert window.session.state is State.IDLE
    click(window.banner.offered)
    wait_for(lambda: window.prompt)
    assert events(page, "run-ended")
    assert (window.session.is_live, page.measure.isEnabled()) == (True, False)


def test_the_ticked_pixels_are_measured_and_the_best_is_shown(window):
    page = at_the_bench(window, {"temperature": None}, "sim-pixels")
    for name in "BEF":
        page.form.pixels[name].click()
    enter(page)
    settle(window)
    assert column(page, table.PIXEL) == ["D", "C", "A"]
    assert page.today.headline.title.text() == "cell-1 pixel C"
    assert "Pixel D" in page.today.headline.flags.toPlainText()
    rows, order = page.today.table, Qt.SortOrder
    for way, pixels in ((order.AscendingOrder, "ACD"), (order.DescendingOrder, "CAD")):
        rows.sortByColumn(table.FLAGS - 1, way)
        assert column(page, table.PIXEL) == list(pixels)
    assert rows.isColumnHidden(table.KELVIN)

    place = page.today.geometry()
    page.today.headline.about.setText("Many words. " * 30)
    QApplication.processEvents()
    assert page.today.geometry() == place  # or a double-click would end on another row


def test_the_window_stays_open_with_an_alarm_if_the_bench_is_not_safe(window, monkeypatch):
    page = at_the_bench(window, ONLY_AN_SMU)
    click(page.live["Voc"])
    wait_for(lambda: page.readout.readings)
    monkeypatch.setattr(
        "jvlab.acquisition.campaign.sitting.make_safe", lambda _: {"SMU output off": "no answer"}
    )
    assert not window.close()
    assert window.question is None
    wait_for(lambda: not window.sitting.is_open)
    assert window.isVisible()
    assert "no answer" in window.alarm.text


def test_the_rig_is_made_safe_when_the_window_is_lost(window, benches):
    page = at_the_bench(window)
    click(page.live["Isc"])
    wait_for(lambda: page.readout.readings)
    assert benches[0].twins["light.shutter"].is_open
    window.sitting.abandon()
    wait_for(lambda: events(page, "run-ended"))
    assert is_dark_and_unbiased(benches[0].twins)


@rarely_run
def test_the_bench_process_makes_the_rig_safe_when_the_window_dies(real_window, monkeypatch):
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: processes.append(popen(*a, **k)) or processes[-1]
    )
    page = at_the_bench(real_window, {"temperature": None})
    click(page.live["Isc"])
    wait_for(lambda: page.readout.readings)
    real_window.sitting.abandon()  # all that the process sees of a crash: its pipe ends
    wait_for(lambda: processes[0].returncode is not None)
    safe, ended = read_journal(page.today.records.folder)[-2:]
    assert {"SMU output off", "shutter closed", "lamp safe"} <= safe["failures"].keys()
    assert (any(safe["failures"].values()), ended["event"]) == (False, "run-ended")
    assert processes[0].returncode == 0
