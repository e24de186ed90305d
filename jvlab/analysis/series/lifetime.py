"""T80: how long a cell takes to fall, for good, to 80 % of its initial performance."""

from collections.abc import Sequence

import numpy as np

from jvlab.analysis.series.common import Entry
from jvlab.curve import Floats, Mask

_LEFT = 0.8
# These are shares of the initial value.
_STRAY, _JUMP, _RISE, _LEAST_LOSS = 0.02, 0.05, 0.02, 0.03
_TOO_STEEP = 0.3  # a step across which a straight line says little
_FASTER_THAN_THE_TREND = 5
_LEAST_TO_SEE_A_JUMP, _LEAST_FOR_A_TREND = 4, 16
_FARTHEST = 3  # an extrapolation, in multiples of the time observed
_LIKE_SLOPES = 1.3


def t80(
    times_h: Sequence[float], measured: Sequence[float], failed_h: float | None = None
) -> Entry | None:
    """The reference is the first value, so a burn-in counts as loss. None with under two times.

    No single value decides the result: one that stands apart from both its neighbours is left out,
    and so is a last one that jumps away from the trend, and a first one that lies far below it.
    `failed_h` is a later time, at which the cell is known to have given no power worth the name.
    """
    time, which = np.unique(times_h, return_inverse=True)
    value = np.array([np.median(np.asarray(measured)[which == n]) for n in range(len(time))])
    has_failed = failed_h is not None
    if len(time) + has_failed < 2:
        return None
    kept = ~_strays(time, value)
    inner = np.flatnonzero(kept)
    first_jump = _jump(time[inner], value[inner])
    last_jump = 0 if has_failed else _jump(time[inner[::-1]], value[inner[::-1]], value[0])
    kept[0], kept[-1] = first_jump >= 0, not last_jump
    ignored_h, time, value = time[~kept].tolist(), time[kept], _steadied(value[kept])
    if failed_h is not None:
        time, value = np.append(time, failed_h), np.append(value, 0.0)

    initial, crossing = float(value[0]), _crossing(time, value)
    if initial <= 0:
        return None
    top = int(np.argmax(value))
    peak = None
    if value[top] > initial * (1 + _RISE):
        after = _crossing(time[top:], value[top:])
        peak = {"time_h": float(time[top]), "value": float(value[top]), "t80_h": after}
    remarks, words, between = [], _words(crossing, time[-1]), None
    if crossing is not None:
        below = max(int(np.searchsorted(time, crossing)), 1)
        between = time[below - 1 : below + 1].tolist()
        if value[below - 1] - value[below] > _TOO_STEEP * initial:
            words = f"T80 lies between {between[0]:.4g} and {between[1]:.4g} h"
            remarks.append("The cell fell too far between two measurements to tell just when.")
    if has_failed:
        remarks.append(f"By {time[-1]:.4g} h the cell had shorted or lost its photocurrent.")
    if first_jump > 0:
        later = _words(_crossing(time[1:], value[1:]), time[-1])
        remarks.append(
            f"The first value lies {100 * first_jump:.0f} % above the next, by a quick burn-in or "
            f"a poor measurement. With the second as the reference, {later}."
        )
    if first_jump < 0:
        remarks.append("The first value lies far below the next, so the second is the reference.")
    if last_jump:
        remarks.append("The last value jumps away from the trend. It counts once another agrees.")
    return {
        "reached": crossing is not None,
        "time_h": crossing,
        "observed_h": float(time[-1]),
        "initial": initial,
        "remaining": float(value[-1] / initial),
        "peak": peak,
        "extrapolated_h": None if crossing is not None else _extrapolated(time, value),
        "ignored_h": ignored_h,
        "between_h": between,
        "failed_h": failed_h,
        "words": words,
        "remarks": remarks,
    }


def _words(crossing_h: float | None, observed_h: float) -> str:
    relation, hours = ("is over", observed_h) if crossing_h is None else ("=", crossing_h)
    return f"T80 {relation} {hours:{'.3g' if hours < 100 else '.0f'}} h"


def _strays(time: Floats, value: Floats) -> Mask:
    """Values well above or below both neighbours. Of two that adjoin, only the worse is one."""
    if len(time) < _LEAST_TO_SEE_A_JUMP:
        return np.zeros(len(time), bool)
    before, middle, after = value[:-2], value[1:-1], value[2:]
    beyond = np.maximum(middle - np.maximum(before, after), np.minimum(before, after) - middle)
    is_apart = beyond > _STRAY * np.median(value[:3])
    off = np.pad(np.where(is_apart, np.abs(middle - (before + after) / 2), 0), 2)
    found: Mask = (off[1:-1] > off[:-2]) & (off[1:-1] >= off[2:])
    return found


def _jump(time: Floats, value: Floats, scale: float | None = None) -> float:
    """How far the leading value lies above the next, if the trend cannot explain it. Else 0."""
    if len(time) < _LEAST_TO_SEE_A_JUMP or (scale := scale or value[1]) <= 0:
        return 0.0
    rates = np.abs(np.diff(value[:4]) / np.diff(time[:4]))
    share = float((value[0] - value[1]) / scale)
    is_sudden = rates[0] > _FASTER_THAN_THE_TREND * rates[1:].max()
    return share if is_sudden and abs(share) > _JUMP else 0.0


def _steadied(value: Floats) -> Floats:
    """A running median of three. It leaves a steady fall exactly as it is."""
    steady = value.copy()
    if len(value) >= _LEAST_TO_SEE_A_JUMP:
        steady[1:-1] = np.median([value[:-2], value[1:-1], value[2:]], axis=0)
    return steady


def _crossing(time: Floats, value: Floats) -> float | None:
    threshold = _LEFT * value[0]
    above = np.flatnonzero(value > threshold)
    if not len(above) or (last := above[-1]) == len(value) - 1:
        return None
    return float(np.interp(threshold, value[[last + 1, last]], time[[last + 1, last]]))


def _extrapolated(time: Floats, value: Floats) -> float | None:
    """Along a straight line through the later half, if its two quarters fall alike."""
    if len(time) < _LEAST_FOR_A_TREND or value[-1] > (1 - _LEAST_LOSS) * value[0]:
        return None
    later = np.arange(len(time) // 2, len(time))
    slope, start = np.polyfit(time[later], value[later], 1)
    parts = [np.polyfit(time[part], value[part], 1)[0] for part in np.array_split(later, 2)]
    if max(parts) >= 0 or min(parts) / max(parts) > _LIKE_SLOPES:
        return None
    hours = float((_LEFT * value[0] - start) / slope)
    return hours if time[-1] < hours <= _FARTHEST * time[-1] else None
