"""What the series analyses share."""

from collections.abc import Sequence
from typing import Any

from jvlab.analysis.engine import Analysis
from jvlab.analysis.quantity import Quantity, finite
from jvlab.analysis.series.grouping import SPOILT
from jvlab.analysis.uncertainty import Uncertain
from jvlab.curve import Flag

Entry = dict[str, Any]

POWERS = ("efficiency", "pmax_mW_cm2", "pmax_W")  # the one that compares best comes first
FIGURES = ("voc_V", "jsc_mA_cm2", "isc_A", "ff", *POWERS)
_DIODE = ("n_semilog", "rs_ohm_cm2", "j0_mA_cm2")

NO_DIODE_SHAPE = {"s-shape", "roll-over"}


def as_json(value: Any) -> Any:
    if isinstance(value, Quantity | Uncertain | Flag):
        return value.to_dict()
    if isinstance(value, dict):
        return {name: as_json(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(inner) for inner in value]
    return finite(value) if isinstance(value, float) else value


def figures_of(curve: Analysis) -> dict[str, float | None]:
    return {name: getattr(curve.metrics, name) for name in FIGURES}


def diode_of(curve: Analysis) -> dict[str, float | None]:
    """By the four plots, where they can be trusted."""
    found = curve.four_plot.parameters
    trusted = not curve.four_plot.flags
    return {
        name: found[name].value if trusted and found[name].determined else None for name in _DIODE
    }


def reasons(curve: Analysis, codes: set[str]) -> list[str]:
    return sorted({raised.code for raised in curve.flags} & codes)


def sound(curves: Sequence[Analysis]) -> tuple[list[Analysis], list[Entry]]:
    """The curves whose measurement is not in doubt, and a list of the others."""

    def spoilt(curve: Analysis) -> list[str]:
        return sorted({raised.code for raised in curve.sweep.flags} & SPOILT)

    left_out = [{"name": c.curve.name, "flags": spoilt(c)} for c in curves if spoilt(c)]
    return [curve for curve in curves if not spoilt(curve)], left_out


def common_scale(curves: Sequence[Analysis]) -> tuple[list[float], str]:
    """One unit of each sweep's current, in the best unit that they all have."""
    sweeps = [curve.sweep for curve in curves]
    if all(sweep.mA_cm2 for sweep in sweeps):
        return [(sweep.mA_cm2 or 0) / 1000 for sweep in sweeps], "A/cm²"
    if all(sweep.amperes for sweep in sweeps):
        return [sweep.amperes or 0 for sweep in sweeps], "A"
    return [sweep.unit for sweep in sweeps], "a.u."


def row(curve: Analysis) -> Entry:
    """A curve's figures of merit, and its parameters by each method."""
    best = curve.best_fit
    one = curve.fits.get("one-diode")
    return {
        "name": curve.curve.name,
        "temperature_K": curve.curve.temperature_K,
        "irradiance_mW_cm2": curve.curve.irradiance_mW_cm2,
        "flags": list(dict.fromkeys(raised.code for raised in curve.flags)),
        "metrics": curve.metrics.to_dict(),
        "one_diode": one and one.parameters,
        "best_model": curve.best_model,
        "best_fit": best and best.parameters,
        "compensation": best and best.compensation,
        "four_plot": curve.four_plot.parameters,
        "regions": [region.to_dict() for region in curve.ideality.regions],
    }
