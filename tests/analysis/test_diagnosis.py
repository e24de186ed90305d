import json
import re
from functools import cache

import numpy as np
import pytest

import jvlab
from jvlab import Curve
from jvlab.analysis.radiative_limit import ideal_fill_factor, radiative_limit
from jvlab.analysis.series.diagnosis.entry import diagnosis_of
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.series.selection import Selection
from jvlab.analysis.series.survey import survey
from jvlab.curve import Calibration, Flag, with_conditions
from jvlab.report.figures.diagnosis import voltages
from jvlab.wording import plus_minus
from tests.curves import kT, noisy
from tests.effort import EXHAUSTIVE

KELVIN = (200, 230, 260, 300, 330)
LIMITS = {
    "cigs_backbarrier": "contact-barrier",
    "cigs_spike": "unidentified-barrier",
    "opv_lowmob": "low-mobility",
}
DEVICES = [
    *LIMITS,
    "cigs_bulk",
    "cigs_cliff",
    "cigs_interface_flat",
    "cigs_scr",
    "csi",
    "pero_surface",
]


def tags_of(analyses):
    return [Tag.of(analysis.sweep, "cell") for analysis in analyses]


def diagnosed(analyses):
    with np.errstate(all="ignore"):
        return diagnosis_of(tags_of(analyses), list(range(len(analyses))), analyses.__getitem__)


def quickly(curves):
    return [jvlab.analyze(curve, model="one-diode") for curve in curves]


def holds(found, truth, times=2):
    return abs(found["value"] - truth) <= times * found["uncertainty"]


def cell(kelvin, light, diodes=((1.5, 1.1, 1e5),), in_series=None, **conditions):
    """Traced along the junction's voltage. Each diode is n, Ea and J00; n may depend on T."""
    junction = np.linspace(-0.3, 1.4, 6000)
    current = junction / 1e4 - 0.035 * light / 100
    for n, ea, j00 in diodes:
        a = (n(kelvin) if callable(n) else n) * kT(kelvin)
        current += j00 * np.exp(-ea / a) * np.expm1(junction / a)
    voltage = junction + 0.5 * current + (in_series(kelvin, junction, current) if in_series else 0)
    grid = np.arange(-0.2, min(np.interp(0.1, current, voltage), 1.3), 0.01)
    measured = noisy(np.interp(grid, voltage, current), int(kelvin + 1000 * light), 3e-4)
    known = {"area_cm2": 1, "temperature_K": kelvin, "irradiance_mW_cm2": light, "band_gap_eV": 1.1}
    return Curve(grid, measured, name=f"{kelvin}K_{light}", **known | conditions)


def campaign(levels=(0, 10, 30, 100), kelvin=KELVIN, **how):
    return quickly(cell(t, level, **how) for t in kelvin for level in levels)


def back_contact(barrier_eV, richardson, leak_ohm_cm2=1e3):
    def drop(kelvin, _, current):
        volts = np.concatenate([np.linspace(-0.5, 0.4, 4000), [1e5]])
        saturation = richardson * kelvin**2 * np.exp(-barrier_eV / kT(kelvin))
        return np.interp(
            current, -saturation * np.expm1(-volts / kT(kelvin)) + volts / leak_ohm_cm2, volts
        )

    return drop


def tunnelling(kelvin):
    return 0.025 / kT(kelvin) / np.tanh(0.025 / kT(kelvin))


@cache
def device(folder):
    truth = json.loads((folder.parent / "truth.json").read_text(encoding="utf-8"))[folder.name]
    curves = [
        with_conditions(c, "option", band_gap_eV=truth["band_gap_eV"]) for c in jvlab.read(folder)
    ]
    # Open-circuit data need no circuit, so only the exhaustive run pays for them all.
    return truth, [jvlab.analyze(curve) for curve in curves] if EXHAUSTIVE else quickly(curves)


def assert_nothing_false(found, name, truth):
    at_an_interface = truth["ea_eV"] < truth["band_gap_eV"]
    assert found["site"] in (None, "interface" if at_an_interface else "bulk-or-aligned-interface")
    assert found["law"] in (None, "thermal activation")
    assert found["transport_limit"] in (None, LIMITS.get(name))
    assert found["ea_eV"] is None or holds(found["ea_eV"], truth["ea_eV"])
    said = " ".join(found["findings"])
    assert not re.search("tunnel|trap|in the bulk", said)
    assert "contact" not in said or truth["contact_barrier_eV"]
    assert "at an interface" not in said or at_an_interface


