from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest

import jvlab
from jvlab.analysis.holds import plotted_trace
from jvlab.analysis.series.survey import survey
from jvlab.curve import Curve, Flag, with_conditions
from jvlab.storage import sweep_format as names
from jvlab.workflows.batch import tag_of
from tests.curves import currents, kT, noisy, one_diode

VOLTS = np.linspace(-0.1, 0.8, 46)


@cache
def amperes(iph, kelvin=298.15):
    i0 = 1e-9 * np.exp(1.1 / 1.5 * (1 / kT(298.15) - 1 / kT(kelvin)))
    return noisy(currents(one_diode(iph, i0, temperature_K=kelvin), VOLTS))


def sweep(hours=None, share=1.0, light=100.0, kelvin=298.15, step=1, **more):
    date = None if hours is None else datetime(2026, 3, 1, 20) + timedelta(hours=hours)
    current = share * amperes(0.035 * (100 if light is None else light) / 100, kelvin)
    known = {"area_cm2": 1.0, "sample": "cell", "date": date and date.isoformat()} | more
    return Curve(
        VOLTS[::step], current[::step], irradiance_mW_cm2=light, temperature_K=kelvin, **known
    )


def surveyed(curves):
    analyses = [jvlab.analyze(curve, model="one-diode") for curve in curves]
    return survey([tag_of(curve) for curve in curves], analyses.__getitem__)


def own_file(path, sample, pixel=None, current=(), flag=None):
    header = {names.SAMPLE: sample, names.PIXEL: pixel, names.AREA: 1, names.IRRADIANCE: 100}
    end = {names.POINTS: len(current)} | ({names.FLAG: f"{flag}: Passed over."} if flag else {})
    rows = [f"0.0,{v},nan,{i},0,0,0\n" for v, i in zip(VOLTS, current, strict=False)]
    path.write_text(
        "#Procedure: <jvlab.acquisition.procedures.JVSweep>\n"
        + names.section("Parameters", (header | {names.STEP: 1}).items())
        + "".join([",".join(names.COLUMNS), "\n", *rows])
        + names.section("End", end.items()),
        "ascii",
    )


def test_a_days_cells_and_pixels_stay_apart(tmp_path):
    cells = [("dark-7", None), ("7", None), ("B3_day1", "A"), ("B3_day2", "A"), ("B3_day2", "B")]
    for number, cell in enumerate(cells):
        own_file(tmp_path / f"{number}.csv", *cell, amperes(0.035) * (1 - number / 20))
    own_file(tmp_path / "5.csv", "B3_day2", "C", flag="pixel-shorted")
    results = jvlab.analyze_files(tmp_path, out=tmp_path / "out", report=False)
    shorted, comparison = results["curves"][-1], results["comparison"]
    assert [flag["code"] for flag in shorted["flags"]] == ["pixel-shorted"]
    assert not any(shorted["metrics"].values())
    assert [(row["rank"], row["cell"]) for row in comparison["ranking"]] == [
        (1, "dark-7"),
        (2, "7"),
        (3, "B3_day1 pixel A"),
        (4, "B3_day2 pixel A"),
        (5, "B3_day2 pixel B"),
        (None, "B3_day2 pixel C"),
    ]
    assert comparison["yield"] == {"working": 5, "cells": 6}
    assert (tmp_path / "out/summary.csv").read_text("utf-8").endswith(",C\n")


def test_the_users_columns_make_groups(tmp_path):
    shares = {"a1": 1.0, "a2": 0.9, "a3": 0.8, "b1": 0.5, "b2": 0.01}
    for name, share in shares.items():
        points = np.c_[VOLTS, share * amperes(0.035)]
        np.savetxt(tmp_path / f"{name}.txt", points, header="Voltage (V)\tCurrent (A)")
    table = tmp_path / "table.csv"
    table.write_text("file,area_cm2,irradiance_mW_cm2,Layer\n*.txt,1,100,new\nb*,,,old\n", "utf-8")
    comparison = jvlab.analyze_files(tmp_path, conditions=table)["comparison"]
    best, by_layer = comparison["ranking"][0]["efficiency"], comparison["groups"][0]
    new, old = by_layer["groups"]
    spread = [new["statistics"]["efficiency"][mark] / best for mark in ("q1", "median", "q3")]
    assert spread == pytest.approx([0.85, 0.9, 0.95])
    assert (by_layer["by"], old["name"], old["working"], old["cells"]) == ("Layer", "old", 1, 2)


def test_only_sound_sweeps_at_the_usual_conditions_are_ranked():
    cut = [Flag("incomplete-sweep", "")]
    comparison = surveyed(
        [
            sweep(sample="a", share=0.9),
            sweep(sample="a", step=-1),
            sweep(sample="a", share=1.2, flags=cut),
            sweep(sample="a", kelvin=200),
            sweep(sample="b", share=0.95),
            sweep(sample="cold", kelvin=200),
            sweep(sample="unlit", light=0),
            Curve([0], [0], sample="cut", irradiance_mW_cm2=100, flags=cut),
        ]
    )["comparison"]
    a, b, cold, unjudged = comparison["ranking"]
    assert (a["place"], a["forward"]["place"], b["rank"]) == (1, 0, 2)
    assert a["hysteresis_index"] == pytest.approx(0.1)
    assert (cold["working"], cold["reason"]["code"]) == (True, "other-conditions")
    assert (unjudged["working"], comparison["yield"]) == (None, {"working": 3, "cells": 3})


