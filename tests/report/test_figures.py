import csv
import io
import pickle
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

import jvlab
from jvlab.analysis.settings import Settings
from jvlab.readers.conditions.table import ConditionsTable
from jvlab.report import names, signed_png
from jvlab.report.figures import catalogue, curves, headline, on_axes, parts
from jvlab.report.figures.description import Axis, Panel
from jvlab.report.figures.drawing import files, layout
from jvlab.report.figures.drawing.numbers import numbers_csv
from jvlab.report.figures.style import house_style
from jvlab.report.figures.temperature import voc_against_t
from jvlab.report.results import Results
from jvlab.workflows import batch
from jvlab.workflows.reading import Options, find_sources
from tests.curves import measured, one_diode, true_figures

HOSTILE = ["</script><b>x", "$x^$", "_lead"]
VOLTAGE = np.arange(-0.1, 0.72, 0.02)


def analysed(rows):
    """Each row has a photocurrent in mA/cm², a sample, a pixel and a date."""
    table = [["file", "sample", "pixel", "date", "area_cm2", "irradiance_mW_cm2"]]
    for number, (jsc, *conditions) in enumerate(rows):
        points = np.c_[VOLTAGE, measured(one_diode(jsc / 1000), VOLTAGE).current_A]
        np.savetxt(f"{number}.csv", points, delimiter=",", header="V (V),I (A)", comments="")
        table.append([f"{number}.csv", *conditions, 1, 100])
    Path("table.csv").write_text("\n".join(",".join(map(str, row)) for row in table), "utf-8")
    options = Options(table=ConditionsTable.load(Path("table.csv")))
    job = batch.Job(options, Settings("one-diode"))
    return batch.analyze_paths([Path(row[0]) for row in table[1:]], job)


def drawn(panel):
    with house_style():
        return ElementTree.fromstring(layout.for_paper(panel).vector("svg"))


def texts(svg):
    return {text.text: text for text in svg.findall(".//{*}text")}


