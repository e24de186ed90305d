import gc
import json
import os
import random
import shutil
import signal
import sys
from pathlib import Path

import pytest

import jvlab
from jvlab.acquisition.campaign.progress import Listener
from jvlab.acquisition.campaign.runner import Campaign
from jvlab.acquisition.rig.backend import Backend, choose_backend, on_bench
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.waiting import Waiter
from jvlab.clock import SystemClock
from jvlab.simulation.bench import Bench
from jvlab.storage import durable
from jvlab.storage.journal import read_journal
from jvlab.storage.sweep_reader import count_points
from jvlab.workflows import resuming
from tests.curves import codes
from tests.effort import EXHAUSTIVE, cases
from tests.rigs import BOTH_SMUS, Trial, light, plan_of, procedure_file, rig_file, temperatures

PLAN = temperatures(298, 297) | light(0, 50) | {"sweep.step_V": 0.05}
QUICK = {"light.lamp.ramp_s": 1, "light.lamp.warmup_s": 0, "light.tolerance": 0.05}
QUICK |= {"temperature.hold_s": 2, "simulation.thermal_lag_s": 1, "temperature.max_drift_K_min": 1}
FIXTURES = Path(__file__).parents[1] / "fixtures"


def sweep_bytes(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("sweeps/*.csv")}


def stopped_trial(base="sim-2400", rig=None):
    trial = Trial.of(PLAN, QUICK | (rig or {}), base)

    def stop_in_the_third_sweep(*_):
        if any(count_points(path) > 3 for path in trial.folder.glob("sweeps/0003*")):
            trial.campaign.controls.stop()

    trial.on_write(stop_in_the_third_sweep)
    assert trial.run().finished == 2
    return trial


def until_killed(plan, moment, tear):
    """In a forked process: carry the run on, and die at that write to an instrument or a file."""
    folder, events, append = Path("run"), iter(range(10**9)), durable.AppendOnlyFile.append
    bench = Bench(plan.rig, plan.procedure.sample)

    def die_if_due(*_):
        if next(events) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    def append_or_die(file, text):
        if next(events) == moment:
            file._file.write(text.encode()[: int(len(text) * tear)])
            os.kill(os.getpid(), signal.SIGKILL)
        return append(file, text)

    class Witness(Listener):
        def point(self, _time_s, _voltage_V, current_A):
            with Path("witnessed").open("a", encoding="ascii") as file:
                file.write(f"{current_A!r}\n")

    durable.AppendOnlyFile.append, bench.visa_library.tap = append_or_die, die_if_due
    is_begun = (folder / "run.json").exists()
    plan = resuming.load(folder).plan if is_begun else plan
    campaign = Campaign(plan, on_bench(plan, bench), folder, Witness())
    return (campaign.resume({}) if is_begun else campaign.run()).status == "completed"


def forked(*arguments):
    if not (child := os.fork()):
        gc.disable()  # it would copy every page of the parent
        status = 1
        try:
            status = 0 if until_killed(*arguments) else 2
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("base", cases(["sim-2400"], rarely=["sim-238"]))
def test_killed_at_many_moments_a_campaign_ends_with_each_sweep_once(base):
    plan = plan_of(PLAN | {"sweep.step_V": 0.02}, QUICK, base)
    chance, kills, cuts = random.Random(base), 0, 0
    while kills < (25 if EXHAUSTIVE else 8) or cuts < 3:
        shutil.rmtree("run", ignore_errors=True)
        Path("witnessed").write_text("", encoding="ascii")
        before = {}
        while (status := forked(plan, chance.randrange(1100), chance.random())) != 0:
            assert status == -signal.SIGKILL
            kills += 1
            now = sweep_bytes("run")
            assert {name: now[name] for name in before} == before
            before = now
        assert {name: sweep_bytes("run")[name] for name in before} == before

        journal = read_journal(Path("run"))
        assert [e["step"] for e in journal if e["event"] == "sweep-finished"] == [1, 2, 3, 4]
        assert journal[-1]["status"] == "completed"
        curves = jvlab.read("run")
        whole = [curve for curve in curves if not curve.flags]
        assert [curve.name[:4] for curve in whole] == ["0001", "0002", "0003", "0004"]
        marked = {Path(e["file"]).stem for e in journal if e["event"] == "sweep-cut"}
        for curve in (curve for curve in curves if curve.flags):
            assert (codes(curve), curve.name in marked) == ({"incomplete-sweep"}, True)
            cuts += 1
        stored = [current for curve in curves for current in curve.current_A]
        witnessed = list(map(float, Path("witnessed").read_text("ascii").split()))
        assert len(witnessed) > 50
        assert stored == witnessed


