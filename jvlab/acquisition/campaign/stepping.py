"""Take each step that is left to its end: through faults, repeats, pauses and skips."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from jvlab.acquisition.campaign.logbook import Logbook
from jvlab.acquisition.campaign.peaks import best_pixel, last_vmp_V
from jvlab.acquisition.campaign.progress import Listener, Tracker, tell
from jvlab.acquisition.campaign.recording import Recording
from jvlab.acquisition.measure.measurement import Measurement
from jvlab.acquisition.plan.steps import Step
from jvlab.acquisition.procedures import PROCEDURES
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.waiting import Skipped, Waiter
from jvlab.acquisition.safety.start_over import with_retries
from jvlab.acquisition.safety.stop_requests import Controls
from jvlab.clock import Clock
from jvlab.storage.run_folder import SWEEPS
from jvlab.storage.sweep_reader import is_bare_header

OnSweep = Callable[[Path, str | None], None]

_LOOK_WHILE_RESTING_S = 30.0


class Stepper:
    def __init__(
        self,
        clock: Clock,
        controls: Controls,
        logbook: Logbook,
        listener: Listener,
        on_sweep: OnSweep,
    ) -> None:
        self.waiter = Waiter(
            clock, lambda: controls.is_stopped, self._announce, logbook.observe, self._should_skip
        )
        self._controls = controls
        self._logbook = logbook
        self._listener = listener
        self._on_sweep = on_sweep
        self._tracker = Tracker([], 0, clock)
        self._may_skip = False

    def take_all(self, station: Station, folder: Path, start: Callable[[], None]) -> None:
        """The steps of the station's plan that the journal lacks. `start` readies the rig."""
        history, steps = self._logbook.history, station.plan.steps
        done = history.finished | history.skipped
        to_do = [step for step in steps if step.number not in done]
        self._tracker = Tracker(to_do, len(steps), self.waiter.clock)
        if to_do:
            with_retries(station, start)
        for step, following in itertools.zip_longest(to_do, to_do[1:]):
            self._hold_if_paused(station)
            self._tracker.step_began(step)
            self._controls.skip_is_wanted = False
            try:
                self._take_until_accepted(station, folder, step)
            except Skipped:
                if step.number not in history.finished:
                    self._logbook.record("step-skipped", step=step.number)
            measured = step.number in history.finished
            self._tracker.step_ended(measured)
            if not _stays_lit(step, following):
                with_retries(station, station.light.close_shutter, step.number)
            self._announce("sweep stored" if measured else "step skipped")

    def _take_until_accepted(self, station: Station, folder: Path, step: Step) -> None:
        history = self._logbook.history
        is_open = step.pixel and step.pixel.is_to_be_chosen
        if is_open and (best := best_pixel(step, station.plan.steps, history)):
            step = replace(step, pixel=best, sweep=best.sweep)
        for repeats_left in range(station.plan.procedure.checks.repeats, -1, -1):
            take = partial(self._take, station, folder, step, repeats_left > 0)
            with_retries(station, take, step.number)
            if step.number in history.finished or step.number in history.skipped:
                return

    def _take(self, station: Station, folder: Path, step: Step, may_repeat: bool) -> None:
        self._may_skip = True  # but not while the rig is set up again, which is needed either way
        try:
            self.waiter.check()
            if step.until_s is not None and step.light.darkness:
                self._rest(station, step)
                self._logbook.record("rested", step=step.number)
                return
            finished, reason = self._logbook.history.finished, None
            if step.number not in finished:
                reason = self._measure(station, folder, step, may_repeat)
            if reason or step.number in finished:  # a lost contact may have ended a hold early
                self._rest(station, step)
            if reason:
                self._logbook.record("step-skipped", step=step.number, reason=reason)
        finally:
            self._may_skip = False

    def _measure(self, station: Station, folder: Path, step: Step, may_repeat: bool) -> str | None:
        """Return why the step is to be skipped, if it is."""
        if step.pixel and step.pixel.is_to_be_chosen:
            return "no pixel gave any power"
        procedure = PROCEDURES[step.measure].for_step(station, step)
        procedure.startup()
        if step.cycle and step.cycle not in self._logbook.history.cycles:
            self._logbook.record("cycle-started", cycle=step.cycle)
        fault = procedure.passed_over
        # A pixel's fault is filed once, and not in place of a hold whose time has to pass.
        if fault and (step.until_s is not None or fault.code in self._last_flags(station, step)):
            return fault.code
        if step.until_s is not None:
            if (left_s := self._left_of_cycle_s(step)) < procedure.interval_s:
                return "the next cycle is due"
            procedure.duration_s, procedure.step = left_s, replace(step, measuring_s=left_s)
            procedure.start_V = last_vmp_V(step, station.plan.steps, self._logbook.history)
        self._record(procedure, folder, may_repeat)
        return None

    def _last_flags(self, station: Station, step: Step) -> list[str]:
        """Of the latest file of the step's pixel."""
        flags, steps = self._logbook.history.flags, reversed(station.plan.steps)
        return next(
            (flags[s.number] for s in steps if s.number in flags and s.pixel == step.pixel), []
        )

    def _record(self, procedure: Measurement, folder: Path, may_repeat: bool) -> None:
        path = self._next_path(folder, procedure.step)
        recording = Recording(procedure, path, self._logbook.record, may_repeat)
        try:
            if not procedure.passed_over:
                self._tracker.sweep_began()
            self._logbook.during(path.stem)
            recording.run(partial(self._on_point, procedure.step))
        finally:
            self._logbook.during("")
            if recording.sha256 or (path.exists() and not is_bare_header(path)):
                tell(self._on_sweep, path, recording.sha256)

    def _left_of_cycle_s(self, step: Step) -> float:
        """By the date, so that an ageing run keeps its pace through a resume."""
        if step.until_s is None:
            return 0.0
        now = self.waiter.clock.timestamp()
        began = self._logbook.history.cycles.get(step.cycle or 0, now)
        return step.until_s - max((now - began).total_seconds(), 0)

    def _rest(self, station: Station, step: Step) -> None:
        """Let what is left of a cycle pass in its light and at its temperature, with no bias."""
        if self._left_of_cycle_s(step) <= 0:
            return
        if station.switch:  # an output that is off may still load the last pixel
            station.switch.open_all()
        station.stage.reach(step.temperature_K)
        station.light.establish(step.light)
        for _ in self.waiter.ticks(self._left_of_cycle_s(step), _LOOK_WHILE_RESTING_S):
            station.stage.reach(step.temperature_K)
            self.waiter.observe(station.stage.read().value, None)
            self._announce("waiting for the next cycle")

    def _next_path(self, folder: Path, step: Step) -> Path:
        takes = itertools.count(self._logbook.history.takes[step.number] + 1)
        names = (f"{step.name}_take{take}" if take > 1 else step.name for take in takes)
        paths = (folder / SWEEPS / f"{name}.csv" for name in names)
        return next(path for path in paths if not path.exists())

    def _hold_if_paused(self, station: Station) -> None:
        if self._controls.is_paused:
            with_retries(station, station.light.close_shutter)
            self._logbook.record("paused")
            self._announce("paused")
            self._controls.wait_while_paused()
            self.waiter.check()
            self._logbook.record("carried-on")

    def _should_skip(self) -> bool:
        return self._may_skip and self._controls.skip_is_wanted

    def _on_point(
        self, step: Step, number: int, time_s: float, voltage_V: float, current_A: float
    ) -> None:
        tell(self._listener.point, time_s, voltage_V, current_A)
        self._announce(f"{'sweeping' if step.measure == 'sweep' else 'measuring'}, point {number}")

    def _announce(self, activity: str) -> None:
        tell(self._listener.progress, self._tracker.progress(activity))


def _stays_lit(step: Step, following: Step | None) -> bool:
    """An ageing cell is kept in its light. Any other is lit only while it is measured."""
    return bool(step.cycle and following) and all(
        getattr(step, name) == getattr(following, name) for name in ("light", "temperature_K")
    )
