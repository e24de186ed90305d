"""How far a campaign has got."""

from dataclasses import dataclass

from jvlab.acquisition.plan import Plan
from jvlab.clock import Clock


@dataclass(frozen=True)
class Progress:
    finished: int
    planned: int
    activity: str
    time_left_s: float  # on the rig's clock


class Tracker:
    """Starts from the plan's estimate, and learns how long a sweep really takes."""

    def __init__(self, plan: Plan, clock: Clock) -> None:
        self.finished = 0
        self._plan = plan
        self._clock = clock
        self._sweep_s = plan.sweep.longest_s
        self._later_preparation_s = sum(step.preparation_s for step in plan.steps[1:])
        self._step_began = clock.now()
        self._sweep_began: float | None = None

    def sweep_began(self) -> None:
        self._sweep_began = self._clock.now()

    def sweep_finished(self) -> None:
        assert self._sweep_began is not None
        self._step_began = self._clock.now()
        self._sweep_s, self._sweep_began = self._step_began - self._sweep_began, None
        self.finished += 1
        if self.finished < len(self._plan.steps):
            self._later_preparation_s -= self._plan.steps[self.finished].preparation_s

    def progress(self, activity: str) -> Progress:
        steps, now = self._plan.steps, self._clock.now()
        left_s = self._later_preparation_s + (len(steps) - self.finished) * self._sweep_s
        if self._sweep_began is not None:
            left_s -= min(now - self._sweep_began, self._sweep_s)
        elif self.finished < len(steps):
            left_s += max(steps[self.finished].preparation_s - (now - self._step_began), 0)
        return Progress(self.finished, len(steps), activity, max(left_s, 0.0))
