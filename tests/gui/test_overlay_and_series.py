import json
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QFontMetrics, QTextDocument, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from typer.testing import CliRunner

from jvlab.cli import app
from jvlab.gui.widgets.described import Panels
from jvlab.gui.widgets.eliding import elided
from jvlab.report.figures import description as d
from jvlab.workflows import by_hand
from tests import curves
from tests.gui.acts import click, type_in, wait_for

LEFT, HOSTILE = Qt.MouseButton.LeftButton, "</script><b>x"


def write(name, iph, kelvin=300):
    """A cell whose saturation current is activated by 1.2 eV."""
    i0 = 1e-9 * np.exp(-1.2 / (1.5 * 8.617e-5) * (1 / kelvin - 1 / 300))
    circuit = curves.one_diode(iph, i0=i0, n=1.5, temperature_K=kelvin)
    voltage = np.linspace(-0.1, circuit.voltage_at(0.05), 41)
    points = np.c_[voltage, curves.noisy(curves.currents(circuit, voltage))]
    header = "Area (cm2): 1\nIrradiance (mW/cm2): 100\nVoltage (V),Current (A)"
    Path("data").mkdir(exist_ok=True)
    np.savetxt(f"data/{name}.csv", points, delimiter=",", header=header, comments="")


def opened(window):
    window.open([Path("data")])
    wait_for(lambda: not window.analyse.desk.worker.is_busy)
    QApplication.processEvents()
    return window.analyse


def click_row(page, place, modifier=Qt.KeyboardModifier.NoModifier, x=100):
    middle = page.curves.visualItemRect(page.curves.item(place)).center().y()
    QTest.mouseClick(page.curves.viewport(), LEFT, modifier, QPoint(x, middle))


def at(chart, x, y):
    return chart.plot.mapFromScene(chart.view.mapViewToScene(QPointF(x, y)))


def zooms(chart):
    before, middle = np.ptp(chart.view.viewRange()[0]), QPointF(chart.plot.rect().center())
    how = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    on_screen = chart.plot.viewport().mapToGlobal(middle)
    wheel = QWheelEvent(middle, on_screen, QPoint(), QPoint(0, 240), *how, False)
    QApplication.sendEvent(chart.plot.viewport(), wheel)
    return np.ptp(chart.view.viewRange()[0]) < 0.8 * before


def as_read(rich_text):
    document = QTextDocument()
    document.setHtml(rich_text)
    return document.toPlainText()


def test_a_batch_is_overlaid_sorted_and_ranked_and_a_corrected_name_stays_text(window):
    for number, iph in ((2, 0.030), (9, 0.008), (10, 0.035)):
        write(f"perovskite_batch_of_december_cell{number}_300K", iph)
    page = opened(window)
    assert page.tabs.currentWidget() is page.overlay
    assert len(page.overlay.shown) == 3
    assert not any("december" in page.curves.item(n).text() for n in range(3))
    assert "cell10" in page.curves.item(0).text()
    assert [chart.panel.y.log for chart in (page.overlay.linear, page.overlay.semilog)] == [0, 1]
    assert zooms(page.overlay.semilog)
    click_row(page, 0)
    click_row(page, 2, Qt.KeyboardModifier.ControlModifier)
    wait_for(lambda: len(page.overlay.linear.panel.traces) == 2)
    assert "cell9" in page.overlay.legend.toPlainText()
    assert "cell2" not in page.overlay.legend.toPlainText()

    click_row(page, 0)
    page.tabs.setCurrentWidget(page.details)
    type_in(page.details.boxes["sample"], HOSTILE)
    wait_for(lambda: not page.desk.worker.is_busy)
    assert HOSTILE in page.flags.toPlainText()
    assert HOSTILE in as_read(page.curves.item(0).toolTip())
    page.tabs.setCurrentWidget(page.overlay)
    assert HOSTILE in page.overlay.legend.toPlainText()
    chart = page.overlay.linear
    assert HOSTILE in chart.tip_at(at(chart, 0.1, -35))

    page.tabs.setCurrentIndex(page.tabs.count() - 1)
    header, model = page.table.horizontalHeader(), page.table.model()
    headings = [model.headerData(n, header.orientation()) for n in range(model.columnCount())]
    column = headings.index("Jsc\n(mA/cm²)")
    page.table.selectRow(0)
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionPosition(column) + 20, 8))
    assert [round(float(model.index(n, column).data())) for n in range(3)] == [8, 30, 35]
    assert [index.row() for index in page.table.selectionModel().selectedRows()] == [2]
    assert HOSTILE in as_read(model.index(2, 0).data(Qt.ItemDataRole.ToolTipRole))

    page.tabs.setCurrentWidget(page.series)
    wait_for(lambda: page.series.is_up_to_date)
    assert page.series.view.finding.sentences == ["Working cells: 3 of 3."]
    (ranking,) = (chart.panel for chart in page.series.panels.charts if chart.panel.bars)
    assert ranking.y.categories[0].startswith(HOSTILE)
    assert page.series.choice.itemText(1) == "Cells by sample"


