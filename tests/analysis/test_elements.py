"""Circuits with added elements, on the simulator's cells and on measured ones."""

from dataclasses import replace

import numpy as np
import pytest

import jvlab
from jvlab.analysis.circuits.equations import CIRCUITS, SIMPLE
from jvlab.analysis.circuits.parameters import rescaled
from jvlab.analysis.circuits.selection import best_model
from jvlab.analysis.metrics import Corners
from jvlab.analysis.prepare.sweep import prepare
from jvlab.analysis.quantity import Quantity
from jvlab.analysis.shapes import shape_flags
from jvlab.config.cell import CellFile
from jvlab.simulation.cell import Cell
from tests.curves import codes, currents, measured, noisy, one_diode, values
from tests.effort import EXHAUSTIVE

DIODE = {"jsc_mA_cm2": 30, "rs_ohm_cm2": 1, "rsh_ohm_cm2": 2e4, "j00_mA_cm2": 1e7, "ea_eV": 1.15}
# The tables of a cell file, and the parameters that a fit should find for them.
FLAWS = {
    "leakage": (
        {"leakage": {"j_mA_cm2": 2, "exponent": 2.5}},
        {"j_leak_mA_cm2": 2, "leak_exponent": 2.5},
    ),
    "collection": (
        {"collection": {"ratio": 4, "ends_at_V": 0.75}},
        {"collection_ratio": 4, "collection_V": 0.75, "jph_mA_cm2": 30},
    ),
    "back-diode": (
        {"blocking_contact": {"barrier_eV": 0.52, "leak_ohm_cm2": 20}},
        {"j_back_mA_cm2": 17.32, "n_back": 1, "r_back_ohm_cm2": 20},
    ),
    "nonlinear-rs": (
        {"nonlinear_rs": {"onset_mA_cm2": 5, "scale_V": 0.06}},
        {"j_nonlinear_mA_cm2": 5, "nonlinear_V": 0.06},
    ),
    "diode": ({"tunnelling_leakage": {"j0_mA_cm2": 2e-3, "slope_meV": 130}}, {"n2": 5.06}),
}


def cell(light, *flaws, count=1):
    tables = {name: table for flaw in flaws for name, table in FLAWS[flaw][0].items()}
    file = CellFile.model_validate({"diode": DIODE | {"n": 1.5}, **tables})
    return Cell(file, 1.0, count).circuit(light, 298.15)


def swept(circuit, **conditions):
    return measured(circuit, np.linspace(-0.5, circuit.voltage_at(0.04), 101), **conditions)


@pytest.mark.parametrize(
    ("light", "flaws"),
    [
        (0, ["leakage"]),
        (0, ["diode", "back-diode"]),
        (100, ["collection"]),
        (100, ["back-diode"]),
        (100, ["collection", "nonlinear-rs"]),
        (100, ["leakage", "collection"]),
    ],
)
def test_a_flaw_is_found_with_its_values_and_the_junction_behind_it(light, flaws):
    result = jvlab.analyze(swept(cell(light, *flaws)))
    best = result.best_fit
    assert best.elements == tuple(flaws)
    assert list(result.fits) == [*SIMPLE, result.best_model]
    assert "model-does-not-fit" not in codes(result)
    assert best.junction["n"].value == pytest.approx(1.5, rel=0.02)
    truth = {name: value for flaw in flaws for name, value in FLAWS[flaw][1].items()}
    assert {name: values(best)[name] for name in truth} == pytest.approx(truth, rel=0.03)


def test_a_mild_back_contact_is_not_taken_for_a_second_diode():
    circuit = Cell(CellFile.load("cigs-back-contact"), 1.0).circuit(0, 240)
    best = jvlab.analyze(measured(circuit, temperature_K=240)).best_fit
    assert "diode" not in best.elements
    assert best.junction["n"].value == pytest.approx(1.445, abs=0.002)


@pytest.mark.parametrize("flaws", [("leakage", "back-diode"), ("diode", "nonlinear-rs")])
def test_a_faint_second_flaw_neither_hides_in_n_nor_is_called_poor_collection(flaws):
    result = jvlab.analyze(swept(cell(100, *flaws)))
    assert result.n.value == pytest.approx(1.5, rel=0.005)
    assert "voltage-dependent-collection" not in codes(result)


def test_a_steep_diode_that_mends_the_last_points_is_not_the_junction(data):
    for name, n in (("csi_340K_1mWcm2", 1.0), ("cigs_interface_flat_220K_100mWcm2", 1.86)):
        (path,) = data.parent.glob(f"devices/*/{name}.csv")
        result = jvlab.analyze(jvlab.read(path)[0])
        assert result.n.value == pytest.approx(n, abs=0.02)
        assert "ideality-unphysical" not in codes(result)


