"""Every flag that the analysis raises: its cause, and what to do about it."""

from collections.abc import Iterable

from jvlab.curve import Flag

MESSAGES = {
    # What is not known
    "temperature-assumed": (
        "No temperature is known, so 298.15 K is used, and every ideality factor rests on that. "
        "Give it with --temperature."
    ),
    "temperature-nominal": (
        "The temperature is the one asked for, not a measured one. Ideality factors rest on it."
    ),
    "area-unknown": "No area is known, so there are no {missing}. Give it with --area.",
    "irradiance-unknown": (
        "No irradiance is known, so there is no efficiency. Give it with --irradiance."
    ),
    "irradiance-nominal": (
        "The irradiance is nominal, not measured with a reference cell. The efficiency rests on it."
    ),
    "current-unit-unknown": (
        "The current's unit is not stated, so only voltages, FF and ideality are given. "
        "Name it with --current-unit."
    ),
    # Points left out
    "invalid-points": "Points that are not numbers are left out ({count}).",
    "overflow": "Readings that overflowed are left out ({count}). Use autorange or a higher range.",
    "compliance": (
        "Points {how} are left out ({count}). Raise the compliance, or end the sweep sooner."
    ),
    "outliers": ("Lone readings far off the curve are left out ({count}). Check the contacts."),
    "too-few-points": (
        "The usable points ({count}) are too few for {what}. Measure more, clear of compliance."
    ),
    # Wiring and contacts
    "reversed-sign": (
        "The photocurrent or the reverse current is positive in these data, so the current's sign "
        "was turned. Nothing needs doing if that is their convention."
    ),
    "reversed-leads": (
        "Forward bias is negative in these data, so the curve was turned round. If that is not "
        "their convention, the leads are swapped, and the cell met reverse bias."
    ),
    "open-contact": "The current is only noise. Check the probes and the leads.",
    "short-circuit": (
        "The curve is a straight line through zero, so no diode is fitted. Either it ends before "
        "the diode opens, or this is a resistor, a shorted cell or two touching probes."
    ),
    "two-directions": (
        "The voltage runs both ways, and the passes are analysed as one curve. "
        "Split them if the cell has hysteresis."
    ),
    "hysteresis": (
        "The two directions differ in maximum power (index {index:.3f}), so neither is the steady "
        "state. Sweep more slowly, or track the maximum power point."
    ),
    # Holds
    "not-settled": (
        "The value changed by {percent:+.1f} % between the last two fifths of the hold, so it is "
        "no steady state. Hold for longer."
    ),
    "hold-clamped": (
        "Readings were in compliance or overflowed ({count}). Raise the compliance, or for Voc "
        "the highest voltage."
    ),
    "hold-empty": "The hold has too few points, or the cell gave nothing, so there is no result.",
    # Light
    "light-in-dark": (
        "This curve should be dark but has a photocurrent, and is analysed as lit. "
        "Check the shutter and the enclosure."
    ),
    "no-photocurrent": (
        "This curve should be lit but has no photocurrent, and is analysed as dark. "
        "Check the lamp and the shutter."
    ),
    "voc-not-reached": (
        "The usable points end before the current crosses zero, so there is no Voc or FF. "
        "Sweep to a higher voltage."
    ),
    "isc-not-reached": (
        "No usable point lies near 0 V, so there is no Isc or FF. Start the sweep in reverse "
        "bias, with a compliance above the photocurrent."
    ),
    "voc-extrapolated": (
        "The sweep ends with {percent:.2g} % of Isc still flowing, so Voc and FF are extrapolated. "
        "Sweep a little further."
    ),
    "isc-extrapolated": (
        "The point nearest short circuit is at {volts:.3g} V, so Isc and FF are extrapolated."
    ),
    "offset-at-zero": (
        "The current at 0 V is {percent:.2g} % of the largest. It is taken as the meter's offset, "
        "and the curve as dark. If the cell was dimly lit, give the light with --irradiance."
    ),
    "mpp-not-reached": "The usable points do not span the maximum power point. Widen the sweep.",
    "coarse-steps": (
        "Few points ({count}) lie between 0 V and Voc, so Voc, the maximum power point and FF are "
        "rough. Use smaller steps."
    ),
    "efficiency-implausible": (
        "An efficiency of {percent:.0f} % is beyond any solar cell. Check the area, the irradiance "
        "and the current's unit."
    ),
    # Shape
    "s-shape": (
        "The curve has a kink before Voc, the mark of a barrier to the photocurrent. Voc, Jsc and "
        "FF stand, but diode parameters only in a circuit that fits. A temperature series may "
        "tell more."
    ),
    "roll-over": (
        "The forward current levels off, as behind a blocking contact. Trust only a circuit with "
        "an element for it, or the four plots, whose window stops short of it."
    ),
    "non-ohmic-shunt": (
        "The leakage grows faster than the reverse voltage, so one shunt resistance describes it "
        "only roughly. The cause may be a non-ohmic shunt, generation at an interface, or the "
        "onset of breakdown. Go no further into reverse bias."
    ),
    "voltage-dependent-collection": (
        "The photocurrent seems to fall with voltage: {why}. The light curve's shunt and ideality "
        "are then apparent ones; take them from the dark curve."
    ),
    "crossover": (
        "The light curve crosses the dark one at {volts:.3f} V, so light changes the diode or a "
        "barrier. Do not carry dark parameters over to the lit cell."
    ),
    "dark-unusable": (
        "The two curves cannot be compared: that needs a lit diode curve, a dark one, and currents "
        "in like units."
    ),
    # Graphical methods
    "four-plot-incomplete": (
        "The four plots give no {what}: {why}. Widen the sweep, or set the windows with --window."
    ),
    "four-plot-unreliable": (
        "The four-plot values are doubtful: {why}. Look at the plots, and set the windows with "
        "--window."
    ),
    "no-straight-region": (
        "The semilog plot has no straight region with enough points in which the diode rules. "
        "Use the circuit fits, or name a region with --region."
    ),
    "parasitic-bias": (
        "Rs and the shunt move the semilog n of this region by {percent:+.0f} %, and the methods "
        "that use its I0 follow it. Prefer n_corrected."
    ),
    "phang-unreliable": (
        "Phang's n is a small difference of large terms, and fails here, where {why}. "
        "Prefer any other method."
    ),
    "knee-unphysical": (
        "The knee method gives a negative Rs, as it often does. It is reported as found; use the "
        "circuit fit's Rs."
    ),
    "knee-no-solution": "The knee method has no solution in this region. Use the circuit fits.",
    # Fits
    "model-does-not-fit": (
        "The {model} model misses the curve by {percent:.2g} %, well above the noise, so its "
        "parameters describe the curve only roughly."
    ),
    "undetermined": (
        "The data do not determine {names} of the {model} model, or push it to a bound. "
        "A wider or a quieter sweep may help."
    ),
    "ideality-unphysical": (
        "An ideality factor of {n:.3g} is not that of one junction. Check the temperature and "
        "the number of cells in series (--cells)."
    ),
    # Series
    "series-too-short": (
        "Too few curves remain for {what}; those left out are listed. Measure more conditions, or "
        "use the results of the other methods."
    ),
    "series-needs": "{what} is not given, since it needs {need}. Give that with --conditions.",
    "stray-light": (
        "Jsc does not fall to zero with the light: about {equivalent:.2g} mW/cm² reach the cell "
        "unaccounted for. Shield it, and distrust the efficiencies at low levels."
    ),
    "jsc-nonlinear": (
        "Jsc grows as the irradiance to the power {exponent:.2f}, not 1. Check the filters' "
        "calibration before reading it as a property of the cell."
    ),
    "pseudo-ff-rough": (
        "The light levels do not reach down to the pseudo curve's maximum power point, or Voc does "
        "not rise with them, so the pseudo-FF is rough or missing. Add a level near 3 % of the top."
    ),
    "law-undecided": (
        "No transport law both leads clearly here and holds for all the cell's curves. The "
        "diagnosis says why."
    ),
    "arrhenius-biased": (
        "n depends on temperature, so the corrected Arrhenius slope depends on the unit of J0, and "
        "the Richardson slope is no barrier height. Use the diagnosis's Ea."
    ),
    "voc-intercept-not-ea": (
        "n depends on temperature, so Voc(T) does not meet 0 K at Ea. Use the direct fit of J0."
    ),
    "method-failed": "The {method} failed ({cause}). The other results stand.",
}


def flag(code: str, **details: object) -> Flag:
    return Flag(code, MESSAGES[code].format(**details))


def distinct(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    return tuple(dict.fromkeys(flags))
