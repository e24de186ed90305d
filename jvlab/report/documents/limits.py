"""What limits a cell, in a few short answers: from its diagnosis, or as far as one curve tells."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series.diagnosis.law import THERMAL
from jvlab.analysis.series.diagnosis.losses import Step, find_losses
from jvlab.analysis.series.diagnosis.readings import read
from jvlab.analysis.series.diagnosis.verdict import ROOM_K
from jvlab.analysis.series.grouping import LEAST_MEMBERS
from jvlab.report.documents.listings import shares_left
from jvlab.report.findings import Entry
from jvlab.wording import plus_minus

# No single junction reaches this, so such a curve is of cells in series that were not counted.
HIGHEST_VOC_V = 2.0
_LEAST_LOSS = 0.05  # in points; a smaller one rounds to nothing
_LEAST_CHANGE = 0.001
_TO_SPLIT = (
    "To split the fill factor's loss by cause takes fine sweeps at three light levels, where no "
    "barrier shows."
)
_OF_ONE_CURVE = (
    "One curve cannot tell slow transport from series resistance, or poor collection from a shunt."
)
SHAPES = {
    "s-shape": "The curve has a kink before Voc, the mark of a barrier to the photocurrent.",
    "roll-over": "The forward current levels off, as behind a blocking contact.",
    "voltage-dependent-collection": "The photocurrent seems to fall with voltage.",
    "non-ohmic-shunt": "The leakage grows faster than the reverse voltage.",
}
_LAWS = {
    "tunnelling-enhanced interface": "tunnelling-enhanced interface recombination",
    "tunnelling-enhanced bulk": "tunnelling-enhanced bulk recombination",
    "exponential trap distribution": "an exponential trap distribution",
}


@dataclass(frozen=True)
class Answer:
    subject: str
    text: str
    is_missing: bool = False  # it says what the data cannot tell, and what would


def of_diagnosis(diagnosis: Entry) -> list[Answer]:
    """Each claim of the diagnosis, without its evidence."""
    steps = diagnosis["losses"]["steps"] if diagnosis["losses"] else []
    unknown = Answer("Losses", "They need a lit sweep from 0 V to Voc.", True)
    return [
        _losses(steps, diagnosis["band_gap_eV"], _TO_SPLIT) if steps else unknown,
        *_transport(diagnosis),
        _recombination(diagnosis),
        *_junction(diagnosis),
    ]


def of_curve(analysis: Analysis) -> list[Answer]:
    steps = losses_of(analysis)
    answers = []
    if steps:
        unsplit = "This curve does not split the fill factor's loss by cause."
        answers.append(_losses(steps, analysis.curve.band_gap_eV, unsplit, _OF_ONE_CURVE))
    elif analysis.metrics.ff:
        text = (
            "Voc is too high for one junction. Give the number of cells in series (--cells) to "
            "compare the fill factor with an ideal diode's."
        )
        answers.append(Answer("Losses", text, True))
    if shapes := [SHAPES[raised.code] for raised in analysis.flags if raised.code in SHAPES]:
        answers.append(Answer("Shape", " ".join(shapes)))
    more = (
        "Curves at three light levels or more give the junction's ideality and tell transport "
        "from series resistance. Three temperatures or more tell how it recombines."
    )
    return [*answers, Answer("To learn more", more, True)]


def of_ageing(history: Entry) -> Iterator[Answer]:
    t80 = history["t80"]
    said = [f"{t80['words']}. That is the time until the power falls to 80 % of its first value."]
    if t80["extrapolated_h"]:
        said.append(f"If its trend went on, that would take about {t80['extrapolated_h']:.0f} h.")
    if peak := t80["peak"]:
        said.append(f"The power first rose, until {peak['time_h']:.4g} h.")
        if peak["t80_h"]:
            said.append(f"It fell to 80 % of that peak at {peak['t80_h']:.4g} h.")
    yield Answer("Lifetime", " ".join([*said, *t80["remarks"]]))
    if left := sorted(shares_left(history).items(), key=lambda pair: pair[1]):
        told = [
            f"{name} {'falls' if share < 1 else 'rises'} by {100 * abs(share - 1):.1f} %"
            if abs(share - 1) >= _LEAST_CHANGE
            else f"{name} is steady"
            for name, share in left
        ]
        span = "Until it fails" if t80["failed_h"] else "From the first sweep to the last"
        yield Answer("What changes", f"{span}, {', '.join(told)}.")
    elif not t80["failed_h"]:
        text = "To tell whether Voc, Jsc or the fill factor falls, take sweeps between the holds."
        yield Answer("What changes", text, True)


def losses_of(analysis: Analysis) -> list[Entry]:
    """In the form of a diagnosis's steps. The four plots split the FF's loss where they hold."""
    if analysis.curve.kind != "sweep" or not analysis.metrics.ff:
        return []
    (lit,), _ = read([analysis])
    if not 0 < lit.voc_V < HIGHEST_VOC_V:
        return []
    *steps, measured = find_losses(lit, [], 0, None)
    return [asdict(step) for step in (*steps, *_split(analysis, steps[-1].ff, measured))]


def _split(analysis: Analysis, ideal_ff: float, measured: Step) -> list[Step]:
    plots, fit = analysis.four_plot, analysis.best_fit
    bare, leaky = plots.checks["ff_without_rs_and_g"], plots.checks["ff_without_rs"]
    is_plain = fit and fit.fits_well and not any(f.code in SHAPES for f in analysis.flags)
    if plots.flags or not (is_plain and plots.diode.rs.determined and bare and leaky):
        return [measured]
    # No loss is a gain, beyond the method's error.
    if not measured.ff - 0.005 < leaky < bare + 0.005 < ideal_ff + 0.015:
        return [measured]
    bare = max(min(bare, ideal_ff), measured.ff)
    parts = {"ideality": bare, "shunt": max(min(leaky, bare), measured.ff)}
    per_ff = measured.efficiency and measured.efficiency / measured.ff
    return [
        replace(measured, loss=loss, ff=ff, efficiency=per_ff and per_ff * ff)
        for loss, ff in (parts | {"series resistance": measured.ff}).items()
    ]


def _losses(
    steps: Sequence[Entry], gap: float | None, if_unsplit: str, if_split: str = ""
) -> Answer:
    what, name = ("efficiency",) * 2 if steps[0]["efficiency"] else ("ff", "fill factor")
    start = "the radiative limit is" if steps[0]["loss"] == "radiative limit" else None
    text = (
        f"The {name} is {100 * steps[-1][what]:.1f} %, where "
        f"{start or 'an ideal diode with this Voc and Jsc has'} {100 * steps[0][what]:.1f} %."
    )
    costs = [(100 * (a[what] - b[what]), b["loss"]) for a, b in pairwise(steps)]
    told = [f"{loss} {cost:.1f}" for cost, loss in sorted(costs)[::-1] if cost >= _LEAST_LOSS]
    said = [text, f"Percentage points lost: {', '.join(told) or 'none'}." * (len(costs) > 1)]
    said.append(if_unsplit if steps[-1]["loss"] == "fill factor" else if_split)
    # A low Voc is often the largest loss, and the list above must not pass for the whole.
    if what == "efficiency" and not gap:
        said.append("The losses in Voc and Jsc need the band gap (--band-gap).")
    return Answer("Losses", " ".join(filter(None, said)))


def _told(value: Entry, unit: str = "") -> str:
    return plus_minus(value["value"], value["uncertainty"], unit)


def _transport(diagnosis: Entry) -> Iterator[Answer]:
    if not (kind := diagnosis["transport_limit"]):
        return
    low, high = (f"{pick(diagnosis['transport_limit_K']):.0f}" for pick in (min, max))
    span = f"at {low} K" if low == high else f"from {low} to {high} K"
    if barrier := diagnosis["contact_barrier_eV"]:
        text = f"The current is held back {span}, as by a contact barrier of"
        yield Answer("Transport", f"{text} {_told(barrier, ' eV')}.")
    elif kind == "low-mobility":
        yield Answer("Transport", f"Low mobility limits the cell {span}.")
    else:
        text = f"A barrier holds the current back {span}. These curves do not tell which."
        yield Answer("Transport", text)


def _recombination(diagnosis: Entry) -> Answer:
    if not diagnosis["ea_eV"]:
        if diagnosis["law"] == "pure tunnelling":
            return Answer("Recombination", "It is by tunnelling, so it has no activation energy.")
        if len(diagnosis["shunt"]["temperature_K"]) < LEAST_MEMBERS:
            return Answer("Recombination", "Ea needs curves at three temperatures or more.", True)
        return Answer("Recombination", "These curves give no Ea. The diagnosis says why.", True)
    ea, gap = f"Ea = {_told(diagnosis['ea_eV'], ' eV')}", diagnosis["band_gap_eV"]
    if gap is None:
        text = f"{ea}. With the band gap (--band-gap), that can show where the cell recombines."
    elif diagnosis["site"] == "interface":
        text = f"{ea} lies well below the band gap of {gap:g} eV, which points to an interface."
    elif diagnosis["site"]:
        text = f"{ea}, with a band gap of {gap:g} eV, points to the bulk or an aligned interface."
    else:
        text = f"{ea}. Against the band gap of {gap:g} eV, that does not tell the site."
    return Answer("Recombination", text)


def _junction(diagnosis: Entry) -> Iterator[Answer]:
    said = []
    if n := diagnosis["ideality"]:
        kelvin = min(diagnosis["idealities"][0]["temperature_K"], key=lambda k: abs(k - ROOM_K))
        several = len(diagnosis["shunt"]["temperature_K"]) > 1
        said.append(f"The ideality is n = {_told(n)}{f' at {kelvin:.0f} K' * several}.")
    if (law := diagnosis["law"]) == THERMAL:
        said.append("It hardly depends on temperature.")
    elif law:
        said.append(f"Over temperature, n follows the law of {_LAWS.get(law, law)}.")
    if said:
        yield Answer("Junction", " ".join(said))
