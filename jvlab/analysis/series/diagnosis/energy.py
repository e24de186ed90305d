"""The activation energy of recombination, and what it says of the site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jvlab.analysis.numerics.lines import fit_line
from jvlab.analysis.series import activation, grouping
from jvlab.analysis.series.diagnosis import law as laws
from jvlab.analysis.series.diagnosis.junction import Junction, Track
from jvlab.analysis.series.diagnosis.law import Law
from jvlab.analysis.uncertainty import Accuracy, Uncertain, half_spread
from jvlab.curve import Floats

INTERFACE, AT_THE_GAP = "interface", "bulk-or-aligned-interface"

# J00 itself grows as a power of T, and each power moves Ea by about kT.
MODEL_FLOOR_EV = 0.025
# With more, Ea cannot be told from the gap less a band offset, and is of no use.
LARGEST_UNCERTAINTY_EV = 0.15
# A gap moves by up to 0.1 eV between room temperature and 0 K, either way, and the densities of
# states add up to 3kT.
_UNDER_THE_GAP_EV, _OVER_THE_GAP_EV = 0.1, 0.2
_FALLING_N = 0.03  # over 100 K
# Not even Auger recombination has an n under 2/3. Such a Voc is held by the contacts.
_LEAST_N = 0.65
# Where n(T) is not known: plain recombination changes n by a tenth, and Ea by half of that or so.
_OF_AN_UNKNOWN_N_EV = 0.05
# A bent line ends elsewhere for each range. Another lab's range may well lie this far off.
_SHIFT_OF_RANGE_K = 50.0
_SCATTER_V = 1e-3  # twice what 0.3 K between the cell and its thermometer does to a voltage
# Where two paths differ by 0.1 eV, a relative change of T shifts their balance as much as eight
# times that change of current does. The halves of a light series lie a factor of e² apart.
_WARMTH_OVER_CURRENT = 4.0


@dataclass(frozen=True)
class Extrapolation:
    """One track's value of Ea."""

    value: float
    error: float
    range_K: tuple[float, float]
    per_K: float  # how it moves with the thermometer's offset
    variants: list[float]  # over other ranges, or with other corrections
    fitted_V: Floats  # at the track's temperatures
    rival: float | None = None  # what it would be if a law bent the line after all
    unexplained: float = 1.0  # the share of the fall of n that plain recombination cannot explain
    n_is_known: bool = True  # over temperature
    nkT_V: Floats | None = None  # where the voltage is straight in this, and not in T


