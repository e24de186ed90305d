"""A fit's current at any voltage, against its published parameters put into the documented laws."""

from dataclasses import replace
from math import asinh, copysign, exp, expm1

import numpy as np
import pytest
from scipy.optimize import brentq

import jvlab
from jvlab.analysis.circuits import parameters
from jvlab.analysis.circuits.equations import CIRCUITS
from tests.curves import currents, kT, measured, one_diode

CELLS = 3
TRUTH = {
    **{"iph_A": 0.03, "rs_ohm": 2.0, "rsh_ohm": 3e3, "i0_A": 1e-10, "n": 1.4},
    **{"i01_A": 1e-13, "n1": 1.1, "i02_A": 1e-7, "n2": 2.4, "rs2_ohm": 40.0},
    **{"i_leak_A": 1e-4, "leak_exponent": 2.5, "collection_ratio": 4.0, "collection_V": 2.3},
    **{"i_back_A": 0.015, "n_back": 1.2, "r_back_ohm": 60.0},
    **{"i_nonlinear_A": 0.005, "nonlinear_V": 0.15},
}


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-15, rtol=1e-14, maxiter=500)


def solved(p, volts):
    """By nested root searches in amperes and volts, with none of the analysis's code."""

    def diode(u, i0, n):
        return i0 * expm1(min(u / (n * CELLS * kT()), 200))

    def current(u):
        total = u / p["rsh_ohm"] + diode(u, p.get("i0_A") or p["i01_A"], p.get("n") or p["n1"])
        if "n2" in p:
            ohms, second = p.get("rs2_ohm", 0), (p["i02_A"], p["n2"])
            total += diode(root(lambda w: w + ohms * diode(w, *second) - u, -99, 99), *second)
        if "i_leak_A" in p:
            total += p["i_leak_A"] * copysign(abs(u) ** p["leak_exponent"], u)
        if "collection_V" not in p:
            return total - p["iph_A"]
        x = p["collection_ratio"] * (1 - u / p["collection_V"])
        return total - p["iph_A"] * x * (1 - exp(-1 / abs(x)))

    def in_series(i):
        if "i_back_A" in p:
            back = p["i_back_A"], p["n_back"]
            span = 1 + 2 * abs(i) * p["r_back_ohm"]
            return root(lambda v: v / p["r_back_ohm"] - diode(-v, *back) - i, -20, span)
        return p.get("nonlinear_V", 0) * asinh(i / p.get("i_nonlinear_A", 1))

    return current(
        root(lambda u: u + p["rs_ohm"] * current(u) + in_series(current(u)) - volts, -50, 3.3)
    )


@pytest.fixture(scope="module")
def module_fit():
    return jvlab.fit(measured(one_diode(n=1.5 * CELLS), cells=CELLS, area_cm2=2.0))


@pytest.mark.parametrize("model", CIRCUITS)
def test_every_circuit_far_beyond_its_sweep(module_fit, model):
    truth = {each.name: TRUTH[each.name] for each in parameters.MODELS[model]}
    values = parameters.make_bounds(module_fit.sweep, model, truth).lower
    estimate = replace(module_fit.estimate, circuit=CIRCUITS[model], parameters=values)
    fit = replace(module_fit, model=model, estimate=estimate)
    voltage = [-30, -1, 0, 1.2, 1.9, 2.2, 3, 30]
    expected = [solved(truth, volts) for volts in voltage]
    assert fit.current_A(voltage) == pytest.approx(expected, rel=1e-7)
    assert fit.current_A(30) == pytest.approx(expected[-1], rel=1e-7)


def test_it_solves_the_equation_of_the_parameters_that_the_fit_reports(module_fit):
    reported = {name: found.value for name, found in module_fit.parameters.items()}
    assert module_fit.current_A(1.7) == pytest.approx(solved(reported, 1.7), rel=1e-9)
    assert module_fit.current_density_mA_cm2(1.7) == pytest.approx(500 * module_fit.current_A(1.7))
    assert type(module_fit.current_A(0)) is float
    assert module_fit.current_A(np.zeros((2, 3))).shape == (2, 3)
    assert module_fit.current_A([]).shape == (0,)


@pytest.mark.parametrize(("volts_sign", "current_sign"), [(1, 1), (1, -1), (-1, -1)])
def test_densities_of_any_sign_give_amperes_in_jvlabs_convention(volts_sign, current_sign):
    voltage = np.linspace(-0.2, 0.75, 60)
    density = current_sign * currents(one_diode(), voltage) * 1000 / 0.25
    curve = jvlab.Curve(volts_sign * voltage, current_density_mA_cm2=density, area_cm2=0.25)
    between = np.array([-1, 0.123, 0.9])
    assert jvlab.fit(curve).current_A(between) == pytest.approx(
        currents(one_diode(), between), 1e-4
    )


def test_what_is_missing_is_named():
    voltage = np.linspace(-0.2, 0.75, 60)
    current = currents(one_diode(), voltage)
    with pytest.raises(ValueError, match="area_cm2"):
        jvlab.fit(jvlab.Curve(voltage, current_density_mA_cm2=current)).current_A(0)
    with pytest.raises(ValueError, match="current_unit"):
        jvlab.fit(jvlab.Curve(voltage, current_unscaled=current)).current_A(0)
    with pytest.raises(ValueError, match=r"not fitted.*too few"):
        jvlab.fit(jvlab.Curve([0, 1], [0, 1])).current_A(0)