def rows_of(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


@pytest.fixture
def _no_report(monkeypatch):
    monkeypatch.setattr("jvlab.report.documents.html.write_report", lambda *_: None)


def test_a_stray_point_does_not_stretch_the_resistance_plot():
    analysis = jvlab.analyze(measured(one_diode()), model="one-diode")
    limits = catalogue.of_curve(analysis).panels[2].y.limits
    x, y = (analysis.four_plot.arrays[name].values for name in ("inverse_diode_current", "dvdj"))
    x[0], y[0] = x[-5], 5000
    assert catalogue.of_curve(analysis).panels[2].y.limits == limits


def test_a_long_hold_is_thinned_and_keeps_its_one_dip():
    time_s = np.arange(86_400.0)
    current = np.where(time_s == 12_345, -0.001, -0.03)
    hold = jvlab.Curve(0 * time_s + 0.5, current, time_s=time_s, area_cm2=1, kind="mpp-hold")
    figure = catalogue.of_curve(jvlab.analyze(hold))
    power = figure.panels[0].traces[0]
    assert (power.y.min(), power.x[power.y.argmin()]) == pytest.approx((0.5, 12_345 / 3600))
    assert len(pickle.dumps(figure)) < 40_000


def test_a_roll_over_is_not_cut_off():
    voltage = np.arange(-0.1, 1.2, 0.01)
    plain = measured(one_diode(), voltage)
    forward = plain.current_A.clip(0)
    blocked = jvlab.Curve(voltage, plain.current_A - forward**2 / (forward + 0.04), area_cm2=1)
    panel = curves.overlay([jvlab.analyze(blocked, model="one-diode")])
    assert panel.y.limits[1] >= panel.traces[0].y.max() > 30
    assert panel.x.limits[1] > voltage[-1]


def test_a_bent_voc_says_that_its_line_misses_ea():
    voc = {"temperature_K": [200, 250, 300], "voc_V": [0.7, 0.66, 0.6], "linear_range_K": [0, 300]}
    voc |= {"voc_0K_V": {"value": 0.9, "stderr": 0.01}, "slope_V_K": {"value": -0.001}}
    for flags, end in (([], "at 0 K"), ([{"code": "voc-intercept-not-ea"}], "not Ea")):
        assert voc_against_t({"voc": voc, "flags": flags}).traces[0].name.endswith(end)


def test_curves_with_and_without_an_area_are_overlaid_in_one_unit():
    current = measured(one_diode(), VOLTAGE).current_A
    pair = [jvlab.Curve(VOLTAGE, current, area_cm2=area) for area in (0.5, None)]
    panel = curves.overlay([jvlab.analyze(curve, model="one-diode") for curve in pair])
    assert panel.y.label == "I (A)"
    assert [trace.y for trace in panel.traces] == [pytest.approx(current)] * 2


@pytest.mark.parametrize(("is_log", "tick"), [(False, "−100"), (True, "100")])
def test_a_point_is_drawn_at_the_ticks_of_its_values(is_log, tick):
    trace = parts.points([0.1, 0.4, 0.9], [-1, -100, -300])
    svg = drawn(Panel("", Axis("x"), Axis("y", is_log), (trace,)))
    point, labels = svg.findall(".//{*}use")[1], texts(svg)
    assert float(point.get("x")) == pytest.approx(float(labels["0.4"].get("x")), abs=0.01)
    assert float(point.get("y")) == pytest.approx(float(labels[tick].get("y")) - 2.5, abs=0.01)


def test_long_names_keep_the_words_that_differ():
    long = [f"Batch 2026 perovskite {word} annealed substrate pix1" for word in ("958a", "958b")]
    short = parts.elided([*long, "x" * 500], lambda name: len(name) <= 20)
    assert ("958a" in short[0], "958b" in short[1], max(map(len, short))) == (True, True, 20)


def test_a_batch_is_ranked_and_grouped_under_names_that_stay_text():
    first, second, third = HOSTILE
    cells = [(30, first, "A"), (34, first, "B"), (31, first, "C"), (35, second, "A")]
    cells += [(0.001, second, "B"), (20, third, "A")]
    with analysed([(*cell, "") for cell in cells]) as results:
        overlay, ranking, boxes = headline.of_batch(results)
        efficiency = [100 * (entry["metrics"]["efficiency"] or 0) for entry in results.entries()]
        assert set(headline.for_a_paper(results)) <= set(names.PLOTS)
    assert [trace.place for trace in overlay.traces] == [3, 1, 2, 0, 5]
    assert [bar.end for bar in ranking.bars] == [*sorted(efficiency, reverse=True)[:5], 0]
    assert (ranking.y.categories[-1], ranking.bars[-1].text) == ("$x^$ pixel B", "✖ failed")
    (box,) = boxes.boxes
    assert boxes.x.categories[box.column] == f"{first} (3/3)"
    assert (box.low, box.median, box.high) == pytest.approx([efficiency[n] for n in (0, 2, 1)])
    assert {f"{first} (3/3)", f"{second} (1/2)", f"{third} (1/1)"} <= texts(drawn(boxes)).keys()
    assert ["median", f"{first} (3/3)", repr(box.median), "", ""] in rows_of(numbers_csv(boxes))


def test_names_stay_text_on_a_users_axes():
    analysis = jvlab.analyze(measured(one_diode(), VOLTAGE), model="one-diode")
    figure, file = Figure(), io.StringIO()
    on_axes.draw(curves.overlay([analysis] * 3, HOSTILE), figure.add_subplot())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format="svg")
    shown = {text.strip("\u200b") for text in texts(ElementTree.fromstring(file.getvalue()))}
    assert set(HOSTILE) <= shown


