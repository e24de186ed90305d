"""Choose the simplest circuit that the data support."""

import math
from collections.abc import Mapping

from jvlab.analysis.circuits.extension import score
from jvlab.analysis.circuits.fitting import Fit
from jvlab.analysis.circuits.misfit import measure

# A difference in BIC that counts as strong evidence.
_STRONG_EVIDENCE = 10.0
# An instrument's own errors leave this much structure. Under it, a circuit must explain it all.
_MISFIT_OF_AN_INSTRUMENT = 3e-4
_ADDED = {"two-diode": ("n1", "n2"), "modified-two-diode": ("n1", "n2", "rs2_ohm")}


def best_model(fits: Mapping[str, Fit]) -> str | None:
    """A larger circuit wins only on strong evidence, and with its added parameters determined.

    `fits` runs from the simplest circuit up.
    """
    best = None
    for fit in fits.values():
        if fit.estimate is not None and (best is None or _is_better(fit, best)):
            best = fit
    return best.model if best else None


def _is_better(larger: Fit, simpler: Fit) -> bool:
    new, old = larger.estimate, simpler.estimate
    assert new is not None
    assert old is not None
    if simpler.fits_well and not larger.fits_well:
        return False
    # Its steep diode only mends the last points, unless the temperature is not what it seems.
    is_n_reliable = simpler.fits_well or larger.curve.temperature_K
    if larger.is_unphysical and not simpler.is_unphysical and is_n_reliable:
        return False
    if (simpler.misfit or 0) < _MISFIT_OF_AN_INSTRUMENT and new.correlation_length > 2:
        return False
    is_halved = 2 * (larger.misfit or 0) < (simpler.misfit or 0)
    if larger.model in _ADDED:
        if any(name in larger.undetermined for name in _ADDED[larger.model]):
            return False
        if not simpler.fits_well and is_halved:
            return True
    elif not simpler.fits_well:
        scores = [score(each.circuit, measure(larger.sweep, each.residual)) for each in (new, old)]
        return larger.fits_well or (scores[0] < scores[1] and larger.junction["n"].determined)
    elif simpler.is_unphysical and not larger.is_unphysical:
        return new.deviance < old.deviance
    elif is_halved or (new.circuit.size > old.circuit.size and new.correlation_length > 2):
        return is_halved  # short of that, it must be no larger, or leave only noise
    elif simpler.junction["n"].determined and not larger.junction["n"].determined:
        return False  # so slight a gain is not worth losing the junction
    # Residuals that run together hold less evidence than their number suggests.
    independent = len(new.residual) / new.correlation_length
    gain = (old.deviance - new.deviance) / new.correlation_length
    added = new.bounds.free_count - old.bounds.free_count
    return gain > added * math.log(max(independent, 2)) + _STRONG_EVIDENCE