@pytest.mark.parametrize("base", BOTH_SMUS)
def test_resume_keeps_what_is_there_and_analyses_the_whole_run(base):
    folder = stopped_trial(base).folder
    before = sweep_bytes(folder)
    found = jvlab.resume(folder, report=False).to_dict()
    assert {name: sweep_bytes(folder)[name] for name in before} == before
    names = [curve["name"] for curve in found["curves"]]
    assert names[2:] == ["0003_297K_dark", "0003_297K_dark_take2", "0004_297K_50mWcm2"]
    assert found == jvlab.analyze_files(folder)
    journal = (folder / "journal.jsonl").read_bytes()
    assert jvlab.resume(folder, report=False).to_dict() == found
    assert (folder / "journal.jsonl").read_bytes() == journal


@pytest.mark.parametrize("base", BOTH_SMUS)
@pytest.mark.parametrize("another_is_missing", [False, True])
def test_resume_first_takes_the_bias_off_a_cell_that_a_kill_left(base, another_is_missing):
    trial = Trial.of(PLAN, QUICK, base)

    def die():
        trial.on_write(lambda *_: sys.exit())
        raise SystemExit

    trial.at_point(40, die)
    trial.run()
    trial.on_write(lambda *_: None)
    assert trial.bench.twins["smu"].output_is_on
    assert trial.bench.twins["light.shutter"].is_open
    if another_is_missing:
        trial.inject("lost-connection", instrument="temperature")
        with pytest.raises(
            jvlab.ConfigError, match=r"(?s)found no Lake Shore.*MAY NOT BE SAFE.*heater"
        ):
            trial.resume()
        twins = trial.bench.twins
        assert not (twins["smu"].output_is_on)
        assert not (twins["light.shutter"].is_open)
        assert not twins["light.lamp"].state["output"]
    else:
        assert trial.resume().finished == 4
        assert trial.is_safe()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"sample.name": "other"},
            "sample.name: was 'sample' when the run began, and is now 'other'",
        ),
        ({"sample.area_cm2": 0.6}, "sample.area_cm2: was 0.5"),
        (temperatures(298, 250), "temperature.temperatures_K: was"),
        ({"sweep.dwell_s": 1}, "sweep.dwell_s: was"),
        ({"sweep.dwel_s": 1}, "It has changed since the run began"),
    ],
)
def test_a_changed_procedure_is_refused(change, message):
    folder = stopped_trial().folder
    procedure_file(PLAN | change)
    journal = (folder / "journal.jsonl").read_bytes()
    with pytest.raises(jvlab.ConfigError, match=message):
        jvlab.resume(folder)
    assert (folder / "journal.jsonl").read_bytes() == journal
    assert resuming.load(folder, as_stored=True).plan.procedure.sample.name == "sample"


