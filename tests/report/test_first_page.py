"""What the first page says of each kind of measurement, and how the report stays small."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.curve import Flag
from jvlab.report.documents import html, limits
from jvlab.report.documents.contents import Contents
from jvlab.report.documents.front import front_of
from jvlab.report.results import Packed, Results
from jvlab.workflows.batch import tag_of
from tests.curves import measured, one_diode, true_figures

VOLTAGE = np.arange(-0.2, 0.8, 0.01)


def analysed(circuit, **facts):
    return jvlab.analyze(measured(circuit, VOLTAGE, **{"name": "a"} | facts), model="one-diode")


@pytest.fixture
def contents_of():
    with Results() as results:

        def contents(*analyses):
            for one in analyses:
                results.add(Packed.of(one, False, False), tag_of(one.curve))
            results.find_series()
            return Contents(results, [])

        yield contents


def said(front):
    texts = {answer.subject: answer.text for answer in front.answers}
    return {tile.label: tile.value for tile in front.tiles} | texts


@pytest.mark.parametrize(
    ("cell", "cause", "mended"),
    [
        ({"rs": 4.0}, "series resistance", {"rs": 1e-6}),
        ({"rs": 0.2, "rsh": 100.0}, "shunt", {"rsh": 1e9}),
    ],
)
def test_one_curve_names_its_largest_loss(cell, cause, mended):
    analysis = analysed(one_diode(**cell))
    assert f"Percentage points lost: {cause} " in limits.of_curve(analysis)[0].text
    steps = limits.losses_of(analysis)
    at = [step["loss"] for step in steps].index(cause)
    truth = true_figures(one_diode(**cell | mended))[2] - true_figures(one_diode(**cell))[2]
    assert steps[at - 1]["ff"] - steps[at]["ff"] == pytest.approx(truth, abs=0.005)


def test_a_module_is_not_compared_with_one_junction():
    curve = measured(one_diode(n=9.0, rs=6.0), 6 * VOLTAGE)
    assert "number of cells" in limits.of_curve(jvlab.analyze(curve, model="one-diode"))[0].text


def test_what_is_missing_is_said(contents_of):
    front = front_of(contents_of(analysed(one_diode(), irradiance_mW_cm2=None)))
    assert "Efficiency" not in said(front)
    assert "No irradiance is known" in front.notices[0].text
    assert [panel.title for panel in front.panels] == ["J-V curve", "Losses"]


def test_a_dark_curve_gives_its_diode(contents_of):
    front = front_of(contents_of(analysed(one_diode(0.0))))
    told, row = said(front), dict(zip(front.table.headings, front.table.rows[0], strict=True))
    assert row["Rsh (Ω·cm²)"].value == pytest.approx(2000, rel=0.01)
    assert float(told["n"].split()[0]) == pytest.approx(1.5, abs=0.01)
    assert "no lit sweep" in told["Missing"]


def test_a_batch_gives_its_best_cell_and_its_yield(contents_of):
    cells = {"A": one_diode(0.02), "B": one_diode(0.03), "C": one_diode(rsh=1.0)}
    pixels = [
        analysed(cell, sample="S", pixel=name, simulated=True) for name, cell in cells.items()
    ]
    front = front_of(contents_of(*pixels))
    assert (said(front)["Yield, all cells"], "pixel B" in front.subject) == ("2 of 3", True)
    assert "pixel A, differs most in Jsc, which is 67 %" in said(front)["The batch"]
    assert "pixel C" in said(front)["Failed"]
    assert [row[1].text[-1] for row in front.table.rows] == ["B", "A", "C"]
    assert front.table.rows[-1][-1].marks[0] == ("fault", "No diode")
    assert "simulated" in front.simulated


def test_ageing_gives_t80_and_what_falls(contents_of):
    days = [
        analysed(
            one_diode(0.035 * (1 - 0.06 * day), rs=0.1),
            sample="S",
            date=(datetime(2026, 1, 1) + timedelta(day)).isoformat(),
        )
        for day in range(5)
    ]
    told = said(front_of(contents_of(*days)))
    # The current is at 80 % after 80 h, and Voc falls a little with it.
    assert 72 < float(told["T80"]) < 80
    assert "last, Jsc falls by 24.0 %" in told["What changes"]


def test_dead_cells_have_no_best(contents_of):
    front = front_of(contents_of(*(analysed(one_diode(rsh=1.0), sample=name) for name in "AB")))
    assert (front.subject, set(said(front))) == ("No cell works", {"Yield, all cells", "Failed"})
    assert len(front.panels[0].traces) == 2


def test_an_unranked_cell_is_told_only_what_it_lacks(contents_of):
    cells = [analysed(one_diode(), sample="A"), analysed(one_diode(), sample="B", area_cm2=None)]
    assert said(front_of(contents_of(*cells)))["Not ranked"].endswith("without its area.")


def test_the_held_efficiency_stands_beside_the_scan(contents_of):
    facts = {"area_cm2": 1, "temperature_K": 298.15, "irradiance_mW_cm2": 100, "sample": "S"}
    steady = np.ones(50)
    hold = jvlab.Curve(
        0.5 * steady, -0.03 * steady, time_s=steady.cumsum(), kind="mpp-hold", **facts
    )
    told = said(front_of(contents_of(analysed(one_diode(), **facts), jvlab.analyze(hold))))
    assert told["Efficiency, held"].startswith("15.0 ±")


def test_a_sudden_death_has_a_span_for_its_t80(contents_of):
    days = [
        analysed(one_diode(iph), sample="S", date=f"2026-01-0{day}T00:00:00")
        for day, iph in enumerate((0.035, 0.035, 0.01, 0.01), 1)
    ]
    assert said(front_of(contents_of(*days)))["T80"] == "24 to 48"


def test_a_shorted_cell_is_drawn_to_its_end_and_has_nothing_left(contents_of):
    days = [
        analysed(one_diode(), sample="S", date=f"2026-01-0{day}T00:00:00", flags=flags)
        for day, flags in enumerate([[], [], *[[Flag("short-circuit", "")]] * 2], 1)
    ]
    front = front_of(contents_of(*days))
    (efficiency,) = front.panels[0].traces
    assert (efficiency.x[-1], efficiency.y[-1]) == (48, 0)
    assert said(front)["What changes"].startswith("Until it fails")
    assert "100.0" not in [cell.text for cell in front.table.rows[0]]


def test_a_module_among_cells_is_not_blamed_for_its_jsc(contents_of):
    module = measured(one_diode(0.003, n=9.0, rs=6.0), 6 * VOLTAGE, sample="module")
    cells = analysed(one_diode(), sample="cell"), jvlab.analyze(module, model="one-diode")
    told = said(front_of(contents_of(*cells)))["The batch"]
    assert "cells in series" in told
    assert "Jsc" not in told


@pytest.mark.parametrize("gap", [None, 1.15])
def test_unusual_conditions_and_unjudged_losses_are_named(contents_of, gap):
    cold = one_diode(0.0035, i0=1e-13, temperature_K=200)
    facts = {"temperature_K": 200, "irradiance_mW_cm2": 10, "band_gap_eV": gap}
    front = front_of(contents_of(analysed(cold, **facts)))
    assert front.subject == "a, at 200 K and 10 mW/cm²"
    assert ("need the band gap" in said(front)["Losses"]) == (gap is None)


def test_a_caution_from_one_temperature_names_it(contents_of):
    grid = [
        analysed(
            one_diode(0.035 * (light / 100) ** exponent),
            sample="S",
            temperature_K=kelvin,
            irradiance_mW_cm2=light,
        )
        for kelvin, exponent in ((250, 1.2), (300, 1))
        for light in (10, 30, 100)
    ]
    front = front_of(contents_of(*grid))
    (told,) = (notice.text for notice in front.notices if "power 1.20" in notice.text)
    assert told.startswith("In 1 of the 2 light series, at 250 K: ")
    assert " at 300 K." in said(front)["Junction"]


def test_a_page_of_many_curves_stays_small_and_says_what_it_leaves_out(contents_of, monkeypatch):
    monkeypatch.setattr(html, "_MOST_BYTES", html._plotly().stat().st_size + 100_000)
    monkeypatch.setattr(html, "MOST_ROWS", 10)
    contents = contents_of(*[analysed(one_diode())] * 30)
    html.write_page(contents, front_of(contents), Path("report.html"))
    page = Path("report.html").read_text("utf-8")
    drawn = page.count('<details id="sweep-')
    assert 1 < drawn < 8
    assert f"{drawn} of the 30 curves are drawn" in page
    assert "The table lists 10 of the 30 curves" in page
