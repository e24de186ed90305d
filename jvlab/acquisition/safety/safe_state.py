"""The safe state: its steps, their order, and how long they are tried."""

from collections.abc import Callable

from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.temperature import ControlledStage
from jvlab.errors import LastingFault, describe
from jvlab.wording import duration

# Long enough for a USB adapter, a network or an instrument to come back.
PATIENCE_S = 120.0
_PAUSE_S = 1.0

Failures = dict[str, str | None]  # each step, and why it failed if it did


def make_safe(station: Station, keep_trying: bool = True) -> Failures:
    """Take each step whatever became of those before, and keep trying those that fail."""
    clock, failures = station.waiter.clock, Failures()
    left: dict[str, Callable[[], None]] = {}
    for name, step in _steps(station).items():
        left |= _take({name: step}, failures)
        if name in left and keep_trying:  # now, since the lamp's ramp is still to come
            trying = f"jvlab keeps trying for {duration(PATIENCE_S)}."
            station.note("warning", message=f"{unsafe_warning({name: failures[name]})}\n{trying}")
    deadline = clock.now() + PATIENCE_S
    while left and keep_trying and clock.now() < deadline:
        station.waiter.announce(f"trying again: {', '.join(left)}")
        clock.sleep(_PAUSE_S)
        if not (left := _take(left, failures)) and not any(failures.values()):
            station.note("warning", message="The safe state has now been reached.")
    return failures


def unsafe_warning(failures: Failures) -> str:
    """Empty where every step worked."""
    failed = [f"  not done: {step} ({failure})" for step, failure in failures.items() if failure]
    return "\n".join(["THE RIG MAY NOT BE SAFE. Check it by hand:", *failed]) if failed else ""


def _steps(station: Station) -> dict[str, Callable[[], None]]:
    light, stage = station.light, station.stage
    steps = {
        "SMU output off": station.smu.output_off,
        "shutter closed": light.close_shutter if light.shutter else None,
        "pixels disconnected": station.switch.open_all if station.switch else None,
        "reference meter off": light.reference.make_safe if light.reference else None,
        "heater safe": stage.make_safe if isinstance(stage, ControlledStage) else None,
        "lamp safe": light.lamp.make_safe if light.lamp else None,  # last, since it ramps
    }
    return {name: step for name, step in steps.items() if step}


def _take(
    steps: dict[str, Callable[[], None]], failures: Failures
) -> dict[str, Callable[[], None]]:
    """Return the steps that are worth another try."""
    left = {}
    for name, step in steps.items():
        try:
            step()
            failures[name] = None
        except BaseException as error:
            failures[name] = describe(error)
            if not isinstance(error, LastingFault):
                left[name] = step
    return left
