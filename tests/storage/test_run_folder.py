import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pymeasure.experiment import Results

import jvlab
from tests.curves import codes
from tests.rigs import BOTH_SMUS, Trial, procedure_file

FORMAT_1 = Path(__file__).parent.parent / "fixtures" / "format-1"
DARK, LIT = "0001_280K_dark.csv", "0002_280K_50mWcm2.csv"


@pytest.fixture
def run():
    return Path(shutil.copytree(FORMAT_1, "run"))


def test_a_run_of_format_1_opens_whole():
    dark, lit, cut = jvlab.read(FORMAT_1)
    assert [len(curve) for curve in (dark, lit, cut)] == [39, 40, 5]
    assert [codes(curve) for curve in (dark, lit, cut)] == [set(), set(), {"incomplete-sweep"}]
    assert (lit.area_cm2, lit.cells, lit.simulated) == (0.5, 1, True)
    assert lit.temperature_K == pytest.approx(280, abs=0.01)
    assert lit.irradiance_mW_cm2 == pytest.approx(50, rel=0.003)
    assert jvlab.analyze(lit).metrics.voc_V == pytest.approx(0.635, abs=0.001)
    assert Results.load(str(FORMAT_1 / "sweeps" / LIT)).procedure.irradiance_mW_cm2 == 50


def test_a_resumed_run_with_a_pair_and_holds_opens_whole():
    curves = jvlab.analyze_files(FORMAT_1.with_name("format-1-resumed"))["curves"]
    assert [curve["points"] for curve in curves] == [13, 29, 29, 31, 4, 31, 31]
    lost, forward, _, mpp, cut, voc, jsc = curves
    assert [flag["code"] for flag in lost["flags"]][:2] == ["rejected", "contact-lost"]
    assert (lost["metrics"]["voc_V"], cut["flags"][0]["code"]) == (None, "incomplete-sweep")
    assert forward["hysteresis_index"] == pytest.approx(0.05, abs=0.002)
    steady = mpp["metrics"]["efficiency"], voc["metrics"]["voc_V"], jsc["metrics"]["jsc_mA_cm2"]
    assert steady == pytest.approx((0.1855, 1.0625, 22.0), rel=0.002)


def test_a_jsc_voc_run_opens_whole():
    (curve,) = jvlab.read(FORMAT_1.with_name("format-1-jsc-voc"))
    assert curve.current_A == pytest.approx([0.00034, 0.00085, 0.0034, 0.017], rel=0.005)
    assert (curve.kind, curve.voltage_V[-1]) == ("jsc-voc", pytest.approx(0.640, abs=0.001))


def test_every_kind_of_measurement_is_drawn():
    runs = [FORMAT_1.with_name(f"format-1-{name}") for name in ("resumed", "jsc-voc")]
    jvlab.analyze_files(*runs, out="out")
    page = Path("out/report.html").read_text("utf-8")
    assert len(list(Path("out/figures").glob("0*.png"))) == 8
    assert "sweeps cut: 1, sweeps rejected: 1, resumes: 1" in page


@pytest.mark.parametrize("rig", BOTH_SMUS)
def test_a_sweep_opens_in_pymeasure_and_pandas_at_full_precision(rig):
    sample = {"sample.name": "cell#3, µ\n=1", "sample.area_cm2": 0.123456789}
    (path,) = Path(jvlab.run(procedure_file(sample), rig, "out", report=False)).glob("sweeps/*.csv")
    (curve,) = jvlab.read(path)
    results = Results.load(str(path))
    assert results.procedure.area_cm2 == curve.area_cm2 == 0.123456789
    assert len(results.data) == len(curve)
    table = pd.read_csv(path, comment="#")
    assert list(table["Current (A)"]) == pytest.approx(curve.current_A, rel=1e-12)
    assert table["Time (s)"].is_monotonic_increasing
    assert table["Measured voltage (V)"].isna().all() == (rig == "sim-238")


def test_a_sweep_that_the_journal_does_not_hold_is_not_whole(run):
    journal = run / "journal.jsonl"
    text = journal.read_text("utf-8")
    journal.write_text(text[: text.rindex("sweep-finished") + 60], "utf-8")
    assert (
        codes(jvlab.read(run)[1])
        == codes(jvlab.read(run / "sweeps" / LIT)[0])
        == {"incomplete-sweep"}
    )


def test_a_sweep_cut_at_any_byte_never_passes_for_whole_or_gives_a_torn_number():
    data = (FORMAT_1 / "sweeps" / LIT).read_bytes()
    (whole,) = jvlab.read(shutil.copy(FORMAT_1 / "sweeps" / LIT, "whole.csv"))
    assert codes(whole) == set()
    for length in range(data.index(b"Status\n") + 7, len(data), 7):
        Path("cut.csv").write_bytes(data[:length])
        (curve,) = jvlab.read("cut.csv")
        assert codes(curve) == {"incomplete-sweep"}
        assert list(curve.current_A) == list(whole.current_A[: len(curve)])


def test_an_edited_sweep_is_flagged(run):
    path = run / "sweeps" / LIT
    path.write_bytes(path.read_bytes().replace(b"Area: 0.5", b"Area: 0.4"))
    assert codes(jvlab.read(run)[1]) == {"file-changed"}


def test_a_lost_sweep_is_named(run):
    (run / "sweeps" / DARK).unlink()
    with pytest.raises(jvlab.ReadError, match=DARK):
        jvlab.read(run)


def test_a_later_format_is_refused(run):
    (run / "run.json").write_text(json.dumps({"format": 99}), "utf-8")
    with pytest.raises(jvlab.ReadError, match="newer jvlab"):
        jvlab.read(run)


def test_the_manifest_the_journal_and_a_sweep_are_forced_onto_the_disk_whole(monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    trial = Trial.of(rig={"light": None, "temperature": None})
    trial.run()
    sizes = {status.st_ino: status.st_size for status in synced}
    for name in ("run.json", "journal.jsonl", "sweeps/0001.csv"):
        status = (trial.folder / name).stat()
        assert sizes.get(status.st_ino) == status.st_size, name


@pytest.mark.parametrize(
    ("changes", "version"),
    [({}, 1), ({"pixels": ["A"]}, 2), ({"ageing": {"interval_s": 600, "duration_s": 600}}, 2)],
)
def test_only_a_run_that_a_reader_of_format_1_would_mix_up_has_format_2(changes, version):
    trial = Trial.of(changes)
    trial.campaign.controls.stop()
    trial.run()
    assert json.loads((trial.folder / "run.json").read_text("utf-8"))["format"] == version
