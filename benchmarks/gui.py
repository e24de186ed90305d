"""How fast the window follows a drag, and its longest stall during a 100-sweep campaign.

Run: python benchmarks/gui.py [WIDTH HEIGHT]. It needs a display, or QT_QPA_PLATFORM=offscreen.
"""

import gc
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import numpy as np

import jvlab
from jvlab.gui import launch

application = launch.start_qt()

from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer  # noqa: E402

from jvlab.gui.measure.session import State  # noqa: E402
from jvlab.gui.window import SET_UP, Window  # noqa: E402

TICK_MS = 2


def clocks() -> tuple[float, float]:
    """In ms: the time, and the processor time of the window's thread, which other load spares."""
    return time.perf_counter() * 1000, time.thread_time() * 1000


def gaps_until(is_over: Callable[[], bool]) -> np.ndarray:
    """The times between the ticks of a fast timer: how long a click would have to wait."""
    loop, ticks = QEventLoop(), [clocks()]

    def tick() -> None:
        ticks.append(clocks())
        if is_over():
            loop.quit()

    timer = QTimer(interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return np.diff(ticks, axis=0)


def rest() -> None:
    end = time.monotonic() + 0.5
    gaps_until(lambda: time.monotonic() > end)


def drags(window: Window, run: Path) -> None:
    """From the move of a band's edge until all that follows from it has been painted."""
    page = window.analyse
    window.open([run])
    gaps_until(lambda: not page.desk.is_reading)
    page.curves.choose(list(page.desk.items)[-1])
    reworked = []
    page.desk.reworked.connect(lambda *_: reworked.append(None))
    for (name, kind), fit_window in page.four_plots.windows.items():
        rest()
        (low, high), edge, times = fit_window.band.getRegion(), fit_window.band.lines[1], []
        for share in np.linspace(0.99, 0.5, 50):
            reworked.clear()
            began = clocks()
            edge.setValue(low + share * (high - low))
            while not reworked:
                application.processEvents()
            for _ in range(3):  # a scene asks for its repaint in one round, and gets it in the next
                application.processEvents()
            times.append(np.subtract(clocks(), began))
        fit_window.band.lineMoveFinished()
        taken, busy = np.array(times).T
        print(
            f"Drag of the {kind} {name} window: median {np.median(taken):.0f} ms, "
            f"longest {taken.max():.0f} ms (busy for at most {busy.max():.0f} ms; target: under 50)"
        )


def campaign(window: Window) -> None:
    """At full speed, which sends the window more news in a second than any real rig."""
    window.pages.setCurrentIndex(SET_UP)
    editors = window.setup.form.editors
    editors["light.irradiances_mW_cm2"].setText("0, 1, 2, 5, 10, 20, 30, 50, 70, 100")
    editors["temperature.temperatures_K"].setText("300 to 120 by 20")
    window.setup.slowly.setChecked(False)
    rest()
    QTimer.singleShot(0, window.start.click)
    session = window.session
    gaps, busy = gaps_until(lambda: bool(session.folder) and session.state is State.IDLE).T
    print(
        f"{len(window.live.table.entries)} sweeps and their report, in {gaps.sum() / 1000:.0f} s: "
        f"longest stall {gaps.max():.0f} ms (busy for at most {busy.max():.0f} ms), "
        f"{(gaps > 100).sum()} over 100 ms (target: none)"
    )


def main() -> None:
    size = [int(word) for word in sys.argv[1:]] or [1366, 768]
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, scratch)
        run = jvlab.run("light-series", "sim-2400", "series", report=False).folder
        window = Window()
        window.resize(*size)
        window.show()
        gc.freeze()  # as jvlab gui does
        drags(window, run)
        campaign(window)
        window.close()


if __name__ == "__main__":
    main()
