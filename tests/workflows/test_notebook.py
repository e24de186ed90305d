import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

import jvlab
from tests.curves import currents, measured, one_diode
from tests.rigs import procedure_file

NASTY = "</script><b>x"
VOLTAGE = np.linspace(-0.2, 0.75, 40)


def cell(iph=0.035, **conditions):
    return measured(one_diode(iph), VOLTAGE, **conditions)


def write(name, iph=0.035):
    points = np.c_[VOLTAGE, cell(iph).current_A]
    np.savetxt(name, points, delimiter=",", header="V (V),I (A)", comments="")
    return name


def drawn(things):
    axes = Figure().add_subplot()
    assert jvlab.plot(things, axes) is axes
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


@pytest.fixture
def batch():
    Path("table.csv").write_text(f"file,area_cm2,sample\na.csv,2,{NASTY}\nb.csv,4,B", "utf-8")
    files = write("a.csv"), write("b.csv", 0.02)
    return jvlab.analyze_files(*files, conditions="table.csv", out="out", report=False)


def test_the_table_is_summary_csv_with_numbers_as_numbers(batch):
    frame, written = jvlab.table(batch), pandas.read_csv("out/summary.csv")
    assert list(frame) == list(written)
    for name in ("voc_V", "jsc_mA_cm2", "n", "rs_ohm_stderr", "points", "efficiency"):
        assert frame[name].dtype == written[name].dtype
        assert list(frame[name]) == pytest.approx(list(written[name]), nan_ok=True)
    assert list(frame["sample"]) == [NASTY, "B"]
    assert list(jvlab.table([])) == list(written)


def test_every_kind_of_thing_gives_its_row_and_its_line(batch):
    curve = cell(0.01, name="mine")
    things = ["a.csv", curve, [jvlab.analyze(cell(0.03))], batch["curves"][1]]
    things.append(jvlab.fit(cell(0.005, name="fitted"), "two-diode"))
    frame = jvlab.table(things)
    assert list(frame["isc_A"]) == pytest.approx([0.035, 0.01, 0.03, 0.02, 0.005], rel=2e-3)
    assert frame["best_model"].iloc[-1] == "two-diode"
    # One curve has no area, so all are drawn in amperes.
    at_0_V = [-np.interp(0, *line.get_data()) for line in drawn(things).values()]
    assert at_0_V == pytest.approx([*frame["isc_A"], 0.005], rel=2e-3)


def test_a_batch_is_plotted_as_it_was_analysed_or_not_at_all(batch):
    stored = json.loads(Path("out/results.json").read_text("utf-8"))
    for thing in (batch, stored):
        at_0_V = [-np.interp(0, *line.get_data()) for line in drawn(thing).values()]
        assert at_0_V == pytest.approx([17.5, 5], rel=2e-3)
    write("b.csv", 0.03)
    with pytest.raises(jvlab.ReadError, match=r"b\.csv has changed"):
        drawn(batch)


def test_fits_of_one_curve_share_its_points():
    curve = cell(name="cell", area_cm2=0.5)
    lines = drawn([jvlab.fit(curve), jvlab.fit(curve, "two-diode")])
    assert list(lines) == ["cell", "one-diode fit", "two-diode fit"]
    voltage, density = (values[::40] for values in lines["one-diode fit"].get_data())
    assert density == pytest.approx(2000 * currents(one_diode(), voltage), abs=0.05)


def test_a_run_with_a_hold():
    procedure = procedure_file({"measure": ["sweep", "mpp"], "hold": {"duration_s": 5}})
    run = jvlab.run(procedure, "sim-2400", "out", report=False)
    assert list(jvlab.table(run)["kind"]) == ["sweep", "mpp-hold"]
    assert run.plot(Figure().add_subplot()).get_xlabel() == "V (V)"
    assert jvlab.read(run)[1].plot(Figure().add_subplot()).get_xlabel() == "Time (s)"
    assert "MPP hold" in run._repr_html_()


def test_an_analysis_is_titled_by_its_sample_and_not_by_its_numbered_file():
    procedure = procedure_file({"sample": {"name": "B7", "area_cm2": 0.5}})
    (curve,) = jvlab.read(jvlab.run(procedure, "sim-2400", "out", report=False))
    assert "<b>B7, " in jvlab.analyze(curve)._repr_html_()


@pytest.mark.parametrize("show", [jvlab.table, drawn])
def test_anything_else_is_refused_in_words(show):
    for thing in (None, 3, VOLTAGE, pandas.DataFrame({"V": [1]}), [cell(), b"x"]):
        with pytest.raises(TypeError, match="give a Curve"):
            show(thing)
    with pytest.raises(jvlab.ReadError, match="no such file"):
        show("gone.csv")


def test_each_result_shows_itself_briefly_and_names_stay_text(batch):
    curve, empty = cell(name=NASTY, sample=NASTY), jvlab.Curve([], [], name=NASTY)
    results = [
        batch,
        *(f(c) for c in (curve, empty) for f in (lambda c: c, jvlab.analyze, jvlab.fit)),
    ]
    for result in results:
        assert len(repr(result)) < 250
        page = result._repr_html_()
        assert ("&lt;/script&gt;&lt;b&gt;x" in page, re.search("</script|<b>x", page)) == (
            True,
            None,
        )
    assert "Jsc 34.98 mA/cm²" in repr(results[2])
    assert pickle.loads(pickle.dumps(batch)) == json.loads(json.dumps(batch)) == batch


def test_the_table_has_the_users_own_columns_and_results_are_no_curves():
    write("a.csv")
    Path("conditions.csv").write_text("file,Treatment\na.csv,annealed\n", "utf-8")
    found = jvlab.analyze_files("a.csv", conditions="conditions.csv", out="out", report=False)
    assert jvlab.table(found)["Treatment"].tolist() == ["annealed"]
    with pytest.raises(jvlab.ReadError, match="holds jvlab's results"):
        jvlab.table("out/results.json")