def test_noise_is_not_taken_for_a_non_ohmic_shunt():
    random, count = np.random.default_rng(2), 20_000 if EXHAUSTIVE else 500
    flagged = 0
    for seed in range(count):
        step_V = random.choice([0.01, 0.02])
        voltage = np.arange(-random.integers(7, 14), 0.6 / step_V) * step_V
        clean = 1e-9 * np.expm1(voltage / 0.035) + voltage / 1e5 - seed % 2 * 0.005
        curve = jvlab.Curve(voltage, noisy(clean, seed, share=1e-3, floor=1e-6))
        flagged += "non-ohmic-shunt" in [f.code for f in shape_flags(prepare(curve), Corners())]
    assert flagged <= 1e-4 * count


def test_a_named_circuit_takes_constraints_and_can_leave_elements_out():
    curve = swept(cell(100, "back-diode", count=3), cells=3)
    fit = jvlab.fit(curve, "one-diode+back-diode", fixed={"n_back": 1})
    assert values(fit)["r_back_ohm_cm2"] == pytest.approx(20, rel=0.01)
    voltage, healthy = np.linspace(0, 2.1, 9), cell(100, count=3)
    for without, left in (
        (["back-diode"], healthy),
        (["back-diode", "rs", "shunt"], replace(healthy, series_ohm=0, shunt_ohm=np.inf)),
    ):
        found = fit.current_at(voltage, without) * fit.sweep.amperes
        assert found == pytest.approx(currents(left, voltage), rel=0.01)
    with pytest.raises(ValueError, match="no element"):
        fit.current_at(voltage, ["contact"])


def test_a_slight_gain_does_not_displace_a_circuit_whose_junction_is_known():
    simple = jvlab.fit(measured(one_diode()))
    closer = replace(simple.estimate, residual=0.7 * simple.estimate.residual)
    larger = replace(simple, model="one-diode+back-diode", estimate=closer)
    vague = replace(larger, parameters=larger.parameters | {"n": Quantity(1.5)})
    chosen = [best_model({"one-diode": simple, fit.model: fit}) for fit in (larger, vague)]
    assert chosen == ["one-diode+back-diode", "one-diode"]


def test_a_miss_under_the_users_constraints_adds_no_element():
    assert list(jvlab.analyze(swept(cell(0, "leakage")), fixed={"rs_ohm": 3}).fits) == list(SIMPLE)


@pytest.mark.parametrize("series", ["back-diode", "nonlinear-rs"])
def test_derivatives_and_rescaling_of_every_element(series):
    circuit = CIRCUITS[f"modified-two-diode+leakage+collection+{series}"]
    last = [-1, 30, 1] if series == "back-diode" else [-2, 0.05]
    vector = np.array([0.4, -18, 28, 0.1, 0.01, -8, 8, 3, -3, 2.5, 2, 0.7, *last])
    voltage, steps = np.linspace(-0.5, 1, 40), np.diag(1e-4 * np.abs(vector))
    solution = circuit.solve_one(vector, voltage)
    up, down = (circuit.solve(vector + sign * steps, voltage).current for sign in (1, -1))
    for by_steps, exact in zip((up - down) / 2, steps @ solution.jacobian, strict=True):
        assert by_steps == pytest.approx(exact, abs=1e-3 * np.abs(exact).max())
    larger = circuit.solve_one(rescaled(circuit.name, vector, 7), voltage)
    assert larger.current == pytest.approx(7 * solution.current, rel=1e-6)


def test_plain_curves_get_no_larger_circuit():
    random, count = np.random.default_rng(13), 1000 if EXHAUSTIVE else 12
    larger = 0
    for seed in range(count):
        n, rs, rsh = random.uniform(1, 2.5), random.uniform(0.2, 5), 10 ** random.uniform(2.5, 5)
        i0 = 0.035 * np.exp(-random.uniform(0.5, 0.9) / (n * 0.0257))
        share = 10 ** random.uniform(-4, -2)
        curve = measured(one_diode(seed % 2 * 0.035, i0, n, rs, rsh), seed=seed, share=share)
        larger += jvlab.analyze(curve).best_model != "one-diode"
    assert larger <= 0.01 * count


def test_measured_curves_that_the_simple_circuits_miss(data):
    paths = [data / "grapa/TIV/dark/dark_SAMPLE_F_a3_143K.txt", *data.glob("grapa/TF_*.csv")]
    if EXHAUSTIVE:
        paths += [*data.glob("grapa/TIV/dark/*"), *data.glob("grapa/TIV/illum/*_[23]??K.txt")]
    for path in paths:
        assert jvlab.analyze(jvlab.read(path)[0]).best_fit.fits_well, path.name
