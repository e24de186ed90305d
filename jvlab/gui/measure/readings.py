"""Values against time, in bounded memory however long they go on."""

import itertools

import numpy as np

from jvlab.curve import Floats

MOST_POINTS = 1500


class Readings(list[tuple[float, float]]):
    def add(self, time_s: float, value: float) -> None:
        self.append((time_s, value))
        if len(self) > MOST_POINTS:
            self._thin_out()

    def columns(self) -> Floats:
        return np.array(self).reshape(-1, 2).T

    def _thin_out(self) -> None:
        """The highest and the lowest of each span of time stay, so that no excursion is lost."""
        time_s, values = self.columns()
        edges = np.searchsorted(time_s, np.linspace(time_s[0], time_s[-1], MOST_POINTS // 4))
        kept = {0, len(values) - 1}
        for start, stop in itertools.pairwise(np.unique(edges)):
            kept |= {start + values[start:stop].argmin(), start + values[start:stop].argmax()}
        self[:] = [self[place] for place in sorted(kept)]


def time_axis(longest_s: float) -> tuple[str, float]:
    """Its label, and the seconds in its unit."""
    unit, seconds = (
        ("h", 3600) if longest_s > 10_800 else ("min", 60) if longest_s > 300 else ("s", 1)
    )
    return f"Time ({unit})", seconds
