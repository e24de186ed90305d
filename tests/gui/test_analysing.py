import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import jvlab
from jvlab.gui.analyse.corrected import Corrected
from jvlab.gui.analyse.fit_window import Scale
from jvlab.gui.analyse.ideality import Ideality
from jvlab.workflows import by_hand
from tests import curves
from tests.gui.acts import click, type_in, wait_for

LIGHT, DARK = "cell_light_300K.csv", "cell_dark_300K.csv"


def write_cell(name, iph, kelvin=300):
    """With a second diode, so that the fit depends on its window."""
    circuit = curves.one_diode(iph, temperature_K=kelvin)
    voltage = np.linspace(-0.2, circuit.voltage_at(0.08), 81)
    current = curves.noisy(curves.currents(circuit, voltage) + 1e-6 * np.expm1(voltage / 0.1))
    Path("data").mkdir(exist_ok=True)
    header = "Area (cm2): 1\nVoltage (V),Current (A)"
    np.savetxt(f"data/{name}", np.c_[voltage, current], delimiter=",", header=header, comments="")


def settle(page):
    wait_for(lambda: not page.desk.worker.is_busy)


@pytest.fixture
def page(window):
    write_cell(LIGHT, 0.035)
    write_cell(DARK, 0)
    window.open([Path("data")])
    settle(window.analyse)
    QApplication.processEvents()
    return window.analyse


def item(page, name):
    return page.desk.items[Path("data", name).resolve(), 0]


def rs(page, name):
    return item(page, name).analysis.four_plot.parameters["rs_ohm_cm2"].value


def same_as_the_command_line(page):
    shown = [each.entry for each in page.desk.items.values()]
    return json.loads(json.dumps(shown)) == jvlab.analyze_files(Path("data").resolve())["curves"]


def test_dragging_a_window_changes_rs_at_once_and_is_saved(page):
    chart, band = page.four_plots.charts["rs"], page.four_plots.windows["rs", "dark"].band
    before, shown = item(page, DARK).analysis, page.numbers.cells["rs", "dark"].text()
    low, high = band.getRegion()
    height = 0.25 * chart.view.viewRange()[1][1]

    def at(x):
        return chart.plot.mapFromScene(chart.view.mapViewToScene(QPointF(x, height)))

    mouse, left = chart.plot.viewport(), Qt.MouseButton.LeftButton
    for place in (at(0.99 * high), at(high)):
        QTest.qWait(20)  # pyqtgraph drops moves that come faster
        QTest.mouseMove(mouse, place)
    QTest.mousePress(mouse, left, pos=at(high))
    for share in (0.8, 0.6, 0.4):
        QTest.qWait(20)
        QTest.mouseMove(mouse, at(low + share * (high - low)))
    wait_for(lambda: page.numbers.cells["rs", "dark"].text() != shown, 5)
    assert not Path("data", by_hand.FILE_NAME).exists()
    QTest.mouseRelease(mouse, left, pos=at(low + 0.4 * (high - low)))

    old, new = before.four_plot, item(page, DARK).analysis.four_plot
    assert rs(page, DARK) != old.parameters["rs_ohm_cm2"].value
    assert new.windows["rs"][0] > old.windows["rs"][0]
    assert new.windows["rs"][1] == old.windows["rs"][1]
    assert new.parameters["n_semilog"] != old.parameters["n_semilog"]
    assert "Set by hand" in page.flags.toPlainText()
    compared = item(page, LIGHT).analysis.dark_comparison
    wait_for(lambda: item(page, LIGHT).analysis.dark_comparison is not compared)
    assert same_as_the_command_line(page)


def test_n_rs_and_g_can_be_typed_and_reset(page, window):
    automatic = item(page, LIGHT).entry
    for name, text in (("points", "7"), ("rs value", "0.5"), ("g value", "1")):
        type_in(page.hand.boxes[name, "light"], text)
    plots = item(page, LIGHT).entry["four_plot"]
    found = plots["derivative_points"], rs(page, LIGHT), plots["g_mS_cm2"]["value"]
    assert found == pytest.approx((7, 0.5, 1))
    assert same_as_the_command_line(page)
    type_in(page.hand.boxes["points", "light"], "4")
    assert "must be odd" in window.banner.text
    click(page.hand.reset)
    assert item(page, LIGHT).entry == automatic
    width = page.numbers.minimumSizeHint().width()
    for _ in range(30):
        page.numbers.display([item(page, LIGHT), item(page, DARK)])
    assert page.numbers.minimumSizeHint().width() == width
    assert not Path("data", by_hand.FILE_NAME).exists()


def test_windows_go_to_other_curves_of_the_same_kind_and_come_back_on_opening(page, window):
    write_cell("cell_dark_280K.csv", 0, 280)
    window.open([Path("data")])
    settle(page)
    page.curves.choose(item(page, DARK).key)
    page.tabs.setCurrentWidget(page.four_plots)
    type_in(page.hand.boxes["rs", "dark"], "0.66 to 0.72")
    page.hand.apply_to(list(page.desk.items))
    page.desk.close_all()
    window.open([Path("data")])
    settle(page)
    marked = [each.entry["four_plot"]["user_windows"] for each in page.desk.items.values()]
    page.tabs.setCurrentWidget(page.four_plots)
    assert marked == [["rs"], ["rs"], []]
    assert page.hand.boxes["rs", "dark"].text() == "0.660 to 0.720"


