"""Pieces that the descriptions share."""

import numpy as np

from jvlab.curve import Floats

_MOST_POINTS = 500


def thinned(x: Floats, y: Floats, most: int = _MOST_POINTS) -> tuple[Floats, Floats]:
    """The ends, and the lowest and highest point of each stretch, so that no spike is lost."""
    if len(x) <= most:
        return x, y
    length = -(-2 * len(x) // (most - 2))
    stretches = np.pad(y, (0, -len(y) % length), "edge").reshape(-1, length)
    known, starts = np.isfinite(stretches), np.arange(0, len(y), length)
    lowest = starts + np.where(known, stretches, np.inf).argmin(axis=1)
    highest = starts + np.where(known, stretches, -np.inf).argmax(axis=1)
    kept = np.unique(np.r_[0, lowest, highest, len(y) - 1])
    return x[kept], y[kept]
