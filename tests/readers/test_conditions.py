"""Area, temperature and irradiance, as people write them in headers and names."""

import numpy as np
import pytest

from tests.curves import codes
from tests.readers.files import CLEAN, LIT, V, read, rows

ONES = np.ones(len(V))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADERS = {
    "values first": "0.25,Area [cm²]:\n250,T (K)=\n1 sun,Light\n" + CLEAN,
    "values before a comment": "0.25 # area (cm2)\n250 K # temperature\n1 # suns\n" + CLEAN,
    "pairs along a row": "Area (cm2):,0.25,Delay,5,T (K),250,Suns,1\n" + CLEAN,
    "pairs along a line": "A = 0.25 cm2  Cell temperature=250K G: 1000 W/m2\n" + CLEAN,
    "no mark between": "Area 0.25 cm2\nTemperature 250 K\nIrradiance 1 sun\n" + CLEAN,
    "a sentence": "Cell 4 (0.25 cm2) at 250 K under 1 sun\n" + CLEAN,
    "remarks": "Area: 5 mm x 5 mm\nT: 250 ± 1 K (stage)\nLight: AM1.5G, 100 mW/cm2\n" + CLEAN,
    "JSON": '# {"area_cm2": 0.25, "temperature_K": 250, "suns": 1}\n' + CLEAN,
    "a row of names": "Cell,Area (cm2),T (K),Suns\nbest,0.25,250,1\n" + CLEAN,
    "names, units and values": "Time,Area (cm2),T (K),Suns,RH\n,,,-,%\n00:30,0.25,250,1,5\n"
    + CLEAN,
    "a unit in a remark": "AREA,QUANT,0.25,Area (cm^2)\nT (°F),-9.67\nSuns,1\n" + CLEAN,
    "German thousands": "Fläche;0,25;cm²\nT;250;K\nBestrahlungsstärke;1.000;W/m²\n" + GERMAN,
    "French thousands": "Surface (cm²);0,25\nT (K);250\nÉclairement (W/m²);1 000\n" + GERMAN,
    "English thousands": 'Area (cm2),0.250\nT (K),250.000\nIrradiance (W/m2),"1,000"\n' + CLEAN,
    "other things' values first": "Substrate area (cm2),6\nColour temperature (K),5800\n"
    "Deposited at 800 K\nAfter a week at 2 suns\nArea (cm2),0.25\nT (K),250\nSuns,1\n" + CLEAN,
    "columns": "V (V),I (A),Area (cm2),T (K),Suns\n" + rows(V, LIT, ONES / 4, ONES * 250, ONES),
    "beside the points": "V (V),I (A),,Area (cm2),0.25\n"
    + rows(V, LIT).replace("\n-0.175", ",,T,250,K\n-0.175").replace("\n-0.15", ",,Suns,1\n-0.15"),
}


def conditions(curve):
    return curve.area_cm2, curve.temperature_K, curve.irradiance_mW_cm2


@pytest.mark.parametrize("form", HEADERS)
def test_in_a_header(form):
    (curve,) = read(HEADERS[form])
    assert conditions(curve) == pytest.approx((0.25, 250, 100))
    assert (len(curve), curve.flags) == (len(V), ())


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("a_-20°C", 253.15),
        ("a-20°C", 293.15),
        ("a_5°C", 278.15),
        ("a_4.2K", 4.2),
        ("a_300_K", 300),
        ("12C_300K", 300),
        ("annealed_150°C_250K", 250),
        ("a_150C", None),
        ("a_10K_ohm", None),
    ],
)
def test_a_temperature_in_a_name(name, kelvin):
    (curve,) = read(CLEAN, f"{name}.csv")
    assert (curve.temperature_K, curve.flags) == (kelvin, ())


@pytest.mark.parametrize(
    ("text", "name", "condition", "value"),
    [
        (CLEAN, "a_25C", "temperature_K", 298.15),
        (CLEAN, "a_300k", "temperature_K", 300),
        (CLEAN, "a_05sun", "irradiance_mW_cm2", 50),
        (CLEAN, "a_0_5sun", "irradiance_mW_cm2", 50),
        ("Suns,1\n" + CLEAN, "a_0.5sun", "irradiance_mW_cm2", 100),
        ("Cell area (cm2),0.3\nMask area (cm2),0.25\n" + CLEAN, "a", "area_cm2", 0.25),
        ("Electrode surface area : 0.001 cm²\n" + CLEAN, "a", "area_cm2", 0.001),
        ("V (V),I (A),Temperature\n" + rows(V, LIT, ONES * 25), "a", "temperature_K", 298.15),
        ("V (V),I (A),T (K)\n" + rows(V, LIT, 220 + 100 * V), "a", "temperature_K", 250),
    ],
)
def test_a_doubtful_value_is_flagged_until_an_option_settles_it(text, name, condition, value):
    (curve,) = read(text, f"{name}.csv")
    assert getattr(curve, condition) == pytest.approx(value)
    assert codes(curve) == {f"{condition.split('_')[0]}-doubtful"}
    assert read(text, f"{name}.csv", **{condition: 1})[0].flags == ()


@pytest.mark.parametrize("sample", ["Cu:NiO", "CIGS x=0.3"])
def test_a_samples_name_stays_whole(sample):
    assert read(f"Sample: {sample}\n{CLEAN}")[0].sample == sample
