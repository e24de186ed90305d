"""Choose the pixel for a hold, from the journal alone, so that a resumed run chooses the same."""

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
