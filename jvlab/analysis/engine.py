"""Analyse one curve by every method. One method's failure never takes the others down."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from jvlab.analysis import parameters
from jvlab.analysis.fitting import Fit, Fitter, unfitted
from jvlab.analysis.flags import distinct, flag
from jvlab.analysis.metrics import Metrics, figures_of_merit, find_corners
from jvlab.analysis.sweep import Direction, Sweep, prepare
from jvlab.curve import Curve, Flag
from jvlab.errors import describe

T = TypeVar("T")


@dataclass(frozen=True)
class Analysis:
    curve: Curve
    dark: bool | None
    direction: Direction | None
    flags: tuple[Flag, ...]
    metrics: Metrics
    best_model: str | None
    fits: dict[str, Fit]

    def to_dict(self) -> dict[str, Any]:
        curve = self.curve
        return {
            "source": curve.source,
            "name": curve.name,
            "simulated": curve.simulated,
            "dark": self.dark,
            "direction": self.direction,
            "points": len(curve),
            "area_cm2": curve.area_cm2,
            "temperature_K": curve.temperature_K,
            "irradiance_mW_cm2": curve.irradiance_mW_cm2,
            "cells": curve.cells,
            "origins": dict(curve.origins),
            "flags": [raised.to_dict() for raised in self.flags],
            "metrics": self.metrics.to_dict(),
            "best_model": self.best_model,
            "fits": {model: fit.to_dict() for model, fit in self.fits.items()},
        }


def analyze(curve: Curve, *, model: str | None = None) -> Analysis:
    """Figures of merit and the circuit fit of `curve`. Awkward data give flags, never errors."""
    model = model or "one-diode"
    parameters.check_model(model)
    flags: list[Flag] = []

    def attempt(method: str, run: Callable[[], T], fallback: Callable[[], T]) -> T:
        try:
            with np.errstate(all="ignore"):
                return run()
        except Exception as error:
            flags.append(flag("method-failed", method=method, cause=describe(error)))
            return fallback()

    nothing = np.empty(0)
    sweep = attempt("preparation", lambda: prepare(curve), lambda: Sweep(curve, nothing, nothing))
    metrics, caveats = attempt("figures of merit", lambda: _metrics(sweep), lambda: (Metrics(), []))
    fit = attempt(f"{model} fit", lambda: Fitter(sweep).fit(model), lambda: unfitted(sweep, model))
    return Analysis(
        curve,
        sweep.dark,
        sweep.direction,
        distinct([*sweep.flags, *caveats, *fit.flags, *flags]),
        metrics,
        model if fit.misfit is not None else None,
        {model: fit},
    )


def _metrics(sweep: Sweep) -> tuple[Metrics, list[Flag]]:
    if not sweep.is_diode or sweep.dark:
        return Metrics(), []
    return figures_of_merit(sweep, find_corners(*sweep.merged))
