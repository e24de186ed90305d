"""A campaign in a worker process, with its news passed to the window and its orders taken."""

import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from jvlab.acquisition.campaign.progress import Progress
from jvlab.acquisition.campaign.runner import Outcome
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.operator import Request
from jvlab.acquisition.rig.waiting import Stopped
from jvlab.acquisition.safety.stop_requests import Controls
from jvlab.curve import Curve
from jvlab.errors import ReadError
from jvlab.gui.tasks.serving import WINDOW_GONE, Link, give_way
from jvlab.storage import run_folder
from jvlab.storage.journal import read_journal
from jvlab.workflows import resuming, running
from jvlab.workflows.reading import Options, find_sources

STOP, PAUSE, CARRY_ON, SKIP, ANSWER = "stop", "pause", "carry-on", "skip", "answer"


# A simulated campaign would be over before it could be seen. This is the pace to watch one at.
_POINT_S, _WAITS_FASTER_BY, _LONGEST_WAIT_S = 0.008, 400, 0.1
_FULL_PACE_UP_TO_S = 4 * 3600  # a longer one, such as a week of ageing, takes no longer to watch


class Relay(running.Watcher):
    def __init__(self, link: Link, slowly: bool, rehearses: bool = False) -> None:
        self.rehearses = rehearses
        self.controls = Controls()
        self._link = link
        self._slowly = slowly
        self._clock_s, self._pace = 0.0, 1.0
        self._answers: queue.SimpleQueue[float | None] = queue.SimpleQueue()
        threading.Thread(target=self._obey, daemon=True).start()

    def starting(self, plan: Plan, folder: Path, simulated: bool) -> None:
        has_own_speed = plan.rig.simulation and plan.rig.simulation.speed
        self._slowly &= simulated and not has_own_speed
        self._pace = min(1.0, _FULL_PACE_UP_TO_S / max(plan.duration_s, 1))
        self._link.tell("starting", plan, folder.absolute(), simulated)
        if run_folder.is_run(folder):
            self._link.tell("recalled", read_journal(folder), _stored_sweeps(folder))

    def progress(self, progress: Progress) -> None:
        self._link.tell("progress", progress)

    def point(self, time_s: float, voltage_V: float, current_A: float) -> None:
        self._link.tell("point", time_s, voltage_V, current_A)
        if self._slowly:
            time.sleep(_POINT_S * self._pace)

    def conditions(
        self, time_s: float, temperature_K: float | None, irradiance_mW_cm2: float | None
    ) -> None:
        self._link.tell("conditions", time_s, temperature_K, irradiance_mW_cm2)
        if self._slowly:
            wait_s = min((time_s - self._clock_s) / _WAITS_FASTER_BY, _LONGEST_WAIT_S)
            time.sleep(wait_s * self._pace)
            self._clock_s = time_s

    def event(self, entry: Mapping[str, Any]) -> None:
        self._link.tell("event", dict(entry))

    def analysed(self, entry: dict[str, Any] | str) -> None:
        self._link.tell("analysed", entry)

    def concluding(self) -> None:
        self._link.tell("concluding")
        give_way()  # only now that nothing is being measured

    def warn(self, message: str) -> None:
        self._link.tell("warn", message)
        super().warn(message)  # the window may have gone

    def ask(self, request: Request) -> float | None:
        self._link.tell("ask", request)
        while not self.controls.is_stopped:
            with suppress(queue.Empty):
                return self._answers.get(timeout=0.05)
        raise Stopped

    def _obey(self) -> None:
        """A run that nobody can see or stop any more is stopped. It can be resumed."""
        controls = self.controls
        actions = {PAUSE: controls.pause, CARRY_ON: controls.carry_on, SKIP: controls.skip}
        while (order := self._link.orders.get()) not in (WINDOW_GONE, (STOP,)):
            if order[0] == ANSWER:
                self._answers.put(order[1])
            else:
                actions[order[0]]()
        controls.stop("the window has gone" if order == WINDOW_GONE else "Stop was pressed")


def _stored_sweeps(folder: Path) -> list[Curve]:
    curves, options = [], Options()
    for source in find_sources([folder], options):
        with suppress(ReadError):  # the analysis will say so
            curves += source.read(options) if source.finished else []
    return [curve for curve in curves if curve.kind == "sweep"]


def run(link: Link, plan: Plan, out: Path, dry_run: bool, slowly: bool, rehearses: bool) -> Outcome:
    relay = Relay(link, slowly, rehearses)
    return running.run_watched(plan, out, dry_run, relay, controls=relay.controls)[0]


def resume(link: Link, resumption: resuming.Resumption, slowly: bool, rehearses: bool) -> Outcome:
    relay = Relay(link, slowly, rehearses)
    return resuming.resume_watched(resumption, relay, controls=relay.controls)[0]
