"""The open bench as the window sees it: what it is doing, what may be asked of it, and its news."""

from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.safety.safe_state import unsafe_warning
from jvlab.gui.tasks import bench as task
from jvlab.gui.tasks.bench import Ending
from jvlab.gui.tasks.measuring import ANSWER, STOP
from jvlab.gui.worker import LOST, Worker
from jvlab.workflows.bench import BenchState


class BenchSession(QObject):
    changed = Signal()
    started = Signal(object)  # the day's folder
    progressed = Signal(object)
    point = Signal(float, float, float)
    conditions = Signal(float, object, object)
    journalled = Signal(object)
    measured = Signal(object)  # a cell's curves
    corrected = Signal(object)
    reading = Signal(str, float)
    ended = Signal(str, object)  # an order, and its Ending
    asked = Signal(object)
    alarmed = Signal(str)  # the rig may not be safe
    warned = Signal(str)
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.plan: Plan | None = None  # None while it is closed
        self.state = BenchState()
        self.is_dry_run = self.is_simulated = self.has_started = self.is_closing = False
        self.quantity: str | None = None  # of the live readout
        self._orders: deque[str] = deque()  # that have not ended
        self._worker: Worker | None = None
        self._concluding: list[Worker] = []

    @property
    def is_open(self) -> bool:
        """Whether it holds the instruments, and so whether anything may be switched on."""
        return self.plan is not None

    @property
    def is_busy(self) -> bool:
        return self.is_closing or any(order != task.CORRECT for order in self._orders)

    @property
    def is_measuring(self) -> bool:
        return task.MEASURE in self._orders

    @property
    def is_stopping(self) -> bool:
        return self.is_closing or STOP in self._orders

    @property
    def is_cancelling(self) -> bool:
        """Whether what is in hand has been told to end."""
        return self.is_stopping or task.CANCEL in self._orders

    @property
    def is_concluding(self) -> bool:
        """Whether a bench that has closed is still writing its report."""
        return bool(self._concluding)

    def open(
        self, plan: Plan, runs: Path, dry_run: bool, slowly: bool, rehearses: bool, idle_s: float
    ) -> None:
        if self.is_open:
            return
        # Each sitting has a new process, so that none inherits an open bus or an old order.
        worker = self._worker = Worker(self)
        self.plan, self.is_dry_run = plan, dry_run
        self.is_simulated = dry_run or plan.rig.simulation is not None
        worker.submit(
            task.keep_open,
            *(plan, runs, dry_run, slowly, rehearses, idle_s),
            starting=self._on_start,
            state=self._on_state,
            progress=self.progressed.emit,
            point=self.point.emit,
            conditions=self.conditions.emit,
            event=self._on_event,
            measured=self.measured.emit,
            corrected=self.corrected.emit,
            unreadable=lambda why: self.warned.emit(f"A sweep is stored, but not analysed: {why}"),
            reading=self.reading.emit,
            readout_ended=self._on_readout_end,
            ended=self._on_end,
            ask=self.asked.emit,
            warn=lambda said: (self.alarmed if worker is self._worker else self.failed).emit(said),
            concluding=self._let_go,
            done=lambda _: self._on_exit(worker, ""),
            failed=lambda why: self._on_exit(worker, why),
        )
        if plan.lights_lamp_at_start and plan.rig.light and plan.rig.light.source:
            self.set("set_lamp", True)
        self.changed.emit()

    def follow(self, plan: Plan) -> None:
        """For the same rig. It holds from the next order on."""
        if self._worker and plan != self.plan:
            self.plan = plan
            self._worker.order(task.FOLLOW, plan)

    def measure(self, arguments: Mapping[str, Any]) -> None:
        self.quantity = None
        self._order(task.MEASURE, arguments)

    def set(self, method: str, value: object) -> None:
        """Call one of the bench's methods for manual control."""
        self._order(task.SET, method, value)

    def read_out(self, quantity: str, irradiance_mW_cm2: float | None) -> None:
        self.quantity = quantity
        self._order(task.READ, quantity, irradiance_mW_cm2)

    def correct(self, files: Sequence[Path], values: Mapping[str, Any]) -> None:
        self._order(task.CORRECT, files, values)

    def cancel(self) -> None:
        """End a measurement or a readout. The lamp stays warm."""
        self.quantity = None
        self._order(task.CANCEL)

    def stop(self) -> None:
        """End whatever goes on, and reach the safe state. The bench stays open."""
        self.quantity = None
        self._order(STOP)

    def close(self) -> None:
        if self._worker and not self.is_closing:
            self._worker.order(task.CLOSE)
            self.quantity, self.is_closing = None, True
            self.changed.emit()

    def rest_after(self, idle_s: float) -> None:
        if self._worker:
            self._worker.order(task.IDLE_AFTER, idle_s)

    def answer(self, reading: float | None) -> None:
        if self._worker:
            self._worker.order(ANSWER, reading)

    def abandon(self) -> None:
        """Each process makes its rig safe and writes its report, with no window to tell."""
        for worker in filter(None, (self._worker, *self._concluding)):
            worker.close()

    def _order(self, order: str, *details: object) -> None:
        if self._worker and not self.is_closing:
            self._worker.order(order, *details)
            self._orders.append(order)
            self.changed.emit()

    def _on_start(self, folder: Path, simulated: bool) -> None:
        self.is_simulated, self.has_started = simulated, True
        self.started.emit(folder)
        self.changed.emit()

    def _on_state(self, state: BenchState) -> None:
        self.state = state
        self.changed.emit()

    def _on_event(self, entry: dict[str, Any]) -> None:
        if entry["event"] == "warning":
            self.warned.emit(entry["message"])
        if entry["event"] == "safe-state" and (warning := unsafe_warning(entry["failures"])):
            self.alarmed.emit(warning)
        self.journalled.emit(entry)

    def _on_end(self, order: str, ending: Ending) -> None:
        self._orders.popleft()
        if order == task.READ and ending.failure:
            self.quantity = None
        self.ended.emit(order, ending)
        self.changed.emit()

    def _on_readout_end(self, ending: Ending) -> None:
        if task.READ not in self._orders:
            self.quantity = None
        self.ended.emit(task.READ, ending)
        self.changed.emit()

    def _let_go(self) -> None:
        """The instruments are free, though the process may still have a report to write."""
        self._concluding += filter(None, [self._worker])
        unended, self._orders = self._orders, deque()
        self.plan = self._worker = self.quantity = None
        self.state, self.has_started, self.is_closing = BenchState(), False, False
        for order in unended:
            self.ended.emit(order, Ending(was_cancelled=True))
        self.changed.emit()

    def _on_exit(self, worker: Worker, failure: str) -> None:
        if failure == LOST and worker is self._worker and self.has_started:
            self.alarmed.emit(
                "The bench's process ended unexpectedly, so THE OUTPUT MAY STILL BE ON. A second "
                "process now tries to make the rig safe: look at the SMU, the lamp and the heater. "
                "The points so far are stored."
            )
        elif failure:
            self.failed.emit(failure)
        if worker is self._worker:
            self._let_go()
        self._concluding.remove(worker)
        worker.close()
        worker.deleteLater()
        self.changed.emit()
