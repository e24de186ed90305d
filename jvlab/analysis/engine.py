"""Analyse one curve by every method. One method's failure never takes the others down."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jvlab.analysis.attempts import Attempts
from jvlab.analysis.circuits import equations, lamp
from jvlab.analysis.circuits.estimation import Weights
from jvlab.analysis.circuits.fitting import Fit, Fitter, in_steady_light, unfitted
from jvlab.analysis.circuits.parameters import Fixed, Limits
from jvlab.analysis.circuits.selection import best_model
from jvlab.analysis.flags import distinct
from jvlab.analysis.graphical.diode_view import Window
from jvlab.analysis.graphical.four_plot import FourPlot, four_plot
from jvlab.analysis.graphical.ideality import Ideality, ideality
from jvlab.analysis.graphical.light_and_dark import DarkComparison, compare
from jvlab.analysis.holds import hold_metrics
from jvlab.analysis.metrics import Corners, Metrics, figures_of_merit, find_corners, voc_doubt_V
from jvlab.analysis.prepare.sweep import Direction, Sweep, prepare
from jvlab.analysis.quantity import Quantity
from jvlab.analysis.settings import Settings
from jvlab.analysis.shapes import (
    collection_flags,
    has_poor_collection,
    shape_flags,
    suspected_elements,
)
from jvlab.analysis.uncertainty import of_metrics
from jvlab.curve import Curve, Flag, require_curves
from jvlab.showing import Shown, flags_in_brief

_LIT = 0.01  # a photocurrent, as a share of the largest current


@dataclass(frozen=True, repr=False)
class Analysis(Shown):
    """`flags` speak of the curve and of its best fit. Each method also has flags of its own."""

    curve: Curve
    dark: bool | None
    direction: Direction | None
    flags: tuple[Flag, ...]
    metrics: Metrics
    four_plot: FourPlot
    best_model: str | None
    fits: dict[str, Fit]
    ideality: Ideality
    dark_comparison: DarkComparison | None
    sweep: Sweep
    corners: Corners
    hysteresis_index: float | None = None  # only a pair of curves has one

    @property
    def best_fit(self) -> Fit | None:
        """The fit of `best_model`. It may still miss the curve, which its `fits_well` tells."""
        return self.fits.get(self.best_model or "")

    @property
    def n(self) -> Quantity:
        """The ideality that stands for this curve: that of the best circuit's first diode."""
        found = self.best_fit.parameters if self.best_fit else {}
        return found.get("n") or found.get("n1") or Quantity()

    @property
    def light_drift(self) -> float | None:
        """The change of the light that was corrected for, as a share of it. None without a log."""
        with np.errstate(all="ignore"):
            light = lamp.drift(self.sweep)
        return float(np.ptp(light.change)) if light else None

    def __repr__(self) -> str:
        metrics = self.metrics
        values = {
            "Voc {:.4f} V": metrics.voc_V,
            "Jsc {:.4g} mA/cm²": metrics.jsc_mA_cm2,
            "Isc {:.4g} A": None if metrics.jsc_mA_cm2 else metrics.isc_A,
            "FF {:.1%}": metrics.ff,
            "efficiency {:.2%}": metrics.efficiency,
            "dark": self.dark or None,
            "n {:.3f}": self.n.value if self.n.determined else None,
            "circuit {}": self.best_model,
        }
        said = ", ".join(form.format(value) for form, value in values.items() if value is not None)
        return (
            f"<Analysis of {self.curve.name!r}: {said or 'no values'}{flags_in_brief(self.flags)}>"
        )

    def to_dict(self, arrays: bool = False) -> dict[str, Any]:
        """With `arrays`, each method's entry also holds all that it plots."""
        curve, comparison = self.curve, self.dark_comparison
        return {
            "source": curve.source,
            "name": curve.name,
            "kind": curve.kind,
            "sample": curve.sample or None,
            "pixel": curve.pixel,
            "labels": dict(curve.labels),
            "date": curve.date,
            "simulated": curve.simulated,
            "dark": self.dark if curve.kind == "sweep" else None,
            "direction": self.direction,
            "points": len(curve),
            "area_cm2": curve.area_cm2,
            "temperature_K": curve.temperature_K,
            "irradiance_mW_cm2": curve.irradiance_mW_cm2,
            "cells": curve.cells,
            "origins": dict(curve.origins),
            "flags": [raised.to_dict() for raised in self.flags],
            "metrics": self.metrics.to_dict(),
            "uncertainties": uncertainties_of(self),
            "n": self.n.to_dict() | {"source": self.best_model},
            "light_drift": self.light_drift,
            "hysteresis_index": self.hysteresis_index,
            "four_plot": self.four_plot.to_dict(arrays),
            "best_model": self.best_model,
            "fits": {model: fit.to_dict(arrays) for model, fit in self.fits.items()},
            "ideality": self.ideality.to_dict(arrays),
            "dark_comparison": comparison and comparison.to_dict(arrays),
        }


