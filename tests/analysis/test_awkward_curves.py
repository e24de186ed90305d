"""Each gives the right value or a flag."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jvlab
from jvlab.analysis import engine
from jvlab.simulation.cell import Barrier, Junction
from tests.curves import codes, currents, kT, measured, noisy, one_diode, true_figures, values
from tests.effort import EXHAUSTIVE

LIT, DARK = measured(one_diode()), measured(one_diode(0))
V, J = LIT.voltage_V, LIT.current_A
VOC, ISC, FF = true_figures(one_diode())


def analysed(voltage, current, irradiance=100, **more):
    curve = jvlab.Curve(
        voltage, current, area_cm2=1, temperature_K=298.15, irradiance_mW_cm2=irradiance
    )
    return jvlab.analyze(curve, **more)


def assert_right(result):
    metrics, found = result.metrics, values(result.fits["one-diode"])
    assert (metrics.voc_V, metrics.isc_A, metrics.ff) == pytest.approx((VOC, ISC, FF), rel=2e-3)
    assert (found["n"], found["rs_ohm"]) == pytest.approx((1.5, 1), rel=0.01)


def with_value(place, value):
    current = J.copy()
    current[place] = value
    return current


@pytest.mark.parametrize(
    ("voltage", "current", "flags", "direction"),
    [
        (V, -J, {"reversed-sign"}, "forward"),
        (-V, -J, {"reversed-leads"}, "forward"),
        (-V, J, {"reversed-leads"}, "forward"),
        (V[::-1], J[::-1], set(), "reverse"),
        (np.r_[V, V[::-1]], np.r_[J, J[::-1]], {"two-directions"}, None),
        (V, np.minimum(J, 0.03), {"compliance"}, "forward"),
        (V, with_value(50, 9.9e37), {"overflow"}, "forward"),
        (V, with_value(190, -9.9e37), {"overflow"}, "forward"),
        (V, with_value([3, 150], np.nan), {"invalid-points"}, "forward"),
        (V, with_value(100, 0.02), {"outliers"}, "forward"),
        (V, with_value([40, 160], 0.0), {"outliers"}, "forward"),
        (V[::10], J[::10], set(), "forward"),
    ],
)
def test_the_right_values_come_out(voltage, current, flags, direction):
    result = analysed(voltage, current)
    assert_right(result)
    assert (codes(result), result.direction) == (flags, direction)


@pytest.mark.parametrize(("voltage_sign", "current_sign"), [(1, -1), (-1, -1), (-1, 1)])
@pytest.mark.parametrize("first", [0, 41])
def test_a_dark_curve_in_any_convention(voltage_sign, current_sign, first):
    result = analysed(
        DARK.voltage_V[first:] * voltage_sign, DARK.current_A[first:] * current_sign, None
    )
    assert result.dark
    assert values(result.fits["one-diode"])["n"] == pytest.approx(1.5, rel=1e-3)


def test_a_sweep_that_stops_before_voc():
    result = analysed(V[V < 0.62], J[V < 0.62])
    assert (result.metrics.voc_V, result.metrics.ff) == (None, None)
    assert result.metrics.isc_A == pytest.approx(ISC, rel=1e-3)
    assert "voc-not-reached" in codes(result)


def test_a_sweep_that_starts_late():
    result = analysed(V[V > 0.4], J[V > 0.4])
    assert (result.metrics.isc_A, result.metrics.voc_V) == (None, pytest.approx(VOC, rel=1e-3))
    assert "isc-not-reached" in codes(result)


@pytest.mark.parametrize("limit", [0.01, 0.02, 0.03, 0.034])
@pytest.mark.parametrize("every", [1, 4])
def test_a_photocurrent_in_compliance_with_no_status(limit, every):
    result = analysed(V[::every], noisy(np.maximum(J, -limit), share=2e-5)[::every])
    assert {"compliance", "isc-not-reached"} <= codes(result)
    assert (result.metrics.isc_A, result.metrics.ff) == (None, None)
    assert result.metrics.voc_V == pytest.approx(VOC, rel=1e-3)


@pytest.mark.parametrize("step", [0.005, 0.02, 0.05])
@pytest.mark.parametrize("share", [0, 1e-4])
@pytest.mark.parametrize("kelvin", [100, 300])
def test_a_flat_photocurrent_is_not_taken_for_compliance(step, share, kelvin):
    circuit = one_diode(i0=0.035 * np.exp(-0.713 / kT(kelvin)), n=1, rsh=1e9, temperature_K=kelvin)
    voltage = np.arange(-0.2, 0.9, step)
    current = noisy(currents(circuit, voltage), share=share, floor=0)
    assert jvlab.analyze(jvlab.Curve(voltage, current)).metrics.isc_A == pytest.approx(
        0.035, rel=1e-3
    )


@pytest.mark.parametrize("points", [0, 1, 2, 3])
def test_too_few_points(points):
    result = analysed([0, 0.55, 0.7][:points], [-0.035, -0.033, 0.02][:points])
    assert "too-few-points" in codes(result)
    assert result.best_model is None
    assert result.metrics.ff is None or "coarse-steps" in codes(result)


@pytest.mark.parametrize("ohms", [0.05, 100, 1e8])
def test_a_plain_resistor(ohms):
    result = analysed(V, noisy(V / ohms, floor=1e-10), None)
    assert codes(result) == {"short-circuit"}
    assert (result.best_model, result.metrics.voc_V) == (None, None)


@pytest.mark.parametrize("offset", [0, 3e-10])
def test_an_open_contact(offset):
    result = analysed(V, noisy(0 * V, floor=1e-11) + offset)
    assert "open-contact" in codes(result)
    assert result.metrics.isc_A is None


def test_light_where_none_should_be_and_none_where_it_should():
    stray = measured(one_diode(2e-5), irradiance_mW_cm2=0)
    assert "light-in-dark" in codes(jvlab.analyze(stray))
    assert "no-photocurrent" in codes(analysed(DARK.voltage_V, DARK.current_A, 100))


def test_an_s_shape():
    kinked = J / (1 + np.exp((V - 0.3) / 0.05)) + 0.15 * J / (1 + np.exp((0.3 - V) / 0.05))
    assert "s-shape" in codes(analysed(V, kinked))


def test_a_roll_over():
    blocked = replace(one_diode(), barrier=Barrier(Junction(np.log(0.02), kT()), 100))
    assert "roll-over" in codes(jvlab.analyze(measured(blocked, np.arange(-0.2, 1.2, 0.01))))


def test_a_non_ohmic_shunt():
    voltage = np.arange(-1, 0.75, 0.01)
    current = currents(one_diode(0), voltage) + 1e-3 * voltage * np.abs(voltage)
    assert "non-ohmic-shunt" in codes(analysed(voltage, noisy(current), 0))


@pytest.mark.parametrize("dark", [None, DARK])
def test_voltage_dependent_collection(dark):
    reach = np.maximum(0.8 - V, 1e-3) / 0.8 * 6
    collected = 0.035 * reach * -np.expm1(-1 / reach)
    result = analysed(V, noisy(currents(one_diode(0), V) - collected), dark=dark)
    assert "voltage-dependent-collection" in codes(result)


def test_a_crossover():
    result = jvlab.analyze(
        LIT, dark=measured(one_diode(0, i0=1e-10, rs=3), np.arange(-0.2, 0.85, 0.005))
    )
    assert "crossover" in codes(result)
    assert VOC < result.dark_comparison.crossover_V < 0.75
    assert "dark-unusable" in codes(jvlab.analyze(LIT, dark=LIT))


@pytest.mark.parametrize("broken", ["four_plot", "ideality", "find_corners", "shape_flags"])
def test_one_methods_failure_leaves_the_others(monkeypatch, broken):
    monkeypatch.setattr(engine, broken, lambda *_: 1 / 0)
    result = jvlab.analyze(LIT)
    assert "method-failed" in codes(result)
    assert values(result.fits["one-diode"])["n"] == pytest.approx(1.5, rel=1e-3)


FINITE = st.floats(allow_nan=False, allow_infinity=False)
ANY_POINTS = st.lists(st.tuples(FINITE | st.floats(-2, 2), FINITE | st.floats(-1, 1)), max_size=40)


def assert_sound(curve):
    result = jvlab.analyze(curve, dark=DARK)
    json.dumps(result.to_dict(arrays=True), allow_nan=False)
    assert "method-failed" not in codes(result)
    jvlab.fit(curve, "modified-two-diode", weights="uniform")


@given(ANY_POINTS)
def test_no_finite_input_raises(points):
    assert_sound(jvlab.Curve(*np.reshape(points, (-1, 2)).T, area_cm2=1))


@settings(max_examples=60 if EXHAUSTIVE else 20)
@given(st.integers(0, 10_000), st.integers(3, 60), st.floats(-30, 30), st.floats(-6, 6))
def test_no_wandering_curve_raises(seed, count, current_decades, voltage_decades):
    random = np.random.default_rng(seed)
    voltage = np.sort(random.uniform(-0.5, 1, count)) * 10**voltage_decades
    current = np.cumsum(random.normal(0.3, 1, count) * random.lognormal(0, 2, count)) - 5
    assert_sound(jvlab.Curve(voltage, current * 10**current_decades, temperature_K=300))


def scale_free(result):
    fit, plots = values(result.fits["one-diode"]), values(result.four_plot)
    metrics = result.metrics
    return [
        *(x or 0 for x in (metrics.voc_V, metrics.jsc_mA_cm2, metrics.ff, metrics.efficiency)),
        *(fit[name] for name in ("n", "rs_ohm_cm2", "rsh_ohm_cm2", "j0_mA_cm2")),
        *(plots[name] for name in ("g_mS_cm2", "rs_ohm_cm2", "n_dvdj", "n_semilog")),
    ]


@given(st.integers(0, 10_000), st.floats(1e-4, 300), st.sampled_from([0, 0.035]))
def test_neither_the_area_nor_the_order_of_the_points_matters(seed, area, iph):
    curve = measured(one_diode(iph), np.repeat(np.arange(-0.2, 0.8, 0.02), 2), seed)
    order = np.random.default_rng(seed).permutation(len(curve))
    changed = jvlab.Curve(
        curve.voltage_V[order],
        curve.current_A[order] * area,
        area_cm2=area,
        temperature_K=298.15,
        irradiance_mW_cm2=curve.irradiance_mW_cm2,
    )
    first, second = (jvlab.analyze(each, model="one-diode") for each in (curve, changed))
    assert scale_free(second) == pytest.approx(scale_free(first), rel=1e-6)
    assert second.flags == first.flags
