"""One campaign at a time: what state it is in, what may be asked of it, and its news."""

from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from jvlab.acquisition.campaign.runner import Outcome
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.operator import Request
from jvlab.gui import words
from jvlab.gui.tasks import measuring
from jvlab.gui.worker import LOST, Worker
from jvlab.workflows.resuming import Resumption


class State(Enum):
    IDLE = ""
    RUNNING = "running"
    PAUSING = "pausing when this sweep has ended"
    PAUSED = "paused, with the output off"
    STOPPING = "stopping, and making the rig safe"
    CONCLUDING = "analysing the series, and writing the report"


_MAY_BE_LIVE = (State.RUNNING, State.PAUSING, State.PAUSED, State.STOPPING)


class Session(QObject):
    changed = Signal()
    started = Signal(object, object, bool)  # the plan, its folder, and whether it is simulated
    recalled = Signal(object, object)  # on a resume: the journal so far, and the whole sweeps
    progressed = Signal(object)
    point = Signal(float, float, float)
    conditions = Signal(float, object, object)
    journalled = Signal(object)
    analysed = Signal(object)
    asked = Signal(object)
    alarmed = Signal(str)  # the rig may not be safe
    warned = Signal(str)
    failed = Signal(str)
    ended = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.folder: Path | None = None
        self.is_simulated = False
        self.is_unfinished = False
        self.request: Request | None = None  # that the user has yet to answer
        self._has_begun = False
        self._worker = Worker(self)

    @property
    def is_live(self) -> bool:
        """Whether anything may be switched on."""
        return self.state in _MAY_BE_LIVE

    def start(
        self, plan: Plan, out: Path, dry_run: bool, slowly: bool, rehearses: bool = False
    ) -> None:
        self._begin(measuring.run, plan, out, dry_run, slowly, rehearses)

    def resume(self, resumption: Resumption, slowly: bool, rehearses: bool = False) -> None:
        self._begin(measuring.resume, resumption, slowly, rehearses)

    def pause(self) -> None:
        self._order(measuring.PAUSE, State.PAUSING, State.RUNNING)

    def carry_on(self) -> None:
        self._order(measuring.CARRY_ON, State.RUNNING, State.PAUSING, State.PAUSED)

    def skip(self) -> None:
        self._order(measuring.SKIP, self.state, State.RUNNING, State.PAUSING)

    def stop(self) -> None:
        self._order(measuring.STOP, State.STOPPING, *_MAY_BE_LIVE)

    def answer(self, reading: float | None) -> None:
        self._worker.order(measuring.ANSWER, reading)
        self.request = None
        self.changed.emit()

    def close(self) -> None:
        self._worker.close()

    def _begin(self, task: Callable[..., Outcome], *arguments: object) -> None:
        if self.state is not State.IDLE:
            return
        self._has_begun = self.is_simulated = False
        self._worker.submit(
            task,
            *arguments,
            starting=self._on_start,
            recalled=self.recalled.emit,
            progress=self.progressed.emit,
            point=self.point.emit,
            conditions=self.conditions.emit,
            event=self._on_event,
            analysed=self.analysed.emit,
            ask=self._on_request,
            warn=self._on_warning,
            concluding=lambda: self._enter(State.CONCLUDING),
            done=self._on_end,
            failed=self._fail,
        )
        self._enter(State.RUNNING)

    def _order(self, order: str, then: State, *allowed: State) -> None:
        if self.state in allowed:
            self._worker.order(order)
            self._enter(then)

    def _enter(self, state: State) -> None:
        self.state = state
        self.changed.emit()

    def _rest(self) -> None:
        # Each run has a new process, so that none inherits an open bus or an old order.
        self._worker.close()
        self.request = None
        self._enter(State.IDLE)

    def _on_start(self, plan: Plan, folder: Path, simulated: bool) -> None:
        self.folder, self.is_simulated, self.is_unfinished = folder, simulated, False
        self._has_begun = True
        self.started.emit(plan, folder, simulated)
        self.changed.emit()

    def _on_request(self, request: Request) -> None:
        self.request = request
        self.asked.emit(request)

    def _on_event(self, entry: dict[str, Any]) -> None:
        if entry["event"] == "paused" and self.state is State.PAUSING:
            self._enter(State.PAUSED)
        if entry["event"] == "warning":
            self.warned.emit(words.for_window(entry["message"]))
        self.journalled.emit(entry)

    def _on_warning(self, message: str) -> None:
        (self.alarmed if self.is_live else self.failed).emit(message)

    def _on_end(self, outcome: Outcome) -> None:
        self.is_unfinished = outcome.status != "completed"
        self._rest()
        self.ended.emit(outcome)

    def _fail(self, why: str) -> None:
        if why == LOST and self.is_live and self._has_begun:
            self.is_unfinished = True
            self.alarmed.emit(
                "The measuring process ended unexpectedly, so THE OUTPUT MAY STILL BE ON. A second "
                "process now tries to make the rig safe: look at the SMU, the lamp and the heater. "
                "The points so far are stored, and the run can be resumed."
            )
        else:
            self.failed.emit(words.for_window(why))
        self._rest()