def test_ageing_is_drawn_against_hours_with_its_t80():
    days = [(35 - 3 * day, "cell", "", f"2026-01-0{day + 1}T12:00:00") for day in range(4)]
    with analysed(days) as results:
        (panel,) = headline.of_ageing(results)
    (trace,), (threshold, t80) = panel.traces, panel.rules
    assert trace.x.tolist() == [0, 24, 48, 72]
    assert threshold.value == pytest.approx(0.8 * trace.y[0])
    assert np.interp(t80.value, trace.x, trace.y) == pytest.approx(threshold.value)
    assert f"T80 = {t80.value:.3g} h" in threshold.name


def test_a_dozen_sweeps_stand_for_a_long_ageing_run():
    results = Results()
    results.tags = [None] * 337
    sweeps, holds = [{"place": n} for n in range(0, 337, 2)], {"places": range(1, 337, 2)}
    results.together["comparison"]["ageing"] = [{"curves": sweeps, "held": holds}]
    with results:
        shown = catalogue.places_shown(results)
    assert (len(shown), shown[0], shown[-1]) == (12, 0, 336)


@pytest.mark.usefixtures("_no_report")
def test_the_figure_for_a_paper_and_whose_it_is():
    paper, (voc, _, ff) = Path("out/paper_figures"), true_figures(one_diode())
    users_style = matplotlib.rc_context({"savefig.bbox": "tight", "font.family": "serif"})
    with analysed([(35, "cell", "", "")]) as results:
        with users_style:
            written = batch.write_results(results, Path("out"), True, [], "series")
        assert (written.faults, written.notes, Path("out/figures").exists()) == ([], [], False)

        svg = ElementTree.parse(paper / "jv_curve.svg").getroot()
        assert float(svg.get("width").removesuffix("pt")) / 72 * 25.4 == pytest.approx(85)
        assert {f"Voc {voc:.3f} V", f"FF {100 * ff:.1f} %", "J (mA/cm²)"} <= texts(svg).keys()
        sizes = {re.search(r"([\d.]+)px", text.get("style"))[1] for text in texts(svg).values()}
        assert sizes == {"7", "8"}
        assert b"/FontFile2" in (paper / "jv_curve.pdf").read_bytes()
        headings, *rows, _ = rows_of((paper / "jv_curve.csv").read_bytes())
        assert headings[1:3] == ["V (V)", "J (mA/cm²)"]
        plotted = np.array([row[1:3] for row in rows], float)
        assert plotted == pytest.approx(np.loadtxt("0.csv", delimiter=",", skiprows=1) * [1, 1000])
        assert [source.path for source in find_sources([Path("out")], Options())] == [Path("out")]

        # Even in a copy without the hidden record, only the user's own files stay.
        Path("out", names.RECORD).unlink()
        (paper / "figure_1.png").write_bytes((paper / "jv_curve.png").read_bytes())
        batch.write_results(results, Path("out"), True, [], "none")
    assert [path.name for path in paper.iterdir()] == ["figure_1.png"]


def test_an_edited_png_is_no_longer_jvlabs():
    signed = signed_png.encode(Image.new("RGB", (4, 4), "white"), 100)
    edited, file = Image.open(io.BytesIO(signed)), io.BytesIO()
    notes = PngInfo()
    notes.add_text("Software", edited.info["Software"])
    edited.putpixel((1, 1), 7)
    edited.save(file, "png", pnginfo=notes)
    found = [signed_png.is_signed(data) for data in (signed, file.getvalue(), b"no picture")]
    assert found == [True, False, False]


@pytest.mark.usefixtures("_no_report")
def test_a_figure_that_fails_costs_only_itself(monkeypatch):
    monkeypatch.setattr(files, "for_paper", lambda _: 1 / 0)
    with analysed([(35, "cell", "", "")]) as results:
        written = batch.write_results(results, Path("out"), True, [])
    assert (written.faults, len(written.notes)) == ([], 1)
    assert "jv_curve could not be drawn" in written.notes[0]
    assert {path.name for path in Path("out/figures").iterdir()} == {"0001_0.png", "0001_0.svg"}
    with pytest.raises(jvlab.ConfigError, match="all, series, none"):
        jvlab.analyze_files("0.csv", figures="some")
