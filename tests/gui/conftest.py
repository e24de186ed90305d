import gc
import os
import threading

import pytest

pytest.importorskip("PySide6.QtWidgets", reason="Qt cannot be loaded", exc_type=ImportError)

from PySide6.QtCore import QCoreApplication, QEvent

from jvlab.acquisition.rig import backend
from jvlab.gui import worker
from jvlab.gui.tasks.serving import serve
from jvlab.gui.window import Window
from jvlab.report import output_folder


@pytest.fixture
def benches(monkeypatch):
    """Each simulated bench that a run has used, to look at its twins."""
    made, make = [], backend.Bench
    monkeypatch.setattr(backend, "Bench", lambda *given: made.append(make(*given)) or made[-1])
    return made


@pytest.fixture
def real_window(qtbot):
    """With its workers in processes, as a user has it. The theme would only slow each test."""
    window = Window()
    window.show()
    yield window
    window.let_the_workers_go()
    window.hide()
    window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def window(real_window, monkeypatch):
    """With its workers in threads, which start at once and see what a test has patched."""
    threads = []

    def launch():
        (task_in, task_out), (news_in, news_out) = os.pipe(), os.pipe()
        ends = os.fdopen(task_in, "rb"), os.fdopen(news_out, "wb")
        threads.append(threading.Thread(target=serve, args=ends, daemon=True))
        threads[-1].start()
        return os.fdopen(news_in, "rb"), os.fdopen(task_out, "wb")

    monkeypatch.setattr(worker, "launch", launch)
    # Qt's objects must not be collected on a worker's thread.
    gc.disable()
    yield real_window
    real_window.let_the_workers_go()
    for thread in threads:
        thread.join(30)
    gc.enable()


@pytest.fixture
def _no_report(monkeypatch):
    """Drawing it would take most of a test's time."""
    monkeypatch.setattr("jvlab.report.documents.html.write_report", lambda *_: None)


@pytest.fixture
def _no_results(monkeypatch):
    """For a test that looks only at the window and the sweeps."""
    monkeypatch.setattr(output_folder, "write_all", lambda *_: output_folder.Written())
