"""Fit an equivalent circuit to a curve, and say how far the result can be trusted."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jvlab.analysis.circuits import equations, lamp, misfit, parameters
from jvlab.analysis.circuits.compensation import compensation
from jvlab.analysis.circuits.elements import Diode
from jvlab.analysis.circuits.equations import CIRCUITS, SIMPLE
from jvlab.analysis.circuits.estimation import Estimate, Problem, Weights, estimate
from jvlab.analysis.circuits.extension import Extender
from jvlab.analysis.circuits.parameters import MODELS, Fixed, Limits
from jvlab.analysis.circuits.solver import Bounds
from jvlab.analysis.flags import flag
from jvlab.analysis.numerics import local
from jvlab.analysis.prepare.sweep import Sweep, prepare
from jvlab.analysis.quantity import Quantity, finite, quantities_to_dict
from jvlab.analysis.units import Column, column
from jvlab.curve import Curve, Flag, Floats, require_curves
from jvlab.showing import Shown, flags_in_brief
from jvlab.wording import plus_minus

_SPARE_POINTS = 3
_NO_SWEEP = "A circuit is fitted only to a sweep."
_PLAUSIBLE_IDEALITY = (0.85, 25.0)
_OTHER_DIODE = [
    equations.IPH,
    equations.LOG_I02,
    equations.INVERSE_A2,
    equations.RS,
    equations.G,
    equations.LOG_I01,
    equations.INVERSE_A1,
]


@dataclass(frozen=True, repr=False)
class Fit(Shown):
    """One circuit fitted to one curve. Where that could not be done, `withheld` says why."""

    model: str
    parameters: dict[str, Quantity]
    flags: tuple[Flag, ...]
    sweep: Sweep = field(compare=False)
    rmse_A: float | None = None
    rmse_mA_cm2: float | None = None
    misfit: float | None = None
    compensation: dict[str, Quantity] | None = None
    undetermined: tuple[str, ...] = ()
    estimate: Estimate | None = field(default=None, compare=False)
    withheld: str | None = None

    @cached_property
    def correlations(self) -> dict[str, dict[str, float | None]]:
        with np.errstate(all="ignore"):
            return parameters.correlations(self.model, self.estimate) if self.estimate else {}

    @cached_property
    def arrays(self) -> dict[str, Column]:
        sweep, found = self.sweep, self.estimate
        if found is None:
            return {}
        currents = {
            "current": sweep.current,
            "model_current": found.model,
            "residual": found.residual,
        }
        with np.errstate(all="ignore"):
            scaled = {name: column(sweep, "current", values) for name, values in currents.items()}
        return {"voltage": column(sweep, "voltage", sweep.voltage), **scaled}

    @property
    def fits_well(self) -> bool:
        missed = any(raised.code == "model-does-not-fit" for raised in self.flags)
        return self.estimate is not None and not missed

    @property
    def is_unphysical(self) -> bool:
        return any(raised.code == "ideality-unphysical" for raised in self.flags)

    @property
    def elements(self) -> tuple[str, ...]:
        """Those added to one diode with Rs and a shunt, out of `equations.ELEMENTS`."""
        return tuple(kind.name for kind in CIRCUITS[self.model].added)

    @property
    def junction(self) -> dict[str, Quantity]:
        """`n`, `i0_A` and `j0_mA_cm2` of the main diode, which of two has the lower n."""
        names = {"n": "n1", "i0_A": "i01_A", "j0_mA_cm2": "j01_mA_cm2"}
        return {one: self.parameters.get(one) or self.parameters[two] for one, two in names.items()}

    @property
    def curve(self) -> Curve:
        return self.sweep.curve

    def current_A(self, voltage_V: ArrayLike) -> float | Floats:
        """The model's current at any voltage across the whole device, or at an array of them.

        Forward bias is positive and photocurrent is negative, whatever the curve's own signs were.
        """
        return self._current(voltage_V, self.sweep.amperes, "A")

    def current_density_mA_cm2(self, voltage_V: ArrayLike) -> float | Floats:
        """Like `current_A`, over the area of one cell."""
        return self._current(voltage_V, self.sweep.mA_cm2, "mA/cm²")

    def _current(self, voltage_V: ArrayLike, scale: float | None, unit: str) -> float | Floats:
        voltage = np.asarray(voltage_V, float)
        relative = self.current_at(voltage.ravel()).reshape(voltage.shape)
        if scale is None:
            lacking = "area_cm2" if self.curve.current_unscaled is None else "current_unit"
            raise ValueError(f"there is no current in {unit} unless the curve has its {lacking}")
        return relative * scale if voltage.ndim else float(relative * scale)

    def current_at(self, voltage: Floats, without: Collection[str] = ()) -> Floats:
        """As a share of the curve's largest current. For amperes, use `current_A`.

        `without` may name any of `elements`, "rs" and "shunt".
        """
        if self.estimate is None:
            raise ValueError(f"the {self.model} circuit was not fitted. {self.withheld}")
        circuit, values = self.estimate.circuit.without(without, self.estimate.parameters)
        with np.errstate(all="ignore"):
            return circuit.solve_one(values, np.asarray(voltage, float)).current

    def in_words(self) -> dict[str, str]:
        """Each parameter with its error: per area where that is known, else of the whole device."""
        said = {}
        for each in MODELS[self.model]:
            name = (self.sweep.mA_cm2 and each.per_area_name) or each.name
            found = self.parameters[name]
            if each.name in self.undetermined:
                said[name] = "undetermined"
            elif found.value is not None:
                said[name] = plus_minus(found.value, found.stderr or 0)
        return said

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {words}" for name, words in self.in_words().items())
        return f"<Fit of {self.model}: {self.withheld or values}{flags_in_brief(self.flags)}>"

    def to_dict(self, arrays: bool = False) -> dict[str, Any]:
        entry = {
            "rmse_A": self.rmse_A,
            "rmse_mA_cm2": self.rmse_mA_cm2,
            "misfit": self.misfit,
            "withheld": self.withheld,
            "parameters": quantities_to_dict(self.parameters),
            "correlations": self.correlations,
            "compensation": quantities_to_dict(self.compensation),
            "flags": [raised.to_dict() for raised in self.flags],
        }
        if arrays:
            entry["arrays"] = {name: values.to_dict() for name, values in self.arrays.items()}
        return entry


def fit(
    curve: Curve,
    model: str = "one-diode",
    *,
    weights: Weights = "noise",
    fixed: Fixed | None = None,
    bounds: Limits | None = None,
) -> Fit:
    """Fit "one-diode", "two-diode" or "modified-two-diode" to `curve`, with no starting values.

    A name may go on with "+leakage", "+collection", and "+back-diode" or "+nonlinear-rs".
    `weights="noise"` follows the noise found in the curve; "uniform" is plain least squares in
    current. `fixed` maps parameter names to values, and `bounds` to (lowest, highest), where None
    leaves a side open. A curve that cannot be fitted gives None values and a flag, not an error.
    """
    require_curves(curve)
    parameters.check_request([model], weights, fixed, bounds)
    with np.errstate(all="ignore"):
        return Fitter(in_steady_light(prepare(curve)), weights).fit(model, fixed, bounds)


class Fitter:
    """Fits the circuits to one sweep, each seeded by the simpler ones."""

    def __init__(self, sweep: Sweep, weights: Weights = "noise") -> None:
        self._sweep = sweep
        self._weights = weights
        self._free: dict[str, Estimate] = {}

    def fit(self, model: str, fixed: Fixed | None = None, limits: Limits | None = None) -> Fit:
        sweep = self._sweep
        bounds = parameters.make_bounds(sweep, model, fixed, limits)
        if not sweep.is_diode:
            return unfitted(sweep, model)
        count = len(sweep.merged[0])
        spare = 1 if sweep.curve.kind == "jsc-voc" else _SPARE_POINTS
        if count < max(bounds.free_count + spare, 4):
            return unfitted(
                sweep, model, flag("too-few-points", count=count, what=f"a {model} fit")
            )
        found = self._estimate(model, bounds)
        if not (fixed or limits):
            self._free[model] = found
        if not math.isfinite(local.most(np.abs(found.residual))):
            failure = flag("method-failed", method=f"{model} fit", cause="it did not converge")
            return unfitted(sweep, model, failure)
        return _described(sweep, model, found)

    def extended(self, suspects: Sequence[str] | None = None) -> Fit:
        """The circuit that the curve calls for, out of all elements or with one of the `suspects`.

        It is a simple one where those do not help, which may fit under the search's weights.
        """
        extender, sweep = self._extender, self._sweep
        model = extender.choose() if suspects is None else extender.choose_among(suspects)
        found = extender.estimate(model, parameters.make_bounds(sweep, model), self._weights)
        return _described(sweep, model, _lower_n_first(found))

    @cached_property
    def _extender(self) -> Extender:
        return Extender(self._sweep, self._seeds(SIMPLE[:2]))

    def _estimate(self, model: str, bounds: Bounds) -> Estimate:
        if model not in SIMPLE:
            return _lower_n_first(self._extender.estimate(model, bounds, self._weights))
        problem = Problem(self._sweep, CIRCUITS[model], bounds)
        seeds = self._seeds(SIMPLE[: SIMPLE.index(model)])
        return _lower_n_first(estimate(problem, self._weights, seeds))

    def _seeds(self, models: Sequence[str]) -> tuple[Estimate, ...]:
        for name in models:
            if name not in self._free:
                self._free[name] = self._estimate(name, parameters.make_bounds(self._sweep, name))
        return tuple(self._free[name] for name in models)


def in_steady_light(sweep: Sweep) -> Sweep:
    """As it would have been had the light stayed at its mean, where a log shows that it did not."""
    light = lamp.drift(sweep)
    found = Fitter(sweep).fit(SIMPLE[0]).estimate if light and light.change.any() else None
    if light is None or found is None:
        return sweep
    # Towards Voc the diode takes up a change of the photocurrent, and Rs hides it.
    reaching = found.circuit.solve_one(found.parameters, sweep.voltage).jacobian[equations.IPH]
    surplus = light.change * found.parameters[equations.IPH] * reaching
    return replace(sweep, current=sweep.current - surplus)


def unfitted(sweep: Sweep, model: str, *reasons: Flag) -> Fit:
    """Without `reasons`, the sweep is no diode's curve, and its last flag says why."""
    flags = (*sweep.flags, *reasons)
    why = _NO_SWEEP if sweep.curve.is_hold or not flags else flags[-1].message
    return Fit(
        model, dict.fromkeys(parameters.names(model), Quantity()), flags, sweep, withheld=why
    )


