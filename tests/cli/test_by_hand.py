"""The file of hand settings, as `jvlab analyze` applies it. No window is needed."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import jvlab
from jvlab.analysis.series.grouping import Tag
from jvlab.cli import app
from jvlab.workflows import by_hand
from tests import curves


@pytest.fixture(autouse=True)
def _cell():
    for name, iph in (("cell_light.csv", 0.035), ("cell_dark.csv", 0)):
        curve = curves.measured(curves.one_diode(iph=iph))
        points = np.c_[curve.voltage_V, curve.current_A]
        np.savetxt(name, points, delimiter=",", header="Voltage (V),Current (A)", comments="")


def analysed(saved, *options):
    Path(by_hand.FILE_NAME).write_text(saved, encoding="utf-8")
    words = ["analyze", ".", "--json", "--model", "one-diode", *options]
    return json.loads(CliRunner().invoke(app, words).stdout)


def test_an_override_reaches_all_that_follows_from_it_and_is_flagged():
    saved = """["cell_dark.csv".curves.1]\noverrides = {rs_ohm = 0.5, g_S = 0.0}"""
    dark, light = analysed(saved)["curves"]
    plain_dark, plain_light = analysed(saved, "--automatic")["curves"]
    assert plain_dark["four_plot"]["rs_ohm"]["value"] == pytest.approx(1, rel=0.02)
    assert dark["four_plot"]["rs_ohm"]["value"] == pytest.approx(0.5)
    assert dark["four_plot"]["g_S"]["value"] == 0
    assert dark["four_plot"]["user_values"] == ["g", "rs"]
    assert dark["four_plot"]["n_semilog"] != plain_dark["four_plot"]["n_semilog"]
    assert dark["ideality"] != plain_dark["ideality"]
    assert dark["fits"] == plain_dark["fits"]
    assert light["dark_comparison"]["shifted_ff"] < plain_light["dark_comparison"]["shifted_ff"]
    assert by_hand.FLAG in [flag["code"] for flag in dark["flags"]]
    assert by_hand.FLAG not in [flag["code"] for flag in plain_dark["flags"]]


def test_an_option_wins_over_what_is_saved():
    saved = """["cell_dark.csv".curves.1]
    area_cm2 = 2.0
    temperature_K = 250
    overrides = {rs_ohm = 0.5}"""
    dark = analysed(saved, "--area", "4", "--window", "rs=0.6:0.8")["curves"][0]
    assert (dark["area_cm2"], dark["temperature_K"]) == (4, 250)
    assert dark["origins"]["temperature_K"] == "by hand"
    assert dark["four_plot"]["rs_ohm"]["value"] == pytest.approx(1, rel=0.02)


def test_a_value_per_area_without_an_area_is_flagged_and_not_guessed():
    dark = analysed("""["cell_dark.csv".curves.1]\noverrides = {rs_ohm_cm2 = 0.5}""")["curves"][0]
    assert dark["four_plot"]["rs_ohm"]["value"] is None
    assert "method-failed" in [flag["code"] for flag in dark["flags"]]


@pytest.mark.parametrize(
    ("saved", "said"),
    [
        ("[", "Mend it"),
        ('"cell_dark.csv" = 3', "must be a table"),
        ('["cell_dark.csv"]\ncurrent_unit = "V"', "no unit of current"),
        ('["cell_dark.csv".curves.first]', "the curve's number"),
        ('["cell_dark.csv".curves.1]\nareacm2 = 1', "unknown key"),
        ('["cell_dark.csv".curves.1]\nwindows_V = {rs = [0.8, 0.6]}', "the lower first"),
        ('["cell_dark.csv".curves.1]\noverrides = {rs_ohm = -1}', "0 or more"),
    ],
)
def test_a_damaged_file_is_an_error_and_not_an_automatic_result(saved, said):
    error = analysed(saved)["errors"][0]
    assert said in error["message"]
    assert by_hand.FILE_NAME in error["message"]


def test_a_corrected_name_and_area_count_everywhere_and_leave_the_file_alone():
    Path("cell_dark.csv").rename("clel_dark.csv")
    raw = Path("clel_dark.csv").read_bytes()

    def light_curve():
        return jvlab.analyze_files(".")["curves"][0]

    by_hand.correct("cell_light.csv", sample="A7", area_cm2=2)
    assert (light_curve()["sample"], light_curve()["area_cm2"]) == ("A7", 2)
    by_hand.correct("clel_dark.csv", sample="B1", area_cm2=2)
    assert light_curve()["dark_comparison"] is None
    by_hand.correct("clel_dark.csv", sample=" A7 ")
    assert light_curve()["dark_comparison"] is not None
    assert [curve.sample for curve in jvlab.read(".")] == ["A7", "A7"]
    assert Path("clel_dark.csv").read_bytes() == raw


@pytest.mark.parametrize(
    "wrong",
    [{"sample": " "}, {"sample": "a\nb"}, {"sample": 7}, {"area_cm2": 0}, {"area_cm2": np.nan}],
)
def test_an_impossible_correction_is_refused(wrong):
    with pytest.raises(jvlab.ConfigError, match=next(iter(wrong))):
        by_hand.correct("cell_light.csv", **wrong)
    assert not Path(by_hand.FILE_NAME).exists()


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ({}, [260, 300]),
        ({"exclude": ["260"]}, [300]),
        ({"temperature_range_K": (None, 270)}, [220, 260]),
    ],
)
def test_an_exclusion_adds_to_saved_choices_and_a_range_replaces_them(given, kept):
    tags = [
        Tag(cell, "dark", None, kelvin, 0, 0, None, False, str(kelvin), f"{cell}.csv")
        for cell, kelvins in (("a", (220, 260, 280, 300)), ("b", (200,)))
        for kelvin in kelvins
    ]
    saved = '["a.csv".curves.3]\nexcluded = true\ntemperature_range_K = [250, 300]'
    Path(by_hand.FILE_NAME).write_text(saved, encoding="utf-8")
    selection = by_hand.SavedSelection(**given, hand_of=by_hand.load)
    left = [tag.temperature_K for tag in selection.applied_to(tags) if tag.kind == "dark"]
    assert left == [*kept, 200]
    assert len(selection.record(tags)["left_out"]) == 4 - len(kept)
