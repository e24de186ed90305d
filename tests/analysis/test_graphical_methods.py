import json
from dataclasses import replace

import numpy as np
import pytest

import jvlab
from jvlab.simulation.cell import Barrier, Circuit, Junction
from tests.curves import codes, kT, measured, one_diode, values


def analysed(curve, **settings):
    return jvlab.analyze(curve, model="one-diode", **settings)


@pytest.mark.parametrize(("step", "share"), [(0.02, 1e-4), (0.001, 3e-3)])
def test_four_plots_on_coarse_and_on_noisy_steps(step, share):
    found = values(
        analysed(measured(one_diode(), np.arange(-0.3, 0.82, step), share=share)).four_plot
    )
    assert found["rs_ohm_cm2"] == pytest.approx(1, rel=0.03)
    assert (found["n_dvdj"], found["n_semilog"]) == pytest.approx((1.5, 1.5), rel=0.03)


def test_four_plot_errors_cover_the_truth():
    covered = []
    for seed in range(40):
        found = analysed(measured(one_diode(), seed=seed, share=1e-3)).four_plot.parameters
        truth = {"rs_ohm": 1, "n_dvdj": 1.5, "n_semilog": 1.5, "g_mS_cm2": 0.5}
        covered.append([abs(found[k].value - v) < 2 * found[k].stderr for k, v in truth.items()])
    assert min(np.mean(covered, axis=0)) >= 0.85


def test_the_window_stops_short_of_a_blocking_contact():
    barrier = Barrier(Junction(np.log(0.07), kT()), 50)
    curve = measured(replace(one_diode(0), barrier=barrier), np.arange(-0.3, 1.1, 0.005))
    result = analysed(curve)
    assert "roll-over" in codes(result)
    assert np.interp(result.four_plot.windows["rs"][1], curve.voltage_V, curve.current_A) < 0.035
    assert values(result.four_plot)["n_semilog"] == pytest.approx(1.5, rel=0.04)


def test_the_reported_windows_give_the_same_numbers_and_the_users_replace_them():
    curve = measured(one_diode())
    automatic = analysed(curve).four_plot
    again = analysed(curve, windows=automatic.windows).four_plot
    assert (again.parameters, again.user_windows) == (automatic.parameters, ("g", "rs", "semilog"))

    moved = analysed(curve, windows={"g": (0.4, 0.55)}, derivative_points=7).four_plot
    assert moved.windows["g"] == pytest.approx((0.4, 0.55), abs=0.006)
    assert values(moved)["g_mS_cm2"] > 2 * values(automatic)["g_mS_cm2"]
    assert moved.derivative_points == 7


def test_an_empty_window_gives_a_flag():
    result = analysed(measured(one_diode()), windows={"rs": (2, 3)}, regions=[(5, 6)])
    assert values(result.four_plot)["rs_ohm"] is None
    assert "four-plot-incomplete" in codes(result)
    assert "no-straight-region" in codes(result.ideality)


@pytest.mark.parametrize(
    "settings", [{"windows": {"j0": (0, 1)}}, {"regions": [(1, 0)]}, {"derivative_points": 4}]
)
def test_a_bad_setting_raises(settings):
    with pytest.raises(ValueError, match=r"window|odd"):
        analysed(measured(one_diode()), **settings)


def test_every_plotted_array_is_in_the_result_with_its_unit():
    result = analysed(measured(one_diode(), share=1e-6), dark=measured(one_diode(0)))
    entry = json.loads(json.dumps(result.to_dict(arrays=True), allow_nan=False))
    assert "arrays" not in result.to_dict()["four_plot"]
    for block in (entry["ideality"], entry["dark_comparison"], entry["fits"]["one-diode"]):
        assert all(len(array["values"]) == 201 for array in block["arrays"].values())
    plots = entry["four_plot"]["arrays"]
    x, dvdj, djdv = (plots[name] for name in ("inverse_diode_current", "dvdj", "djdv"))
    assert (x["unit"], dvdj["unit"], djdv["unit"]) == ("cm²/mA", "Ω·cm²", "mS/cm²")
    assert dvdj["values"][-2] == pytest.approx(1 + 1500 * kT() * x["values"][-2], rel=1e-3)
    assert djdv["values"][5] == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("iph", [0, 0.035])
def test_every_ideality_method_agrees_on_a_good_diode(iph):
    ideality = analysed(measured(one_diode(iph, rs=0.05, rsh=1e6), share=1e-5)).ideality
    (region,) = ideality.regions
    found = {method: n.value for method, n in region.n.items() if n.value}
    applies = {"modified_graphical", "jain_kapoor"} if iph else {"knee"}
    assert set(found) == {"local", "semilog", "corrected", "lambert", *applies}
    assert list(found.values()) == pytest.approx([1.5] * len(found), rel=0.02)
    assert ideality.n_phang.value == (pytest.approx(1.5, rel=0.03) if iph else None)
    assert ideality.flags == ()


def test_two_regions_are_found_and_the_user_can_name_others():
    junctions = (Junction(np.log(1e-16), kT()), Junction(np.log(1e-8), 3 * kT()))
    curve = measured(Circuit(0, junctions, 0.05, 1e9), floor=1e-11)
    regions = jvlab.analyze(curve).ideality.regions
    assert regions[0].n["semilog"].value == pytest.approx(3, rel=0.04)
    assert regions[-1].n["semilog"].value == pytest.approx(1, rel=0.1)
    (named,) = jvlab.analyze(curve, regions=[(0.3, 0.45)]).ideality.regions
    assert named.window == pytest.approx((0.3, 0.45), abs=0.006)


def test_rs_biases_the_uncorrected_methods_and_they_say_so():
    ideality = analysed(measured(one_diode(rs=4, rsh=800))).ideality
    (region,) = ideality.regions
    assert region.n["corrected"].value == pytest.approx(1.5, rel=0.01)
    assert "parasitic-bias" in codes(region)
    assert "phang-unreliable" in codes(ideality)


def test_a_negative_knee_rs_is_reported_as_found_and_flagged():
    junctions = (Junction(np.log(1e-11), 1.5 * kT()), Junction(np.log(1e-6), 5 * kT()))
    result = analysed(measured(Circuit(0, junctions, 0.01, 1e6)), regions=[(0.3, 0.65)])
    (region,) = result.ideality.regions
    assert region.knee["rs_ohm"].value < 0
    assert "knee-unphysical" in codes(region)
    assert values(result.fits["one-diode"])["rs_ohm"] >= 0
