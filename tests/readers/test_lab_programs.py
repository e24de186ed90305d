"""Layouts after those that instruments' programs, spreadsheets and scripts write."""

import numpy as np
import pytest

import jvlab
from tests.readers.files import BODY, CLEAN, COUNT, DIM, LIT, V, assert_curves, read, rows

ONES = np.ones(len(V))


def tabbed(*columns):
    return rows(*columns, separator="\t")


def same(text):
    return [text] * len(V)


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    "Samples\t41\t41\t\nY_Unit_Label\tVolts\tAmps\t\nX_Dimension\tTime\tTime\t\nX0\t0.0\t0.0\t\n"
    "Delta_X\t1.0\t1.0\t\n***End_of_Header***\t\t\t\n"
)
LAYOUTS = {
    "KickStart": "Source Function,Voltage\nStart,-0.2\nMeasure Function,Current\n\n"
    "Index,SMU-1 Time (s),SMU-1 Voltage (V),SMU-1 Current (A),SMU-1 Power (W)\n"
    + rows(COUNT + 1, COUNT / 20, V, LIT, V * LIT),
    "units in columns of their own": "Count,41\nReading,Unit,Range Digits,Value,Unit,Output\n"
    + rows(LIT, same("Amp DC"), ONES, V, same("Volt DC"), same("T")),
    "EC-Lab": "EC-Lab ASCII FILE\nDevice : SP-150 (SN 0123)\nEi (V)     -0,200     0,800\n\n"
    "control changes\tcontrol/V\tEwe/V\tEce/V\tAnalog IN 1/V\t<I>/mA\t(Q-Qo)/C\tI Range\t\n"
    + tabbed(ONES, V + 0.01, V, -V / 3, np.sin(COUNT), LIT * 1e3, LIT.cumsum(), ONES).replace(
        ".", ","
    ),
    "Gamry": "EXPLAIN\nOCVCURVE\tTABLE\t41\n\tPt\tT\tVf\tVm\tOver\n\t#\ts\tV vs. Ref.\tV\tbits\n"
    + tabbed(same(""), COUNT, COUNT / 4, 0.6 + V / 50, 0.6 + V / 50, same("....."))
    + "CURVE\tTABLE\t41\n\tPt\tT\tVf\tIm\tSig\tOver\tTemp\n\t#\ts\tV vs. Ref.\tA\tV\tbits\tdeg C\n"
    + tabbed(same(""), COUNT, COUNT / 4, V, LIT, V + 0.01, same("....."), ONES * -327.75),
    "Autolab": "Potential applied (V);Time (s);WE(1).Current (A);WE(1).Potential (V)\n"
    + rows(V + 0.01, COUNT / 5, LIT, V, separator=";"),
    "LabVIEW": LABVIEW + "X_Value\tVoltage\tCurrent\tComment\n" + tabbed(COUNT, V, LIT),
    "LabVIEW with no names": LABVIEW + "X_Value\tUntitled\tUntitled 1\n" + tabbed(same(""), V, LIT),
    "an array padded with zeros": CLEAN + "0,0\n" * 20,
    "the unit from a table of results": "Sample\tVoc V\tIsc A\tJsc mA/cm2\n\t0.67\t0.035\t140\n"
    "Vmeas\tImeas\n" + tabbed(V, LIT),
    "units alone, under a setting": "Operator\tA. N.\nDate\tMonday\nVolts\tAmps\n" + tabbed(V, LIT),
    "R's row names": '"V" "I_mA"\n' + rows(COUNT + 1, V, LIT * 1e3, separator=" "),
    "R's headings": "Voltage..V.,Current..mA.\n" + rows(V, LIT * 1e3),
    "MATLAB's headings": "Voltage_V_,Current_mA_\n" + rows(V, LIT * 1e3),
    "a line break in a heading": '"Voltage\n(mV)";"Current\n(mA)"\n'
    + rows(V * 1e3, LIT * 1e3, separator=";"),
    "a line break in a remark": "V (V),I (A),Remark\n"
    + BODY.replace("\n", ',"lamp\nflickers"\n', 1),
    "a stray quote": '"best cell\n' + CLEAN.replace("\n-0.15", ',5 mm = 0.2"\n-0.15'),
    "spelt prefixes": "Voltage (millivolts),Current (microamps)\n" + rows(V * 1e3, LIT * 1e6),
    "a power of ten": "V (V),I (10^-3 A)\n" + rows(V, LIT * 1e3),
    "symbols inside the brackets": "Spannung (U/V),Strom (I/mA)\n" + rows(V, LIT * 1e3),
    "m for measured": "Vm (V),Im (A)\n" + BODY,
    "derived columns": "V (V),dI/dV (A/V),I (A),P = V*I\n"
    + rows(V, np.gradient(LIT, V), LIT, V * LIT),
    "a monitor's voltage": "V (V),V ref (V),I (A)\n" + rows(V, 0.1 + np.sin(COUNT) / 100, LIT),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_curve(layout):
    (curve,) = read(LAYOUTS[layout])
    assert_curves([curve], (V, LIT))
    assert (curve.flags, curve.temperature_K, curve.sample) == ((), None, "")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("面积(cm2),2\n电压(V),电流(μA)\n", "gbk"),
        ("面積(cm2),2\n電圧(V),電流(μA)\n", "cp932"),
        ("면적(cm2),2\n전압(V),전류(μA)\n", "cp949"),
        ("Площадь (см2),2\nНапряжение (В),Ток (мкА)\n", "cp1251"),  # noqa: RUF001
        ("Área (cm²),2\nTensión (V),Corriente (µA)\n", "cp850"),
    ],
)
def test_the_code_page_is_told_from_the_words(text, encoding):
    (curve,) = read(text + rows(V, LIT * 1e6), encoding=encoding)
    assert_curves([curve], (V, LIT))
    assert curve.area_cm2 == 2