def extrapolate(
    track: Track, law: Law, known: Sequence[Junction], accuracy: Accuracy
) -> Extrapolation | None:
    kelvin, voltage = track.kelvin, track.voltage
    if law.name == laws.PURE:
        return None  # nkT stays as it is, so nothing leads to Ea
    if law.fit and law.warmer:
        nkT_V = laws.slope_V(law.fit, kelvin)
        line = fit_line(nkT_V, voltage)
        shifted = fit_line(laws.slope_V(law.warmer, kelvin + accuracy.temperature_K), voltage)
        return Extrapolation(
            line.intercept,
            line.intercept_error,
            (kelvin[0], kelvin[-1]),
            (shifted.intercept - line.intercept) / (accuracy.temperature_K or 1),
            [fit_line(laws.slope_V(other, kelvin), voltage).intercept for other in law.others],
            line.at(nkT_V),
            nkT_V=nkT_V,
        )
    first = 0 if track.is_scattered else activation.voc_to_0_K(kelvin, voltage)[1]
    pinned_K = max((j.kelvin for j in known if j.halves[1] < _LEAST_N), default=0)
    first = max(first, int(np.sum(kelvin < pinned_K + grouping.SAME_TEMPERATURE_K)))
    if len(kelvin) - first < grouping.LEAST_MEMBERS:
        return None
    line = fit_line(kelvin[first:], voltage[first:])
    if not line.slope < 0:
        return None
    warm = min((first + len(kelvin)) // 2, len(kelvin) - 3)
    bare = fit_line(kelvin[first:], track.uncorrected[first:]).intercept
    variants = [fit_line(kelvin[warm:], voltage[warm:]).intercept, (line.intercept + bare) / 2]
    drift = _drift(kelvin[warm:], voltage[warm:])
    variants += [line.intercept - drift, line.intercept + drift]
    return Extrapolation(
        line.intercept,
        line.intercept_error,
        (kelvin[first], kelvin[-1]),
        line.slope,
        variants,
        line.at(kelvin),
        _rival(track, first, known),
        _unexplained([j for j in known if j.kelvin > kelvin[first] - 1]),
        bool(known),
    )


def _drift(kelvin: Floats, voltage: Floats) -> float:
    """How far the line's end would move with the range, by as much bend as is no scatter.

    A tangent ends at V - T·dV/dT, which moves by T·d²V/dT² for each kelvin.
    """
    weights = np.linalg.pinv(np.vander(kelvin - kelvin.mean(), 3))[0]
    bend_squared = (weights @ voltage) ** 2 - _SCATTER_V**2 * (weights @ weights)
    return float(2 * math.sqrt(max(bend_squared, 0)) * kelvin.mean() * _SHIFT_OF_RANGE_K)


def _rival(track: Track, first: int, known: Sequence[Junction]) -> float | None:
    """Where n falls with temperature, J0 = J00·exp(-Ea/nkT) puts Ea above the line's end."""
    kelvin = track.kelvin[first:]
    own, n, _ = laws.arrays([j for j in known if j.kelvin > kelvin[0] - 1])
    if len(own) < 2:
        own, n, _ = laws.arrays(known)
    if len(own) < 2:
        return None
    smooth = fit_line(own, n).at(kelvin)
    if smooth[0] - smooth[-1] < _FALLING_N * smooth.mean() * np.ptp(kelvin) / 100:
        return None
    line = fit_line(smooth * kelvin, track.voltage[first:])
    return line.intercept if line.slope < 0 else math.inf


def _unexplained(known: Sequence[Junction]) -> float:
    """Two kinds of plain recombination make n fall both with temperature and with current."""
    kelvin, n, _ = laws.arrays(known)
    if len(n) < 2 or n.max() > laws.MOST_PLAIN_N:
        return 1.0
    with_warmth = -fit_line(kelvin, n).slope * kelvin.mean()
    with_current = max(float(np.median([j.halves[0] - j.halves[1] for j in known])), 0)
    return max(1 - _WARMTH_OVER_CURRENT * with_current / with_warmth, 0) if with_warmth > 0 else 1.0


def combine(main: Extrapolation, others: Sequence[float], accuracy: Accuracy) -> Uncertain:
    hidden = 0.0 if main.n_is_known else _OF_AN_UNKNOWN_N_EV
    if main.rival is not None and main.unexplained > 0:
        hidden = main.unexplained * (main.rival - main.value) / 2
    return Uncertain.of(
        main.value,
        fit=main.error,
        methods=half_spread([main.value, *main.variants, *others]),
        ideality=hidden,
        calibration=math.hypot(main.per_K * accuracy.temperature_K, accuracy.voltage_V),
        model=MODEL_FLOOR_EV,
    )


def site(ea: Uncertain, rival: float | None, band_gap_eV: float, is_clear: bool) -> str | None:
    """Only an interface can lower Ea under the gap. At the gap, J-V cannot tell it from the bulk.

    A change of n with temperature can only hide a higher Ea, so its doubt counts upwards alone,
    and a low Ea proves nothing unless it `is_clear`: n is known, and no barrier takes from Voc.
    """
    upwards = rival - ea.value if rival else 0
    doubt = 2 * math.hypot(*(part for name, part in ea.parts.items() if name != "ideality"))
    edge = band_gap_eV - _UNDER_THE_GAP_EV
    if ea.value + math.hypot(upwards, doubt) < edge:
        return INTERFACE if is_clear else None
    return AT_THE_GAP if edge < ea.value - doubt < band_gap_eV + _OVER_THE_GAP_EV else None
