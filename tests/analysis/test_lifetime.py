import numpy as np
import pytest

import jvlab
from jvlab.analysis.series.lifetime import t80

HOURS = np.arange(0, 101, 5.0)
FALL = 1 - HOURS / 310  # 80 % after 62 h


def test_t80_is_interpolated():
    assert t80(HOURS, 0.2 * FALL)["time_h"] == pytest.approx(62)
    assert t80([0, 100, 300], [1, 0.9, 0.7])["time_h"] == pytest.approx(200)
    assert t80([0, 12, 24], [1, 0.01, 0.001])["words"] == "T80 lies between 0 and 12 h"
    assert t80([5, 5], [1, 0.5]) is None


@pytest.mark.parametrize("factor", [0.3, 0.9, 1.25])
def test_no_single_bad_sweep_decides(factor):
    for place in range(1, len(HOURS)):
        values = FALL.copy()
        values[place] *= factor
        assert t80(HOURS, values)["time_h"] == pytest.approx(62), place


def test_a_dip_that_recovers_is_no_t80():
    found = t80(HOURS, np.where((HOURS > 20) & (HOURS < 40), 0.7, 1.0))
    assert (found["reached"], found["words"]) == (False, "T80 is over 100 h")


def test_a_sudden_drop_counts_once_a_second_sweep_agrees():
    steady = [1, 0.999, 0.998, 0.997]
    alone = t80(HOURS[:5], [*steady, 0.1])
    assert (alone["time_h"], alone["observed_h"], alone["ignored_h"]) == (None, 15, [20])
    assert 15 < t80(HOURS[:6], [*steady, 0.1, 0.1])["time_h"] < 20


def test_burn_in_is_loss_and_a_first_jump_is_told():
    burning_in = t80(HOURS, 0.7 + 0.3 * np.exp(-HOURS / 20))
    assert burning_in["time_h"] == pytest.approx(20 * np.log(3), rel=0.02)
    assert not burning_in["remarks"]
    high, low = (t80(HOURS, [first, *FALL[1:]]) for first in (1.2, 0.5))
    assert high["initial"] == 1.2
    assert "T80 = 66 h" in high["remarks"][0]
    assert low["time_h"] == pytest.approx(66)


def test_an_initial_rise_gives_a_second_t80_from_the_peak():
    found = t80(HOURS, np.interp(HOURS, [0, 20, 25, 100], [1, 1.1, 1.1, 0.725]))
    assert (found["time_h"], found["peak"]["t80_h"]) == pytest.approx((85, 69))


def test_only_a_steady_and_near_fall_is_extrapolated():
    assert t80(HOURS, 1 - HOURS / 1000)["extrapolated_h"] == pytest.approx(200)
    noise = np.random.default_rng(0).normal(1, 0.02, len(HOURS))
    for values in (1 - HOURS / 2500, 0.85 + 0.15 * np.exp(-HOURS / 40), noise):
        found = t80(HOURS, values)
        assert (found["time_h"], found["extrapolated_h"]) == (None, None)


@pytest.mark.parametrize(("hours", "is_settled"), [(0.1, False), (4, False), (24, True)])
def test_a_slow_loss_in_a_long_hold_is_ageing_and_no_failure_to_settle(hours, is_settled):
    time_s = np.linspace(0, hours * 3600, 100)
    current = -0.016 * np.linspace(1, 0.95, 100)
    hold = jvlab.Curve(0 * time_s + 0.5, current, time_s=time_s, kind="mpp-hold")
    codes = {raised.code for raised in jvlab.analyze(hold).flags}
    assert ("not-settled" not in codes) == is_settled
