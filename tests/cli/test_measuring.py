import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import jvlab
from jvlab.errors import ConfigError
from jvlab.storage.journal import read_journal
from jvlab.workflows.checking import check_rig
from jvlab.workflows.running import load_plan
from tests.curves import codes
from tests.effort import cases
from tests.rigs import light, procedure_file, rig_file


def test_demo(cli):
    result = cli("demo", "--out", "out")
    assert result.exit_code == 0
    assert "SIMULATED" in result.stdout
    assert (result.stdout.count("/20 "), result.stdout.count("Voc 0.")) == (20, 15)
    assert "min left" in result.stdout
    assert 24.5 < float(result.stdout.partition("E00 = ")[2].split()[0]) < 25.5
    assert "could not be drawn" not in Path("out/report.html").read_text("utf-8")
    curves = json.loads(Path("out/results.json").read_text("utf-8"))["curves"]
    assert "one-diode+back-diode" in {curve["best_model"] for curve in curves}
    assert len({round(curve["temperature_K"]) for curve in curves}) == 5
    assert len({round(curve["irradiance_mW_cm2"]) for curve in curves}) == 4


def test_init_keeps_edited_files_and_its_copies_run(cli):
    assert cli("init", "lab").exit_code == 0
    cell = Path("lab/configs/cells/cigs.toml")
    cell.write_text(cell.read_text("utf-8").replace("34.0", "20.0"), "utf-8")
    assert f"kept  {cell}" in cli("init", "lab").stdout
    result = cli("run", "lab/procedures/single-sweep.toml", "--rig", "lab/configs/sim-238.toml")
    assert "Jsc 20.0" in result.stdout


def test_check_lists_the_steps_and_writes_nothing(cli):
    result = cli("check", "light-series", "--rig", "example-238", "--dry-run")
    assert result.exit_code == 0
    for text in ("smu: 238A10", "slot 6", "7 sweeps, duration about", "compliance 50 mA"):
        assert text in result.stdout
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "stuck-wheel"}, "FAULT: Thorlabs FW102C (light.wheels[1]): the wheel is stuck"),
        ({"kind": "open-sense-lead"}, "FAULT: the sense leads read"),
        ({"kind": "lifted-probe"}, "FAULT: no current flows"),
        ({"kind": "swapped-leads"}, "FAULT: the leads are swapped"),
        ({"kind": "sensor-fault"}, "sensor A has a fault"),
        ({"kind": "timeout", "instrument": "light.lamp"}, "found no Keithley 2260B"),
    ],
)
def test_check_says_what_is_wrong(cli, fault, message):
    rig = rig_file({"simulation.faults": [fault]})
    result = cli("check", "single-sweep", "--rig", rig, "--contact", "--trace", "bus.log")
    assert result.exit_code == 2
    assert message in result.output
    assert "Ready to run" not in result.output
    assert "smu > *IDN?" in Path("bus.log").read_text("utf-8")


@pytest.mark.parametrize("rig", ["sim-2400", "sim-238"])
def test_check_moves_each_part_but_switches_no_output_on(cli, rig):
    result = cli("check", "dark-ivt", "--rig", rig, "--trace", "bus.log")
    assert (result.exit_code, result.stdout.count("  ok: ")) == (0, 7)
    lines = Path("bus.log").read_text("utf-8").splitlines()
    sent = [line.partition(" > ")[2] for line in lines]
    assert (sent.count("ens"), sent.count("pos=2")) == (2, 2)
    assert not [text for text in sent if text.startswith((":OUTP 1", "N1", "RANGE ", "SETP "))]


def test_a_fault_is_on_the_screen_and_resume_carries_on(cli):
    rig = rig_file({"simulation.faults": [{"kind": "dead-lamp", "after_s": 500}]})
    result = cli("run", procedure_file(light(0, 50)), "--rig", rig, "--out", "out", "--no-report")
    assert result.exit_code == 1
    assert "Fault, set-up again: the lamp draws 0.00 A" in result.stdout
    assert "Carry on with: jvlab resume out" in result.stderr
    assert "jvlab resume out" in cli("run", "single-sweep", "--rig", rig, "--out", "out").stderr

    rig_file()
    result = cli("resume", "out", "--no-report")
    assert result.exit_code == 0
    assert "simulation.faults is now []" in result.stdout
    assert "Done: 2 of 2 sweeps" in result.stdout
    assert cli("resume", "nowhere").exit_code == 2


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_configuration_has_status_2(cli, command):
    result = cli(command, procedure_file(light(500)), "--rig", "sim-2400")
    assert result.exit_code == 2
    assert "procedure.toml: light.irradiances_mW_cm2:" in result.stderr


