"""Each cell against time, at each condition at which it was measured again and again."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jvlab.analysis import holds, physics
from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.common import POWERS, Entry, diode_of, figures_of, reasons
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.series.lifetime import t80

_HOUR_S = 3600.0
_SITTING_S, _DAY_S = 3 * _HOUR_S, 12 * _HOUR_S  # the latter parts one day's work from the next
# A lab's room and its lamp drift by this much from one day to the next.
_ROOM_DRIFT_K, _LAMP_DRIFT = 5.0, 0.75
_OTHER_FILTER = 1.1  # a step in the photocurrent
_CHANGED = 0.03
_MOST_HELD_POINTS = 1000
_NO_POWER = 0.1  # of the first sweep's
_TO_NOTICE_A_LOSS = 2  # readings


@dataclass(frozen=True)
class Ageing:
    entries: list[Entry]  # one for each condition, the main one first
    of_other_ages: set[int]  # places that must stay out of the cell's series and diagnosis


def ageing_of(tags: Sequence[Tag], places: list[int], load: Callable[[int], Analysis]) -> Ageing:
    """`places` are those of one cell."""
    dated = sorted((p for p in places if tags[p].clock_s is not None), key=lambda p: _at(tags[p]))
    sweeps = [p for p in dated if tags[p].kind in ("light", "dark") and not tags[p].is_spoilt]
    conditions = [
        together
        for kind in ("light", "dark")
        for together in _conditions(tags, [p for p in sweeps if tags[p].kind == kind])
    ]
    scans = [_in_one_direction(tags, together) for together in conditions]
    followed, entries = [], []
    for scan in scans:
        last, failures = tags[scan[-1]], _failures_after(tags, scan[-1], dated, load)
        alike = [p for p in failures if _is_in_the_same_lab(last, tags[p])]
        if _is_a_history(tags, scan + alike, len(scans)):
            followed.append(scan)
            entries.append(_history(tags, scan, failures, load))
    # A hold that was cut short is still a true record of its time.
    own_holds = [p for p in dated if tags[p].kind.endswith("-hold")]
    if not entries and max((tags[p].duration_s for p in own_holds), default=0) < _HOUR_S:
        return Ageing([], set())

    zero_s = _at(tags[followed[0][0] if followed else own_holds[0]])
    held = _held(tags, own_holds, zero_s, load) if own_holds else None
    if not entries:
        if held is None:
            return Ageing([], set())
        entries = [_heading(tags[held["places"][0]]) | {"direction": None, "t80": held["t80"]}]
    entries[0] |= {"is_main": True, "held": held}
    if followed and (lifetime := entries[0]["t80"]) and lifetime["remaining"]:
        last_s = _at(tags[followed[0][-1]])
        later = [tags[p] for p in dated if _at(tags[p]) > last_s and p not in own_holds]
        if any(tag.is_spoilt for tag in later):
            lifetime["remarks"].append("The later measurements have faults, and do not count.")
    has_changed = any(
        abs(entry["t80"]["remaining"] - 1) > _CHANGED for entry in entries if entry["t80"]
    )
    if not (followed and (has_changed or max(map(len, followed)) >= grouping.LEAST_MEMBERS)):
        return Ageing(entries, set())
    kept = _fullest_round(tags, dated, conditions, has_changed)
    return Ageing(entries, {p for p in dated if tags[p].kind in grouping.CURVE_KINDS} - kept)


def _at(tag: Tag) -> float:
    return tag.clock_s or 0.0


def _is_in_the_same_lab(one: Tag, other: Tag) -> bool:
    """Whether their conditions differ by no more than a room and a lamp drift."""
    return abs((one.temperature_K or 0) - (other.temperature_K or 0)) <= _ROOM_DRIFT_K and (
        math.isclose(
            one.irradiance_mW_cm2 or 0, other.irradiance_mW_cm2 or 0, rel_tol=1 - _LAMP_DRIFT
        )
    )


def _failures_after(
    tags: Sequence[Tag], place: int, dated: list[int], load: Callable[[int], Analysis]
) -> list[int]:
    """Later sweeps whose fault is the cell's own. An open contact may as well be a probe's."""
    last, found = tags[place], []
    if last.kind != "light":
        return []
    for later in dated:
        tag = tags[later]
        is_alike = tag.kind == "light" and tag.is_spoilt and _is_in_the_same_lab(last, tag)
        if _at(tag) > _at(last) and (is_alike or tag.kind == grouping.PASSED_OVER):
            curve, codes = load(later), {"pixel-shorted", "short-circuit"}
            if curve.curve.origins.get("irradiance_mW_cm2") == "measured":  # so the lamp was on
                codes.add("no-photocurrent")
            if reasons(curve, codes):
                found.append(later)
    return found


def _conditions(tags: Sequence[Tag], places: list[int]) -> list[list[int]]:
    """Each in the order of time. The brightest near room temperature comes first."""
    if not places:
        return []

    def from_room(place: int) -> float:
        room = physics.STANDARD_TEMPERATURE_K
        return abs((tags[place].temperature_K or room) - room)

    def light(place: int) -> float:
        return tags[place].irradiance_mW_cm2 or 0

    nearest = min(map(from_room, places))
    brightest = max(light(p) for p in places if from_room(p) <= nearest + _ROOM_DRIFT_K)
    bright = [p for p in places if _LAMP_DRIFT * brightest <= light(p) <= brightest]
    usual = [p for p in bright if from_room(p) <= nearest + 2 * _ROOM_DRIFT_K]
    if 2 * len(usual) <= len(bright) or _is_stepped([tags[p] for p in usual]):
        usual = []
    rest = sorted(set(places) - set(usual))
    found = [
        sorted(level, key=lambda p: (_at(tags[p]), p))
        for together in grouping.by_temperature(tags, rest)
        for level in grouping.by_level(tags, together, use_photocurrent=False)
    ]
    found.sort(key=lambda c: (round(from_room(c[0]) / _ROOM_DRIFT_K / 2), -light(c[0])))
    return [usual, *found] if usual else found


def _is_stepped(tags: Sequence[Tag]) -> bool:
    """Whether the conditions were changed on purpose, as they then are within one sitting."""
    steps = sum(
        _at(later) - _at(tag) < _SITTING_S and not grouping.at_one_condition(tag, later)
        for tag, later in itertools.pairwise(tags)
    )
    return 5 * steps >= len(tags) or _is_a_ramp([tag for tag in tags if tag.temperature_K])


def _is_a_ramp(tags: Sequence[Tag]) -> bool:
    """A temperature that moves steadily, by some kelvin, within a day."""
    kelvin, times = [tag.temperature_K or 0 for tag in tags], [_at(tag) for tag in tags]
    if not tags or np.ptp(kelvin) <= _ROOM_DRIFT_K / 2 or not 0 < np.ptp(times) < 2 * _DAY_S:
        return False
    return bool(abs(np.corrcoef(times, kelvin)[0, 1]) > 0.95)


def _in_one_direction(tags: Sequence[Tag], places: list[int]) -> list[int]:
    """The commoner one, or else the reverse scans, so that hysteresis cannot pass for ageing."""
    reverse = [p for p in places if tags[p].direction == "reverse"]
    others = [p for p in places if tags[p].direction != "reverse"]
    # A sweep or two that were lost to a fault must not change the direction.
    return reverse if reverse and len(reverse) >= 0.75 * len(others) else others


def _is_a_history(tags: Sequence[Tag], scan: list[int], conditions: int) -> bool:
    """Rather than a second try, or a series over light levels that nobody noted."""
    first, times = tags[scan[0]], np.unique([_at(tags[p]) for p in scan])
    if len(times) < 2:
        return False
    if first.kind == "light" and not first.irradiance_mW_cm2:
        steps = np.abs(np.diff(np.log([tags[p].photocurrent or math.ulp(0) for p in scan])))
        if np.median(np.diff(times)) < _SITTING_S and np.median(steps) > math.log(_OTHER_FILTER):
            return False
    span_s = times[-1] - times[0]
    if span_s >= _DAY_S or (len(times) >= 3 and span_s >= _HOUR_S):
        return True
    # In a short ageing run, a hold of one of the sample's pixels fills each interval.
    held_s = [
        tag.duration_s
        for tag in tags
        if tag.kind.endswith("-hold") and tag.sample == first.sample
        if times[0] <= _at(tag) < times[-1]
    ]
    if len(times) == 2:
        return sum(held_s) > max(span_s / 2, _HOUR_S / 6)
    return len(held_s) >= len(times) - 1 or (len(times) >= 10 and conditions <= 2)


def _fullest_round(
    tags: Sequence[Tag], dated: list[int], conditions: list[list[int]], has_changed: bool
) -> set[int]:
    """The curves of one age: the first pass through the most conditions, with none repeated."""
    condition_of = {p: number for number, together in enumerate(conditions) for p in together}
    rounds: list[set[int]] = [set()]
    seen: dict[object, float] = {}
    last_s = _at(tags[dated[0]])
    for place in (p for p in dated if tags[p].kind in grouping.CURVE_KINDS):
        tag, now_s = tags[place], _at(tags[place])
        step = condition_of.get(place, tag.temperature_K), tag.kind, tag.direction == "reverse"
        is_repeat = not tag.is_spoilt and seen.get(step, now_s) != now_s
        if is_repeat or (has_changed and now_s - last_s > 3 * _DAY_S):
            rounds.append(set())
            seen = {}
        if not tag.is_spoilt:
            seen[step] = now_s
        rounds[-1].add(place)
        last_s = now_s

    def breadth(places: set[int]) -> int:
        sound = [p for p in places if not tags[p].is_spoilt]
        return len({condition_of.get(p, (tags[p].temperature_K,)) for p in sound})

    return max(rounds, key=breadth)


def _heading(tag: Tag) -> Entry:
    return {
        "cell": tag.cell_name,
        "pixel": tag.pixel,
        "temperature_K": tag.temperature_K,
        "irradiance_mW_cm2": 0.0 if tag.kind == "dark" else tag.irradiance_mW_cm2,
        "direction": tag.direction,
        "is_main": False,
        "quantity": None,
        "curves": [],
        "t80": None,
        "held": None,
    }


def _history(
    tags: Sequence[Tag], scan: list[int], failures: list[int], load: Callable[[int], Analysis]
) -> Entry:
    rows, powers, collapsed = list[Entry](), list[float | None](), list[int]()
    for place in scan:
        curve = load(place)
        fit = curve.best_fit
        found = fit.parameters if fit and fit.fits_well else {}
        of_fit = {"n": found.get("n") or found.get("n1"), "rsh_ohm_cm2": found.get("rsh_ohm_cm2")}
        rows.append(
            {
                "name": curve.curve.name,
                "date": curve.curve.date,
                "place": place,
                "time_h": (_at(tags[place]) - _at(tags[scan[0]])) / _HOUR_S,
                **figures_of(curve),
                "hysteresis_index": curve.hysteresis_index,
                **diode_of(curve),
                **{name: q.value if q and q.determined else None for name, q in of_fit.items()},
            }
        )
        powers.append(curve.corners.power and curve.corners.power * curve.sweep.unit)
        # A sweep can step right over the maximum power point of a cell that has next to no Voc.
        most = (curve.corners.voc_V or math.inf) * (curve.corners.isc or math.inf)
        if powers[-1]:
            collapsed = []
        elif most * curve.sweep.unit < _NO_POWER * (powers[0] or 0):
            collapsed.append(place)
    failures, failed_h = collapsed + failures, None
    # One sweep may be a slip of the probes, but a shorted pixel is never measured again.
    if len(failures) > 1 or any(tags[p].kind == grouping.PASSED_OVER for p in failures):
        failed_h = (_at(tags[failures[0]]) - _at(tags[scan[0]])) / _HOUR_S
    counts = {name: sum(row[name] is not None for row in rows) for name in POWERS}
    quantity = max(counts, key=counts.__getitem__) if any(counts.values()) else None
    # Where the current has no known unit, the power has none either, and still has a T80.
    values = [row[quantity] for row in rows] if quantity else powers
    known = [(row["time_h"], value) for row, value in zip(rows, values, strict=True) if value]
    lifetime = t80([time for time, _ in known], [value for _, value in known], failed_h)
    return _heading(tags[scan[0]]) | {"quantity": quantity, "curves": rows, "t80": lifetime}


def _held(
    tags: Sequence[Tag], places: list[int], zero_s: float, load: Callable[[int], Analysis]
) -> Entry | None:
    """The holds like the longest one, joined and averaged to about a thousand points."""
    longest = tags[max(places, key=lambda place: tags[place].duration_s)]
    light = longest.irradiance_mW_cm2 or 0
    places = [
        p for p in places if tags[p].kind == longest.kind and _is_in_the_same_lab(longest, tags[p])
    ]
    total_s = sum(tags[place].duration_s for place in places) or 1
    label, times, values = "", list[float](), list[float]()
    for place in places:
        count = max(round(_MOST_HELD_POINTS * tags[place].duration_s / total_s), 1)
        hold = load(place)
        label, time_s, means = holds.averaged(hold.sweep, count)
        if reasons(hold, {"contact-lost"}) and hold.curve.time_s is not None:
            is_sound = time_s <= max(hold.curve.time_s[:-_TO_NOTICE_A_LOSS], default=-math.inf)
            time_s, means = time_s[is_sound], means[is_sound]
        times += ((time_s + _at(tags[place]) - zero_s) / _HOUR_S).tolist()
        values += means.tolist()
    if not values:
        return None
    return {
        "kind": longest.kind,
        "label": label,
        "time_h": times,
        "values": values,
        "places": places,
        "t80": t80(times, values) if longest.kind == "mpp-hold" and light else None,
    }
