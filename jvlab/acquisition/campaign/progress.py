"""How far a campaign has got, and what it tells whoever follows it."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from jvlab.acquisition.plan.steps import Step
from jvlab.clock import Clock


@dataclass(frozen=True)
class Progress:
    finished: int  # with those that were skipped
    planned: int
    activity: str
    time_left_s: float  # on the rig's clock


def _kind(step: Step) -> str:
    return step.measure if step.until_s is None else "between cycles"


class Tracker:
    """Starts from the plan's estimate, and learns how long each kind of measurement takes."""

    def __init__(self, to_do: Sequence[Step], planned: int, clock: Clock) -> None:
        self._done = planned - len(to_do)
        self._planned = planned
        self._clock = clock
        self._later_preparation_s = sum(step.preparation_s for step in to_do)
        self._later = Counter(map(_kind, to_do))
        self._takes_s = {_kind(step): step.measuring_s for step in to_do}
        self._step: Step | None = None
        self._step_began = clock.now()
        self._sweep_began: float | None = None

    def step_began(self, step: Step) -> None:
        self._step, self._step_began, self._sweep_began = step, self._clock.now(), None
        self._later_preparation_s -= step.preparation_s
        self._later[_kind(step)] -= 1

    def sweep_began(self) -> None:
        self._sweep_began = self._clock.now()

    def step_ended(self, measured: bool) -> None:
        if measured and self._step and self._step.until_s is None and self._sweep_began is not None:
            self._takes_s[_kind(self._step)] = self._clock.now() - self._sweep_began
        self._step = None
        self._done += 1

    def progress(self, activity: str) -> Progress:
        now, step = self._clock.now(), self._step
        left_s = self._later_preparation_s
        left_s += sum(count * self._takes_s[kind] for kind, count in self._later.items())
        if step and self._sweep_began is not None:
            left_s += max(self._takes_s[_kind(step)] - (now - self._sweep_began), 0)
        elif step:
            left_s += max(step.preparation_s - (now - self._step_began), 0)
            left_s += self._takes_s[_kind(step)]
        return Progress(self._done, self._planned, activity, max(left_s, 0.0))


log = logging.getLogger(__name__)


class Listener:
    """The measurement waits for each call, so none may block. Times are on the rig's clock."""

    def progress(self, progress: Progress) -> None:
        pass

    def point(self, time_s: float, voltage_V: float, current_A: float) -> None:
        """A point has reached the disk. Its time counts from the start of its sweep."""

    def conditions(
        self, time_s: float, temperature_K: float | None, irradiance_mW_cm2: float | None
    ) -> None:
        """The time counts from the start of the run."""

    def event(self, entry: dict[str, Any]) -> None:
        """An entry has reached the journal."""


def tell(listener: Callable[..., None], *news: object) -> None:
    """A closed terminal or a broken listener is no reason to lose a night's measurement."""
    try:
        listener(*news)
    except (Exception, SystemExit):
        log.debug("A listener failed", exc_info=True)
