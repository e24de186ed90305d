"""The runner: take a plan through its steps, and end in the safe state whatever happens."""

import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from jvlab.acquisition.campaign.logbook import Logbook
from jvlab.acquisition.campaign.manifest import manifest
from jvlab.acquisition.campaign.progress import Listener, tell
from jvlab.acquisition.campaign.stepping import OnSweep, Stepper
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.backend import Backend
from jvlab.acquisition.rig.operator import Request
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.waiting import Stopped
from jvlab.acquisition.safety.guards import await_the_guardian, guarded
from jvlab.acquisition.safety.safe_state import make_safe, unsafe_warning
from jvlab.acquisition.safety.stop_requests import CTRL_C, Controls, Interrupts
from jvlab.errors import ConfigError, JvlabError, describe
from jvlab.storage import run_folder
from jvlab.storage.history import History
from jvlab.storage.locks import folder_lock
from jvlab.storage.logs import TRACE, Trace

log = logging.getLogger(__name__)

Status = Literal["completed", "stopped", "failed"]


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: str | None
    finished: int  # steps, with those of earlier parts of the run
    warning: str  # where the safe state was not reached
    skipped: int = 0


class Campaign:
    """`on_sweep` gets each sweep's path, and its SHA-256 if it is whole. It must not block.

    `run` and `resume` raise only ConfigError, and only before anything has been switched on.
    """

    def __init__(
        self,
        plan: Plan,
        backend: Backend,
        folder: Path,
        listener: Listener | None = None,
        on_sweep: OnSweep = lambda *_: None,
        controls: Controls | None = None,
        trace: bool = False,
    ) -> None:
        self.controls = controls or Controls()
        self._plan = plan
        self._backend = backend
        self._folder = folder
        self._listener = listener or Listener()
        self._on_sweep = on_sweep
        self._interrupts = Interrupts(self.controls)
        self._logbook = Logbook(backend.clock, self._listener)
        self._trace = Trace(backend.clock) if trace else None

    def run(self) -> Outcome:
        with ExitStack() as stack:
            station, stepper = self._connect(stack, resuming=False)
            station.identify()
            facts = manifest(station)
            stack.enter_context(run_folder.created(self._folder, facts))

            def announce() -> None:
                steps, digest = len(self._plan.steps), run_folder.plan_sha256(facts)
                self._logbook.record("run-started", steps=steps, plan_sha256=digest)

            return self._carry_out(station, stepper, announce)

    def resume(self, rig_changes: Mapping[str, object]) -> Outcome:
        with ExitStack() as stack:
            stack.enter_context(folder_lock(self._folder))
            await_the_guardian(self._folder, self._logbook.warn_the_listener)
            (self._folder / run_folder.SWEEPS).mkdir(exist_ok=True)
            history = History.of(self._folder)
            whole = run_folder.finished_sweeps(self._folder)
            for path in run_folder.sweep_paths(self._folder):
                tell(self._on_sweep, path, whole.get(path.name))
            if history.is_complete:
                return Outcome("completed", None, len(history.finished), "", len(history.skipped))
            self._backend.catch_up_with(history.last_time)
            station, stepper = self._connect(stack, resuming=True)
            _take_over(station)
            if station.backend.simulated != run_folder.read_manifest(self._folder)["simulated"]:
                raise ConfigError(f"{self._folder} cannot hold both simulated and real sweeps")

            def announce() -> None:
                self._logbook.end_cut_sweeps(self._folder)
                facts = manifest(station)
                self._logbook.record(
                    "run-resumed",
                    finished=len(history.finished),
                    rig_changes=dict(rig_changes),
                    instruments=facts["instruments"],
                    software=facts["software"],
                )

            return self._carry_out(station, stepper, announce)

    def _connect(self, stack: ExitStack, resuming: bool) -> tuple[Station, Stepper]:
        stepper = Stepper(
            self._backend.clock, self.controls, self._logbook, self._listener, self._on_sweep
        )
        backend = replace(self._backend, operator=self._ask)
        station = Station(
            self._plan, backend, stepper.waiter, self._logbook.note, self._trace, resuming
        )
        stack.callback(station.disconnect)
        if self._trace:
            stack.callback(self._trace.close)
        return station, stepper

    def _carry_out(
        self, station: Station, stepper: Stepper, announce: Callable[[], None]
    ) -> Outcome:
        status: Status = "completed"
        reason = None
        with self._interrupts.listening(), closing(self._logbook), ExitStack() as guards:
            try:
                self._logbook.open(self._folder)
                if self._trace:
                    self._trace.write_to(self._folder / TRACE)
                announce()
                for stand_in in self._backend.stand_ins(self._plan.rig):
                    self._logbook.warn(stand_in)
                guards.enter_context(
                    guarded(station, self._folder, self.controls.stop, self._logbook.warn)
                )
                stepper.take_all(station, self._folder, station.prepare)
            except (Stopped, KeyboardInterrupt):
                status, reason = "stopped", self.controls.stop_cause or CTRL_C
            except BaseException as error:
                log.debug("The campaign failed", exc_info=True)
                status, reason = "failed", explain(error)
            failures, history = make_safe(station), self._logbook.history
            warning = unsafe_warning(failures)
            if warning and status == "completed":
                status, reason = (
                    "failed",
                    "every sweep is stored, but the safe state was not reached",
                )
            finished, skipped = len(history.finished), len(history.skipped)
            self._logbook.note("safe-state", failures=failures)
            self._logbook.note("run-ended", status=status, reason=reason, finished=finished)
        return Outcome(status, reason, finished, warning, skipped)

    def _ask(self, request: Request) -> float | None:
        with self._interrupts.breaking_in():
            return self._backend.operator(request)


def _take_over(station: Station) -> None:
    """A killed run may have left the rig on, so what answers is made safe even if not all does."""
    station.rest()
    try:
        station.identify()
    except ConfigError as refusal:
        warning = unsafe_warning(make_safe(station, keep_trying=False))
        raise ConfigError(f"{refusal}\n{warning}".strip()) from None


def explain(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"the run folder cannot be written: {error}"
    return describe(error) if isinstance(error, JvlabError) else f"unexpected {describe(error)}"