@pytest.mark.parametrize("name", DEVICES if EXHAUSTIVE else [*LIMITS, "cigs_interface_flat"])
def test_drift_diffusion_devices(data, name):
    truth, analyses = device(data.parent / "devices" / name)
    found = diagnosed(analyses)
    assert_nothing_false(found, name, truth)
    assert found["site"]
    assert found["ea_eV"]["value"] == pytest.approx(truth["ea_eV"], abs=0.04)
    assert found["ea_eV"]["uncertainty"] < 0.1
    assert found["ideality"]["value"] == pytest.approx(truth["n_jsc_voc_by_K"]["300"], abs=0.03)
    assert found["transport_limit"] == LIMITS.get(name)
    barrier = found["contact_barrier_eV"] and found["contact_barrier_eV"]["value"]
    assert barrier == pytest.approx(truth["contact_barrier_eV"], abs=0.05)
    steps = {step["loss"]: step for step in found["losses"]["steps"]}
    bare = truth["at_300K_one_sun"]["ff_without_external_rs_and_rsh"]
    assert steps["transport"]["ff"] == pytest.approx(bare, abs=0.025)

    conditions = [(a.curve.temperature_K, a.curve.irradiance_mW_cm2) for a in analyses]
    cuts = [[light == level for _, light in conditions] for level in (0, 1, 3, 10, 30, 100)]
    cuts += [[low <= t <= low + 80 for t, _ in conditions] for low in (200, 220, 240, 260)]
    for cut in cuts if EXHAUSTIVE else cuts[::5]:
        some = [analysis for analysis, kept in zip(analyses, cut, strict=True) if kept]
        assert_nothing_false(diagnosed(some), name, truth)


@pytest.mark.parametrize("name", ["cigs_interface_flat", "opv_lowmob"])
def test_the_series_keys_claim_no_more_than_the_diagnosis(data, name):
    truth, analyses = device(data.parent / "devices" / name)
    some = [a for a in analyses if a.curve.irradiance_mW_cm2 in (0, 10, 100)]
    for series in survey(tags_of(some), some.__getitem__)["series"]["temperature"]:
        assert series["contact"] is None
        for method in (series, *series["methods"].values()):
            assert method["transport_law"] in ("cannot tell", "thermal activation")
            ea = method["ea_eV"]
            assert not ea["determined"] or ea["value"] == pytest.approx(truth["ea_eV"], abs=0.06)


def test_a_real_cell_in_the_dark_and_in_the_light(data):
    dark = diagnosed([jvlab.analyze(curve) for curve in jvlab.read(data / "grapa/TIV/dark")])
    lit = diagnosed(quickly(jvlab.read(data / "grapa/TIV/illum")))
    assert 1.10 < dark["ea_eV"]["value"] < 1.25
    assert 1.10 < lit["ea_eV"]["value"] < 1.25
    together = np.hypot(dark["ea_eV"]["uncertainty"], lit["ea_eV"]["uncertainty"])
    assert abs(dark["ea_eV"]["value"] - lit["ea_eV"]["value"]) < together
    assert (dark["leakage"]["ohmic"], dark["leakage"]["thermally_activated"]) == (False, False)
    assert dark["contact_barrier_eV"] is lit["contact_barrier_eV"] is None


@pytest.mark.parametrize("levels", [(0,), (100,), (10, 100)])
def test_a_true_tunnelling_law_gives_its_own_ea(levels):
    found = diagnosed(campaign(levels, diodes=[(tunnelling, 1.1, 1e5)]))
    assert found["law"] == "tunnelling-enhanced interface"
    assert found["law_parameters"]["e00_meV"]["value"] == pytest.approx(25, rel=0.02)
    assert found["ea_eV"]["value"] == pytest.approx(1.1, rel=0.02)
    # A reader who lays a ruler on the figure's points must arrive there too.
    drawn = next(trace for trace in voltages(found).traces if trace.marker)
    assert np.polyfit(drawn.x, drawn.y, 1)[1] == pytest.approx(1.1, rel=0.02)


