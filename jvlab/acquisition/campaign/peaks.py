"""What a hold takes from earlier sweeps. It comes from the journal, so a resume finds the same."""

from collections.abc import Sequence

from jvlab.acquisition.plan.pixels import Pixel
from jvlab.acquisition.plan.steps import Step
from jvlab.storage.history import History


def best_pixel(hold: Step, steps: Sequence[Step], history: History) -> Pixel | None:
    """The one that gave the most power for its area, or None if none gave any.

    The sweeps at the hold's own temperature and light decide, or else the brightest. In an ageing
    run those of the first cycle do, so that the same pixel is held throughout.
    """

    def merit(sweep: Step) -> tuple[object, ...]:
        return (
            sweep.temperature_K == hold.temperature_K,
            sweep.light == hold.light,
            sweep.light.target_mW_cm2 or 0,
            history.peak_W[sweep.number] / (sweep.sweep.area_cm2 or 1),
        )

    sweeps = [
        step
        for step in steps
        if step.measure == "sweep"
        and step.cycle in (None, 1)
        and not step.light.darkness
        and history.peak_W.get(step.number)
    ]
    return max(sweeps, key=merit).pixel if sweeps else None


def last_vmp_V(hold: Step, steps: Sequence[Step], history: History) -> float | None:
    """Of the same pixel, in the same light and at the same temperature."""
    alike = ("pixel", "light", "temperature_K")
    for step in reversed(steps[: hold.number - 1]):
        if step.cycle != hold.cycle:
            break
        if step.measure == "sweep" and all(getattr(step, n) == getattr(hold, n) for n in alike):
            return history.peak_V.get(step.number) or None
    return None
