import json
import threading
from pathlib import Path

import pytest

import jvlab
from jvlab.storage.journal import read_journal
from jvlab.workflows import by_hand, running
from tests.rigs import light, plan_of, procedure_file, rig_file


def test_the_live_results_are_those_of_a_later_analysis():
    result = jvlab.run(procedure_file(light(50, 0)), "sim-2400", "out", report=False)
    stored = json.loads(Path("out/results.json").read_text("utf-8"))
    assert stored == result.to_dict()
    assert stored == jvlab.analyze_files(result)
    assert stored["curves"][0]["dark_comparison"]["dark_name"] == "0002_dark"


def test_a_stuck_analysis_does_not_delay_the_measurement(monkeypatch):
    all_measured, waited = threading.Event(), []

    def stuck(_settings, curve, *_):
        waited.append(all_measured.wait(60))
        return jvlab.analyze(curve)

    class Watcher(running.Watcher):
        def progress(self, progress):
            if progress.finished == progress.planned:
                all_measured.set()

    monkeypatch.setattr(by_hand, "analyze_with", stuck)
    _, result = running.run_watched(plan_of(light(0, 10, 50)), "out", False, Watcher(), False)
    assert waited == [True] * 3
    assert len(result.to_dict()["curves"]) == 3


def test_a_sweep_is_analysed_while_the_campaign_goes_on():
    first_analysed, seen = threading.Event(), []

    class Watcher(running.Watcher):
        def analysed(self, entry):
            first_analysed.set()

        def progress(self, progress):
            if progress.finished == 1 and not seen:
                seen.append(first_analysed.wait(60) and Path("out/summary.csv").exists())

    running.run_watched(plan_of(light(0, 10)), "out", False, Watcher(), False)
    assert seen == [True]


def test_a_broken_analysis_or_screen_does_not_fail_the_measurement(monkeypatch):
    def broken(*_, **__):
        raise BrokenPipeError("gone")

    class Watcher(running.Watcher):
        progress = analysed = broken

    monkeypatch.setattr(by_hand, "analyze_with", broken)
    outcome, result = running.run_watched(plan_of(light(0, 10)), "out", False, Watcher(), False)
    assert (outcome.status, outcome.finished) == ("completed", 2)
    assert [error["message"] for error in result.to_dict()["errors"]] == [
        "BrokenPipeError: gone"
    ] * 2


def test_a_failed_run_raises_and_names_its_folder():
    rig = rig_file({"simulation.coldest_K": 290, "temperature.timeout_s": 130})
    procedure = procedure_file({"temperature.temperatures_K": [280]})
    with pytest.raises(jvlab.RunError, match="not stable") as raised:
        jvlab.run(procedure, rig, "out", report=False)
    assert read_journal(raised.value.folder)[-1]["status"] == "failed"


def test_a_name_corrected_during_a_run_counts_in_its_results():
    class Watcher(running.Watcher):
        def concluding(self):
            by_hand.correct(next(Path("out/sweeps").glob("0002*")), sample="dark 2")

    _, result = running.run_watched(plan_of(light(50, 0)), "out", False, Watcher(), False)
    lit, dark = result.to_dict()["curves"]
    assert (lit["dark_comparison"], dark["sample"]) == (None, "dark 2")
    assert result.to_dict() == jvlab.analyze_files(result)
