"""Choose a sweep's next point from those so far: close together where the curve bends."""

from collections.abc import Iterator, Sequence

from jvlab.drivers.roles import Reading

_LONGEST_STRIDE = 16
# How far the curve may leave a straight line over a step, as a share of the current so far.
_BEND = 1.5e-3
# A curve has this many steps at the least, however straight it looks.
_LEAST_STEPS = 20
_STEPS_BESIDE_ZERO = 3


def adaptive_voltages(
    grid: Sequence[float], taken: Sequence[Reading], stop_A: float | None
) -> Iterator[float]:
    """Some of `grid`, in its order, so that the sweep never turns back on a slow cell.

    The caller adds each voltage's reading to `taken` before it asks for the next.
    """
    longest = max(1, min(_LONGEST_STRIDE, len(grid) // _LEAST_STEPS))
    at_zero = min(range(len(grid)), key=lambda place: abs(grid[place]))
    places, stride, photocurrent_A = [0], 1, 0.0
    yield grid[0]
    while (place := places[-1]) < len(grid) - 1:
        photocurrent_A = max(photocurrent_A, -taken[-1].current_A)
        if len(places) >= 3:
            currents = [reading.current_A for reading in taken[-3:]]
            stride = min(
                2 * stride, longest, _stride(places[-3:], currents, photocurrent_A, stop_A)
            )
        ahead = min(place + stride, len(grid) - 1)
        places.append(at_zero if place < at_zero < ahead else ahead)
        yield grid[places[-1]]


def _stride(
    places: list[int], currents: list[float], photocurrent_A: float, stop_A: float | None
) -> int:
    early, late = ((currents[n + 1] - currents[n]) / (places[n + 1] - places[n]) for n in (0, 1))
    bend = abs(2 * (late - early) / (places[2] - places[0]))
    current = currents[2]
    allowed = [float(_LONGEST_STRIDE)]
    if bend:
        allowed.append((_BEND * max(abs(current), photocurrent_A) / bend) ** 0.5)
    if late:
        # Voc is read from the points on both sides of zero, and the limit is not to be overshot.
        allowed.append(abs(current / late) / _STEPS_BESIDE_ZERO)
        if stop_A and late > 0:
            allowed.append((stop_A - current) / late)
    return max(1, int(min(allowed)))
