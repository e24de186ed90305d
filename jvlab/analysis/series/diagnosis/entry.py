"""Choose a cell's curves, and give its diagnosis as an entry of the results."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.common import Entry, as_json
from jvlab.analysis.series.diagnosis import law
from jvlab.analysis.series.diagnosis.junction import shunt_at
from jvlab.analysis.series.diagnosis.sentences import findings
from jvlab.analysis.series.diagnosis.verdict import Verdict, diagnose
from jvlab.analysis.series.grouping import Tag


def diagnosis_of(
    tags: Sequence[Tag], places: list[int], load: Callable[[int], Analysis]
) -> Entry | None:
    """`places` are those of one cell. None where its curves make no series."""
    if not _is_a_series(tags, places):
        return None
    members, why_not = _members(tags, places)
    if not members:
        return None
    verdict = diagnose([load(place) for place in members])
    left_out = [{"name": tags[place].name, "reason": why} for place, why in why_not.items()]
    left_out += [{"name": name, "reason": why} for name, why in verdict.left_out.items()]
    entry = {
        "sample": tags[places[0]].cell_name,
        "pixel": tags[places[0]].pixel,
        **_claims(verdict),
    }
    entry |= {"findings": findings(verdict, left_out), **_evidence(verdict)}
    result: Entry = as_json(entry | {"places": members, "left_out": left_out})
    return result


def _is_a_series(tags: Sequence[Tag], places: list[int]) -> bool:
    curves = [place for place in places if tags[place].kind in grouping.CURVE_KINDS]
    warm = [place for place in curves if tags[place].temperature_K]
    return (
        any(tags[place].kind == "jsc-voc" for place in curves)
        or len(grouping.by_temperature(tags, warm)) >= grouping.LEAST_MEMBERS
        or bool(grouping.intensity_series([tags[place] for place in curves]))
    )


def _members(tags: Sequence[Tag], places: list[int]) -> tuple[list[int], dict[int, str]]:
    """One sound curve for each condition, and why each of the others is left out."""
    sound = [p for p in places if tags[p].kind in grouping.CURVE_KINDS and not tags[p].is_spoilt]
    has_temperatures = any(tags[place].temperature_K for place in sound)
    directions = Counter(tags[p].direction == "reverse" for p in sound if tags[p].kind == "light")
    in_reverse = directions[True] > directions[False]

    def fault(tag: Tag) -> str | None:
        if tag.kind not in grouping.CURVE_KINDS:
            return tag.kind
        if tag.is_spoilt:
            return "faulty"
        return "temperature-assumed" if has_temperatures and not tag.temperature_K else None

    def rank(place: int) -> tuple[bool, str, int]:
        return (tags[place].direction == "reverse") == in_reverse, tags[place].date or "", place

    why_not = {place: why for place in places if (why := fault(tags[place]))}
    members = []
    for alike in grouping.by_key((p for p in places if p not in why_not), lambda p: tags[p].kind):
        stated = all(tags[place].irradiance_mW_cm2 for place in alike)
        for together in grouping.by_temperature(tags, alike):
            if tags[together[0]].kind == "jsc-voc":
                members += together  # each brings its own levels
                continue
            for repeats in grouping.by_level(tags, together, not stated):
                members.append(best := max(repeats, key=rank))
                why_not |= {place: "repeat" for place in repeats if place != best}
    return sorted(members), why_not


def _claims(verdict: Verdict) -> Entry:
    return {
        "ea_eV": verdict.ea,
        "ideality": verdict.ideality,
        "site": verdict.site,
        "law": verdict.law.name,
        "transport_limit": verdict.limit.kind,
        "contact_barrier_eV": verdict.limit.barrier_eV,
    }


def _evidence(verdict: Verdict) -> Entry:
    leak, best = verdict.leakage, verdict.best_curve
    groups = grouping.at_one_temperature((each.kelvin for each in verdict.readings), float)
    kelvin = [group[0] for group in groups]
    budgets = {"ea_eV": verdict.ea, "ideality": verdict.ideality}
    budgets["contact_barrier_eV"] = verdict.limit.barrier_eV
    return {
        "band_gap_eV": verdict.band_gap_eV,
        "law_parameters": verdict.law.parameters(),
        "transport_limit_K": verdict.limit.kelvin,
        "shunt": {
            "temperature_K": kelvin,
            "conductance": [shunt_at(each, verdict.readings) for each in kelvin],
            "current_unit": verdict.unit,
        },
        "leakage": leak
        and {
            "ohmic": leak.is_ohmic,
            "thermally_activated": leak.is_activated,
            "energy_eV": leak.energy_eV,
            "voltage_V": leak.voltage_V,
        },
        "losses": best and {"curve": best.name, "steps": [asdict(s) for s in verdict.losses]},
        "uncertainties": {name: value.parts for name, value in budgets.items() if value},
        "calibration": asdict(verdict.accuracy),
        "voltages": [
            {
                "method": name,
                "temperature_K": track.kelvin.tolist(),
                "voltage_V": track.voltage.tolist(),
                "range_K": found.range_K,
                "ea_eV": found.value,
                "fitted_V": found.fitted_V.tolist(),
                "nkT_V": None if found.nkT_V is None else found.nkT_V.tolist(),
            }
            for name, found in verdict.energies.items()
            if (track := verdict.tracks[name])
        ],
        "idealities": [
            {"method": name}
            | dict(zip(("temperature_K", "n", "stderr"), map(list, law.arrays(found)), strict=True))
            for name, found in verdict.idealities.items()
        ],
    }
