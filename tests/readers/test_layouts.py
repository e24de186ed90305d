"""One curve, written in many ways."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import jvlab
from jvlab.readers import sheets
from tests.curves import codes
from tests.readers.files import BODY, CLEAN, COUNT, DARK, DIM, LIT, V, assert_curves, read, rows

SAME_CURVE = {
    "U for the voltage": "U (V),I (A)\n" + BODY,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": "Voltage (V)   Current (A)\n" + rows(V, LIT, form="{:14.6e}", separator=" "),
    "spaces and decimal commas": "U/V I/A\n" + rows(V, LIT, separator=" ").replace(".", ","),
    "quoted decimal commas": '"V (V)","I (A)"\n' + rows(V, LIT, form='"{:.7g}"').replace(".", ","),
    "thousands": "V (V);I (µA)\n" + rows(V, LIT * 1e6, form="{:,.6f}", separator=";"),
    "Fortran": "V (V),I (A)\n" + rows(V, LIT, form="{:.6E}").replace("E", "D"),
    "minus signs": "V (V),I (A)\n" + BODY.replace("-", "−"),
    "negatives in brackets": "V (V),I (A)\n"
    + rows(V, [f"({-i:.9f})" if i < 0 else i for i in LIT]),
    "trailing minus": "V (V),I (A)\n" + rows(V, [f"{-i:.9f}-" if i < 0 else i for i in LIT]),
    "full-width characters": "V\uff08V\uff09,I\uff08A\uff09\n" + BODY.replace("-", "\uff0d"),
    "units in the cells": rows([f"{v * 1000:g} mV" for v in V], [f"{i * 1000:.7g}mA" for i in LIT]),
    "upper case": "VOLTAGE (MV),CURRENT (MA)\n" + rows(V * 1000, LIT * 1000),
    "titles, blanks and a footer": 'My "best cell\n,,\n\n'
    + CLEAN.replace("\n", "\n\n")
    + "Voc,0.67\nEnd",
    "commented headings": "# made by hand\n# V (V)\tI (A)\n" + rows(V, LIT, separator="\t"),
    "a comment among the points": CLEAN.replace("\n0.3,", "\n# range changed\n0.3,"),
    "a rule under the headings": "V (V),I (A)\n-----,-----\n" + BODY,
    "a row of units": "Bias,Current\nmV,mA\n" + rows(V * 1000, LIT * 1000),
    "current first": "Strom in mA;Spannung in V\n" + rows(LIT * 1000, V, separator=";"),
    "EC-Lab": "time/s\tEwe/V\t<I>/mA\n" + rows(COUNT / 10, V, LIT * 1000, separator="\t"),
    "snake case": "index,current_uA,voltage_mV,power_W\n"
    + rows(COUNT, LIT * 1e6, V * 1000, V * LIT),
    "set and measured": "Vset (V),Vmeas (V),Imeas (A)\n" + rows(V + 0.01, V, LIT),
    "a reference cell": "V (V),I (A),I ref (A),|I| (A)\n" + rows(V, LIT, LIT * 0 + 0.1, abs(LIT)),
    "time stamps": "Time,V (V),I (A)\n"
    + rows([f"2026-01-05 12:00:{k:02d}" for k in COUNT], V, LIT),
    "remarks first": "Remark,V (V),I (A)\n"
    + rows(["lamp on", "steady", "noisy", *[""] * (len(V) - 3)], V, LIT),
    "empty columns": ",,V (V),I (A),\n" + rows([""] * len(V), [""] * len(V), V, LIT, [""] * len(V)),
    "along rows": "V (V)," + ",".join(map(str, V)) + "\nI (A)," + ",".join(map(str, LIT)),
    "PyMeasure": (
        "#Procedure: <lab.IV>\n#Parameters:\n#\tDelay: 20 ms\n#Data:\nCurrent (A),Voltage (V)\n"
    )
    + rows(LIT, V),
}


@pytest.mark.parametrize("layout", SAME_CURVE)
def test_the_same_curve(layout):
    curves = read(SAME_CURVE[layout])
    assert_curves(curves, (V, LIT))
    assert curves[0].flags == ()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "gbk"],
)
def test_encodings(encoding):
    text = "Area (cm2),2\nTemperature (°C),25\nV (V),J (mA/cm²)\n" + rows(V, LIT * 500)
    (curve,) = read(text.replace("²", "2") if encoding == "gbk" else text, "no extension", encoding)
    assert (curve.area_cm2, curve.temperature_K) == (2, 298.15)
    assert curve.current_density_mA_cm2 == pytest.approx(LIT * 500, rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("mA/cm^2", 1e3), ("A/cm²", 1), ("A m-2", 1e4), ("mA cm⁻²", 1e3), ("µA/cm2", 1e6)],
)
def test_densities(unit, factor):
    (curve,) = read(f"U [V],J [{unit}]\n" + rows(V, LIT * factor))
    assert curve.current_density_mA_cm2 == pytest.approx(LIT * 1000, rel=1e-5)


SHORT = np.where(COUNT < 30, DIM, np.nan)
SEVERAL = {
    "a shared voltage": ("V (V),a (A),b (A)\n" + rows(V, LIT, DIM), [(V, LIT), (V, DIM)]),
    "pairs of ragged length": (
        "a,,b,\nV (V),I (A),V (V),I (A)\n" + rows(V, LIT, V + 0 * SHORT, SHORT).replace("nan", ""),
        [(V, LIT), (V[:30], DIM[:30])],
    ),
    "stacked": ("a\n" + CLEAN + "\nb\nV (V),I (A)\n" + rows(V, DIM), [(V, LIT), (V, DIM)]),
    "stacked under one heading": (CLEAN + "\n" + rows(V, DIM), [(V, LIT), (V, DIM)]),
    "there and back": (CLEAN + rows(V[::-1], DIM[::-1]), [(V, LIT), (V[::-1], DIM[::-1])]),
    "a column of names": (
        "cell,V (V),I (A)\n" + rows(["a"] * len(V), V, LIT) + rows(["b"] * len(V), V, DIM),
        [(V, LIT), (V, DIM)],
    ),
    "several readings at each voltage": (
        "V (V),I (A)\n" + rows(V.repeat(3), LIT.repeat(3)),
        [(V.repeat(3), LIT.repeat(3))],
    ),
    "no order": (
        "V (V),I (A)\n" + rows(V[COUNT * 17 % 41], LIT[COUNT * 17 % 41]),
        [(V[COUNT * 17 % 41], LIT[COUNT * 17 % 41])],
    ),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_several_curves(layout):
    text, expected = SEVERAL[layout]
    curves = read(text)
    assert_curves(curves, *expected)
    assert len({curve.name for curve in curves}) == len(curves)


def test_a_workbook_with_several_sheets():
    workbook = Workbook()
    workbook.active.append(["Area (mm2)", 16])
    for title, current in (("1 sun", LIT), ("dark", DARK)):
        sheet = workbook.create_sheet(title)
        for row in [("V (V)", "I (A)"), *zip(V, current, strict=True)]:
            sheet.append(row)
    workbook.save("book.xlsx")
    curves = jvlab.read("book.xlsx")
    assert_curves(curves, (V, LIT), (V, DARK))
    assert [(c.name, c.area_cm2, c.irradiance_mW_cm2) for c in curves] == [
        ("book 1 sun", 0.16, 100),
        ("book dark", 0.16, 0),
    ]


def test_a_current_beside_its_density_is_one_curve_and_gives_the_area():
    (curve,) = read("V (V),J (mA/cm2),I (A)\n" + rows(V, LIT * 4000, LIT))
    assert (curve.area_cm2, curve.origins) == (0.25, {"area_cm2": "column"})


@pytest.mark.parametrize(
    ("text", "name", "conditions", "origin"),
    [
        (
            "# T = 250 K, area = 0.5 cm2, intensity = 500 W/m2\n",
            "a_123K.csv",
            (0.5, 250, 50),
            "header",
        ),
        (
            "Fläche [mm²]:;50\nTemperatur [°C]:;-23,15\nSuns:;0,5\n",
            "a.csv",
            (0.5, 250, 50),
            "header",
        ),
        ("", "a_250K_0.5 sun_0p5cm2", (0.5, 250, 50), "file name"),
        ("", "250K_50mWcm2_0.5cm2/a.txt", (0.5, 250, 50), "folder name"),
    ],
)
def test_conditions_and_their_origins(text, name, conditions, origin):
    body = CLEAN.replace(",", ";").replace(".", ",") if ";" in text else CLEAN
    (curve,) = read(text + body, name)
    assert (curve.area_cm2, curve.temperature_K, curve.irradiance_mW_cm2) == pytest.approx(
        conditions
    )
    assert set(curve.origins.values()) == {origin}
    assert codes(curve) == ({"temperature-doubtful"} if "123K" in name else set())
    (curve,) = jvlab.read(name, temperature_K=300)
    assert (curve.temperature_K, curve.origins["temperature_K"], curve.flags) == (300, "option", ())


def test_a_conditions_table_wins_over_the_file_and_an_option_over_it():
    Path("table.csv").write_text(
        "File;Area (mm²);Temperature (°C)\n*.csv;50;25\nB;12,5;\n", "utf-8"
    )
    first, second = (
        read("Area (cm2),9\n" + CLEAN, name, conditions="table.csv")[0]
        for name in ("a.csv", "b.csv")
    )
    assert (first.area_cm2, second.area_cm2, second.temperature_K) == (0.5, 0.125, 298.15)
    assert second.origins["area_cm2"] == "conditions table"
    assert jvlab.read("b.csv", conditions="table.csv", area_cm2=3)[0].area_cm2 == 3


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("file,aera_cm2\na,1", "unknown column"),
        ("file,area_cm2\na,big", "'big'"),
        ("file,area\na,1", "no unit"),
        ("a,1", "heading row"),
    ],
)
def test_a_bad_conditions_table(table, problem):
    Path("table.csv").write_text(table, "utf-8")
    with pytest.raises(jvlab.ConfigError, match=problem):
        read(CLEAN, conditions="table.csv")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (BODY, {"columns-guessed", "current-unit-unknown"}),
        (rows(LIT, V), {"columns-guessed", "current-unit-unknown"}),
        (
            rows(COUNT + 1, COUNT * 0.37, V, LIT, V * LIT),
            {"columns-guessed", "current-unit-unknown"},
        ),
        (
            rows(V, LIT, V * 0 + 9.91e37, COUNT * 0.11 + 80, V * 0 + 21508),
            {"columns-guessed", "current-unit-unknown"},
        ),
        ("V,I\n" + BODY, {"current-unit-unknown"}),
        ("Voltage,I (A)\n" + rows(V * 1000, LIT), {"unit-assumed"}),
        ("Area: 0.5\nTemperature: 25\n" + CLEAN, {"area-doubtful", "temperature-doubtful"}),
        (CLEAN.replace("\n0.3,", "\nabout 0.3,"), {"lines-skipped"}),
        (CLEAN.replace("\n-0.2,", "\nabout -0.2,"), {"lines-skipped"}),
        (CLEAN.replace("\n0.3,", "\n#N/A,"), {"invalid-points"}),
    ],
)
def test_no_guess_is_silent(text, flags):
    (curve,) = read(text)
    result = jvlab.analyze(curve, model="one-diode")
    assert codes(result) - {"area-unknown", "temperature-assumed", "irradiance-unknown"} == flags
    assert result.metrics.voc_V == pytest.approx(0.6689, abs=5e-4)
    assert (result.metrics.isc_A is None) == ("current-unit-unknown" in flags)


@pytest.mark.parametrize("columns", [(3, 1), ("y", "X")])
def test_options_settle_the_columns_and_units(columns):
    text = "x,z,y\n" + rows(LIT * 1e6, DIM, V * 1000)
    curves = read(text, columns=columns, current_unit="uA", voltage_unit="mV")
    assert_curves(curves, (V, LIT))
    assert curves[0].flags == ()


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "empty"),
        ("Dear colleague,\nthe cell broke.", "no table of numbers"),
        (
            "Wavelength (nm),EQE\n" + rows(300 + 20 * COUNT, np.sin(COUNT / 13)),
            "its columns are Wavelength",
        ),
        (rows(300 + 20 * COUNT, np.sin(COUNT / 13)), "no headings"),
        ("t (s),V (V),I (A)\n" + rows(COUNT, V * 0 + 0.5, LIT), "voltage does not change"),
        ("V (V),C (nF)\n" + rows(V, LIT + 1), "its columns are V"),
        ("Voc (V),Jsc (mA/cm2)\n" + rows(V / 100 + 0.6, V + 30), "range of light levels"),
        ("\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\0\0\1\0\x08\x06\0\0\0", "neither text"),
        ("\xd0\xcf\x11\xe0 and so on", "not a readable workbook"),
        ("PK\x03\x04 and no more", "not a readable"),
    ],
)
def test_a_file_that_is_no_curve_says_why(text, why):
    with pytest.raises(jvlab.ReadError, match=why):
        read(text, encoding="latin-1")


def test_input_past_the_limit_is_refused_unread(monkeypatch):
    with Path("huge.csv").open("wb") as file:
        file.truncate(sheets.LARGEST_BYTES + 1)
    with pytest.raises(jvlab.ReadError, match="the limit is 200 MB"):
        jvlab.read("huge.csv")
    monkeypatch.setattr(sheets, "LARGEST_BYTES", 1_000_000)
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 3_000_000)
    with pytest.raises(jvlab.ReadError, match="unpacks to 3 MB"):
        jvlab.read("packed.xlsx")
