"""Find where an instrument clamped the current, in data that carry no status."""

import numpy as np

from jvlab.analysis import local
from jvlab.curve import Floats

_FLAT = 1e-3  # of the clamped current
_LEAST_POINTS = 3


def plateau_length(voltage: Floats, current: Floats) -> int:
    """How many points at the start lie on a clamp. The voltages run one way, and are distinct.

    A good cell's photocurrent is just as flat. What tells a clamp is its corner: a diode leaves
    the flat part exponentially, so its first steps say how far off the step before should be.
    """
    level = local.median(current[:_LEAST_POINTS])
    if abs(level) < 1e-3 * np.max(np.abs(current)):
        return 0
    departure = np.abs(current - level) / abs(level)
    length = int(np.argmax(departure > _FLAT))
    if not _LEAST_POINTS <= length <= len(current) - 3:
        return 0
    second, third = departure[length + 1 : length + 3]
    if not departure[length] < second < third:
        return 0
    growth_per_volt = np.log(third / second) / abs(voltage[length + 2] - voltage[length + 1])
    expected = second * np.exp(-growth_per_volt * abs(voltage[length + 1] - voltage[length - 1]))
    flat = departure[:length]
    has_corner = expected > 10 * max(flat[-1], 3 * local.median(flat), 1e-5)
    # On coarse steps a cold diode, too, seems to turn a corner out of its photocurrent.
    could_be_photocurrent = level * (voltage[-1] - voltage[0]) < 0
    if could_be_photocurrent and third > 0.7 and not _is_flat_to_the_digit(flat):
        return 0
    return length if has_corner else 0


def _is_flat_to_the_digit(departure: Floats) -> bool:
    return bool(np.max(departure[:-1]) == 0)