def uncertainties_of(analysis: Analysis) -> dict[str, float | None]:
    doubt_V = voc_doubt_V(analysis.sweep, analysis.corners)
    return of_metrics(analysis.curve, analysis.metrics.to_dict(), doubt_V)


def analyze(
    curve: Curve,
    *,
    dark: Curve | None = None,
    model: str | None = None,
    weights: Weights = "noise",
    fixed: Fixed | None = None,
    bounds: Limits | None = None,
    windows: Mapping[str, Window] | None = None,
    regions: Sequence[Window] | None = None,
    derivative_points: int | None = None,
) -> Analysis:
    """Analyse `curve` by every method. Awkward data give flags, never errors.

    `dark` is the same cell's dark curve, to compare a lit one with. `model` fits only that circuit;
    `weights`, `fixed` and `bounds` are as for `fit`. `windows` ("g", "rs", "semilog") and `regions`
    are spans of terminal voltage that replace the automatic ones.
    """
    require_curves(curve, *([] if dark is None else [dark]))
    settings = Settings(model, weights, fixed, bounds, windows, regions, derivative_points)
    return analyze_with(settings, curve, dark)


def analyze_with(
    settings: Settings,
    curve: Curve,
    dark: Curve | None = None,
    dark_settings: Settings | None = None,
    fits: dict[str, Fit] | None = None,
) -> Analysis:
    """`fits` are this curve's from before, where only the four plots' settings have changed."""
    run = Attempts()
    if curve.kind == "jsc-voc":
        settings = Settings("one-diode", settings.weights)
    sweep = run.attempt("preparation", lambda: prepare(curve), Sweep.empty(curve))
    sweep = run.attempt("correction for the light", partial(in_steady_light, sweep), sweep)
    corners = run.attempt("search for Voc and Isc", lambda: _corners(sweep), Corners())
    metrics, caveats = run.attempt(
        "figures of merit", lambda: _metrics(sweep, corners), (Metrics(), list[Flag]())
    )
    shapes = run.attempt("check of the shape", lambda: shape_flags(sweep, corners), list[Flag]())
    fits = fits or _fits(sweep, corners, shapes, settings, run)
    best = best_model(fits)
    plots = run.attempt(
        "four-plot analysis",
        lambda: _four_plot(sweep, corners, settings, fits.get(best or "")),
        FourPlot.empty(sweep),
    )
    by_method = run.attempt(
        "ideality analysis",
        lambda: _ideality(sweep, corners, plots, fits.get(best or ""), settings),
        Ideality(),
    )
    comparison = None
    if dark is not None:
        comparison = run.attempt(
            "comparison with the dark curve",
            lambda: _compare(sweep, corners, plots, dark, dark_settings or Settings()),
            None,
        )
    if best and (comparison is None or comparison.shifted_ff is None):
        shapes += run.attempt(
            "check of the collection",
            lambda: collection_flags(corners, fits, fits[best]),
            list[Flag](),
        )

    flags = [*sweep.flags, *caveats, *shapes, *(comparison.flags if comparison else ())]
    flags += [
        *(fits[best] if best else next(iter(fits.values()))).flags,
        *plots.flags,
        *run.failures,
    ]
    return Analysis(
        curve=curve,
        dark=sweep.dark,
        direction=sweep.direction,
        flags=distinct(flags),
        metrics=metrics,
        four_plot=plots,
        best_model=best,
        fits=fits,
        ideality=by_method,
        dark_comparison=comparison,
        sweep=sweep,
        corners=corners,
    )


