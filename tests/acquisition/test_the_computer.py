"""Sleep, a dead guardian, and what Windows does to a run. Its system calls are mocked."""

import ctypes
import importlib
import queue
import subprocess
import sys
import threading
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

import jvlab
from jvlab.acquisition.safety import awake, guardian, guards
from jvlab.storage.locks import guardian_lock
from tests.curves import codes
from tests.rigs import Trial, light, wait_until

NIGHT_S = 8 * 3600
WINDOWS = SimpleNamespace(platform="win32", executable=sys.executable)
SESSION = "jvlab.acquisition.safety.windows_session"
CLOSE, LOG_OFF, SHUTDOWN, QUERY_END, END = 2, 5, 6, 0x11, 0x16


def sleep_as_on_linux(clock, seconds=NIGHT_S):
    clock._started += timedelta(seconds=seconds)


def sleep_as_on_windows(clock, seconds=NIGHT_S):
    clock.sleep(seconds)


@pytest.mark.parametrize("sleep", [sleep_as_on_linux, sleep_as_on_windows])
@pytest.mark.parametrize(
    "procedure",
    [
        {},
        {"measure": ["mpp"], "hold.duration_s": 10},
        {"measure": ["jsc-voc"]} | light(25, 50, 100),
    ],
)
def test_a_measurement_with_a_gap_in_time_is_repeated(sleep, procedure):
    trial = Trial.of(procedure, {"light.lamp": None})
    trial.at_point(5, lambda: sleep(trial.bench.clock))
    assert trial.run().status == "completed"
    (rejected,), (finished,) = trial.events("sweep-rejected"), trial.events("sweep-finished")
    assert (rejected["flags"], finished["flags"]) == (["time-gap"], [])
    assert "stood still for 8 h 00 min" in rejected["reason"]


def test_a_sleep_during_a_soak_counts_and_one_between_sweeps_does_not():
    for activity, rejected in (("light soak", 1), ("lamp warming up", 0)):
        trial, slept = Trial.of({"sweep.soak_s": 3}), []

        def sleep_once(progress, trial=trial, slept=slept, activity=activity):
            if progress.activity == activity and not slept:
                slept.append(sleep_as_on_linux(trial.bench.clock))

        trial.campaign._listener.progress = sleep_once
        trial.run()
        assert (len(slept), len(trial.events("sweep-rejected"))) == (1, rejected)


def test_a_long_hold_keeps_its_place_after_a_short_gap():
    hold = {"measure": ["jsc"], "hold": {"duration_s": 1000, "interval_s": 100}}
    trial = Trial.of(hold, {"light.lamp": None})
    trial.at_point(3, lambda: sleep_as_on_linux(trial.bench.clock, 30))
    trial.run()
    assert [codes(curve) for curve in jvlab.read(trial.folder)] == [{"time-gap"}]


@pytest.fixture
def on_hardware(monkeypatch):
    """A trial whose twins stand behind a library's name, and whose guardians are mocks."""
    trial = Trial.of(rig={"light.lamp": None})
    monkeypatch.setattr("pyvisa.highlevel.open_visa_library", lambda _: trial.bench.visa_library)
    trial.campaign._backend = replace(trial.campaign._backend, visa_library="@lab")
    trial.popen = MagicMock(**{"return_value.poll.return_value": None})
    monkeypatch.setattr(guardian.subprocess, "Popen", trial.popen)
    trial.keep = MagicMock()
    monkeypatch.setattr(awake, "keep", trial.keep)
    return trial


def test_the_computer_is_kept_awake_through_a_run(on_hardware):
    trial, request, seen = on_hardware, on_hardware.keep.running.return_value, []
    trial.at_point(5, lambda: seen.extend([request.__enter__.called, request.__exit__.called]))
    trial.run()
    assert (seen, request.__exit__.called, trial.events("warning")) == ([True, False], True, [])


@pytest.mark.parametrize("entering", [{"return_value.active": False}, {"side_effect": OSError}])
def test_where_it_cannot_be_the_run_says_so_and_goes_on(on_hardware, entering):
    on_hardware.keep.running.return_value.__enter__.configure_mock(**entering)
    assert on_hardware.run().status == "completed"
    assert "cannot keep this computer awake" in on_hardware.events("warning")[0]["message"]


def test_the_guardian_stays_until_the_safe_state_has_been_given_up(on_hardware):
    trial, pipe = on_hardware, on_hardware.popen.return_value.stdin
    trial.at_point(5, lambda: trial.inject("lost-connection"))
    dismissals = []
    trial.campaign._listener.progress = lambda progress: (
        "trying again" in progress.activity and dismissals.append(pipe.write.call_count - 1)
    )
    assert "MAY NOT BE SAFE" in trial.run().warning
    assert (set(dismissals), pipe.write.call_count) == ({0}, 2)


