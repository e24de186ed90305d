"""The Measure page: a campaign as it goes."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QSizePolicy,
    QStackedWidget,
    QTabWidget,
)

from jvlab.acquisition.campaign.progress import Progress
from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.plan.steps import Plan, Step
from jvlab.curve import Curve, level_of
from jvlab.gui import theme, words
from jvlab.gui.measure import step_grid
from jvlab.gui.measure.colours import PIXEL
from jvlab.gui.measure.history import History
from jvlab.gui.measure.live_curve import LiveCurve
from jvlab.gui.measure.session import Session, State
from jvlab.gui.measure.step_grid import StepGrid
from jvlab.gui.measure.trend import Trend
from jvlab.gui.widgets.parts import button, card, holder, label, row, stack
from jvlab.gui.widgets.results_table import ResultsTable
from jvlab.report.findings import Entry, doubts
from jvlab.report.output_folder import REPORT
from jvlab.wording import duration

_REDRAW_EVERY_MS = 30
_STATES = {
    "sweep-finished": step_grid.DONE,
    "rested": step_grid.DONE,
    "sweep-rejected": step_grid.NOT_DONE,
    "sweep-cut": step_grid.NOT_DONE,
    "step-skipped": step_grid.NOT_DONE,
}


class LivePage(QStackedWidget):
    opened = Signal(object, str)  # a run's folder, and the name of a curve in it or nothing

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._steps: dict[int, Step] = {}
        self._progress: Progress | None = None
        self._turn = 0
        self._ending = ""
        self._pixels: dict[str, Pixel] = {}
        self._began: dict[int, datetime] = {}  # by step, when its latest take did
        self.report = button("Open the report", self._open_report)
        self._settled: dict[int, str] = {}  # by step, its accepted file; nothing if it was skipped
        self.curve, self.grid, self.trend = LiveCurve(), StepGrid(), Trend()
        self.temperature = History("Temperature", "T", "K", theme.BLUE, 0.004, "thin")
        # The light is read only at the sweeps, so a line would invent what lies between.
        self.light = History("Light", "E", "mW/cm²", theme.ORANGE, 0.04, "dots")
        self.table, self.log = ResultsTable(), QPlainTextEdit(readOnly=True)
        self.log.setMaximumBlockCount(5000)
        self.activity, self._folder = label(role="heading"), label(role="note")
        self._time_left, self._bar = label(), QProgressBar(textVisible=False)
        self._waiting = label(
            "Nothing has been measured yet. Set up a campaign, and press Start.", "note"
        )
        self._lay_out()
        session.started.connect(self._on_start)
        session.recalled.connect(self._on_recall)
        session.progressed.connect(self._on_progress)
        session.asked.connect(self._on_request)
        session.point.connect(self.curve.add)
        session.conditions.connect(self._on_conditions)
        session.journalled.connect(self._on_event)
        session.analysed.connect(self._on_analysis)
        session.changed.connect(self._show_state)
        self.grid.opened.connect(self._open_step)
        self.table.doubleClicked.connect(lambda at: self._open(self.table.entries[at.row()]))
        # News is only noted as it comes, and drawn at this pace.
        self._redrawing = QTimer(self, interval=_REDRAW_EVERY_MS)
        self._redrawing.timeout.connect(self._redraw)
        self._redrawing.start()

    def await_start(self) -> None:
        self._waiting.setText("Starting…")
        self.setCurrentIndex(0)

    def conclude(self, ending: str) -> None:
        self._ending = ending
        self.report.setEnabled(self._report_path.exists())
        self._show_state()

    @property
    def _report_path(self) -> Path:
        return (self._session.folder or Path()) / REPORT

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._report_path))

    def _lay_out(self) -> None:
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for text in (self.activity, self._folder):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        analyse = button("Analyse this run", lambda: self.opened.emit(self._session.folder, ""))
        lines = stack(row((self.activity, 1), self._time_left), self._bar, self._folder, spacing=3)
        signs = (
            f'<span style="color: {colour}">{sign}</span>&nbsp;{state.replace(" ", "&nbsp;")}'
            for state, (colour, sign) in step_grid.LOOKS.items()
            if sign
        )
        key = QLabel("&nbsp; ".join(signs), wordWrap=True, textFormat=Qt.TextFormat.RichText)
        upper = row(
            (card(self.curve, margin=2), 5),
            (card(self.temperature, self.light, margin=2), 3),
            (card(label("Steps", "heading"), (self.grid, 1), key), 3),
        )
        tabs = QTabWidget()
        tabs.addTab(self.table, "Results")
        tabs.addTab(self.log, "Journal")
        lower = row((tabs, 7), (card(self.trend, margin=2), 4))
        self.addWidget(self._waiting)
        top = row((lines, 1), self.report, analyse, spacing=12)
        self.addWidget(holder(stack(top, (upper, 3), (lower, 2), margin=8)))

    def _on_start(self, plan: Plan, folder: Path) -> None:
        self._steps = {step.number: step for step in plan.steps}
        self._settled, self._ending = {}, "the run has ended"
        self._pixels, self._began = {pixel.name: pixel for pixel in plan.pixels}, {}
        self.report.setEnabled(False)
        self._progress = Progress(0, len(plan.steps), "connecting", plan.duration_s)
        for part in (self.curve, self.grid, self.trend):
            part.lay_out(plan)
        for each in (self.temperature, self.light, self.log):
            each.clear()
        self.table.fill([])
        self._folder.setText(f"{plan.procedure.sample.name}, into {folder.name}")
        self._folder.setToolTip(str(folder))
        self.setCurrentIndex(1)

    def _on_recall(self, journal: list[dict[str, Any]], curves: list[Curve]) -> None:
        for entry in journal:
            self._on_event(entry)
        for curve in curves:
            if (step := self._step_of(curve.source)) and curve.current_A is not None:
                self.curve.add_earlier(step, curve.voltage_V, curve.current_A)
        self.curve.end()

    def _on_progress(self, progress: Progress) -> None:
        self._progress = progress

    def _on_request(self) -> None:
        """Once it is answered, what the rig was doing before is over."""
        if self._progress:
            self._progress = replace(self._progress, activity="carrying on")
        self._show_state()

    def _on_conditions(self, time_s: float, kelvin: float | None, level: float | None) -> None:
        self.temperature.add(time_s, kelvin)
        self.light.add(time_s, level)

    def _on_event(self, entry: dict[str, Any]) -> None:
        event, step = entry["event"], self._steps.get(entry.get("step", 0))
        if step and event in _STATES:
            self.grid.mark(step, _STATES[event], words.for_window(str(entry.get("reason") or "")))
            self.curve.end()
            self.light.outdate()
        if step and event in ("sweep-finished", "step-skipped", "rested"):
            self._settled[step.number] = Path(entry.get("file", "")).name
        if step and event == "sweep-started":
            if pixel := self._pixels.get(entry.get("pixel") or ""):  # the best is known only now
                step = self._steps[step.number] = replace(step, pixel=pixel, sweep=pixel.sweep)
            self._began[step.number] = datetime.fromisoformat(entry["time"])
            self.curve.begin(step)
        self.log.appendPlainText(words.journal_line(entry))

    def _on_analysis(self, entry: Entry | str) -> None:
        if isinstance(entry, str):
            self.log.appendPlainText(f"A sweep is stored, but was not analysed: {entry}")
            return
        # Most of an entry is circuits that this page does not show, and a run may have thousands.
        best = {
            name: fit | {"correlations": None}
            for name, fit in entry["fits"].items()
            if name == entry["best_model"]
        }
        kept = {**entry, "fits": best, "ideality": None}
        self.table.append(kept)
        if step := self._step_of(entry["source"]):
            self._note_result(step, kept)

    def _note_result(self, step: Step, entry: Entry) -> None:
        """A take that was cut or rejected is in the table, but stands for nothing here."""
        if self._settled.get(step.number) != Path(entry["source"]).name:
            return
        since = self._began[step.number] - next(iter(self._began.values()))
        self.trend.add(step, entry, since.total_seconds())
        if flags := doubts(entry):
            is_faulty = any(level_of(raised["code"]) == "fault" for raised in flags)
            note = "\n".join(words.for_window(raised["message"]) for raised in flags)
            self.grid.mark(step, step_grid.FAULTY if is_faulty else step_grid.FLAGGED, note)

    def _step_of(self, source: str) -> Step | None:
        number = re.match(r"\d+", Path(source).name)
        return self._steps.get(int(number[0])) if number else None

    def _open_step(self, number: int) -> None:
        step = self._steps[number]
        entries = [e for e in self.table.arrivals if self._step_of(e["source"]) is step]
        if entries:
            self._open(entries[-1])

    def _open(self, entry: Entry) -> None:
        self.opened.emit(self._session.folder, entry["name"])

    def _redraw(self) -> None:
        if not self.isVisible():
            return
        self._show_state()
        # The plots take turns, so that no one redraw is long.
        turns = (self.curve, self.temperature, self.curve, self.light, self.curve, self.trend)
        self._turn = (self._turn + 1) % len(turns)
        turns[self._turn].refresh()

    def _whereabouts(self, step: Step, doing: str) -> str:
        said = [f"pixel {name}"] if (name := PIXEL.of(step)) and "pixel" not in doing else []
        if step.cycle:
            said.append(f"cycle {step.cycle} of {self._steps[len(self._steps)].cycle}")
        return f" ({', '.join(said)})" if said else ""

    def _show_state(self) -> None:
        state, progress = self._session.state, self._progress
        if state is State.IDLE and self.currentIndex() == 0:
            self._waiting.setText("Nothing is being measured. Set up a campaign, and press Start.")
        if progress is None:
            return
        present = next((number for number in self._steps if number not in self._settled), None)
        is_running = self._session.is_live and state is not State.PAUSED
        self.grid.point_at(present if is_running else None)
        if not is_running:
            self.light.outdate()
            self.temperature.outdate()
        doing = progress.activity if state is State.RUNNING else state.value or self._ending
        if state in (State.RUNNING, State.PAUSING) and self._session.request:
            doing = f"waiting for you: {self._session.request.instruction}"
        elif state is State.RUNNING and present and not doing.endswith(("stored", "skipped")):
            doing += self._whereabouts(self._steps[present], doing)
        self.activity.setText(doing[0].upper() + doing[1:])
        left = f", {duration(progress.time_left_s)} left" * self._session.is_live
        clock = " on the simulated clock" * bool(left and self._session.is_simulated)
        self._time_left.setText(f"{progress.finished} of {progress.planned}{left}{clock}")
        self._bar.setRange(0, progress.planned)
        self._bar.setValue(progress.finished)