def replotted(earlier: Analysis, settings: Settings) -> Analysis:
    """Only the four plots anew, quickly enough to follow a drag. The other methods lag behind."""
    run, sweep = Attempts(), earlier.sweep
    plots = run.attempt(
        "four-plot analysis",
        lambda: _four_plot(sweep, earlier.corners, settings, earlier.best_fit),
        FourPlot.empty(sweep),
    )
    kept = [raised for raised in earlier.flags if raised not in earlier.four_plot.flags]
    return replace(earlier, four_plot=plots, flags=distinct([*kept, *plots.flags, *run.failures]))


def _fits(
    sweep: Sweep, corners: Corners, shapes: Sequence[Flag], settings: Settings, run: Attempts
) -> dict[str, Fit]:
    """The simple circuits, and one with added elements where they miss and it does better."""
    fitter, fits = Fitter(sweep, settings.weights), {}
    for name in settings.models:
        fit = run.attempt(
            f"{name} fit", partial(fitter.fit, name, *settings.constraints(name)), None
        )
        fits[name] = fit or unfitted(sweep, name, run.failures[-1])

    def with_elements() -> dict[str, Fit]:
        best = fits.get(best_model(fits) or "")
        if best is None or not settings.may_add_elements:
            return fits
        suspects = None
        if best.fits_well:
            signs = [*shapes, *collection_flags(corners, fits, best)]
            suspects = suspected_elements(fits, best, signs)
            if not suspects:
                return fits
        found = fitter.extended(suspects)
        if suspects and "collection" in found.elements and not has_poor_collection(found, corners):
            return fits  # so slight a loss only takes the shunt's place
        more = fits | {found.model: found}
        mends = found.model not in fits or (found.fits_well and not best.fits_well)
        return more if mends and best_model(more) == found.model else fits

    return run.attempt("search for a larger circuit", with_elements, fits)


def _corners(sweep: Sweep) -> Corners:
    return (
        find_corners(*sweep.merged, may_stop_short=True)
        if sweep.is_diode and not sweep.dark
        else Corners()
    )


def _metrics(sweep: Sweep, corners: Corners) -> tuple[Metrics, list[Flag]]:
    if sweep.curve.is_hold and not sweep.curve.is_passed_over:
        return hold_metrics(sweep)
    return (
        figures_of_merit(sweep, corners)
        if sweep.is_diode and not sweep.dark
        else (Metrics(), list[Flag]())
    )


def _four_plot(
    sweep: Sweep, corners: Corners, settings: Settings, best: Fit | None = None
) -> FourPlot:
    if not sweep.is_diode or sweep.curve.kind == "jsc-voc":
        return FourPlot.empty(sweep)
    if sweep.dark and best and best.estimate and best.estimate.parameters[equations.IPH] > _LIT:
        sweep = replace(sweep, dark=False)  # it begins past Voc, so its Isc is unknown
    windows = settings.windows or {}
    return four_plot(sweep, corners, windows, settings.derivative_points, settings.overrides)


def _ideality(
    sweep: Sweep, corners: Corners, plots: FourPlot, best: Fit | None, settings: Settings
) -> Ideality:
    """Rs and the shunt come from the best fit where that fits, and else from the four plots."""
    view, rs = plots.view, plots.diode.rs
    if view is None or plots.derivative_points is None:
        return Ideality()
    if best and best.estimate and best.fits_well and not (plots.user_windows or plots.user_values):
        values, errors = best.estimate.parameters, np.sqrt(best.estimate.covariance.diagonal())
        rs = Quantity.of(values[equations.RS], errors[equations.RS])
        seen_at_terminals = values[equations.G] / (1 + values[equations.G] * values[equations.RS])
        view = replace(view, conductance=seen_at_terminals, conductance_error=errors[equations.G])
    return ideality(sweep, corners, view, rs, plots.derivative_points, settings.regions)


def _compare(
    light: Sweep, corners: Corners, plots: FourPlot, dark_curve: Curve, settings: Settings
) -> DarkComparison:
    dark = prepare(dark_curve)
    return compare(light, plots, corners.voc_V, dark, _four_plot(dark, Corners(), settings))
