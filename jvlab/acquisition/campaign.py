"""The runner: take a plan through its steps, and end in the safe state whatever happens."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from jvlab.acquisition.backend import Backend
from jvlab.acquisition.interrupts import CTRL_C, StopRequest
from jvlab.acquisition.manifest import manifest
from jvlab.acquisition.operator import Request
from jvlab.acquisition.plan import Plan, Step
from jvlab.acquisition.procedures import CampaignSweep
from jvlab.acquisition.progress import Progress, Tracker
from jvlab.acquisition.recording import Recording
from jvlab.acquisition.station import Station, unsafe_warning
from jvlab.acquisition.waiting import Stopped, Waiter
from jvlab.errors import JvlabError, describe
from jvlab.storage import run_folder
from jvlab.storage.journal import Journal

log = logging.getLogger(__name__)

Status = Literal["completed", "stopped", "failed"]


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: str | None
    finished: int
    warning: str  # where the safe state was not reached


class Campaign:
    """`on_sweep` gets each sweep's path, and its SHA-256 if it is whole. It must not block."""

    def __init__(
        self,
        plan: Plan,
        backend: Backend,
        folder: Path,
        on_progress: Callable[[Progress], None] = lambda _: None,
        on_sweep: Callable[[Path, str | None], None] = lambda *_: None,
    ) -> None:
        self.stop = StopRequest()
        self._plan = plan
        self._backend = backend
        self._folder = folder
        self._on_progress = on_progress
        self._on_sweep = on_sweep
        self._tracker = Tracker(plan, backend.clock)

    def run(self) -> Outcome:
        """Raises only ConfigError, and only before anything has been switched on."""
        backend = replace(self._backend, operator=self._ask)
        station = Station(
            self._plan, backend, Waiter(backend.clock, self.stop.is_set, self._announce)
        )
        try:
            run_folder.create(self._folder, manifest(station))
            with self.stop.listening():
                return self._run_on(station)
        finally:
            station.disconnect()

    def _run_on(self, station: Station) -> Outcome:
        status: Status = "completed"
        reason, journal = None, None
        try:
            journal = Journal(self._folder, self._backend.clock)
            journal.record("run-started", steps=len(self._plan.steps))
            station.prepare()
            for step in self._plan.steps:
                self._measure(station, step, journal)
        except (Stopped, KeyboardInterrupt):
            status, reason = "stopped", self.stop.cause or CTRL_C
        except BaseException as error:
            log.debug("The campaign failed", exc_info=True)
            status, reason = "failed", _explain(error)
        failures = station.make_safe()
        warning = unsafe_warning(failures)
        if warning and status == "completed":
            status, reason = "failed", "every sweep is stored, but the safe state was not reached"
        if journal:
            # A full disk is already the reason, and has no room for it.
            with suppress(OSError):
                journal.record("safe-state", failures=failures)
                journal.record(
                    "run-ended", status=status, reason=reason, finished=self._tracker.finished
                )
            journal.close()
        return Outcome(status, reason, self._tracker.finished, warning)

    def _measure(self, station: Station, step: Step, journal: Journal) -> None:
        station.waiter.check()
        procedure = CampaignSweep(station, step)
        procedure.startup()
        recording = Recording(procedure, self._folder, journal)
        self._tracker.sweep_began()
        try:
            recording.run(lambda points: self._announce(f"sweeping, point {points}"))
        finally:
            if recording.sha256:
                self._tracker.sweep_finished()
            if recording.path.exists():
                _tell(self._on_sweep, recording.path, recording.sha256)
        procedure.shutdown()
        self._announce("sweep stored")

    def _ask(self, request: Request) -> float | None:
        with self.stop.breaking_in():
            return self._backend.operator(request)

    def _announce(self, activity: str) -> None:
        _tell(self._on_progress, self._tracker.progress(activity))


def _tell(listener: Callable[..., None], *news: object) -> None:
    """A closed terminal or a broken listener is no reason to lose a night's measurement."""
    try:
        listener(*news)
    except (Exception, SystemExit):
        log.debug("A listener failed", exc_info=True)


def _explain(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"the run folder cannot be written: {error}"
    return describe(error) if isinstance(error, JvlabError) else f"unexpected {describe(error)}"
