"""What the terminal shows, for curves whose results are set by the test."""

import io
import re
from copy import deepcopy

import pytest

import jvlab
from jvlab.cli import output
from jvlab.cli.results_display import show_results
from jvlab.curve import Flag
from jvlab.report.results import Results
from tests.curves import measured, one_diode

LONG = "perovskite_batch_17_spin_coated_substrate_{}_after_annealing_in_nitrogen"


@pytest.fixture(scope="module")
def entry():
    return jvlab.analyze(measured(one_diode())).to_dict()


@pytest.fixture
def curves(entry):
    made = [deepcopy(entry) | {"name": LONG.format(n), "sample": "B3"} for n in range(1, 6)]
    for number, curve in enumerate(made):
        curve["metrics"]["jsc_mA_cm2"] = 3.1 * 3**number
        curve["pixel"] = "ABCDE"[number]
        codes = ["area-unknown", "outliers", "crossover", "undetermined", "temperature-assumed"]
        codes += ["s-shape"] * (number != 1) + ["contact-lost"] * (number == 4)
        curve["flags"] = [Flag(code, f"About {code}. " * 12).to_dict() for code in codes]
    return made


@pytest.fixture
def shown(monkeypatch):
    def show(curves, width=None, encoding="utf-8", details=False):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        for name, value in (("_file", stream), ("_force_terminal", bool(width)), ("_width", width)):
            monkeypatch.setattr(output.out, name, value)
        with Results() as results:
            show_results(curves, results.together, details)
        stream.seek(0)
        return re.sub(r"\x1b\[[\d;]*m", "", stream.read()).splitlines()

    return show


@pytest.mark.parametrize("width", [80, 100])
def test_the_table_fits_and_keeps_what_tells_the_curves_apart(shown, curves, width):
    lines = shown(curves, width)
    assert max(map(len, lines)) <= width
    assert lines[0].startswith("5 curves. The same for all: sample B3, 298.1 K, 100 mW/cm²")
    start = next(at for at, line in enumerate(lines) if "Voc" in line)
    heading, rows = lines[start], lines[start + 2 : start + 7]
    assert heading.split()[:7] == ["#", "curve", "pixel", "Voc", "Jsc", "FF", "eff"]
    assert [row[0] for row in rows] == ["⚑", " ", "⚑", "⚑", "✖"]
    for number, row in enumerate(rows, 1):
        assert re.search(rf"[…_]{number}[…_]", row)
    values = ("3.100", "9.300", "27.90", "83.70", "251.1")
    assert len({row.index(v) + v.index(".") for row, v in zip(rows, values, strict=True)}) == 1


def test_each_kind_of_flag_comes_once_and_the_notes_take_one_line(shown, curves):
    lines = shown(curves, 80)
    headings = [line for line in lines if "Fault:" in line or "Caution:" in line]
    assert headings == ["✖ Fault: contact-lost (curve 5)", "⚑ Caution: s-shape (curves 1, 3-5)"]
    assert (
        lines[-1] == "ⓘ 5 notes (area-unknown, outliers, crossover, undetermined, …): add --details"
    )
    assert "About outliers" not in "".join(lines)
    assert "ⓘ Note: outliers (all curves)" in shown(curves, 80, details=True)


def test_a_pipe_gets_whole_names_and_sentences(shown, curves):
    said = "\n".join(shown(curves))
    assert all(curve["name"] in said for curve in curves)
    assert ("About s-shape. " * 12).strip() in said


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_the_levels_differ_in_a_code_page_too(shown, curves, encoding):
    lines = shown(curves, 100, encoding)
    marks = [line[0] for line in lines if re.match(r". (Fault|Caution|5 notes)", line)]
    assert (marks, max(map(len, lines)) <= 100) == (["X", "!", "i"], True)


def test_one_curve_needs_no_table(shown, entry):
    assert "  Voc 0.6691 V, Jsc 34.98 mA/cm², FF 73.7 %, eff 17.25 %" in shown([entry], 80)