def test_an_edited_manifest_is_refused():
    folder = stopped_trial().folder
    manifest = folder / "run.json"
    manifest.write_text(
        manifest.read_text("utf-8").replace('"area_cm2": 0.5', '"area_cm2": 0.4'), "utf-8"
    )
    with pytest.raises(jvlab.ConfigError, match=r"run\.json has been changed"):
        jvlab.resume(folder, as_stored=True)
    with pytest.raises(jvlab.ConfigError, match="is not a run folder"):
        jvlab.resume(folder / "sweeps")


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"smu.four_wire": False}, "smu.four_wire"),
        ({"simulation.cell": "kassis"}, "simulation.cell"),
        ({"simulation": None}, "simulation"),
    ],
)
def test_a_rig_that_would_measure_otherwise_is_refused(change, key):
    folder = stopped_trial().folder
    rig_file(QUICK | change)
    with pytest.raises(jvlab.ConfigError, match=f"rig.toml: {key}: this change would alter"):
        jvlab.resume(folder)


def test_a_mended_rig_is_used_and_recorded():
    broken = rig_file(QUICK | {"simulation.faults": [{"kind": "stuck-wheel"}]})
    with pytest.raises(jvlab.RunError, match="stuck"):
        jvlab.run(procedure_file(PLAN), broken, "out", report=False)
    rig_file(QUICK | {"smu.address": "GPIB0::9::INSTR"})
    procedure_file(PLAN | {"sample.notes": "wheel oiled"})
    assert len(jvlab.resume("out", report=False).to_dict()["curves"]) == 4
    (resumed,) = (entry for entry in read_journal(Path("out")) if entry["event"] == "run-resumed")
    assert resumed["rig_changes"] == {"simulation.faults": [], "smu.address": "GPIB0::9::INSTR"}


@pytest.mark.parametrize("rig", ["example-2400", "example-238", "example-manual"])
def test_a_dry_run_resumes_as_one_even_without_its_files(rig):
    plan = plan_of(temperatures(295) | light(0), base=rig)
    campaign = Campaign(plan, choose_backend(plan, None, dry_run=True), Path("out"))
    campaign.controls.stop()
    assert campaign.run().finished == 0
    Path("rig.toml").unlink()
    Path("procedure.toml").unlink()
    (curve,) = jvlab.resume("out", report=False).to_dict()["curves"]
    assert curve["simulated"]


def test_a_run_of_the_first_release_resumes():
    shutil.copytree(FIXTURES / "format-1", "old")
    curves = jvlab.resume("old", report=False).to_dict()["curves"]
    assert [curve["name"] for curve in curves][2:] == [
        "0003_280K_100mWcm2",
        "0003_280K_100mWcm2_take2",
    ]
    assert json.loads(Path("old/run.json").read_text("utf-8"))["format"] == 1


def test_a_folder_that_is_being_measured_into_is_locked():
    trial, refusals = Trial.of(PLAN, QUICK), []

    def intrude():
        with pytest.raises(jvlab.ConfigError) as refusal:
            jvlab.resume(trial.folder)
        refusals.append(str(refusal.value))

    trial.at_point(5, intrude)
    assert trial.run().status == "completed"
    assert "is in use by a run that is still going" in refusals[0]


def test_a_rig_is_locked_by_its_addresses(monkeypatch, tmp_path):
    """The twins stand behind a library's name here, as hardware would."""
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    plan = plan_of(rig={"light": None, "temperature": None})
    bench = Bench(plan.rig)
    monkeypatch.setattr("pyvisa.highlevel.open_visa_library", lambda _: bench.visa_library)
    backend = Backend("@lab", SystemClock(), None)

    def open_instruments(plan, backend):
        station = Station(plan, backend, Waiter(backend.clock))
        station.identify()
        return station

    first = open_instruments(plan, backend)
    asked = sum(bench.faults.transactions.values())
    with pytest.raises(jvlab.ConfigError, match="GPIB0::24::INSTR is in use by another jvlab"):
        open_instruments(plan_of(rig={"smu.address": "GPIB::24"}), backend)
    assert sum(bench.faults.transactions.values()) == asked
    first.disconnect()
    open_instruments(plan, backend).disconnect()
