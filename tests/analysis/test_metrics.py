import numpy as np
import pytest

import jvlab
from tests.curves import codes, measured, one_diode, true_figures

CELLS = {
    "thin film": one_diode(),
    "ideal": one_diode(i0=1e-13, n=1, rs=0.2, rsh=1e5),
    "poor": one_diode(i0=1e-5, n=3, rs=8, rsh=80),
    "cold": one_diode(i0=1e-24, n=2, temperature_K=100),
}
RANDOM = np.random.default_rng(1)
# Voltages, noise as a share of the photocurrent, and the tolerances on Voc in V and on FF.
SWEEPS = {
    "fine": (np.arange(-0.2, 1.1, 0.005), 0, 2e-5, 2e-4),
    "50 mV": (np.arange(-0.2, 1.1, 0.05), 0, 1e-3, 3e-3),
    "uneven": (np.sort(RANDOM.uniform(-0.2, 1.1, 90)), 0, 2e-4, 1e-3),
    "repeated": (
        np.repeat(np.arange(-0.2, 1.1, 0.02), 3) + RANDOM.normal(0, 1e-5, 195),
        0,
        2e-4,
        1e-3,
    ),
    "noisy": (np.arange(-0.2, 1.1, 0.002), 0.005, 1e-3, 4e-3),
}


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("sweep", SWEEPS)
def test_figures_of_merit(cell, sweep):
    voltage, noise, voc_tolerance, ff_tolerance = SWEEPS[sweep]
    voc, isc, ff = true_figures(CELLS[cell])
    curve = measured(CELLS[cell], voltage, share=0, floor=noise * isc)
    metrics = jvlab.analyze(curve).metrics
    assert metrics.voc_V == pytest.approx(voc, abs=voc_tolerance)
    assert metrics.isc_A == pytest.approx(isc, rel=1e-4 + noise / 2)
    assert metrics.ff == pytest.approx(ff, abs=ff_tolerance)
    assert metrics.efficiency == pytest.approx(metrics.pmax_W / 0.1)


def test_a_module_has_the_efficiency_of_its_cells():
    cell = measured(one_diode())
    module = jvlab.Curve(
        cell.voltage_V * 10, cell.current_A, area_cm2=1, irradiance_mW_cm2=100, cells=10
    )
    one, ten = jvlab.analyze(cell), jvlab.analyze(module)
    assert ten.metrics.efficiency == pytest.approx(one.metrics.efficiency)
    assert ten.fits["one-diode"].parameters["n"].value == pytest.approx(1.5, rel=1e-3)


def test_what_is_unknown_is_none_with_a_flag():
    curve = measured(one_diode())
    bare = jvlab.analyze(jvlab.Curve(curve.voltage_V, curve.current_A))
    assert (bare.metrics.jsc_mA_cm2, bare.metrics.efficiency) == (None, None)
    assert codes(bare) == {"area-unknown", "temperature-assumed", "irradiance-unknown"}

    density = jvlab.analyze(
        jvlab.Curve(curve.voltage_V, current_density_mA_cm2=curve.current_A * 1e3)
    )
    assert (density.metrics.isc_A, density.metrics.jsc_mA_cm2) == (
        None,
        pytest.approx(35, rel=1e-3),
    )

    unscaled = jvlab.analyze(
        jvlab.Curve(curve.voltage_V, current_unscaled=curve.current_A, area_cm2=1)
    )
    assert (unscaled.metrics.isc_A, unscaled.metrics.jsc_mA_cm2) == (None, None)
    assert unscaled.metrics.ff == bare.metrics.ff
    assert "current-unit-unknown" in codes(unscaled)


def test_the_uncertainty_of_voc_grows_with_the_step():
    def voc(step_V, start_V=-0.2):
        voltage = np.arange(start_V, 0.76, step_V)
        current = 0.02 * (np.expm1(voltage / 0.03) / 3e9 + np.expm1(voltage / 0.08) / 5e3 - 1)
        found = jvlab.analyze(jvlab.Curve(voltage, current), model="one-diode").to_dict()
        return found["metrics"]["voc_V"], found["uncertainties"]["voc_V"]

    truth, least = voc(0.002)
    assert least == pytest.approx(0.0005, rel=0.01)
    for start_V in (-0.2, -0.18, -0.15, -0.13):
        value, uncertainty = voc(0.1, start_V)
        assert abs(value - truth) < 2 * uncertainty < 0.04


@pytest.mark.parametrize("function", [jvlab.analyze, jvlab.fit])
@pytest.mark.parametrize("given", ["cell.csv", []])
def test_what_is_no_curve_is_refused_with_advice(function, given):
    with pytest.raises(TypeError, match=r"jvlab\.read\(path\)\[0\]"):
        function(given)
