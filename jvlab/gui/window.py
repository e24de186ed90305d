"""The window: four pages, under a bar that keeps the run's controls within reach."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QMessageBox, QStackedWidget, QTabBar, QToolBar

from jvlab.acquisition.campaign.runner import Outcome
from jvlab.acquisition.rig.operator import Request
from jvlab.config import tables
from jvlab.errors import ConfigError
from jvlab.gui import memory, words
from jvlab.gui.analyse.page import AnalysePage
from jvlab.gui.bench.page import BenchPage
from jvlab.gui.bench.session import BenchSession
from jvlab.gui.measure.live_page import LivePage
from jvlab.gui.measure.session import Session, State
from jvlab.gui.measure.setup_page import SetupPage
from jvlab.gui.widgets import choosing
from jvlab.gui.widgets.banner import Banner
from jvlab.gui.widgets.parts import button, holder, label, row, stack
from jvlab.gui.widgets.prompt import Prompt
from jvlab.report.output_folder import REPORT
from jvlab.version import __version__
from jvlab.workflows import resuming

SET_UP, BENCH, MEASURE, ANALYSE = range(4)
_AT_THE_BENCH = "bench/was-last-used"


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle(f"jvlab {__version__}")
        self.setAcceptDrops(True)
        self.resize(1340, 700)
        # The alarm has a strip of its own, which no later message replaces.
        self.alarm, self.banner, self.session = Banner(), Banner(), Session(self)
        self.setup, self.live = SetupPage(self.banner), LivePage(self.session)
        self.sitting = BenchSession(self)
        self.bench = BenchPage(self.sitting, self.setup, self.banner)
        self.analyse = AnalysePage(self.banner)
        self.prompt: Prompt | None = None
        self.question: QMessageBox | None = None
        self._once_safe: Callable[[], object] | None = None  # such as closing the window
        self.pages, self._stack = QTabBar(drawBase=False), QStackedWidget()
        self.pages.setObjectName("pages")
        for name, page in (
            ("Set up", self.setup),
            ("Bench", self.bench),
            ("Measure", self.live),
            ("Analyse", self.analyse),
        ):
            self.pages.addTab(name)
            self._stack.addWidget(page)
        self._add_controls()
        self.setCentralWidget(holder(stack(self.alarm, self.banner, (self._stack, 1), spacing=0)))
        self._connect()
        self.pages.setCurrentIndex(BENCH if memory.recall(_AT_THE_BENCH, False) else SET_UP)
        self._show_state()

    def open(self, paths: Sequence[Path], curve_name: str = "") -> None:
        """A TOML file is a rig or a procedure. Anything else is data."""
        for path in (path for path in paths if path.suffix.lower() == ".toml"):
            try:
                is_rig = "smu" in tables.read_toml(path)
            except ConfigError as error:
                self.banner.complain(str(error))
            else:
                (self.setup.rigs if is_rig else self.setup.procedures).choose(path)
                self.pages.setCurrentIndex(SET_UP)
        if data := [path for path in paths if path.suffix.lower() != ".toml"]:
            self.analyse.open(data, curve_name)
            self.pages.setCurrentIndex(ANALYSE)

    def resume_run(self, folder: Path, as_stored: bool = False) -> None:
        if self.session.state is not State.IDLE:
            return
        if self.sitting.is_open:
            self._offer_to_leave_the_bench(lambda: self.resume_run(folder, as_stored))
            return
        try:
            resumption = resuming.load(folder, as_stored=as_stored)
        except ConfigError as error:
            self.banner.complain(str(error).replace("give --as-stored to ", ""))
            if "--as-stored" in str(error):
                self.banner.offer("Carry on as it began", lambda: self.resume_run(folder, True))
            return
        self._begin()
        self.session.resume(resumption, self.setup.slowly.isChecked(), self.setup.rehearses)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._is_live:
            self.let_the_workers_go()
            return
        event.ignore()
        if self.session.is_live or (self.sitting.is_measuring and not self.sitting.is_closing):
            self._ask_about_closing()
        else:
            self._stop_and_then(self.close)

    def let_the_workers_go(self) -> None:
        """Each process first makes its rig safe, and finishes a report that it has begun."""
        self.session.close()
        self.sitting.abandon()
        self.bench.today.records.worker.close()
        self.analyse.desk.worker.close()

    @property
    def _is_live(self) -> bool:
        return self.session.is_live or self.sitting.is_open

    def _add_controls(self) -> None:
        session = self.session
        self.simulated = label("SIMULATED: no hardware is used", "simulated")
        self.start = button("Start", self._start, "Run the plan under Set up", "go")
        self.resume = button("", self._resume, "Measure what a stopped or failed run has left")
        self.pause = button("", self._pause, "Wait after this sweep, with the output off")
        self.skip = button("Skip step", session.skip, "Abandon the present step")
        self.stop = button("Stop", self._stop, "Stop measuring now, and make the rig safe", "stop")
        controls = (self.start, self.resume, self.pause, self.skip, self.stop)
        for control in controls:
            # Or Space would press whichever had the focus, which moves as buttons are disabled.
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.pause.setMinimumWidth(11 * self.fontMetrics().horizontalAdvance("0"))
        bar = QToolBar(movable=False)
        bar.toggleViewAction().setVisible(False)
        bar.addWidget(holder(row(self.pages, None, self.simulated, None, *controls)))
        self.addToolBar(bar)

    def _connect(self) -> None:
        session = self.session
        self.pages.currentChanged.connect(self._stack.setCurrentIndex)
        for signal in (self.pages.currentChanged, self.setup.checked):
            signal.connect(self._show_state)
        for opened in (self.live.opened, self.bench.today.opened):
            opened.connect(lambda folder, name: self.open([folder], name))
        for source in (session, self.sitting):
            source.changed.connect(self._show_state)
            source.asked.connect(self._ask)
            source.failed.connect(lambda why: self.banner.complain(words.for_window(why)))
            source.warned.connect(lambda why: self.banner.warn(words.for_window(why)))
            source.alarmed.connect(self._on_alarm)
        self.bench.wants_setup.connect(lambda: self.pages.setCurrentIndex(SET_UP))
        self.sitting.started.connect(lambda: memory.remember(_AT_THE_BENCH, True))
        session.started.connect(lambda: memory.remember(_AT_THE_BENCH, False))
        session.ended.connect(self._on_end)

    def _show_state(self) -> None:
        session, state, page = self.session, self.session.state, self.pages.currentIndex()
        is_idle, is_held = state is State.IDLE, state in (State.PAUSING, State.PAUSED)
        self.start.setEnabled(is_idle and self.setup.plan is not None and page == SET_UP)
        self.resume.setEnabled(is_idle)
        self.resume.setText("Resume this run" if self._resumes_shown_run else "Resume a run…")
        self.pause.setEnabled(is_held or state is State.RUNNING)
        self.pause.setText("Carry on" if is_held else "Pause")
        self.skip.setEnabled(state in (State.RUNNING, State.PAUSING) and not self.prompt)
        for control in (self.start, self.resume, self.pause, self.skip):
            control.setVisible(page != BENCH or session.is_live)
        self.stop.setEnabled(self._is_live)
        self.setProperty(choosing.MEASURING, self._is_live)
        self.bench.give_way_to_a_campaign(session.is_live)
        self.simulated.setVisible(self._is_simulated)
        if self.prompt and not self._may_ask:
            self.prompt.accept()
        if self.question and not self._is_live:
            self.question.close()
        if self._once_safe and not self._is_live:
            then, self._once_safe = self._once_safe, None
            then()

    @property
    def _is_simulated(self) -> bool:
        """The rig that is in use, or else the one that the page in view is about."""
        page = self.pages.currentIndex()
        if self.sitting.is_open:
            return self.sitting.is_simulated
        if self.session.is_live or page == MEASURE:
            return self.session.is_simulated
        return page != ANALYSE and self.setup.is_simulated

    @property
    def _may_ask(self) -> bool:
        if self.sitting.is_open:
            return self.sitting.is_busy and not self.sitting.is_cancelling
        return self.session.state in (State.RUNNING, State.PAUSING)

    @property
    def _resumes_shown_run(self) -> bool:
        return self.session.is_unfinished and self.pages.currentIndex() == MEASURE

    def _begin(self) -> None:
        self.banner.hide()
        self.live.await_start()
        self.pages.setCurrentIndex(MEASURE)

    def _start(self) -> None:
        if self.sitting.is_open:
            self._offer_to_leave_the_bench(self._start)
        elif plan := self.setup.plan_to_run():
            setup = self.setup
            folder, slowly = setup.new_folder(plan), setup.slowly.isChecked()
            self._begin()
            self.session.start(plan, folder, setup.is_dry_run, slowly, setup.rehearses)

    def _offer_to_leave_the_bench(self, then: Callable[[], object]) -> None:
        self.banner.warn("The bench has the rig open. Closing it makes the rig safe first.")
        self.banner.offer("Close the bench, and start", lambda: self._stop_and_then(then))

    def _stop(self) -> None:
        if self._once_safe != self.close:
            self._once_safe = None  # a campaign that was to follow the bench
        self.session.stop()
        self.sitting.stop()

    def _stop_and_then(self, then: Callable[[], object]) -> None:
        self._once_safe = then
        self.session.stop()
        self.sitting.close()
        self._show_state()

    def _resume(self) -> None:
        if self._resumes_shown_run and self.session.folder:
            self.resume_run(self.session.folder)
        else:
            runs = Path(self.setup.runs.text())
            choosing.folder(self, "Choose the run to resume", self.resume_run, runs)

    def _pause(self) -> None:
        (self.session.pause if self.session.state is State.RUNNING else self.session.carry_on)()

    def _ask(self, request: Request) -> None:
        if self.session.state is State.STOPPING or self.sitting.is_cancelling:
            return
        if self.sitting.is_open:
            self.prompt = Prompt(self, request, self.sitting.answer, self.sitting.cancel, "Cancel")
        else:
            self.prompt = Prompt(self, request, self.session.answer, self.session.stop)
        self.prompt.finished.connect(self._forget_prompt)
        self.prompt.show()
        self.skip.setEnabled(False)

    def _forget_prompt(self) -> None:
        if self.prompt:
            self.prompt.deleteLater()
        self.prompt = None
        self._show_state()

    def _on_alarm(self, message: str) -> None:
        self._once_safe = None  # it has to be read
        self.alarm.alarm(message)

    def _on_end(self, outcome: Outcome) -> None:
        folder = self.session.folder
        assert folder is not None
        skipped = f" (and {outcome.skipped} skipped)" if outcome.skipped else ""
        safe = "" if outcome.warning else "The rig is in its safe state. "
        endings = {"completed": "Done", "stopped": "Stopped", "failed": "Failed"}
        said = f"{endings[outcome.status]}. {safe}Steps stored: {outcome.finished}{skipped}"
        self.live.conclude(said)
        if outcome.status == "failed":
            self.banner.complain(f"The run failed: {outcome.reason}")
        elif self.pages.currentIndex() != MEASURE:
            self.banner.inform(f"{said}, in {folder}", folder / REPORT)

    def _ask_about_closing(self) -> None:
        if self.question or self._once_safe:
            return
        box = self.question = QMessageBox(self)
        box.setWindowTitle("A measurement is going on")
        box.setIcon(QMessageBox.Icon.Warning)
        later = "The run can be resumed later." * self.session.is_live
        box.setText(f"Closing stops the measurement and makes the rig safe. {later}".strip())
        stop = box.addButton("Stop and close", QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(box.addButton("Keep measuring", QMessageBox.ButtonRole.RejectRole))
        box.setModal(False)

        def answered() -> None:
            self.question = None
            box.deleteLater()
            if box.clickedButton() is stop:
                self._stop_and_then(self.close)

        box.finished.connect(answered)
        box.show()