def test_area_temperature_and_unit_can_be_corrected(page):
    before = item(page, LIGHT).analysis.metrics.jsc_mA_cm2
    page.tabs.setCurrentWidget(page.details)
    page.details.scope.setCurrentText("all open curves")
    type_in(page.details.boxes["area_cm2"], "0.5")
    type_in(page.details.boxes["temperature_K"], "310")
    units = page.details.units["current_unit"]
    units.activated.emit(units.findText("mA"))
    settle(page)
    entry = item(page, LIGHT).entry
    assert entry["metrics"]["jsc_mA_cm2"] == pytest.approx(before * 2 / 1000)
    assert (entry["temperature_K"], entry["origins"]["area_cm2"]) == (310, "by hand")
    assert "area 0.5 cm² (by hand)" in page.details.understood.toPlainText()
    assert same_as_the_command_line(page)


@pytest.mark.usefixtures("_no_report")
def test_what_cannot_be_saved_is_said_and_still_exported(page, window, monkeypatch):
    def refuse(_):
        raise PermissionError("read-only")

    monkeypatch.setattr(by_hand, "save", refuse)
    type_in(page.hand.boxes["rs value", "light"], "0.5")
    assert "not saved" in window.banner.text
    page.desk.export(Path("out"))
    settle(page)
    exported = json.loads(Path("out/results.json").read_bytes())["curves"][1]
    assert exported["four_plot"]["rs_ohm_cm2"]["value"] == pytest.approx(0.5)
    assert len(list(Path("out/four_plot").glob("*.csv"))) == 2


@pytest.mark.usefixtures("_no_report")
def test_an_export_leaves_the_users_files_and_names_one_in_its_way(page, window):
    jvlab.analyze_files("data", out="out")
    mine = [Path("out/summary.csv"), Path("out/points/20260304_SEM.png")]
    for path in mine:
        path.write_bytes(b"mine")
    page.desk.export(Path("out"))
    settle(page)
    assert [path.read_bytes() for path in mine] == [b"mine"] * 2
    assert "summary.csv is left as it is" in window.banner.text


def test_a_curves_views_show_the_reports_plots_and_the_best_circuits_n(page):
    for tab, chart in ((Corrected, "current"), (Ideality, "local")):
        page.tabs.setCurrentWidget(page.findChild(tab))
        assert not getattr(page.tabs.currentWidget(), chart).panel.is_empty
    shown = float(page.numbers.cells["n_fit", "dark"].text().split("&")[0].split(">")[-1])
    assert shown == pytest.approx(item(page, DARK).analysis.n.value, rel=0.01)


def test_the_table_copies_with_errors_and_flags(page):
    page.tabs.setCurrentIndex(page.tabs.count() - 1)
    QTest.keySequence(page.table, "Ctrl+C")
    headings, _, light = (t.split("\t") for t in QApplication.clipboard().text().splitlines())
    row, entry = dict(zip(headings, light, strict=True)), item(page, LIGHT).entry
    assert float(row["Voc (V)"].replace(",", ".")) == pytest.approx(entry["metrics"]["voc_V"])
    error = entry["four_plot"]["rs_ohm_cm2"]["stderr"]
    assert float(row["± Rs plots (Ω·cm²)"].replace(",", ".")) == pytest.approx(error)
    assert "irradiance-unknown" in row["Flags"]
    page.table.append(entry | {"temperature_K": 123456789012.0})
    assert page.table.columnWidth(2) > page.table.fontMetrics().horizontalAdvance("123456789012.0")


def test_a_dropped_bad_file_gives_a_message_and_the_others_stay(page, window):
    Path("bad.txt").write_bytes(bytes(range(256)) * 4)
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(Path("bad.txt").resolve())])
    how = (
        Qt.DropAction.CopyAction,
        dropped,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    window.dropEvent(QDropEvent(QPointF(), *how))
    settle(page)
    assert window.banner.text.startswith("bad.txt was not read: ")
    assert (len(page.desk.items), page.curves.count()) == (2, 3)


def test_every_view_copes_with_curves_that_are_no_diode(window):
    tables = {
        "resistor": [(v / 10, v / 1000) for v in range(-5, 9)],
        "three": [(0, -0.01), (0.3, -0.009), (0.6, 0.02)],
        "zeros": [(v / 10, 0) for v in range(9)],
    }
    for name, rows in tables.items():
        np.savetxt(f"{name}.csv", rows, delimiter=",", header="V (V),I (A)", comments="")
    page = window.analyse
    window.open([Path()])
    settle(page)
    assert len(page.desk.items) + len(page.desk.errors) == 3
    page.tabs.setCurrentWidget(page.four_plots)
    for key in page.desk.items:
        page.curves.choose(key)
        assert (
            page.desk.items[key].analysis.flags[0].code.split("-")[0]
            in page.flags.toPlainText().lower()
        )
        for place in range(page.tabs.count()):
            if page.tabs.isTabVisible(place) and page.tabs.widget(place) is not page.series:
                page.tabs.setCurrentIndex(place)
                page.grab()
        page.tabs.setCurrentWidget(page.four_plots)


def test_a_real_temperature_series_is_found_and_drawn(window, data):
    for kelvin in (263, 283, 303):
        shutil.copy(data / f"grapa/TIV/dark/dark_SAMPLE_F_a3_{kelvin}K.txt", ".")
    page = window.analyse
    window.open([Path()])
    page.tabs.setCurrentWidget(page.series)
    wait_for(lambda: page.series.panels.charts)
    assert page.series.choice.currentText() == "Diagnosis of SAMPLE F a3"
    assert "activated by Ea = 1." in page.series.text.toPlainText()
    assert page.series.choice.itemText(1) == "SAMPLE F a3, in the dark, 263 to 303 K"


def test_a_band_maps_to_voltage_even_where_its_plot_folds_back():
    scale = Scale(np.arange(5.0), np.array([np.nan, 8, 2, 4, 1]), falls=True)
    assert (scale.voltage_at(1), scale.voltage_at(8), scale.x_at(3)) == (4, 1, 4)
    assert scale.voltage_at(scale.x_at(1.5)) == 1.5