@pytest.mark.parametrize("cells", [1, 4])
@pytest.mark.parametrize("has_shunt", [True, False])
def test_a_shunt_is_taken_out_of_jsc_voc_pairs_but_a_second_diode_is_not(has_shunt, cells):
    voc = np.linspace(0.47, 0.64, 6)
    diode = 0.034 * np.exp((voc - 0.64) / (1.3 * kT(300)))
    beside = voc / 5000 if has_shunt else 0.01 * np.exp((voc - 0.64) / (2.5 * kT(300)))
    facts = {"area_cm2": 1, "temperature_K": 300, "kind": "jsc-voc", "cells": cells}
    found = diagnosed([jvlab.analyze(Curve(cells * voc, noisy(diode + beside), **facts))])
    assert found["shunt"]["conductance"] == [pytest.approx(has_shunt / 5000, rel=0.02)]
    assert (found["ideality"]["value"] == pytest.approx(1.3, abs=0.005)) == has_shunt
    assert any("in dim light" in sentence for sentence in found["findings"]) != has_shunt


def test_too_little_of_a_law_to_name_it_is_no_interface():
    found = diagnosed(campaign((10, 100), (280, 300, 320, 340), diodes=[(tunnelling, 1.1, 1e5)]))
    assert found["law"] is found["site"] is None
    assert found["ea_eV"] is None or holds(found["ea_eV"], 1.1)


def test_two_plain_diodes_that_take_turns_are_no_law():
    found = diagnosed(campaign((3, 10, 30, 100), diodes=[(1, 1.4, 1e11), (2, 1.0, 4)]))
    n = found["idealities"][0]["n"]
    assert n[0] > 1.3 * n[-1]
    assert found["law"] is None


@pytest.mark.parametrize(
    ("barrier_eV", "richardson", "limit"),
    [
        (0.38, 120, "contact-barrier"),
        (0.31, 60, "contact-barrier"),
        (0.15, 1e-3, "unidentified-barrier"),
    ],
)
def test_a_contact_needs_a_true_richardson_constant(barrier_eV, richardson, limit):
    found = diagnosed(
        campaign((0,), (190, 210, 240, 300), in_series=back_contact(barrier_eV, richardson))
    )
    assert found["transport_limit"] == limit
    if limit == "contact-barrier":
        assert holds(found["contact_barrier_eV"], barrier_eV)


def test_low_mobility_is_told_from_a_resistor():
    def slow(kelvin, junction, current):
        return 5 * current * np.exp((0.6 - junction) / 2 / kT(kelvin)).clip(max=1e3)

    how = {"kelvin": [300], "diodes": [(1, 1.1, 1e7)]}
    assert diagnosed(campaign(in_series=slow, **how))["transport_limit"] == "low-mobility"
    resistor = diagnosed(campaign(in_series=lambda t, u, j: 5 * j, **how))
    assert resistor["transport_limit"] is None
    ff = {step["loss"]: step["ff"] for step in resistor["losses"]["steps"]}
    assert ff["transport"] == pytest.approx(ff["ideality"], abs=0.005)


def test_a_short_lifetime_is_no_low_mobility():
    """It loses the same share of any photocurrent, which adds 1/J to dV/dJ, and not 1/√J."""
    found = diagnosed(
        quickly(
            cell(300, g, in_series=lambda t, u, j, g=g: 0.02 * j / (0.035 * g / 100))
            for g in (10, 30, 100)
        )
    )
    assert found["transport_limit"] is None
    ff = {step["loss"]: step["ff"] for step in found["losses"]["steps"]}
    assert ff["shunt"] - ff["series resistance"] == pytest.approx(0.03, abs=0.01)  # 0.5 Ω·cm²


def test_an_n_that_falls_from_2_to_1_is_no_tunnelling():
    def steady_slope(n_at_300_K):
        curves = (
            cell(t, 0, diodes=[(n_at_300_K * 300 / t, 1.25 - 0.002 * t, 0.1)])
            for t in (210, 250, 290, 330)
        )
        return diagnosed(quickly(curves))["law"]

    assert steady_slope(1.25) is None
    assert steady_slope(2.5) == "pure tunnelling"


def test_a_voc_that_the_cold_bends_is_no_interface():
    """An opposed diode takes more and more of the voltage. The true Ea is the gap."""

    def opposed(kelvin, *_):
        return -1e-5 * (300 - kelvin) ** 2

    found = diagnosed(campaign((10, 100), (220, 240, 260), in_series=opposed))
    assert found["site"] is None
    assert found["ea_eV"] is None or holds(found["ea_eV"], 1.1)