def command_line(*options):
    words = ["analyze", "data", "--json", *options]
    return json.loads(CliRunner().invoke(app, words).stdout)


def test_the_diagnosis_follows_a_tick_and_a_drag_and_the_command_line_gives_the_same(window):
    for kelvin in (220, 240, 260, 280, 300):
        write(f"cell_{kelvin}K", 0.035, kelvin)
    page = opened(window)
    series, stamps = page.series, list(page.desk.items.values())

    def diagnosis():
        wait_for(lambda: series.is_up_to_date)
        return series.view

    page.tabs.setCurrentWidget(series)
    of_all = diagnosis()
    assert zooms(series.panels.charts[0])
    click_row(page, 3, x=12)
    assert diagnosis().places == {0, 1, 2, 4}

    chart = series.range.chart
    edge, mouse = series.range.window_K.band.getRegion()[0], chart.plot.viewport()
    for kelvin in (edge + 0.1, edge):
        QTest.qWait(20)  # pyqtgraph drops moves that come faster
        QTest.mouseMove(mouse, at(chart, kelvin, 0))
    QTest.mousePress(mouse, LEFT, pos=at(chart, edge, 0))
    for kelvin in (225, 230):
        QTest.qWait(20)
        QTest.mouseMove(mouse, at(chart, kelvin, 0))
    QTest.mouseRelease(mouse, LEFT, pos=at(chart, 230, 0))
    assert diagnosis().places == {1, 2, 4}
    assert diagnosis().finding.sentences != of_all.finding.sentences
    assert list(page.desk.items.values()) == stamps  # no curve was analysed again

    results = command_line()
    assert results["diagnoses"][0]["findings"] == diagnosis().finding.sentences
    left_out = [(e["name"], e["reason"], e["by_hand"]) for e in results["selection"]["left_out"]]
    assert left_out == [
        ("cell_220K", "outside-temperature-range", True),
        ("cell_280K", "excluded", True),
    ]

    type_in(series.range.box, "290 to 300")
    assert "make no series" in diagnosis().finding.sentences[0]
    type_in(series.range.box, "290")
    assert "is no range" in window.banner.text
    click(series.range.reset)
    assert diagnosis().finding == of_all.finding
    assert not Path("data", by_hand.FILE_NAME).exists()


def test_every_part_of_a_description_is_drawn_with_its_texts_as_text(qtbot):
    x = np.array([0.0, 1.0])
    marked = d.Trace(x, -x - 1, HOSTILE, marker="diamond", errors=x, labels=("a", "b"))
    points = d.Panel(HOSTILE, d.Axis(HOSTILE), d.Axis("y", log=True, switchable=True), (marked,))
    rows = d.Axis("", categories=("first", HOSTILE))
    bars = d.Panel("", d.Axis("x"), rows, bars=(d.Bar(0, 0, 2, "2"), d.Bar(1, 0, 1, "1")))
    panels = Panels()
    qtbot.addWidget(panels)
    panels.resize(800, 300)
    panels.show()
    panels.present([points, bars])
    panels.grab()
    first, second = panels.charts
    assert first.tip_at(at(first, 1, np.log10(2))).split("\n")[:2] == [HOSTILE, "b"]
    assert HOSTILE in first.plot.getAxis("bottom").label.toPlainText()
    assert second.tip_at(at(second, 0.5, -1)) == f"{HOSTILE} 1"
    assert at(second, 0, 0).y() < at(second, 0, -1).y()
    click(first.log_box)
    assert first.view.viewRange()[1][0] < -2


def test_a_long_name_loses_the_words_that_others_share(qapp):
    names = [f"PERS.jv 958{c}_substrate1_20250519_{way}" for c in "abc" for way in ("for", "rev")]
    metrics = QFontMetrics(qapp.font())
    shown = elided([*names, "other"], metrics, metrics.horizontalAdvance("x" * 16))
    assert shown[2:] == ["…958b…for", "…958b…rev", "…958c…for", "…958c…rev", "other"]
    assert len(set(elided(names, metrics, 1))) == len(names)
    assert elided([f"S1 pixel {p}, 300 K" for p in "AB"], metrics, 1)[0] == "…pixel A…"