IN_TURN = V.repeat(2), np.column_stack([LIT, DIM]).ravel()
IN_A_ROW = np.tile(V, 2), np.concatenate([LIT, DIM])
TWO_CURVES = {
    "P1|P2": "V (V),I_P1 (A),I_P2 (A)\n" + rows(V, LIT, DIM),
    "Ref|No PEAI": "V (V),Ref (A),No PEAI (A)\n" + rows(V, LIT, DIM),
    "200 K|300 K": "V\tI\tI\nV\tA\tA\n--\t200 K\t300 K\n" + tabbed(V, LIT, DIM),
    "a|b": "cell,V (V),I (A)\n" + rows(["a", "b"] * len(V), *IN_TURN),
    "#1|#2": "T (K),V (V),I (A)\n" + rows([200, 300] * len(V), *IN_TURN),
    "pixel 1|pixel 2": "pixel,V (V),I (A)\n" + rows([*ONES, *2 * ONES], *IN_A_ROW),
    "up #1|up #2": "scan,V (V),I (A)\n" + rows(same("up") * 2, *IN_A_ROW),
    "A|B": f"A\nArea (cm2),1\n{CLEAN}B\nArea (cm2),2\nV (V),I (A)\n" + rows(V, DIM),
}


@pytest.mark.parametrize("labels", TWO_CURVES)
def test_two_curves_and_their_names(labels):
    curves = read(TWO_CURVES[labels])
    assert_curves(curves, (V, LIT), (V, DIM))
    assert [curve.name for curve in curves] == [f"cell {label}" for label in labels.split("|")]


def test_temperatures_as_headings():
    curves = read("V (V),200 K,300 K\n" + rows(V, LIT, DIM), current_unit="A")
    assert_curves(curves, (V, LIT), (V, DIM))
    assert [curve.temperature_K for curve in curves] == [200, 300]


def test_a_sweep_outwards_from_zero_is_one_curve():
    order = [*range(8, len(V)), *range(7, -1, -1)]
    assert_curves(read("V (V),I (A)\n" + rows(V[order], LIT[order])), (V[order], LIT[order]))


def test_a_simulators_parts_of_the_current_are_no_curves():
    (curve,) = read("v(V)\tjtot(mA/cm2)\tj_total_rec(mA/cm2)\n" + tabbed(V, LIT, DIM))
    assert curve.current_density_mA_cm2 == pytest.approx(LIT, rel=1e-5)


def test_symbols_under_a_line_of_text_are_the_headings():
    (curve,) = read("Operator,Kim\nV,I\n" + BODY, current_unit="A")
    assert_curves([curve], (V, LIT))
    assert (curve.flags, curve.device) == ((), "")


def test_a_factor_in_the_heading_leaves_the_unit_unknown():
    (curve,) = read("V (V),I x 1000 (A)\n" + rows(V, LIT * 1e3))
    assert curve.current_unscaled == pytest.approx(LIT * 1e3, rel=1e-5)


def test_a_voltage_whose_heading_is_overwritten_is_found_and_flagged():
    (curve,) = read("sample № 21, 93 µm thick;I (A)\n" + rows(V, LIT, separator=";"))
    assert_curves([curve], (V, LIT))
    assert [flag.code for flag in curve.flags] == ["columns-guessed"]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("t (s),V (V),I (mA)\n" + rows(COUNT, 0.5 + V / 50, 30 - V), "maximum power point"),
        ("V,Cp,G\n" + rows(V, 1 / (1 - V), np.exp(5 * V)), "a capacitance"),
        ("Wavelength (nm),U (V),I (A)\n" + rows(300 + 20 * COUNT, V, LIT), "sweeps Wavelength"),
        ("V (V),|J| (mA/cm2)\n" + rows(V, abs(LIT)), "with its sign"),
    ],
)
def test_another_measurement_is_named(text, why):
    with pytest.raises(jvlab.ReadError, match=why):
        read(text)


@pytest.mark.parametrize("headings", ["V (V),I (A)", "Voc (V),Isc (A)"])
def test_a_damaged_first_point_is_flagged_and_spares_the_headings(headings):
    body = rows(V + 1, DIM + 0.011, ONES, same("steady"))
    (curve,) = read(f"{headings},Gain,Remark\nabout {body}")
    assert_curves([curve], (V[1:] + 1, DIM[1:] + 0.011))
    assert [flag.code for flag in curve.flags] == ["lines-skipped"]
