import numpy as np
import pytest

import jvlab
from jvlab.simulation.cell import Circuit, Junction
from tests.curves import codes, kT, measured, one_diode, values
from tests.effort import EXHAUSTIVE


def two_diodes(iph=0.035, rs2=0.0):
    return Circuit(
        iph, (Junction(np.log(1e-13), kT()), Junction(np.log(2e-8), 2 * kT(), rs2)), 0.5, 2e4
    )


def test_random_cells_and_their_error_bars():
    random = np.random.default_rng(2026)
    accurate, covered = [], []
    for seed in range(1000 if EXHAUSTIVE else 150):
        kelvin, n, rs = random.uniform(100, 350), random.uniform(1, 3), random.uniform(0.2, 5)
        rsh = 10 ** random.uniform(np.log10(3e2), 5)
        i0 = 0.035 * np.exp(-random.uniform(0.45, 1.0) / (n * kT(kelvin)))
        circuit = one_diode(seed % 2 * random.uniform(0.005, 0.04), i0, n, rs, rsh, kelvin)
        found = jvlab.fit(measured(circuit, seed=seed, temperature_K=kelvin)).parameters
        accurate.append(
            abs(found["n"].value / n - 1) < 0.01 and abs(found["rs_ohm"].value / rs - 1) < 0.02
        )
        truth = {"n": n, "rs_ohm": rs, "i0_A": i0, "rsh_ohm": rsh}
        covered.append(
            [
                found[name].value is not None
                and abs(found[name].value - true) < 1.96 * found[name].stderr
                for name, true in truth.items()
            ]
        )
    assert np.mean(accurate) >= 0.995
    assert all(0.90 <= share <= 0.99 for share in np.mean(covered, axis=0))


def test_blind_fits_around_kassis_parameters():
    random, accurate = np.random.default_rng(2026), []
    for seed in range(100 if EXHAUSTIVE else 9):
        n1, n2, rs, rs2 = np.array([1.38, 3.0, 0.17, 1.5]) * random.uniform(
            [0.9, 0.85, 0.7, 0.7], [1.1, 1.15, 1.3, 1.3]
        )
        i01, i02, rsh = np.array([9e-9, 1.7e-4, 500]) * 2 ** random.uniform(-1, 1, 3)
        iph = 10 ** random.uniform(-3.7, -1.4) if seed % 3 else 0
        junctions = (Junction(np.log(i01), n1 * kT()), Junction(np.log(i02), n2 * kT(), rs2))
        circuit = Circuit(iph, junctions, rs, rsh)
        voltage = np.linspace(-0.2, circuit.voltage_at(0.08 * 7.7), 201)
        curve = measured(circuit, voltage, seed, floor=7.7e-8, area_cm2=7.7)
        found = values(jvlab.fit(curve, "modified-two-diode"))
        blind = [found[name] for name in ("n1", "n2", "rs_ohm", "rs2_ohm")]
        accurate.append(blind == pytest.approx([n1, n2, rs, rs2], rel=0.02))
    assert np.mean(accurate) >= 0.95


@pytest.mark.parametrize("iph", [0, 0.035])
def test_the_best_model_is_the_one_that_made_the_curve(iph):
    made = {
        "one-diode": one_diode(iph),
        "two-diode": two_diodes(iph),
        "modified-two-diode": two_diodes(iph, rs2=5),
    }
    for model, circuit in made.items():
        result = jvlab.analyze(measured(circuit))
        assert result.best_model == model
        assert result.flags == () or codes(result) == {"four-plot-unreliable"}
        if model != "one-diode":
            found = values(result.fits[model])
            assert (found["n1"], found["n2"]) == pytest.approx((1, 2), rel=0.02)


@pytest.mark.parametrize(("kelvin", "i0"), [(80, 1e-62), (400, 1e-6)])
@pytest.mark.parametrize("iph", [0, 0.035])
def test_the_ends_of_the_temperature_range(kelvin, i0, iph):
    curve = measured(one_diode(iph, i0, 1.1, temperature_K=kelvin), temperature_K=kelvin)
    found = values(jvlab.fit(curve))
    assert (found["n"], found["rs_ohm"]) == pytest.approx((1.1, 1), rel=0.01)


def test_an_ideality_far_above_two():
    curve = measured(
        one_diode(0, 2.2e-6, 18.65, 17, 8e4, 100), np.linspace(0, 1, 101), temperature_K=100
    )
    fit = jvlab.fit(curve)
    assert (values(fit)["n"], fit.flags) == (pytest.approx(18.65, rel=0.01), ())


