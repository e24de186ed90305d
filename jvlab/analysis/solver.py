"""Weighted least squares on a circuit, inside bounds, from several starts at once.

This is Levenberg-Marquardt with an active set. SciPy's bounded solver spends longer on each step
than a circuit takes to evaluate, and runs one start at a time.
"""

from typing import NamedTuple

import numpy as np

from jvlab.analysis import circuits
from jvlab.curve import Floats

_FIRST_DAMPING = 1e-7
_HOPELESS_DAMPING = 1e6
_STALL_STEPS = 10


class Bounds(NamedTuple):
    """A parameter whose bounds meet is fixed."""

    lower: Floats
    upper: Floats

    def clip(self, parameters: Floats) -> Floats:
        return np.minimum(np.maximum(parameters, self.lower), self.upper)


class Minimum(NamedTuple):
    parameters: Floats
    cost: float
    solution: circuits.Solution  # of this one vector, without the leading axis


def minimise(
    starts: Floats,
    bounds: Bounds,
    voltage: Floats,
    current: Floats,
    sigma: Floats,
    tolerance: float,
    most_steps: int,
) -> list[Minimum]:
    """Where each row of `starts` leads, the best first.

    A row stops once a full step would lower its cost by less than the share `tolerance`. A lone
    row also stops when it only crawls, as along a valley that the data leave flat.
    """
    weights = 1 / sigma
    parameters = bounds.clip(starts)
    solution = circuits.solve(parameters, voltage)
    residual, cost = _misfit(solution, current, weights)
    damping = np.full(len(starts), _FIRST_DAMPING)
    identity = np.eye(starts.shape[1])
    rounding = 1e-28 * float((current * weights) @ (current * weights))
    lowest = [np.inf] * _STALL_STEPS
    for _ in range(most_steps):
        lowest.append(cost.min())
        if len(starts) == 1 and lowest[-1] > lowest[-1 - _STALL_STEPS] * (1 - 10 * tolerance):
            break
        jacobian = solution.jacobian * weights
        descent = (jacobian @ residual[:, :, None])[:, :, 0]
        curvature = jacobian @ jacobian.transpose(0, 2, 1)
        held = np.where(descent > 0, parameters >= bounds.upper, parameters <= bounds.lower)
        scale = ~held / np.sqrt(curvature.diagonal(0, 1, 2) + 1e-300)
        system = (
            curvature * scale[:, :, None] * scale[:, None, :] + damping[:, None, None] * identity
        )
        step = _solve(system, descent * scale) * scale
        promise = (step * descent).sum(axis=1) * (1 + damping / _FIRST_DAMPING)
        if not ((promise > tolerance * cost + rounding) & (damping < _HOPELESS_DAMPING)).any():
            break
        trial = bounds.clip(parameters + step)
        tried = circuits.solve(trial, voltage)
        tried_residual, tried_cost = _misfit(tried, current, weights)
        better = tried_cost < cost
        if better.all():
            parameters, solution, residual, cost = trial, tried, tried_residual, tried_cost
        elif better.any():
            olds = (parameters, *solution, residual, cost)
            for old, new in zip(olds, (trial, *tried, tried_residual, tried_cost), strict=True):
                old[better] = new[better]
        damping = np.where(better, np.maximum(damping / 10, 1e-15), damping * 30)
    return [
        Minimum(parameters[k], float(cost[k]), circuits.Solution(*(part[k] for part in solution)))
        for k in np.argsort(cost)
    ]


def _misfit(solution: circuits.Solution, current: Floats, weights: Floats) -> tuple[Floats, Floats]:
    residual = (current - solution.current) * weights
    return residual, np.fmin((residual * residual).sum(axis=1), np.inf)


def _solve(system: Floats, right: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(system, right[:, :, None])[:, :, 0], dtype=float)
    except np.linalg.LinAlgError:
        return right  # straight downhill