def test_a_guardian_that_cannot_start_is_tried_again(monkeypatch):
    popen = MagicMock(side_effect=[OSError("no memory"), MagicMock(**{"poll.return_value": None})])
    monkeypatch.setattr(guardian.subprocess, "Popen", popen)
    warnings = []
    with guardian.guarding(Path(), {}, warnings.append):
        wait_until(lambda: popen.call_count == 2)
    assert warnings == ["If this run is killed, the rig will stay as it is: no memory."]


@pytest.fixture
def windows(monkeypatch):
    """`messages` are sent to the hidden window, and `answers` are what it returned."""
    system = SimpleNamespace(messages=queue.SimpleQueue(), answers=[], user32=MagicMock())
    for name in ("win32api", "win32gui", "win32process"):
        setattr(system, name, MagicMock())
        monkeypatch.setitem(sys.modules, name, getattr(system, name))
    constants = SimpleNamespace(WM_QUERYENDSESSION=QUERY_END, WM_ENDSESSION=END)
    vars(constants).update(
        CTRL_CLOSE_EVENT=CLOSE, CTRL_LOGOFF_EVENT=LOG_OFF, CTRL_SHUTDOWN_EVENT=SHUTDOWN
    )
    monkeypatch.setitem(sys.modules, "win32con", constants)

    def pump():
        while not system.messages.empty():
            message, argument = system.messages.get()
            handler = system.win32gui.WNDCLASS.return_value.lpfnWndProc[message]
            system.answers.append((handler(1, message, argument, 0), system.is_safe()))

    system.win32gui.PumpWaitingMessages = pump
    system.win32gui.CreateWindow.return_value = 1
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.delitem(sys.modules, SESSION, raising=False)
    for module in (guards, guardian, importlib.import_module(SESSION)):
        monkeypatch.setattr(module, "sys", WINDOWS)
    yield system
    del sys.modules[SESSION]


def test_on_windows_the_guardian_has_no_window(on_hardware, windows):
    on_hardware.run()
    assert on_hardware.popen.call_args.kwargs["creationflags"] == 0x8000200


@pytest.mark.parametrize(
    ("event", "reason"), [(CLOSE, "console"), (LOG_OFF, "logged off"), (SHUTDOWN, "shut down")]
)
def test_a_console_event_waits_for_the_safe_state(on_hardware, windows, event, reason):
    trial, install, answers = on_hardware, windows.win32api.SetConsoleCtrlHandler, []

    def deliver():
        handler = install.call_args.args[0]
        answers.append(handler(0))  # Ctrl-C
        answers.append((handler(event), trial.is_safe(), len(trial.events("run-ended"))))

    thread = threading.Thread(target=deliver)

    def close():
        wait_until(lambda: install.called)
        thread.start()
        wait_until(lambda: trial.campaign.controls.is_stopped)

    trial.at_point(5, close)
    outcome = trial.run()
    thread.join()
    assert (outcome.status, reason in outcome.reason) == ("stopped", True)
    assert answers == [False, (True, True, 1)]
    assert [call.args[1] for call in install.call_args_list] == [True, False]


def test_a_shutdown_is_refused_with_a_reason_and_if_forced_waits(on_hardware, windows):
    trial = on_hardware
    windows.is_safe = trial.is_safe

    def shut_down():
        for message in ((QUERY_END, 0), (END, False)):  # the user thinks better of it
            windows.messages.put(message)
        wait_until(lambda: len(windows.answers) == 2)
        assert not trial.campaign.controls.is_stopped
        windows.messages.put((END, True))
        wait_until(lambda: trial.campaign.controls.is_stopped)

    trial.at_point(5, shut_down)
    assert trial.run().reason == "Windows logged off or shut down"
    assert windows.answers == [(0, False), (0, False), (0, True)]
    assert "being measured" in windows.user32.ShutdownBlockReasonCreate.call_args.args[1]
    assert windows.win32gui.DestroyWindow.called


def test_a_shutdown_is_not_refused_without_a_reason(on_hardware, windows):
    windows.is_safe, windows.user32.ShutdownBlockReasonCreate.return_value = lambda: None, 0
    windows.messages.put((QUERY_END, 0))
    on_hardware.at_point(5, lambda: wait_until(lambda: windows.answers))
    on_hardware.run()
    assert windows.answers == [(1, None)]


def test_resume_says_why_it_waits():
    trial, heard = Trial.of(rig={"light.lamp": None}), []
    trial.run()
    with ExitStack() as at_work:
        at_work.enter_context(guardian_lock(trial.folder))
        trial.campaign._listener.event = lambda entry: (heard.append(entry), at_work.close())
        trial.campaign.resume({})
    assert "still being made safe" in heard[0]["message"]


def test_a_windows_that_refuses_the_window_costs_no_run(on_hardware, windows):
    windows.win32gui.CreateWindow.side_effect = OSError("no desktop")
    assert on_hardware.run().status == "completed"
    assert "no desktop" in on_hardware.events("warning")[0]["message"]