def test_a_manual_rig_prompts_and_fails_with_status_1_when_nobody_answers(cli):
    rig = rig_file({"light": {"mode": "manual"}})
    result = cli("run", procedure_file(light(20, 40)), "--rig", rig, "--out", "out", input="21\n")
    assert result.exit_code == 1
    assert "Set the light to 20 mW/cm²." in result.stderr
    assert "The rig is in its safe state. 1 of 2 sweeps" in result.stderr
    assert jvlab.read("out")[0].irradiance_mW_cm2 == 21


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send SIGINT to one process")
@pytest.mark.parametrize("how", cases(["SIGINT"], rarely=["SIGKILL"]))
def test_a_real_interrupt_loses_no_point(how):
    rig = rig_file({"simulation.speed": 5, "light": None})
    process = subprocess.Popen(
        [
            sys.executable,
            "-m",
            "jvlab",
            "run",
            "single-sweep",
            "--rig",
            rig,
            "--out",
            "out",
            "--no-report",
        ],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # A test runner in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    sweep, seen = Path("out/sweeps/0001.csv"), b""
    while seen.count(b"\n") < 40 and process.poll() is None:
        time.sleep(0.02)
        seen = sweep.read_bytes() if sweep.exists() else b""
    process.send_signal(getattr(signal, how))
    assert process.wait(60) == (1 if how == "SIGINT" else -signal.SIGKILL)
    assert sweep.read_bytes().startswith(seen)
    assert codes(jvlab.read("out")[0]) == {"incomplete-sweep"}
    last = read_journal(Path("out"))[-1]
    assert last["event"] == ("run-ended" if how == "SIGINT" else "sweep-started")


def test_importing_jvlab_loads_no_instrument_or_window_code():
    script = (
        "import sys, jvlab; jvlab.analyze(jvlab.Curve([0, 1, 2], [0, 1, 9]));"
        "print([m for m in ('pymeasure', 'pyvisa', 'pyqtgraph', 'PySide6', 'jvlab.storage')"
        " if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_trace_is_added_only_to_a_trace():
    plan = load_plan("single-sweep", "sim-2400")
    for _ in range(2):
        check_rig(plan, False, trace_file=Path("trace.log"))
    assert Path("trace.log").read_text("utf-8").count("smu > *IDN?") == 2
    Path("mine.csv").write_bytes(b"0.1,0.2\n")
    with pytest.raises(ConfigError, match="is not a trace"):
        check_rig(plan, False, trace_file=Path("mine.csv"))
    assert Path("mine.csv").read_bytes() == b"0.1,0.2\n"


def test_an_ageing_run_stays_short(cli, monkeypatch):
    monkeypatch.setattr("jvlab.cli.run_display._LINES_OF_AGEING", 4)
    monkeypatch.setattr("jvlab.report.listing._MANY_ROWS", 4)
    ageing = {"interval_s": 60, "duration_s": 240, "hold": "voc"}
    procedure = procedure_file({"ageing": ageing, "hold": {"interval_s": 20}})
    plan = cli("check", procedure, "--rig", "sim-2400").stdout
    assert (plan.count("as found"), "It is repeated 4 times" in plan) == (2, True)
    said = cli("run", procedure, "--rig", "sim-2400", "--out", "out", "--no-report").stdout
    assert re.findall(r"(\d)/9 ", said) == ["1", "2", "7", "8"]
    assert re.findall(r"(?m)^\W*(\d)  (?:sweep|Voc hold)", said) == ["1", "2", "8", "9"]
    assert "T80 is over" in said


def test_a_substrate_is_listed_by_pixel_with_its_yield(cli):
    procedure = procedure_file({"pixels": ["A", "C", "D"]})
    said = cli("run", procedure, "--rig", "sim-pixels", "--no-report").stdout
    assert re.findall(r"(?m)^(.) \d  ([A-F])\b", said) == [(" ", "A"), (" ", "C"), ("✖", "D")]
    assert re.search(r"The best is .*pixel C \(curve 2\)", said)
    assert "Yield: 2 of 3 cells working." in said


def test_a_dry_run_prompts_only_for_a_rehearsal(cli):
    words = "run", procedure_file(light(100)), "--rig", "example-manual", "--no-report"
    assert "enter" not in cli(*words, "--dry-run", "--out", "quiet").stderr.lower()
    rehearsal = cli(*words, "--dry-run", "--prompts", "--out", "asked", input="\n" * 3)
    assert (rehearsal.exit_code, "press enter" in rehearsal.stderr.lower()) == (0, True)
    refused = cli(*words, "--prompts")
    assert (refused.exit_code, "--dry-run" in refused.stderr) == (2, True)
