"""The steady values of a cell that was held at one working point."""

import numpy as np

from jvlab.analysis.flags import flag
from jvlab.analysis.metrics import Corners, Metrics, in_units, light_caveats
from jvlab.analysis.prepare.sweep import Sweep, measured_current
from jvlab.analysis.units import column
from jvlab.curve import Curve, Flag, Floats, Mask

_PARTS = 5
_SETTLED = 0.005
_AGEING_S = 3600.0  # a change that takes longer than this is ageing, which no longer hold would end
_MOST_PLOTTED = 2000


def held_quantity(curve: Curve) -> Floats:
    """Voc, Isc or the power, point by point, in the curve's own units; nan where it is invalid."""
    current = -measured_current(curve)
    by_kind = {"voc-hold": curve.voltage_V, "jsc-hold": current}
    return np.where(_valid(curve), by_kind.get(curve.kind, current * curve.voltage_V), np.nan)


def plotted_columns(sweep: Sweep) -> dict[str, Floats]:
    """What a plot of the hold shows against time, by the label of its axis."""
    curve, values = sweep.curve, held_quantity(sweep.curve)
    if curve.kind == "voc-hold":
        return {"Voc (V)": values}
    if curve.kind == "jsc-hold":
        current = column(sweep, "current", values)
        return {f"{'Jsc' if sweep.mA_cm2 else 'Isc'} ({current.unit})": current.values}
    power = column(sweep, "power", values)
    return {f"Power ({power.unit})": power.values, "Voltage (V)": curve.voltage_V}


def plotted_trace(sweep: Sweep) -> tuple[Floats, dict[str, Floats], float]:
    """The times, the plotted columns, and the time from which the result is averaged.

    Of a long hold, each stretch keeps only its lowest and its highest point, so no dip is lost.
    """
    curve, columns = sweep.curve, plotted_columns(sweep)
    time_s = _times(curve)
    steady_from_s = float(time_s[steady_part(curve)][0]) if len(curve) else 0.0
    if len(curve) <= _MOST_PLOTTED:
        return time_s, columns, steady_from_s
    held = np.nan_to_num(next(iter(columns.values())))
    stretches = np.array_split(np.arange(len(curve)), _MOST_PLOTTED // 2 - 1)
    ends = [part[pick(held[part])] for part in stretches for pick in (np.argmin, np.argmax)]
    kept = np.unique([0, *ends, len(curve) - 1])
    return time_s[kept], {label: values[kept] for label, values in columns.items()}, steady_from_s


def averaged(sweep: Sweep, count: int) -> tuple[str, Floats, Floats]:
    """The held quantity's label, and its times and medians over at most `count` stretches."""
    label, values = next(iter(plotted_columns(sweep).items()))
    valid = np.flatnonzero(np.isfinite(values))
    stretches = np.array_split(valid, min(count, len(valid))) if len(valid) else []
    time_s = _times(sweep.curve)
    return (
        label,
        np.array([time_s[part].mean() for part in stretches]),
        np.array([np.median(values[part]) for part in stretches]),
    )


def _times(curve: Curve) -> Floats:
    return np.arange(len(curve), dtype=float) if curve.time_s is None else curve.time_s


def steady_part(curve: Curve, back: int = 0) -> slice:
    """The last fifth of the points, or a fifth that lies `back` fifths before it."""
    length = max(len(curve) // _PARTS, 1)
    return slice(max(len(curve) - (back + 1) * length, 0), len(curve) - back * length)


def hold_metrics(sweep: Sweep) -> tuple[Metrics, list[Flag]]:
    curve = sweep.curve
    values, last = held_quantity(curve), steady_part(curve)
    invalid = int(np.isnan(values).sum())
    flags = [flag("hold-clamped", count=invalid)] if invalid else []
    if len(curve) < _PARTS or np.isnan(values[last]).any() or values[last].mean() <= 0:
        return Metrics(), flags or [flag("hold-empty")]
    steady = float(values[last].mean())
    change = steady / values[steady_part(curve, 1)].mean() - 1
    fifth_s = 0.0 if curve.time_s is None else float(np.ptp(curve.time_s[last]))
    if abs(change) > _SETTLED * max(1.0, fifth_s / _AGEING_S):
        flags.append(flag("not-settled", percent=100 * change))
    vmp_V = float(curve.voltage_V[last].mean())
    corners = {"voc-hold": Corners(voc_V=steady), "jsc-hold": Corners(isc=steady)}.get(curve.kind)
    metrics = in_units(sweep, corners or Corners(vmp_V=vmp_V, imp=steady / vmp_V))
    return metrics, flags + ([] if corners else light_caveats(sweep, metrics))


def _valid(curve: Curve) -> Mask:
    valid = np.ones(len(curve), bool)
    for marks in (curve.compliance, curve.overflow):
        if marks is not None:
            valid &= ~marks
    return valid