def _lower_n_first(found: Estimate) -> Estimate:
    """Two plain diodes may change places, unless the user has told them apart."""
    values, (lower, upper) = found.parameters, found.bounds
    if (
        Diode not in found.circuit.added
        or values[equations.INVERSE_A1] >= values[equations.INVERSE_A2]
    ):
        return found
    other = [*_OTHER_DIODE, *range(len(_OTHER_DIODE), len(values))]
    if (lower[other] != lower).any() or (upper[other] != upper).any():
        return found
    return replace(
        found, parameters=values[other], covariance=found.covariance[np.ix_(other, other)]
    )


def _described(sweep: Sweep, model: str, found: Estimate) -> Fit:
    rmse = local.mean_square(found.residual) ** 0.5
    inner = {p: parameters.in_sweep_units(p, found) for p in MODELS[model]}
    named = parameters.named(sweep, inner)
    miss = misfit.measure(sweep, found.residual)
    flags = list(sweep.flags)
    if miss.is_a_miss:
        flags.append(flag("model-does-not-fit", model=model, percent=100 * miss.size))
    held = (found.bounds.lower == found.bounds.upper).tolist()
    if loose := [p.name for p, value in inner.items() if not (held[p.place] or value.determined)]:
        flags.append(flag("undetermined", names=", ".join(loose), model=model))
    n = named["n" if "n" in named else "n1"]
    lowest, highest = _PLAUSIBLE_IDEALITY
    if n.value and n.determined and not lowest <= n.value <= highest:
        flags.append(flag("ideality-unphysical", n=n.value))
    return Fit(
        model,
        named,
        tuple(flags),
        rmse_A=finite(rmse * sweep.amperes) if sweep.amperes else None,
        rmse_mA_cm2=finite(rmse * sweep.mA_cm2) if sweep.mA_cm2 else None,
        misfit=finite(miss.size),
        compensation=compensation(sweep, found) if "n2" in named and not sweep.dark else None,
        sweep=sweep,
        undetermined=tuple(loose),
        estimate=found,
    )
