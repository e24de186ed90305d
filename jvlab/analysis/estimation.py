"""Find the parameters of a circuit that fit a sweep best, with their covariance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from jvlab.analysis import circuits, noise, starts
from jvlab.analysis.solver import Bounds, Minimum, minimise
from jvlab.analysis.sweep import Sweep
from jvlab.curve import Floats

Weights = Literal["noise", "uniform"]

_SEARCH_POINTS = 48
_MOST_REWEIGHTINGS = 4
# A first fit that misses by more than this, in relative terms, may be in the wrong valley.
_SUSPECT_MISFIT = 0.02


@dataclass(frozen=True)
class Estimate:
    parameters: Floats
    covariance: Floats  # 0 for a fixed parameter, inf on the diagonal for an undetermined one
    bounds: Bounds
    model: Floats
    residual: Floats
    sigma: Floats
    correlation_length: float

    @property
    def deviance(self) -> float:
        return noise.deviance(self.residual**2, self.sigma**2)


def estimate(
    sweep: Sweep, bounds: Bounds, weights: Weights, simpler: tuple[Estimate, ...] = ()
) -> Estimate:
    """`simpler` holds the estimates of the simpler circuits, which seed this one."""
    voltage, current = sweep.voltage, sweep.current
    sigma = np.ones(len(voltage)) if weights == "uniform" else noise.first_guess(voltage, current)
    if simpler:
        best = _search_two_diodes(sweep, bounds, sigma, simpler)
    else:
        best = _search_one_diode(sweep, bounds, sigma)
    if weights == "uniform":
        best = minimise(best.parameters[None], bounds, voltage, current, sigma, 1e-10, 300)[0]
    for _ in range(_MOST_REWEIGHTINGS if weights == "noise" else 0):
        model, slope, _ = best.solution
        sigma = noise.estimate(current - model, model, slope, sigma)
        before = float(np.sum(((current - model) / sigma) ** 2))
        best = minimise(best.parameters[None], bounds, voltage, current, sigma, 1e-5, 60)[0]
        if best.cost > before * (1 - 2 / len(voltage)):
            break
    return _with_covariance(best, bounds, current, sigma)


def _search_one_diode(sweep: Sweep, bounds: Bounds, sigma: Floats) -> Minimum:
    voltage, current, dark = sweep.voltage, sweep.current, bool(sweep.dark)
    start = starts.one_diode(voltage, current, sigma, dark)
    best = minimise(start, bounds, voltage, current, sigma, 1e-2, 60)[0]
    if best.cost < _SUSPECT_MISFIT**2 * float(np.sum((current / sigma) ** 2)):
        return best
    spread = np.vstack([best.parameters, starts.spread_of_one_diode(voltage, current, dark)])
    return _search(spread, sweep, bounds, sigma)


def _search_two_diodes(
    sweep: Sweep, bounds: Bounds, sigma: Floats, simpler: tuple[Estimate, ...]
) -> Minimum:
    size = len(bounds.lower)
    rows = [starts.two_diodes(simpler[0].parameters, sweep.voltage, sweep.current, size)]
    rows += [np.append(two.parameters, 0.0)[None] for two in simpler[1:]]
    return _search(np.vstack(rows), sweep, bounds, sigma)


def _search(rows: Floats, sweep: Sweep, bounds: Bounds, sigma: Floats) -> Minimum:
    """Race the starts on a few points, then settle the winner on all of them."""
    voltage, current = sweep.voltage, sweep.current
    few = _spread_points(voltage, current)
    race = minimise(rows, bounds, voltage[few], current[few], sigma[few], 1e-2, 40)
    winner = next((m for m in race if _is_ordered(m.parameters)), race[0])
    return minimise(winner.parameters[None], bounds, voltage, current, sigma, 1e-3, 100)[0]


def _spread_points(voltage: Floats, current: Floats) -> np.ndarray:
    """Points evenly spaced along the curve, so that its steep part has its share."""
    if len(voltage) <= _SEARCH_POINTS:
        return np.arange(len(voltage))
    rise = np.maximum.accumulate(current)
    path = np.linspace(0, 1, len(voltage)) + 0.5 * (rise - rise[0]) / (np.ptp(rise) or 1)
    return np.unique(np.searchsorted(path, np.linspace(0, path[-1] * (1 - 1e-9), _SEARCH_POINTS)))


def _is_ordered(parameters: Floats) -> bool:
    """Diode 1 has the lower n. Without Rs2 the two can simply change places afterwards."""
    if len(parameters) <= circuits.RS2:
        return True
    return bool(parameters[circuits.INVERSE_A1] >= parameters[circuits.INVERSE_A2])


def _with_covariance(best: Minimum, bounds: Bounds, current: Floats, sigma: Floats) -> Estimate:
    residual = current - best.solution.current
    weighted = residual / sigma
    free = bounds.lower < bounds.upper
    length = noise.correlation_length(weighted)
    variance = float(weighted @ weighted) / max(len(current) - int(free.sum()), 1) * length
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = (
        _inverse_curvature(best.solution.jacobian[free] / sigma) * variance
    )
    return Estimate(
        best.parameters, covariance, bounds, best.solution.current, residual, sigma, length
    )


def _inverse_curvature(jacobian: Floats) -> Floats:
    """(JᵀJ)⁻¹, huge along any direction in which the data say nothing."""
    scale = np.sqrt((jacobian * jacobian).sum(axis=1)) + 1e-150
    if not len(scale) or not np.isfinite(scale).all():
        return np.full((len(scale), len(scale)), np.inf)
    _, singular, axes = np.linalg.svd(jacobian.T / scale, full_matrices=False)
    root = axes.T / np.maximum(singular, 1e-30) / scale[:, None]
    inverse: Floats = root @ root.T
    return inverse
