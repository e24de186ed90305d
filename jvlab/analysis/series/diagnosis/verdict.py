"""Put the evidence on one cell together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.diagnosis import energy, junction, limits
from jvlab.analysis.series.diagnosis.energy import Extrapolation
from jvlab.analysis.series.diagnosis.junction import (
    DARK,
    LIT,
    OPEN_CIRCUIT,
    SCATTERED,
    Junction,
    Pair,
    Track,
)
from jvlab.analysis.series.diagnosis.law import Law, find_law
from jvlab.analysis.series.diagnosis.leakage import Leakage, find_leakage
from jvlab.analysis.series.diagnosis.limits import Limit
from jvlab.analysis.series.diagnosis.losses import Step, find_losses
from jvlab.analysis.series.diagnosis.readings import Reading, read
from jvlab.analysis.uncertainty import Accuracy, Uncertain, half_spread

ROOM_K = 300.0
VOC, DARK_VOLTAGE = "Voc(T)", "the dark curves"
# As shares of n. A circuit's n also holds whatever of the series loss the circuit lacks.
FLOOR_OF_N = {OPEN_CIRCUIT: 0.005, SCATTERED: 0.005, DARK: 0.08, LIT: 0.08}
_FLOOR_OF_ONE_DIODE = 0.03
_FLOOR_WITHOUT_SHUNT = 0.02  # what a good cell's shunt adds to n in dim light
_LEAST_FF = 0.45


@dataclass
class Verdict:
    """Whatever is None, the data cannot tell."""

    readings: list[Reading]
    unit: str
    accuracy: Accuracy
    limit: Limit
    left_out: dict[str, str] = field(default_factory=dict)  # of a part: names, and why
    idealities: dict[str, list[Junction]] = field(default_factory=dict)  # the most trusted first
    ideality: Uncertain | None = None
    at_room: dict[str, Junction] = field(default_factory=dict)  # by each method; the first is used
    law: Law = field(default_factory=Law)
    tracks: dict[str, Track] = field(default_factory=dict)
    energies: dict[str, Extrapolation] = field(default_factory=dict)  # the first is used
    ea: Uncertain | None = None
    site: str | None = None
    leakage: Leakage | None = None
    best_curve: Reading | None = None
    losses: list[Step] = field(default_factory=list)

    @property
    def band_gap_eV(self) -> float | None:
        return next(filter(None, (r.analysis.curve.band_gap_eV for r in self.readings)), None)


def diagnose(curves: Sequence[Analysis]) -> Verdict:
    """`curves` are sound, of one cell, and each at its own temperature and light."""
    readings, unit = read(curves)
    accuracy = Accuracy.of(curve.curve for curve in curves)
    verdict = Verdict(readings, unit, accuracy, limits.find_limit(readings, unit, accuracy))
    at_voc, ruled = junction.open_circuit_pairs(readings)
    in_dark = _from_circuits([r for r in readings if r.is_dark], verdict)
    verdict.left_out |= {r.name: "no-open-circuit" for r in readings if not (r.is_dark or r.pairs)}
    verdict.left_out |= dict.fromkeys(ruled, "shunt-rules")

    _find_idealities(verdict, at_voc, in_dark)
    known = next(iter(verdict.idealities.values()), [])
    lit_tracks = junction.tracks(at_voc, known)
    dark_tracks = junction.tracks(in_dark, verdict.idealities.get(DARK, []))
    # A dark curve is read best at its steepest point, which is the second current from the top.
    dark_tracks = dark_tracks[1:2] + dark_tracks[:1] + dark_tracks[2:]
    candidates = {VOC: lit_tracks, DARK_VOLTAGE: dark_tracks}
    verdict.tracks = {name: found[0] for name, found in candidates.items() if found}
    methods = {name: found for name, found in verdict.idealities.items() if name != SCATTERED}
    verdict.law = find_law(methods, next(iter(verdict.tracks.values()), None), accuracy)
    _find_energy(verdict, candidates)
    verdict.leakage = find_leakage(readings)
    _find_losses(verdict, at_voc)
    return verdict


def _from_circuits(readings: Sequence[Reading], verdict: Verdict) -> list[Pair]:
    """Where the current is held back, a circuit books part of that to its diode."""
    limit = verdict.limit
    reach = grouping.SAME_TEMPERATURE_K
    is_hidden = limit.kind in (limits.LOW_MOBILITY, limits.BARRIER)
    clear = [
        r
        for r in readings
        if not (is_hidden and any(abs(r.kelvin - k) < reach for k in limit.kelvin))
    ]
    pairs = junction.circuit_pairs(clear)
    used = {pair.name for pair in pairs}
    for reading in (r for r in readings if r.is_dark and r.name not in used):
        verdict.left_out[reading.name] = (
            "model-does-not-fit" if not reading.diodes else "diode-hidden"
        )
    return pairs


def _find_idealities(verdict: Verdict, at_voc: list[Pair], in_dark: list[Pair]) -> None:
    groups = junction.by_temperature(at_voc)
    found = {OPEN_CIRCUIT: junction.junctions(at_voc)}
    if len(found[OPEN_CIRCUIT]) < len(groups) / 2:
        found = {SCATTERED: junction.scattered_junctions(at_voc)} | found
    found[DARK] = junction.junctions(in_dark)
    brightest = {group[-1].name for group in groups}
    lit = [r for r in verdict.readings if r.is_sweep and r.name in brightest]
    # Any other lit circuit, or a slack curve, may have booked a loss of collection to its diode.
    plain = [r for r in lit if r.is_one_diode and (r.analysis.metrics.ff or 0) > _LEAST_FF]
    if len(plain) >= 0.75 * len(lit):
        found[LIT] = junction.junctions(_from_circuits(plain, verdict))
    verdict.idealities = {name: some for name, some in found.items() if some}
    if not verdict.idealities:
        return
    method, first = next(iter(verdict.idealities.items()))
    main = min(first, key=lambda j: abs(j.kelvin - ROOM_K))
    verdict.at_room = {
        name: nearest
        for name, some in verdict.idealities.items()
        if abs(
            (nearest := min(some, key=lambda j: abs(j.kelvin - main.kelvin))).kelvin - main.kelvin
        )
        < 5
    }
    # Circuits check the open-circuit value, but are the poorer witnesses and do not widen it.
    rivals = [j.n for j in verdict.at_room.values()] if method in (DARK, LIT) else []
    floor = FLOOR_OF_N[method]
    if all(reading.is_one_diode for reading in verdict.readings):
        floor = min(floor, _FLOOR_OF_ONE_DIODE)
    if not any(reading.is_sweep and reading.conductance for reading in verdict.readings):
        floor = max(floor, _FLOOR_WITHOUT_SHUNT)
    ideality = Uncertain.of(
        main.n,
        fit=main.n_error,
        methods=half_spread([main.n, *main.halves, *rivals]),
        model=main.n * floor,
        calibration=main.n * verdict.accuracy.temperature_K / main.kelvin,
    )
    verdict.ideality = ideality if ideality.uncertainty < main.n / 3 else None


def _find_energy(verdict: Verdict, candidates: dict[str, list[Track]]) -> None:
    known = next((some for some in verdict.idealities.values() if len(some) > 1), [])
    others = []
    for name, tracks in candidates.items():
        found = [energy.extrapolate(t, verdict.law, known, verdict.accuracy) for t in tracks]
        if not (found and found[0]):
            continue
        # Behind a barrier the dark curves are shown, but say less than Voc does.
        if not (verdict.energies and verdict.limit.kind):
            others += [each.value for each in found if each]
        verdict.energies[name] = found[0]
    if not verdict.energies:
        return
    main = next(iter(verdict.energies.values()))
    ea = energy.combine(main, others, verdict.accuracy)
    if ea.uncertainty <= energy.LARGEST_UNCERTAINTY_EV and ea.value > 0:
        verdict.ea = ea
        if gap := verdict.band_gap_eV:
            is_clear = main.n_is_known and not verdict.limit.blocks_at(main.range_K[1])
            verdict.site = energy.site(ea, main.rival, gap, is_clear)


def _find_losses(verdict: Verdict, at_voc: list[Pair]) -> None:
    lit = [r for r in verdict.readings if r.is_sweep and r.analysis.metrics.ff and r.voc_V]
    if not lit:
        return

    def from_standard(reading: Reading) -> tuple[int, float]:
        light = reading.analysis.curve.irradiance_mW_cm2
        dimness = abs(math.log(light / 100)) if light else -reading.photocurrent
        return round(abs(reading.kelvin - ROOM_K) / 10), dimness

    best = verdict.best_curve = min(lit, key=from_standard)
    reach = grouping.SAME_TEMPERATURE_K
    pairs = sorted(
        (p for p in at_voc if abs(p.kelvin - best.kelvin) <= reach), key=lambda p: p.current
    )
    if not (np.diff([pair.voltage for pair in pairs]) > 0).all():
        pairs = []
    here = (r for r in verdict.limit.resistances if abs(r.kelvin - best.kelvin) <= reach)
    conductance = junction.shunt_at(best.kelvin, verdict.readings)
    # A barrier's resistance at Voc is not its resistance at the maximum power point.
    resistance = None if verdict.limit.blocks_at(best.kelvin) else next(here, None)
    verdict.losses = find_losses(best, pairs, conductance, resistance)
