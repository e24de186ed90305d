"""jvlab removes or replaces only what it wrote, and one output's failure costs no other."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.gui.tasks import analysing
from jvlab.workflows.batch import Job
from tests.curves import measured, one_diode
from tests.rigs import light, procedure_file

# A whole run with its report, from a release that kept no record of its outputs.
REPORTED = Path(__file__).parent.parent / "fixtures" / "format-1-reported"
RECORD = ".jvlab-outputs.jsonl"
OUTPUTS = ("summary.csv", "report.html", "summary.pdf", "results.json")
FIGURES = ("figures/0001_jsc-voc.png", "figures/0001_jsc-voc.svg")
LIKE_JVLABS = [
    *(
        f"{subfolder}/{name}"
        for subfolder in ("figures", "points", "four_plot")
        for name in ("20260304_SEM.png", "0001_mine.csv", "0002_cell.svg", "series_01_x.png")
    ),
    "sweeps/0009_notes.csv",
    "export.txt",
    f".{os.getpid()}.summary.csv",
]


class Unheard:
    def tell(self, *_):
        pass


@pytest.fixture(autouse=True)
def _quick_figures(monkeypatch):
    """Drawing them would take most of the time."""
    drawn = {"png": (REPORTED / FIGURES[0]).read_bytes() + b"new", "svg": b"<svg/>"}
    monkeypatch.setattr("jvlab.report.figures.drawing.files._draw", lambda _: drawn)
    monkeypatch.setattr(
        "jvlab.report.documents.html.write_pdf", lambda path, *_: path.write_bytes(b"%PDF")
    )


@pytest.fixture
def old_run():
    return Path(shutil.copytree(REPORTED, "run", copy_function=shutil.copyfile))


@pytest.fixture(params=["recorded", "unrecorded"])
def run(request, old_run):
    if request.param == "recorded":
        jvlab.resume(old_run)
    return old_run


def write_curve(name="cell.csv"):
    """Too short to fit a circuit to, for speed."""
    curve = measured(one_diode(), np.linspace(0, 0.68, 5))
    points = np.c_[curve.voltage_V, curve.current_A]
    np.savetxt(name, points, delimiter=",", header="V (V),I (A)", comments="")
    return name


def put(folder, names):
    for name in names:
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(f"my own {name}\n", "utf-8")
    return contents(folder, names)


def contents(folder, names=None):
    found = (path.relative_to(folder).as_posix() for path in Path(folder).rglob("*"))
    paths = {name: Path(folder, name) for name in names or found}
    return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}


def analyze(cli, *paths, out="out"):
    return cli("analyze", *paths, "--out", out)


def lock(monkeypatch, name):
    """As Windows does with a file that Excel has open."""
    replace = Path.replace

    def refusing(draft, target):
        if Path(target).name == name:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_every_command_leaves_the_users_files_in_a_run(cli, run):
    shutil.copyfile(run / FIGURES[0], run / "figures/0001_for_the_paper.png")
    mine = put(run, LIKE_JVLABS) | contents(run, ["figures/0001_for_the_paper.png"])
    assert cli("resume", run).exit_code == 0
    assert analyze(cli, run, out=run).exit_code == 0
    assert cli("export", run, "--format", "csv").exit_code == 0
    analysing.export(Unheard(), [run], Job(), run)
    assert contents(run, mine) == mine
    assert (run / FIGURES[1]).read_bytes() == b"<svg/>"


@pytest.mark.parametrize("record", [None, b"", b"\xff\0[1]\n{}", b'{"file": [], "sha256": 1}\n'])
def test_stale_tables_go_and_the_users_stay_whatever_the_record(cli, record):
    cli("analyze", write_curve(), write_curve("b.csv"), "--out", "out", "--no-report")
    mine = put("out", LIKE_JVLABS)
    Path("out", RECORD).unlink(missing_ok=True)
    if record is not None:
        Path("out", RECORD).write_bytes(record)
    assert analyze(cli, "b.csv").exit_code == 0
    analysing.export(Unheard(), [Path("b.csv")], Job(), Path("out"))
    assert cli("export", "out", "--format", "xlsx").exit_code == 0
    assert contents("out", mine) == mine
    assert contents("out/points").keys() - {Path(name).name for name in mine} == {"0001_b.csv"}


@pytest.mark.parametrize("name", [*OUTPUTS, *FIGURES])
def test_an_edited_output_stays_and_the_others_are_written(cli, run, name):
    with (run / name).open("ab") as file:
        file.write(b"\n\n")
    edited = contents(run, [name])
    result = cli("analyze", run, "--out", run, "--area", 2)
    assert contents(run, edited) == edited
    assert (result.exit_code, "Results written" in result.stdout) == (1, False)
    (fault,) = (line for line in result.stderr.splitlines() if line.startswith("Error"))
    assert f"{run / name} is left as it is" in fault
    (run / name).rename("kept")
    assert analyze(cli, run, out=run).exit_code == 0


def test_tables_without_a_record_are_refreshed(cli):
    sweep = REPORTED.with_name("format-1") / "sweeps" / "0001_280K_dark.csv"
    jvlab.analyze_files(sweep, out="out", report=False)
    Path("out", RECORD).unlink()
    before = contents("out/four_plot")
    assert cli("analyze", sweep, "--out", "out", "--area", 2, "--no-report").exit_code == 0
    assert contents("out/four_plot").keys() == before.keys()
    assert contents("out/four_plot") != before


def test_an_edited_output_that_is_no_longer_wanted_stays(cli):
    analyze(cli, write_curve())
    edited = put("out", ["figures/0001_cell.svg"])
    result = analyze(cli, write_curve("b.csv"))
    assert (result.exit_code, contents("out", edited)) == (0, edited)
    assert "0001_cell.svg is of an earlier analysis" in result.stderr
    assert not Path("out/figures/0001_cell.png").exists()


def test_a_value_edited_later_shows_without_a_record(cli):
    cli("analyze", write_curve(), "--out", "out", "--no-report")
    Path("out", RECORD).unlink(missing_ok=True)
    table = Path("out/points/0001_cell.csv")
    os.utime(table, (table.stat().st_mtime + 86400,) * 2)
    analyze(cli, write_curve("b.csv"))
    assert table.exists()


def test_outputs_are_still_jvlabs_with_other_line_ends(cli, run):
    for name, data in contents(run).items():
        if not name.endswith((".png", ".pdf")):
            (run / name).write_bytes(data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert cli("analyze", run, "--out", run, "--no-report").exit_code == 0
    assert contents(run / "figures") == {}
    assert json.loads((run / "results.json").read_bytes())["curves"][0]["flags"] == []


def test_a_link_is_neither_followed_nor_replaced(cli):
    analyze(cli, write_curve())
    link, elsewhere = Path("out/points/0001_cell.csv"), Path("elsewhere.csv").absolute()
    link.rename(elsewhere)
    try:
        link.symlink_to(elsewhere)
    except OSError:
        pytest.skip("this user may not make links")
    before = elsewhere.read_bytes()
    assert analyze(cli, "cell.csv", "--area", 2).exit_code == 1
    assert (link.is_symlink(), elsewhere.read_bytes()) == (True, before)


def test_the_record_reaches_nothing_outside_its_folder(cli):
    analyze(cli, write_curve())
    shutil.copyfile("out/points/0001_cell.csv", "mine.csv")
    record = Path("out", RECORD)
    record.write_bytes(record.read_bytes().replace(b"points/0001_cell.csv", b"../mine.csv"))
    assert analyze(cli, "cell.csv").exit_code == 0
    assert Path("mine.csv").exists()


@pytest.mark.parametrize("is_in_place", [False, True])
def test_a_kill_while_an_output_is_replaced_leaves_it_jvlabs(cli, monkeypatch, is_in_place):
    analyze(cli, write_curve())
    replace = Path.replace

    def copying_the_moment(draft, target):
        if is_in_place:
            replace(draft, target)
        if Path(target).name == "summary.csv":
            shutil.copytree("out", "killed")
        if not is_in_place:
            replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying_the_moment)
        analyze(cli, write_curve("b.csv"))
    assert analyze(cli, write_curve("c.csv"), out="killed").exit_code == 0


def test_with_no_curve_read_the_earlier_results_stay(cli):
    analyze(cli, write_curve())
    before = contents("out")
    result = analyze(cli, "typo.csv")
    assert (result.exit_code, "Results written" in result.output) == (1, False)
    assert jvlab.analyze_files("typo.csv", out="out")["errors"]
    assert contents("out") == before


def test_other_input_is_refused_in_a_runs_folder(cli, old_run):
    before = contents(old_run)
    for paths, out in (
        ([write_curve()], old_run),
        ([old_run, "cell.csv"], old_run),
        ([old_run], old_run / "sweeps"),
    ):
        result = analyze(cli, *paths, out=out)
        assert (result.exit_code, "Give another folder" in result.stderr) == (2, True)
    with pytest.raises(jvlab.ConfigError):
        jvlab.analyze_files("cell.csv", out=old_run)
    with pytest.raises(jvlab.ConfigError):
        analysing.export(Unheard(), [Path("cell.csv")], Job(), old_run)
    assert contents(old_run) == before
    assert analyze(cli, *old_run.glob("sweeps/*"), out=old_run).exit_code == 0


def test_a_raw_file_is_read_whatever_its_name_and_an_output_is_not(cli):
    write_curve()
    analyze(cli, ".", out=".")
    for format_name in ("csv", "xlsx"):
        cli("export", ".", "--format", format_name)
    assert [curve.name for curve in jvlab.read(".")] == ["cell"]
    for name in ("export.csv", "export.txt", "summary.csv", "points/0002_raw.csv"):
        write_curve(name)
    names = [curve.name for curve in jvlab.read(".")]
    assert names == ["cell", "export", "export", "0002_raw", "summary"]


@pytest.mark.parametrize("name", [*OUTPUTS, "0001_cell.csv", "0001_cell.png"])
def test_a_locked_output_costs_no_other(cli, monkeypatch, name):
    analyze(cli, write_curve(), out="whole")
    lock(monkeypatch, name)
    result = analyze(cli, "cell.csv")
    assert (result.exit_code, f"{name} could not be written" in result.stderr) == (1, True)
    assert set(contents("out")) == {each for each in contents("whole") if not each.endswith(name)}


def test_a_run_writes_its_report_though_the_summary_is_locked(cli, monkeypatch):
    lock(monkeypatch, "summary.csv")
    result = cli("run", procedure_file(), "--rig", "sim-2400", "--out", "run")
    assert (result.exit_code, "Report: " in result.stdout) == (0, True)
    assert "summary.csv could not be written" in result.stderr


def test_a_refused_resume_leaves_the_results_of_every_sweep(cli, monkeypatch):
    cli("run", procedure_file(light(0, 50, 100)), "--rig", "sim-2400", "--out", "run")
    journal = Path("run/journal.jsonl")
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-1]))

    def refuse(*_, **__):
        raise jvlab.ConfigError("the instrument is in use")

    monkeypatch.setattr("jvlab.workflows.live._IDLE_TO_WRITING", 1e9)
    monkeypatch.setattr("jvlab.acquisition.campaign.runner.Campaign._connect", refuse)
    assert cli("resume", "run").exit_code == 2
    assert len(json.loads(Path("run/results.json").read_bytes())["curves"]) == 3


def test_an_analysis_does_not_replace_its_own_input():
    jvlab.analyze_files(Path(__file__).parents[1] / "fixtures/format-1", out="out", report=False)
    points = sorted(Path("out/points").iterdir())
    with pytest.raises(jvlab.ConfigError, match="new ones would replace it"):
        jvlab.analyze_files(points[0], out="out", report=False)
    assert sorted(Path("out/points").iterdir()) == points
