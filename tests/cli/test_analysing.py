import csv
import json
from pathlib import Path

import numpy as np
import pytest

from jvlab.report import output_folder
from jvlab.report.output_folder import Written
from tests.curves import measured, one_diode


def write_curve(name="cell.csv", header="V (V),I (A)"):
    curve = measured(one_diode())
    rows = (f"{v},{i}" for v, i in zip(curve.voltage_V, curve.current_A, strict=True))
    Path(name).write_text("\n".join([header, *rows]), encoding="utf-8")
    return name


def test_rtc_france(cli, data):
    result = cli("analyze", data / "rePVest/RTFrance.csv", "--temperature", 306.15, "--json")
    assert result.exit_code == 0
    (curve,) = json.loads(result.stdout)["curves"]
    assert curve["metrics"]["voc_V"] == pytest.approx(0.573, abs=5e-4)
    assert curve["metrics"]["isc_A"] == pytest.approx(0.760, abs=1e-3)
    assert curve["fits"]["one-diode"]["parameters"]["n"]["value"] == pytest.approx(1.48, abs=0.005)
    assert curve["metrics"]["jsc_mA_cm2"] is None


def test_a_bad_file_does_not_stop_the_rest(cli):
    Path("notes.csv").write_text("no numbers here", encoding="utf-8")
    result = cli(
        "analyze", "notes.csv", "gone.csv", write_curve(), "--json", "--out", "out", "--no-report"
    )
    assert result.exit_code == 1
    results = json.loads(result.stdout)
    assert [error["source"] for error in results["errors"]] == ["notes.csv", "gone.csv"]
    assert [curve["name"] for curve in results["curves"]] == ["cell"]
    assert json.loads(Path("out/results.json").read_text("utf-8")) == results


def test_options_give_the_conditions(cli):
    result = cli("analyze", write_curve(), "--area", 2, "--irradiance", 50, "--json")
    (curve,) = json.loads(result.stdout)["curves"]
    assert curve["metrics"]["jsc_mA_cm2"] == pytest.approx(17.5, rel=1e-3)
    assert curve["origins"] == {"area_cm2": "option", "irradiance_mW_cm2": "option"}


@pytest.mark.parametrize(
    "option",
    [
        ("--area", 0),
        ("--temperature", "nan"),
        ("--cells", 0),
        ("--model", "x"),
        ("--current-unit", "V"),
        ("--fix", "n"),
        ("--window", "rs=1:0"),
        ("--bound", "x=1:2"),
        ("--columns", "1"),
        ("--jobs", 0),
        ("--band-gap", -1),
    ],
)
def test_a_bad_option_has_status_2(cli, option):
    result = cli("analyze", write_curve(), "--json", *option)
    assert (result.exit_code, result.stdout) == (2, "")


def test_a_name_stays_text_in_the_summary(cli):
    cli("analyze", write_curve("=1+1 µ[b].csv"), "--out", "out", "--no-report")
    with Path("out/summary.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["name"] == "'=1+1 µ[b]"
    assert float(row["n"]) == pytest.approx(1.5, rel=1e-3)


def test_earlier_results_are_replaced_but_other_files_are_not(cli):
    write_curve()
    assert [cli("analyze", ".", "--out", ".", "--no-report").exit_code for _ in range(2)] == [0, 0]
    Path("mine").mkdir()
    Path("mine/summary.csv").write_text("mine", encoding="utf-8")
    assert cli("analyze", "cell.csv", "--out", "mine").exit_code == 2
    assert Path("mine/summary.csv").read_text("utf-8") == "mine"


def test_the_methods_settings_reach_the_analysis(cli):
    settings = (
        "--model",
        "two-diode",
        "--fix",
        "n1=1.5",
        "--bound",
        "n2=2:",
        "--window",
        "g=-0.1:0.1",
    )
    result = cli("analyze", write_curve(), "--json", "--arrays", "--region", "0.5:0.6", *settings)
    (curve,) = json.loads(result.stdout)["curves"]
    assert list(curve["fits"]) == ["two-diode"]
    assert curve["fits"]["two-diode"]["parameters"]["n1"]["value"] == pytest.approx(1.5)
    assert curve["four_plot"]["windows_V"]["g"] == pytest.approx([-0.1, 0.1], abs=0.006)
    assert curve["ideality"]["regions"][0]["window_V"] == pytest.approx([0.5, 0.6], abs=0.006)
    assert len(curve["four_plot"]["arrays"]["dvdj"]["values"]) == 201


def test_a_row_of_the_conditions_table_that_matches_no_file_is_an_error(cli):
    Path("table.csv").write_text("file,area_cm2\ncell.csv,2\ncel.csv,3", "utf-8")
    write_curve()
    result = cli("analyze", ".", "--conditions", "table.csv")
    assert (result.exit_code, "Jsc 17.4" in result.stdout) == (1, True)
    assert "'cel.csv' matches none" in result.stderr


def test_export(cli):
    cli("analyze", write_curve(), "--out", "out", "--no-report")
    assert cli("export", "out", "--format", "csv").exit_code == 0
    assert len(Path("out/export.csv").read_text("utf-8").splitlines()) == 202
    assert cli("export", "out", "--format", "pdf").exit_code == 2
    assert cli("export", "nowhere", "--format", "csv").exit_code == 1


def test_a_scattered_table_with_the_users_choice_and_calibration(cli):
    kelvin = np.array([210, 228, 251, 270, 288, 301, 325, 340])
    jsc = np.array([28, 1.4, 12, 3.5, 35, 0.7, 7, 20])
    voc = 1.1 - 1.5 * 8.617333e-5 * kelvin * np.log(1e8 / jsc)
    heading = "Temperature (K),Jsc (mA/cm2),Voc (V)"
    np.savetxt("pairs.csv", np.c_[kelvin, jsc, voc], delimiter=",", header=heading, comments="")
    Path("notes.txt").write_text("no curve", "utf-8")
    choice = [
        "--exclude",
        "notes*",
        "--temperature-range",
        ":330",
        "--temperature-uncertainty",
        "4",
    ]
    assert "1 curve outside 0 to 330 K" in cli("analyze", ".", *choice).stdout
    found = json.loads(cli("analyze", ".", *choice, "--json").stdout)
    (diagnosis,) = found["diagnoses"]
    assert diagnosis["ea_eV"]["value"] == pytest.approx(1.1, abs=0.005)
    assert diagnosis["ideality"]["value"] == pytest.approx(1.5, abs=0.01)
    assert (len(diagnosis["places"]), diagnosis["calibration"]["temperature_K"]) == (7, 4)
    assert found["selection"]["exclude"] == ["notes*"]


def test_the_choice_of_figures_reaches_the_writer(cli, monkeypatch):
    chosen = []
    monkeypatch.setattr(output_folder, "write_all", lambda *a: chosen.append(a[-1]) or Written([]))
    assert cli("analyze", write_curve(), "--out", "out", "--figures", "some").exit_code == 2
    assert cli("analyze", "cell.csv", "--out", "out", "--figures", "series").exit_code == 0
    assert chosen == ["series"]