def test_a_module_without_its_cell_count_is_flagged():
    cell = measured(one_diode())
    module = jvlab.Curve(cell.voltage_V * 72, cell.current_A, temperature_K=298.15)
    assert "ideality-unphysical" in codes(jvlab.fit(module))


def test_a_dark_curve_counts_in_every_decade():
    curve = measured(one_diode(0, rsh=1e7), share=0.01, floor=1e-11)
    by_noise, uniform = (
        jvlab.fit(curve, weights=w).parameters["rsh_ohm"] for w in ("noise", "uniform")
    )
    assert by_noise.value == pytest.approx(1e7, rel=0.01)
    assert not uniform.determined


def test_voltage_noise_is_weighted_for():
    covered = []
    for seed in range(60):
        clean = measured(one_diode(), seed=seed)
        shaken = clean.voltage_V + np.random.default_rng(seed + 100).normal(0, 2e-4, 201)
        n = jvlab.fit(jvlab.Curve(shaken, clean.current_A, temperature_K=298.15)).parameters["n"]
        covered.append(abs(n.value - 1.5) < 1.96 * n.stderr < 0.01)
    assert np.mean(covered) > 0.85


def test_structured_residuals_widen_the_error_bars():
    clean = measured(one_diode())
    wavy = clean.current_A + 2e-4 * np.sin(clean.voltage_V * 9)
    white = clean.current_A + np.random.default_rng(0).normal(0, 1.4e-4, 201)
    structured, plain = (
        jvlab.fit(jvlab.Curve(clean.voltage_V, current, temperature_K=298.15)).parameters["rsh_ohm"]
        for current in (wavy, white)
    )
    assert structured.stderr / structured.value**2 > 4 * plain.stderr / plain.value**2


def test_a_model_that_misses_is_flagged():
    fit = jvlab.fit(measured(two_diodes(0)))
    assert "model-does-not-fit" in codes(fit)


def test_a_parameter_that_the_data_do_not_determine_is_marked():
    fit = jvlab.fit(measured(one_diode(0, rs=0.01), np.linspace(-0.2, 0.42, 101), share=0.003))
    assert not fit.parameters["rs_ohm"].determined
    assert fit.parameters["n"].determined
    assert "undetermined" in codes(fit)


def test_correlations():
    fit = jvlab.fit(measured(one_diode()))
    assert fit.correlations["n"]["i0_A"] > 0.99
    assert fit.correlations["n"]["rs_ohm"] == pytest.approx(fit.correlations["rs_ohm"]["n"])
    assert fit.correlations["n"]["rs_ohm"] < -0.5


def test_any_parameter_can_be_fixed_in_either_unit():
    curve = measured(two_diodes(), area_cm2=2)
    free = values(jvlab.fit(curve, "modified-two-diode"))
    for name, value in free.items():
        held = jvlab.fit(curve, "modified-two-diode", fixed={name: 1.01 * value}).parameters[name]
        assert (held.value, held.stderr) == (pytest.approx(1.01 * value), 0)
    textbook = jvlab.fit(curve, "two-diode", fixed={"n1": 1, "n2": 2})
    assert values(textbook)["i02_A"] == pytest.approx(2e-8, rel=0.01)
    assert "n1" not in textbook.correlations


def test_a_bound_holds_and_is_not_passed_off_as_a_result():
    curve = measured(one_diode())
    assert values(jvlab.fit(curve, bounds={"n": (1, 2)}))["n"] == pytest.approx(1.5, rel=1e-3)
    fit = jvlab.fit(curve, bounds={"n": (None, 1.4), "rsh_ohm": (100, None)})
    assert values(fit)["n"] == pytest.approx(1.4)
    assert not fit.parameters["n"].determined


def test_every_parameter_fixed_gives_the_residual():
    fixed = {"iph_A": 0.035, "i0_A": 1e-9, "n": 1.5, "rs_ohm": 1, "rsh_ohm": 2000}
    assert jvlab.fit(measured(one_diode(), share=0, floor=0), fixed=fixed).rmse_A < 1e-12


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": "three-diode"},
        {"weights": "none"},
        {"fixed": {"n2": 2}},
        {"fixed": {"n": 0}},
        {"fixed": {"rs_ohm": float("nan")}},
        {"bounds": {"n": (2, 1)}},
    ],
)
def test_a_bad_request_raises(arguments):
    with pytest.raises(ValueError, match=r"use|must|cannot"):
        jvlab.fit(measured(one_diode()), **arguments)


def test_a_fit_is_an_entry_of_the_analysis():
    curve = measured(two_diodes())
    entries = jvlab.analyze(curve).to_dict()["fits"]
    assert entries == {model: jvlab.fit(curve, model).to_dict() for model in entries}
