"""A sitting at the bench: a rig that stays open for one cell after another.

It is stored as a run whose steps are not known in advance. One thread makes every call.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from jvlab.acquisition.campaign.logbook import Logbook
from jvlab.acquisition.campaign.manifest import manifest
from jvlab.acquisition.campaign.progress import Listener, tell
from jvlab.acquisition.campaign.stepping import Stepper
from jvlab.acquisition.measure.aligning import PastCompliance
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.backend import Backend
from jvlab.acquisition.rig.contact import ContactLost, Swapped
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.temperature import ControlledStage
from jvlab.acquisition.rig.waiting import Stopped
from jvlab.acquisition.safety.guards import await_the_guardian, guarded
from jvlab.acquisition.safety.safe_state import make_safe, unsafe_warning
from jvlab.acquisition.safety.stop_requests import Controls
from jvlab.errors import ConfigError
from jvlab.storage import day_folder, run_folder
from jvlab.storage.locks import folder_lock

# Anything else ends in the whole safe state, as it would in a campaign.
_LEAVE_THE_LAMP_ON = (Stopped, ContactLost, Swapped)


class Sitting:
    """Making one raises only ConfigError, and switches nothing on.

    `choose_folder` is told whether the rig turned out to be simulated. `must_rest` is called, on
    another thread, when the computer is about to end the process. `alarm` is told if the safe state
    was not reached.
    """

    def __init__(
        self,
        plan: Plan,
        backend: Backend,
        choose_folder: Callable[[bool], Path],
        listener: Listener,
        controls: Controls,
        must_rest: Callable[[str], None],
        alarm: Callable[[str], None],
    ) -> None:
        self.logbook = Logbook(backend.clock, listener)
        self.is_resting = True
        self.warning = ""  # where the last safe state was not reached
        self._must_rest = must_rest
        self._alarm = alarm
        self._stored: list[Path] = []
        self._guards = ExitStack()
        self._stepper = Stepper(
            backend.clock,
            controls,
            self.logbook,
            listener,
            lambda path, _: self._stored.append(path),
        )
        with ExitStack() as stack:
            self.station = Station(plan, backend, self._stepper.waiter, self.logbook.note)
            stack.callback(self.station.disconnect)
            self.station.is_attended = True
            self.station.identify()
            self.folder = choose_folder(self.station.backend.simulated)
            self._open_the_folder(stack)
            self._held = stack.pop_all()

    @contextmanager
    def awake(self) -> Iterator[Station]:
        """Whatever goes wrong within this, the cell is left with no bias and no light."""
        station = self.station
        try:
            if self.is_resting:
                self.is_resting = False
                self._guards.enter_context(
                    guarded(station, self.folder, self._must_rest, self.logbook.warn)
                )
                self.logbook.record("woken")
                station.set_up_again()
            yield station
        except PastCompliance:
            raise  # the output is off, and the light is needed for the next try
        except BaseException as error:
            if not (isinstance(error, _LEAVE_THE_LAMP_ON) and station.rest()):
                self.rest()
            raise

    def measure(self, plan: Plan) -> list[Path]:
        """The plan's steps become the folder's next. Return the files that are accepted."""
        history, name = self.logbook.history, plan.procedure.sample.name
        last = max([0, *history.takes, *history.finished, *history.skipped])
        steps = (replace(step, number=last + step.number, sample=name) for step in plan.steps)
        self._stored.clear()
        with self.awake() as station:
            station.change_sample(replace(plan, steps=tuple(steps)))
            self._stepper.take_all(station, self.folder, lambda: None)
            if station.switch:
                station.switch.open_all()
        return list({path.name.partition("_")[0]: path for path in self._stored}.values())

    def rest(self) -> None:
        """Reach the safe state. The instruments stay open, and the next use wakes them."""
        if self.is_resting and not self.warning:
            return
        self.station.light.setting = None
        failures, stage = make_safe(self.station), self.station.stage
        self.is_resting, self.warning = True, unsafe_warning(failures)
        if isinstance(stage, ControlledStage) and not self.warning:
            stage.let_go()
        self.logbook.note("safe-state", failures=failures)
        self._guards.close()
        if self.warning:
            tell(self._alarm, self.warning)

    def close(self) -> None:
        with self._held:
            self.rest()
            self.logbook.note(
                "run-ended",
                status="failed" if self.warning else "completed",
                reason="the safe state was not reached" if self.warning else None,
                finished=len(self.logbook.history.finished),
            )

    def _open_the_folder(self, stack: ExitStack) -> None:
        folder, logbook, backend = self.folder, self.logbook, self.station.backend
        facts = manifest(self.station) | {"bench": True, "steps": []}
        is_new = not day_folder.is_day(folder)
        if is_new:
            stack.enter_context(run_folder.created(folder, facts))
        else:
            stack.enter_context(folder_lock(folder))
            await_the_guardian(folder, logbook.warn_the_listener)
            if reason := day_folder.why_not(folder, self.station.plan.rig, backend.simulated):
                raise ConfigError(f"{folder} cannot be added to: {reason}. Give another folder")
        try:
            stack.enter_context(closing(logbook))
            logbook.open(folder)
            backend.catch_up_with(logbook.history.last_time)
            if is_new:
                logbook.record("run-started", steps=0, plan_sha256=run_folder.plan_sha256(facts))
            else:
                logbook.end_cut_sweeps(folder)
                logbook.record(
                    "run-resumed",
                    finished=len(logbook.history.finished),
                    **{key: facts[key] for key in ("instruments", "software", "rig", "procedure")},
                )
        except OSError as error:
            raise ConfigError(f"{folder} cannot be written: {error}") from error
        for stand_in in backend.stand_ins(self.station.plan.rig):
            logbook.warn(stand_in)
