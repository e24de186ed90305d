"""No curve and no name, however odd, costs the report or steers the terminal."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

import jvlab
from jvlab.cli import app
from jvlab.report import findings
from jvlab.workflows.exporting import export
from tests.curves import measured, one_diode
from tests.report.quick_figures import draw_quickly

CONTROL = re.compile("[\x00\x07\x1b\x9b\u202e\uffff]")


def write_cell(name, iph=0.035, factor=1.0):
    curve = measured(one_diode(iph), np.arange(-0.1, 0.72, 0.02))
    points = np.c_[curve.voltage_V, curve.current_A * factor]
    np.savetxt(name, points, delimiter=",", header="Voltage (V),Current (A)", comments="")
    return name


@pytest.fixture
def _no_figures(monkeypatch):
    draw_quickly(monkeypatch)
    monkeypatch.setattr("jvlab.report.figures.drawing.files._draw", lambda _: {})


@pytest.mark.usefixtures("_no_figures")
def test_a_current_at_the_edge_of_floats_is_reported():
    jvlab.analyze_files(write_cell("tiny.csv", factor=1e-300), out="out")
    page = Path("out/report.html").read_text("utf-8")
    assert re.search(r"\)e-3\d\d", page)
    assert "could not be shown" not in page
    assert findings.with_error({"value": 2e-320, "stderr": 1e-320}) == "(2.0 ± 1.0)e-320"


@pytest.mark.usefixtures("_no_figures")
@pytest.mark.parametrize(
    "broken", ["jvlab.report.findings.with_error", "jvlab.analysis.series.survey.analyse_intensity"]
)
def test_a_part_that_fails_costs_only_itself(monkeypatch, broken):
    def fail(*_, **__):
        raise OverflowError("too odd")

    monkeypatch.setattr(broken, fail)
    files = [write_cell(f"a_{suns}sun.csv", 0.035 * suns) for suns in (0.1, 0.5, 1)]
    jvlab.analyze_files(*files, out="out")
    page = Path("out/report.html").read_text("utf-8")
    assert ("too odd" in page, page.count('<details id="sweep'), page[-7:]) == (True, 3, "</html>")
    assert Path("out/summary.pdf").exists()


def test_control_characters_reach_no_terminal_and_no_document(monkeypatch):
    draw_quickly(monkeypatch)

    def cli(*words):
        return CliRunner().invoke(app, words, catch_exceptions=False, color=True).output

    Path("table.csv").write_text("file,sample\n*,a\x1b[2J\x9b\u202e\uffffz\n", "utf-8")
    files = [write_cell(f"\u202e_{suns}sun.csv", 0.035 * suns) for suns in (0.1, 0.5, 1)]
    said = cli("analyze", *files, "gone\x9b.csv", "--conditions", "table.csv", "--out", "out")
    Path("bad.toml").write_text(r'"a\u0000\u001b" = 1', "utf-8")
    said += cli("check", "bad.toml", "--rig", "sim-2400")
    assert "Diagnosis of" in said
    figures = list(Path("out/figures").glob("*.svg"))
    assert len(figures) == 5
    figures += Path("out/paper_figures").glob("*.svg")
    texts = ["".join(ElementTree.parse(path).getroot().itertext()) for path in figures]
    workbook = openpyxl.load_workbook(export(Path("out"), "xlsx")[0])
    texts += [cell for row in workbook["summary"].values for cell in row if isinstance(cell, str)]
    texts += [said, Path("out/report.html").read_text("utf-8")]
    assert CONTROL.findall("".join(texts)) == []
