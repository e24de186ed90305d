"""The day's folder: its curves for the table, corrections to them, and its report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from jvlab.errors import JvlabError
from jvlab.gui.bench.day import Day
from jvlab.gui.bench.session import BenchSession
from jvlab.gui.tasks import analysing
from jvlab.gui.tasks import bench as task
from jvlab.gui.tasks.bench import Measured
from jvlab.gui.worker import Worker
from jvlab.report.output_folder import Written
from jvlab.storage import day_folder
from jvlab.storage.journal import read_journal
from jvlab.workflows import by_hand
from jvlab.workflows.batch import Job

_GATHER_MS = 200


class Records(QObject):
    """It has a process of its own, so that earlier cells and the report hold no new cell up."""

    emptied = Signal()
    arrived = Signal(object)  # curves that are new, or have been corrected
    changed = Signal()
    reported = Signal(object, list)  # the folder, and notes on what it holds
    failed = Signal(str)

    def __init__(self, session: BenchSession) -> None:
        super().__init__(session)
        self.folder: Path | None = None
        self.day = Day()
        self.worker = Worker(self)
        self.is_reporting = False
        self._session = session
        self._found: list[Measured] = []
        self._gathering = QTimer(self, singleShot=True, interval=_GATHER_MS)
        self._gathering.timeout.connect(self._take_found)
        session.started.connect(self.look_at)
        session.corrected.connect(self.add)

    def look_at(self, folder: Path) -> None:
        """The names come from the journal at once, and the curves as they are analysed."""
        if folder != self.folder:
            self.folder, self.day, self._found = folder, Day(), []
            self.emptied.emit()
        if not day_folder.is_day(folder):
            return
        journal = read_journal(folder)
        self.day.note(journal)
        known = {curve.file.name for curve in self.day.curves.values()}
        if any(Path(entry["file"]).name not in known for entry in journal if "file" in entry):
            self._submit(task.recall, folder, known, found=self._gather)

    def add(self, curves: Sequence[Measured]) -> None:
        if own := [curve for curve in curves if curve.file.parents[1] == self.folder]:
            self.day.add(own)
            self.arrived.emit(own)

    def correct(self, files: Sequence[Path], values: Mapping[str, Any]) -> None:
        if self._session.is_open and not self._session.is_closing:
            self._session.correct(files, values)
            return
        try:
            for file in files:  # here, so that it is saved even if the window closes next
                by_hand.correct(file, **values)
        except JvlabError as error:
            self.failed.emit(str(error))
        self._submit(task.analyse_again, files, found=self.add)

    def write_report(self) -> None:
        def end(failure: str = "") -> None:
            self.is_reporting = False
            self._end(failure)

        def done(result: tuple[Path, Written]) -> None:
            folder, written = result
            end("\n".join(written.faults))
            if not written.faults:
                self.reported.emit(folder, written.notes)

        self.is_reporting = True
        arguments = [self.folder], Job(), self.folder
        self.worker.submit(analysing.export, *arguments, progress=_ignore, done=done, failed=end)
        self.changed.emit()

    def _submit(self, *task_and_arguments: Any, **on: Any) -> None:
        self.worker.submit(
            *task_and_arguments,
            unreadable=lambda why: self.failed.emit(f"A sweep cannot be read. {why}"),
            done=lambda _: self._end(),
            failed=self._end,
            **on,
        )
        self.changed.emit()

    def _gather(self, curves: Sequence[Measured]) -> None:
        """The table takes many at once, which costs it no more than one."""
        self._found += curves
        if not self._gathering.isActive():
            self._gathering.start()

    def _take_found(self) -> None:
        found, self._found = self._found, []
        self.add([curve for curve in found if curve.key not in self.day.curves])

    def _end(self, failure: str = "") -> None:
        self._take_found()
        if failure:
            self.failed.emit(failure)
        self.changed.emit()


def _ignore(*_: object) -> None:
    pass
