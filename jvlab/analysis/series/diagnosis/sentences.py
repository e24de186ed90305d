"""A verdict in words. No sentence names a mechanism that the verdict does not claim."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from jvlab.analysis.engine import uncertainties_of
from jvlab.analysis.series.diagnosis import energy, limits
from jvlab.analysis.series.diagnosis.junction import OPEN_CIRCUIT
from jvlab.analysis.series.diagnosis.law import CONSTANT_N, PURE
from jvlab.analysis.series.diagnosis.verdict import FLOOR_OF_N, VOC, Verdict
from jvlab.analysis.uncertainty import Uncertain
from jvlab.wording import counted, plus_minus

_LAWS = {
    "thermal activation": "n hardly depends on temperature, so the diode is thermally activated",
    "pure tunnelling": "n·T is constant, so the current is carried by tunnelling",
    "tunnelling-enhanced interface": (
        "n(T) follows the law of tunnelling-enhanced interface recombination"
    ),
    "tunnelling-enhanced bulk": "n(T) follows the law of tunnelling-enhanced bulk recombination",
    "exponential trap distribution": (
        "n(T) follows the law of recombination through an exponential trap distribution"
    ),
}
_LAW_PARAMETERS = {
    "e00_meV": ("E00", " meV"),
    "t_star_K": ("T*", " K"),
    "n_times_T_K": ("n·T", " K"),
}
_RISE_OF_RS = 2.0
_LEFT_OUT = {
    "diode-hidden": "other currents hide the diode",
    "excluded": "excluded by choice",
    "faulty": "a fault in the measurement",
    "model-does-not-fit": "no circuit fits",
    "no-open-circuit": "Voc was not reached",
    "other-age": "measured at another age of the cell",
    "outside-temperature-range": "outside the chosen temperature range",
    "passed-over": "a failed contact check",
    "repeat": "a repeat of the same conditions",
    "shunt-rules": "the shunt sets Voc",
    "temperature-assumed": "no temperature is given",
    **dict.fromkeys(("mpp-hold", "voc-hold", "jsc-hold"), "a hold, not a sweep"),
}


def findings(verdict: Verdict, left_out: Sequence[Mapping[str, object]]) -> list[str]:
    parts = (_energy, _site, _ideality, _law, _limit, _leakage, _losses)
    said = [sentence for part in parts for sentence in part(verdict)]
    if left_out:
        codes = dict.fromkeys(str(entry["reason"]) for entry in left_out)
        why = "; ".join(dict.fromkeys(_LEFT_OUT.get(code, code) for code in codes))
        said.append(
            f"Some or all of these findings leave out {counted(len(left_out), 'curve')} ({why})."
        )
    return [*said, _calibration(verdict)]


def _told(value: Uncertain, unit: str = "") -> str:
    return plus_minus(value.value, value.uncertainty, unit)


def _span(kelvin: Sequence[float]) -> str:
    low, high = f"{min(kelvin):.0f}", f"{max(kelvin):.0f}"
    return f"at {low} K" if low == high else f"from {low} to {high} K"


def _energy(verdict: Verdict) -> Iterator[str]:
    if verdict.law.name == PURE:
        return
    if verdict.ea is None:
        if verdict.tracks:
            yield (
                "Ea is withheld, since the voltage is not straight in temperature, n changes too "
                "much, or the methods differ. Voc at several light levels, over a wider and "
                "warmer range, may settle it."
            )
        else:
            yield "Ea needs Voc, or dark curves that a circuit fits, at three temperatures or more."
        return
    (name, main), *checks = verdict.energies.items()
    how = "against nkT" if verdict.law.bends_voc else "extended to 0 K"
    source = "Voc" if name == VOC else "the dark diode's voltage"
    yield (
        f"Recombination is activated by Ea = {_told(verdict.ea, ' eV')} "
        f"({source} {_span(main.range_K)}, {how})."
    )
    own = energy.combine(main, [], verdict.accuracy).uncertainty
    for _, check in checks:
        doubt = energy.combine(check, [], verdict.accuracy).uncertainty
        if abs(check.value - main.value) <= 2 * own:
            yield f"The dark curves agree, with {check.value:.2f} eV."
        elif doubt < energy.LARGEST_UNCERTAINTY_EV:
            yield f"The dark curves disagree, with {check.value:.2f} eV. Voc is the safer guide."
    if not main.n_is_known:
        yield "That is Ea only if n is steady over temperature, which these curves do not show."
    elif verdict.ea.parts["ideality"] > energy.MODEL_FLOOR_EV:
        yield "n falls as the cell warms, which could hide a higher Ea. Its ± allows for that."


def _site(verdict: Verdict) -> Iterator[str]:
    gap = verdict.band_gap_eV
    if verdict.ea is None:
        return
    if gap is None:
        yield "To learn where the cell recombines, analyse again with its band gap (--band-gap)."
    elif verdict.site == energy.INTERFACE:
        yield (
            f"Ea lies well below the band gap of {gap:g} eV, which points to recombination at an "
            "interface."
        )
    elif verdict.site:
        relation = f"matches the band gap of {gap:g} eV"
        if verdict.ea.value - gap > 2 * verdict.ea.uncertainty:
            relation = f"lies above the band gap of {gap:g} eV, as the gap extended to 0 K may"
        yield (
            f"Ea {relation}. J-V curves cannot tell the bulk from an aligned interface there; a "
            "series of absorber thicknesses can."
        )
    else:
        main = next(iter(verdict.energies.values()))
        if verdict.ea.value > gap + 2 * verdict.ea.uncertainty:
            remedy = "It lies too far above it, so check the gap and the number of cells."
        elif not main.n_is_known:
            remedy = "That needs n over temperature: add dark curves or a second light level."
        elif verdict.limit.blocks_at(main.range_K[1]):
            remedy = "The barrier may lower it, so measure where the cell is too warm to show that."
        elif verdict.ea.value < gap - 2 * verdict.ea.uncertainty:
            remedy = "It is lower, but so may the gap be at 0 K. Measure the gap over temperature."
        else:
            remedy = "It is too uncertain for that. A wider and warmer range may tell."
        yield f"Against the band gap of {gap:g} eV, Ea does not tell the site. {remedy}"


def _ideality(verdict: Verdict) -> Iterator[str]:
    if verdict.ideality is None:
        yield "The junction's ideality needs Voc at light levels a factor of three or more apart."
        return
    (method, main), *checks = verdict.at_room.items()
    at = "at" if verdict.readings[0].analysis.curve.temperature_K else "at an assumed"
    said = f"The ideality is n = {_told(verdict.ideality)} {at} {main.kelvin:.0f} K, from {method}"
    low, high = main.halves
    if method == OPEN_CIRCUIT and abs(high - low) > CONSTANT_N * main.n:
        said += f"; it goes from {low:.2f} in dim light to {high:.2f} in bright"
        if low > high and not any(reading.conductance for reading in verdict.readings):
            said += ", which a shunt may cause. A dark sweep would tell"
    yield f"{said}."
    doubt = verdict.ideality.uncertainty
    for name, check in checks:
        if abs(check.n - main.n) > 2 * math.hypot(doubt, FLOOR_OF_N[name] * check.n):
            yield f"That disagrees with {name}, which give n = {check.n:.2f}."


def _law(verdict: Verdict) -> Iterator[str]:
    law = verdict.law
    if law.name is None:
        if verdict.energies:
            yield f"No law is named for n(T): {law.doubt}."
        return
    values = [
        f"{_LAW_PARAMETERS[name][0]} = {_told(value, _LAW_PARAMETERS[name][1])}"
        for name, value in law.parameters().items()
    ]
    yield f"{_LAWS[law.name]}{', with ' * bool(values)}{' and '.join(values)}."
    if law.name == PURE:
        yield "Such a current has no activation energy to find."
    elif law.bends_voc and VOC in verdict.energies:
        yield "Voc(T) is bent by that law, so its straight line to 0 K would miss Ea."


def _limit(verdict: Verdict) -> Iterator[str]:
    limit = verdict.limit
    found = limit.resistances
    if limit.barrier_eV:
        yield (
            f"The forward current is held back {_span(limit.kelvin)}, as by a contact barrier "
            f"of {_told(limit.barrier_eV, ' eV')}."
        )
    elif limit.kind == limits.LOW_MOBILITY:
        slow = min(
            (r for r in found if r.kelvin in limit.kelvin), key=lambda r: abs(r.kelvin - 300)
        )
        yield (
            f"Low mobility limits the cell {_span(limit.kelvin)}: the resistance at Voc falls as "
            f"the root of the light, and is {slow.alpha:.1f} times kT/qJ at {slow.kelvin:.0f} K."
        )
    elif limit.kind:
        shape = "kinks before Voc" if limit.is_kink else "bends over in forward bias"
        yield (
            f"The curve {shape} {_span(limit.kelvin)}, so a barrier holds the current back. These "
            "curves do not tell which; admittance spectroscopy, or sweeps in red light, may."
        )
    elif len(found) > 1 and found[0].series > _RISE_OF_RS * (found[-1].series + found[-1].error):
        yield (
            f"Rs is {found[0].series / (found[-1].series or found[-1].error):.1f} times as high at "
            f"{found[0].kelvin:.0f} K as at {found[-1].kelvin:.0f} K. Colder sweeps may show why."
        )
    elif not found and any(reading.is_sweep for reading in verdict.readings):
        yield (
            "These curves do not tell Rs from slow transport. That takes fine sweeps past Voc at "
            "three light levels over a factor of ten, all bright enough to outweigh the shunt."
        )


def _leakage(verdict: Verdict) -> Iterator[str]:
    if (leak := verdict.leakage) is None:
        return
    unit = {"A/cm²": "Ω·cm²", "A": "Ω"}.get(verdict.unit)
    size = f" of about {float(f'{leak.resistance:.2g}'):g} {unit}" if unit else ""
    said = f"The dark leakage {f'is an ohmic shunt{size}' if leak.is_ohmic else 'is not ohmic'}"
    if leak.energy_eV and leak.is_activated is not None:
        if leak.is_activated:
            said += ", and is thermally activated"
        elif leak.is_ohmic:
            said += ", and is not thermally activated"
        else:
            said += ", and changes too little with temperature to count as thermally activated"
        if leak.is_activated or not leak.is_ohmic:
            said += f": its apparent energy is {_told(leak.energy_eV, ' eV')}"
    yield f"{said}."


def _losses(verdict: Verdict) -> Iterator[str]:
    if not (verdict.best_curve and verdict.losses):
        return
    curve, metrics = verdict.best_curve.analysis.curve, verdict.best_curve.analysis.metrics
    first = verdict.losses[0]
    what = "efficiency" if first.efficiency else "ff"
    doubt = uncertainties_of(verdict.best_curve.analysis)[what] or 0
    # Where Rs ends and transport begins is known to a few tenths of a point at best.
    costs = [
        f"{step.loss} {cost:.1f}"
        for before, step in pairwise(verdict.losses)
        if abs(cost := 100 * (getattr(before, what) - getattr(step, what))) >= 0.05
    ]
    start = "a radiative limit of" if first.loss == "radiative limit" else "an ideal diode's"
    yield (
        f"At {verdict.best_curve.kelvin:.0f} K the {'fill factor' if what == 'ff' else what} is "
        f"{plus_minus(100 * getattr(metrics, what), 100 * doubt, ' %')}, against {start} "
        f"{100 * getattr(first, what):.1f} %"
        + (f". The losses, in percentage points: {', '.join(costs)}." if len(costs) > 1 else ".")
    )
    if first.efficiency and curve.band_gap_eV and first.loss != "radiative limit":
        yield (
            "Jsc or Voc is beyond the radiative limit for that gap in sunlight. Check the gap, "
            "the area and the irradiance."
        )


def _calibration(verdict: Verdict) -> str:
    known = verdict.accuracy
    return (
        "Each ± is one standard uncertainty, with the fit, the methods and the calibration in it "
        f"(thermometer {known.temperature_K:.2g} K, area {known.area_percent:.2g} %, "
        f"irradiance {known.irradiance_percent:.2g} %, voltage {1000 * known.voltage_V:.2g} mV)."
    )