def test_cells_are_not_judged_in_dim_light():
    def dim(name):
        line = {"area_cm2": 1, "irradiance_mW_cm2": 0.1, "temperature_K": 298.15}
        return Curve(VOLTS, (VOLTS - 0.3) * 1e-4, sample=name, **line)

    comparison = surveyed([*map(dim, "abc"), sweep(sample="a"), sweep(sample="b")])["comparison"]
    assert comparison["conditions"]["irradiance_mW_cm2"] == 100
    assert [row["rank"] for row in comparison["ranking"]] == [1, 2, None]
    assert comparison["yield"] == {"working": 3, "cells": 3}


def test_ageing_follows_one_direction_and_passes_over_a_fault():
    curves = []
    for hours in range(0, 50, 10):
        flags = [Flag("light-unstable", "")] if hours == 20 else []
        share = (1 - hours / 125) * (0.5 if flags else 1)
        curves += [sweep(hours, 0.7 * share), sweep(hours, share, step=-1, flags=flags)]
    (history,) = surveyed(curves[::-1])["comparison"]["ageing"]
    assert [row["time_h"] for row in history["curves"]] == [0, 10, 30, 40]
    assert history["t80"]["time_h"] == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize(
    "drifting",
    [{"kelvin": [295, 299, 297, 301]}, {"light": [100, 92, 85, 78]}, {"light": [None] * 4}],
)
def test_a_cell_that_ages_in_a_drifting_lab_makes_no_series(drifting):
    ((name, values),) = drifting.items()
    results = surveyed([sweep(24 * n, 0.6**n, **{name: v}) for n, v in enumerate(values)])
    assert (results["diagnoses"], results["series"]) == ([], {"intensity": [], "temperature": []})
    assert len(results["comparison"]["ageing"][0]["curves"]) == 4


@pytest.mark.parametrize(("days", "words"), [(1, None), (2, "T80 lies between 0 and 24 h")])
def test_two_shorted_sweeps_end_a_cells_life(days, words):
    shorted = [sweep(24 * (n + 1), flags=[Flag("short-circuit", "")]) for n in range(days)]
    (history,) = surveyed([sweep(0), *shorted])["comparison"]["ageing"]
    assert (history["t80"] and history["t80"]["words"]) == words


def test_a_cell_that_warms_under_the_lamp_has_one_history():
    curves = [sweep(n, 0.97**n, kelvin=302 - 6 * 0.5**n) for n in range(12)]
    results = surveyed(curves)
    assert [len(history["curves"]) for history in results["comparison"]["ageing"]] == [12]
    assert not results["diagnoses"]


def test_a_series_comes_from_the_first_whole_cycle():
    steps = [(cycle, light) for cycle in range(4) for light in (100, 30, 10)][:-1]
    results = surveyed([sweep(c + 1 / light, 0.8**c, light) for c, light in steps])
    assert results["diagnoses"][0]["places"] == [0, 1, 2]
    assert sorted(results["series"]["intensity"][0]["places"]) == [0, 1, 2]
    histories = results["comparison"]["ageing"]
    assert [(h["irradiance_mW_cm2"], h["is_main"]) for h in histories] == [
        (100, True),
        (30, False),
        (10, False),
    ]


@pytest.mark.parametrize(
    "curves",
    [
        lambda: [sweep(3.9), sweep(4.1, 0.7)],  # a second try, after midnight
        lambda: [sweep(n, 0.7**n, light=None) for n in range(4)],  # filters that nobody noted
        lambda: [sweep(4 * n, kelvin=295 + 5 * n) for n in range(3)],
        lambda: [sweep(24 * n, kelvin=260 + 20 * n) for n in range(4)],
    ],
)
def test_these_are_no_ageing(curves):
    assert surveyed(curves())["comparison"]["ageing"] == []


def test_a_long_hold_is_thinned_and_has_a_t80():
    time_s = np.arange(0, 36000.0)
    current = -0.03 * (1 - time_s / 90000)
    current[777] = -0.001
    hold = Curve(np.full(len(time_s), 0.5), current, time_s=time_s, kind="mpp-hold")
    hold = with_conditions(hold, "test", date="2026-03-01T10:00:00", irradiance_mW_cm2=100)
    times, columns, _ = plotted_trace(jvlab.analyze(hold).sweep)
    assert len(times) <= 2000
    assert columns["Power (W)"].min() == 0.0005
    (history,) = surveyed([hold])["comparison"]["ageing"]
    assert len(history["held"]["values"]) == 1000
    assert history["t80"]["time_h"] == pytest.approx(5, rel=0.002)


def test_a_real_batch_is_ranked_as_its_own_program_has_it(data):
    comparison = jvlab.analyze_files(data / "nomad-tfsc")["comparison"]
    best = comparison["ranking"][0]
    assert "958.1f" in best["cell"]
    efficiencies = best["forward"]["efficiency"], best["reverse"]["efficiency"]
    assert efficiencies == pytest.approx((0.14668, 0.13972), rel=0.003)
    assert comparison["yield"] == {"working": 7, "cells": 11}  # four give only nanoamperes
    assert [group["cells"] for group in comparison["groups"][0]["groups"]] == [6, 1, 4]