def test_a_voc_that_ignores_the_light_gives_no_ea():
    found = diagnosed(campaign((10, 100), (200, 220, 240), diodes=[(0.5, 0.8, 1e5)]))
    assert found["ea_eV"] is found["site"] is None


def test_an_ea_above_the_gap_is_not_said_to_match_it():
    found = diagnosed(campaign((10, 100), KELVIN[::2], band_gap_eV=0.95))
    assert found["site"] == "bulk-or-aligned-interface"
    assert "Ea lies above the band gap" in " ".join(found["findings"])


def test_no_loss_is_a_gain(data):
    _, analyses = device(data.parent / "devices" / "cigs_spike")
    for kelvin in (200, 220, 300):
        found = diagnosed([a for a in analyses if a.curve.temperature_K == kelvin])
        steps = found["losses"]["steps"]
        assert (np.diff([step["efficiency"] for step in steps]) <= 0).all()
        assert (steps[-1]["loss"] == "fill factor") == (kelvin < 300)


def test_scattered_points_and_all_that_is_left_out():
    points = zip((210, 228, 251, 270, 288, 301, 325), (80, 4, 35, 10, 100, 2, 20), strict=True)
    curves = [cell(*point) for point in points]
    curves += [cell(210, 80), cell(240, 50, flags=[Flag("contact-lost", "")])]
    found = diagnosed(quickly(curves))
    assert found["ea_eV"]["value"] == pytest.approx(1.1, abs=0.01)
    assert found["ideality"]["value"] == pytest.approx(1.5, abs=0.02)
    assert sorted(entry["reason"] for entry in found["left_out"]) == ["faulty", "repeat"]
    assert len(found["places"]) == 7


def test_a_module_is_judged_by_one_of_its_cells():
    def tenfold(one):
        return Curve(**vars(one) | {"voltage_V": 10 * one.voltage_V, "cells": 10})

    found = diagnosed(quickly(tenfold(cell(t, g)) for t in KELVIN[::2] for g in (10, 100)))
    assert (found["ea_eV"]["value"], found["ideality"]["value"]) == pytest.approx(
        (1.1, 1.5), rel=0.01
    )


def test_the_calibration_widens_the_uncertainty():
    usual, poor = (
        diagnosed(campaign((10, 100), KELVIN[::2], calibration=Calibration(temperature_K=doubt)))
        for doubt in (None, 10)
    )
    slope = 1.5 * kT(1) * np.log(1e5 / 0.035)
    assert usual["uncertainties"]["ea_eV"]["calibration"] == pytest.approx(slope, rel=0.05)
    assert poor["uncertainties"]["ea_eV"]["calibration"] == pytest.approx(10 * slope, rel=0.05)
    assert poor["uncertainties"]["ideality"]["calibration"] == pytest.approx(
        1.5 * 10 / 330, rel=0.05
    )


def test_the_users_choice_is_kept_and_recorded():
    analyses = campaign((100,))
    found = survey(tags_of(analyses), analyses.__getitem__, None, Selection(["330k*"], (210, None)))
    assert found["diagnoses"][0]["voltages"][0]["temperature_K"] == [230, 260, 300]
    assert found["series"]["temperature"][0]["places"] == [1, 2, 3]
    assert [(entry["name"], entry["reason"]) for entry in found["selection"]["left_out"]] == [
        ("200K_100", "outside-temperature-range"),
        ("330K_100", "excluded"),
    ]


@pytest.mark.parametrize(("gap_eV", "percent"), [(1.12, 33.4), (1.34, 33.7), (1.6, 30.5)])
def test_the_shockley_queisser_limit(gap_eV, percent):
    jsc, voc = radiative_limit(gap_eV, 300)
    assert jsc * voc * ideal_fill_factor(voc, kT(300)) == pytest.approx(percent, abs=0.2)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.16042, 0.0251, "1.160 ± 0.025"), (1.1687, 0.075, "1.17 ± 0.07"), (2763, 412, "2760 ± 410")],
)
def test_no_more_digits_than_the_error_carries(value, error, text):
    assert plus_minus(value, error) == text


def test_a_leaky_contact_is_found_by_the_circuits():
    leaky = back_contact(0.35, 120, leak_ohm_cm2=3)
    found = diagnosed([jvlab.analyze(cell(t, 0, in_series=leaky)) for t in (190, 210, 300)])
    assert found["contact_barrier_eV"]["value"] == pytest.approx(0.35, abs=0.02)
