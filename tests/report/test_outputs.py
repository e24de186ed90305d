import csv
import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

import jvlab
from jvlab.report.findings import with_error
from jvlab.workflows.exporting import export
from tests.curves import measured, one_diode
from tests.report.quick_figures import draw_quickly
from tests.rigs import light, procedure_file, temperatures

AWKWARD_NAME = "=1+1 <script>µ$x$"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("report"))
        draw_quickly(patch)
        sample = {
            "sample.name": AWKWARD_NAME,
            "sample.notes": "<img src=x>",
            "sample.band_gap_eV": 1.4,
        }
        procedure = procedure_file(sample | temperatures(300, 250, 200) | light(0, 100))
        return jvlab.run(procedure, "sim-2400", "run").folder.resolve()


@pytest.fixture
def run(finished):
    return Path(shutil.copytree(finished, "run"))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_escapes_what_users_wrote(finished):
    page = Page(finished / "report.html")
    assert not any("src" in attributes for _, attributes in page.tags)
    assert all(attributes.get("href", "#").startswith("#") for _, attributes in page.tags)
    assert sum(tag == "script" and not attributes for tag, attributes in page.tags) == 3
    assert AWKWARD_NAME in page.text
    assert "<img src=x>" in page.text
    parts = {attributes.get("id") for _, attributes in page.tags}
    assert parts >= {"findings", "diagnoses", "series", "sweep-6", "provenance"}


def test_the_findings_give_the_answer(finished):
    text = Page(finished / "report.html").text
    assert re.search(r"interface recombination, with E00 = 2[45]\.\d+ ± ", text)
    assert re.search(r"Ea = 1\.1[45]\d+ ± ", text)
    assert "points to recombination at an interface" in text
    assert "These curves are simulated" in text


def test_the_figures_and_the_summary_are_saved(finished):
    stems = {path.stem for path in (finished / "figures").iterdir()}
    assert len(stems) == 9
    for stem in stems:
        assert np.asarray(Image.open(finished / "figures" / f"{stem}.png").convert("L")).std() > 10
        assert "(V)</text>" in (finished / "figures" / f"{stem}.svg").read_text("utf-8")
    assert {path.stem for path in (finished / "paper_figures").iterdir()} == {
        *("jv_curve", "temperature_family", "dark_family", "voc_temperature"),
        *("activation_energy", "ideality", "losses"),
    }
    assert (finished / "summary.pdf").read_bytes().startswith(b"%PDF")


def test_every_kind_of_curve_and_series_can_be_drawn(monkeypatch, caplog):
    draw_quickly(monkeypatch)
    Path("in").mkdir()
    cells = {
        "a_0.1sun": 0.0035,
        "a_0.5sun": 0.0175,
        "a_1sun_2026-01-01": 0.035,
        "a_1sun_2026-02-01": 0.033,
        "b": 0.03,
    }
    for name, iph in cells.items():
        curve = measured(one_diode(iph), np.arange(-0.2, 0.8, 0.02))
        np.savetxt(f"in/{name}.txt", np.c_[curve.voltage_V, curve.current_A])
    Path("in/resistor.csv").write_text("V (V),I (A)\n0,0\n1,1\n2,2\n3,3", "utf-8")
    Path("in/open.csv").write_text("V (V),I (A)\n0,0\n1,0\n1.5,nan\n2,0", "utf-8")
    curves = jvlab.analyze_files("in", out="out")["curves"]
    page = Page("out/report.html")
    assert "could not be drawn" not in page.text + caplog.text
    assert "could not be shown" not in page.text
    ids = [attributes.get("id", "") for _, attributes in page.tags]
    assert sum(name.startswith("sweep-") for name in ids) == len(curves) == 6


def test_the_table_of_computed_columns(finished):
    table = pd.read_csv(next((finished / "four_plot").glob("0002_*")))
    last = table.dropna().iloc[-1]
    assert last["dvdj (ohm cm2)"] == pytest.approx(last["dvdj_line (ohm cm2)"], rel=0.01)
    assert last["junction_voltage (V)"] == pytest.approx(
        last["voltage (V)"] - 0.8e-3 * last["current (mA/cm2)"], abs=1e-3
    )


def test_tidy_csv_holds_every_point_exactly(run):
    path, faults = export(run, "csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert [float(row["current_A"]) for row in table] == [
        i for c in jvlab.read(run) for i in c.current_A
    ]
    assert ({row["sample"] for row in table}, faults) == ({f"'{AWKWARD_NAME}"}, [])
    with pytest.raises(jvlab.ConfigError, match="nothing is overwritten"):
        export(run, "csv")


def test_an_analysed_folder_exports_after_its_sources_are_gone(run):
    jvlab.analyze_files(run, out="analysed", report=False)
    shutil.rmtree(run)
    # The name that earlier versions gave it.
    Path("analysed/points/0001_300K_dark.csv").rename("analysed/points/0001_0001_300K_dark.csv")
    workbook = openpyxl.load_workbook(export(Path("analysed"), "xlsx")[0])
    assert workbook.sheetnames[:3] == ["summary", "points", "1 0001_300K_dark"]
    headings = [cell.value for cell in workbook["summary"][1]]
    sample, voc = (workbook["summary"][3][headings.index(name)] for name in ("sample", "voc_V"))
    assert (sample.value, sample.data_type) == (AWKWARD_NAME, "s")
    assert voc.value == pytest.approx(0.638, abs=0.001)


def test_nexus(run):
    curves = jvlab.read(run)
    with h5py.File(export(run, "nexus", Path("data/run.nxs"))[0]) as root:
        assert list(root["curve_0002/data/current"]) == list(curves[1].current_A)
        assert root["curve_0002/data/current"].attrs["units"] == "A"
        entry = root["temperature_series_1"]
        assert entry["definition"].asstr()[()] == "NXiv_temp"
        kelvin, voltage, current = (
            entry["data"][name][()] for name in ("temperature", "voltage", "current")
        )
        assert (list(kelvin.round()), current.shape) == ([200, 250, 300], (3, len(voltage)))
        warm = curves[0].current_A[~curves[0].compliance]
        assert list(current[2, : len(warm)]) == list(warm)
        assert np.isnan(current[2, -1])
        sensors = entry["instrument/environment"]
        assert {
            len(sensors[f"{name}/value"])
            for name in ("voltage_controller", "temperature_controller", "current_sensor")
        } == {np.isfinite(current).sum()}


def test_analysing_again_leaves_no_stale_file_and_spares_the_users_own(run):
    jvlab.analyze_files(run, out="out", report=False)
    Path("out/four_plot/mine.csv").write_text("mine", "utf-8")
    jvlab.analyze_files(run / "sweeps" / "0002_300K_100mWcm2.csv", out="out", report=False)
    assert sorted(path.name for path in Path("out/four_plot").iterdir()) == [
        "0001_0002_300K_100mWcm2.csv",
        "mine.csv",
    ]
    assert len(json.loads(Path("out/results.json").read_text("utf-8"))["curves"]) == 1


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1.1497, 0.0123, "1.150 ± 0.012"),
        (631.2, 64, "631 ± 64"),
        (1.5e-9, 4e-11, "(1.50 ± 0.04)e-9"),
        (2, None, "2"),
        (None, None, "unknown"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, stderr, text):
    assert with_error({"value": value, "stderr": stderr}) == text
