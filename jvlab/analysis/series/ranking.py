"""A batch of cells: each one's best sweep, their order, the yield, and their spread by group."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from jvlab.analysis import physics
from jvlab.analysis.engine import Analysis
from jvlab.analysis.series import grouping
from jvlab.analysis.series.common import FIGURES, POWERS, Entry, as_json, figures_of
from jvlab.analysis.series.grouping import PASSED_OVER, SPOILT, Tag
from jvlab.curve import Flag

Load = Callable[[int], Analysis]
Condition = tuple[float, float]  # K and mW/cm²

_ONE_SUN = 100.0
_WITHIN_K, _WITHIN_LIGHT = 5.0, 0.1
_ONE_PAIR_WITHIN_S = 3600
# These faults are the cell's. After any other, a cell may well work.
_FAILURES = ("pixel-shorted", "pixel-dead", "short-circuit", "open-contact", "no-photocurrent")
_LEAST_MA_PER_W = 0.1  # a thousandth of a poor cell's photocurrent
_FF_OF_A_LINE = (0.23, 0.27)
_LEAST_FAIR: Condition = (250.0, 10.0)
_LEAST_SHARE_OF_THE_MEDIAN = 0.05
_PIXEL_WORD = re.compile(r"(?i) (?:pixel|pix|px) ?(?:\d+|[a-z])\b")


def rank_cells(tags: Sequence[Tag], names: Mapping[str, str], load: Load) -> Entry:
    """`names` holds a distinct name for each cell of the tags."""
    trials = [place for place, tag in enumerate(tags) if _is_a_trial(tag)]
    cells = grouping.by_key(trials, lambda place: tags[place].cell)
    is_dark_batch = all(tags[place].kind != "light" for place in trials) and any(
        tag.kind == "dark" and not tag.is_spoilt for tag in tags
    )
    if is_dark_batch:
        cells = []  # its good cells are not judged, so its failures alone would make the yield
    usual = _usual_condition([[tags[p] for p in places] for places in cells])
    rows = [as_json(_row(tags, own, usual, names[tags[own[0]].cell], load)) for own in cells]
    rows = [row for row in rows if row["working"] is False or tags[row["place"]].kind == "light"]
    quantity = _order(rows)
    compared = [row for row in rows if row["rank"]]
    return {
        "conditions": {
            name: float(np.median(stated)) if stated else None
            for name in ("temperature_K", "irradiance_mW_cm2")
            for stated in [[row[name] for row in compared if row[name]]]
        },
        "ranked_by": quantity,
        "ranking": rows,
        "yield": _yield(rows),
        "groups": _groupings(rows, [tags[row["place"]].folder for row in rows]),
    }


def _yield(rows: Sequence[Entry]) -> Entry:
    judged = [row["working"] for row in rows if row["working"] is not None]
    return {"working": sum(judged), "cells": len(judged)}


def _is_a_trial(tag: Tag) -> bool:
    """A lit sweep, or a failure. A cell that was only measured in the dark is not judged."""
    return tag.kind in ("light", PASSED_OVER) or (tag.kind == "dark" and tag.is_spoilt)


def _condition(tag: Tag) -> Condition:
    return tag.temperature_K or physics.STANDARD_TEMPERATURE_K, tag.irradiance_mW_cm2 or _ONE_SUN


def _distance(one: Condition, other: Condition) -> float:
    """At most 1 for conditions under which cells can be compared."""
    return max(abs(one[0] - other[0]) / _WITHIN_K, abs(math.log(one[1] / other[1])) / _WITHIN_LIGHT)


def _usual_condition(cells: Sequence[Sequence[Tag]]) -> Condition:
    """The nearest to standard conditions, of those that are over half as common as any."""
    standard = physics.STANDARD_TEMPERATURE_K, _ONE_SUN
    each_cells = [
        {
            (round(kelvin), float(f"{light:.2g}"))
            for kelvin, light in (_condition(tag) for tag in cell if tag.kind == "light")
        }
        for cell in cells
    ]

    counts = {
        one: sum(any(_distance(one, own) <= 1 for own in cell) for cell in each_cells)
        for one in sorted(set().union(*each_cells))
    }
    most = max(counts.values(), default=0)
    return min(
        (one for one, count in counts.items() if 2 * count > most),
        key=lambda one: abs(one[0] - standard[0]) / 50 + abs(math.log(one[1] / standard[1])),
        default=standard,
    )


def _row(tags: Sequence[Tag], places: list[int], usual: Condition, name: str, load: Load) -> Entry:
    lit = [p for p in places if tags[p].kind == "light"]
    sound = [p for p in lit if not tags[p].is_spoilt] or lit
    away = {p: max(_distance(_condition(tags[p]), usual), 1) for p in sound}
    least = min(away.values(), default=1)
    near = [p for p in sound if away[p] == least]
    powers = {p: _power(load(p)) for p in near}
    best = max(near, key=powers.__getitem__, default=places[-1])
    curve, tag = load(best), tags[best]

    failure = _failure(curve)
    has_figures = curve.corners.isc or curve.corners.power
    reason = failure or _why_not_compared(curve, away.get(best, 1) > 1)
    row: Entry = {
        "rank": None,
        "cell": name,
        "sample": _sample(curve, name),
        "pixel": tag.pixel,
        "labels": curve.curve.labels,
        "working": False if failure else True if has_figures else None,
        "reason": reason and {"code": reason.code, "message": reason.message},
        "place": best,
        "name": curve.curve.name,
        "direction": curve.direction,
        "temperature_K": tag.temperature_K,
        "irradiance_mW_cm2": tag.irradiance_mW_cm2,
        **figures_of(curve),
        "hysteresis_index": None,
        "forward": None,
        "reverse": None,
    }
    if curve.direction and best in powers:
        other = _other_direction(tags, best, near)
        pair = {tags[p].direction: p for p in (best, other) if p is not None}
        row |= {str(way): {"place": p, **figures_of(load(p))} for way, p in pair.items()}
        if len(pair) == 2 and all(powers[p] for p in pair.values()) and not failure:
            row["hysteresis_index"] = 1 - powers[pair["forward"]] / powers[pair["reverse"]]
    return row


def _power(curve: Analysis) -> float:
    """For the light that fell on the cell, in a unit that holds for one cell only."""
    in_own_unit = (curve.corners.power or 0) * curve.sweep.unit
    power = curve.metrics.pmax_mW_cm2 or curve.metrics.pmax_W or in_own_unit
    return power / (curve.curve.irradiance_mW_cm2 or _ONE_SUN)


def _other_direction(tags: Sequence[Tag], best: int, places: list[int]) -> int | None:
    """From the same file if it has one, and else from the nearest in time."""
    own = tags[best]

    def apart_s(place: int) -> float:
        then = tags[place].clock_s
        return 0 if then is None or own.clock_s is None else abs(then - own.clock_s)

    others = [
        p
        for p in places
        if tags[p].direction not in (None, own.direction) and apart_s(p) <= _ONE_PAIR_WITHIN_S
        if grouping.at_one_condition(own, tags[p])
    ]
    # Scans come in pairs, so of two neighbours the one that completes a pair is taken.
    after = sum(tags[p].source == own.source for p in places if p < best) % 2 == 0
    return min(
        others,
        key=lambda p: (
            tags[p].source != own.source,
            apart_s(p),
            abs(p - best),
            (p > best) != after,
        ),
        default=None,
    )


def _failure(curve: Analysis) -> Flag | None:
    metrics, ff = curve.metrics, curve.corners.ff
    raised = {each.code: each for each in curve.flags}
    if code := next((code for code in _FAILURES if code in raised), None):
        return raised[code]
    # Light that is not stated may be that of a room.
    least = _LEAST_MA_PER_W * (curve.curve.irradiance_mW_cm2 or _ONE_SUN / 10) / 1000
    if metrics.jsc_mA_cm2 and metrics.jsc_mA_cm2 * curve.curve.cells < least:
        return Flag("no-photocurrent", f"Its Jsc is only {metrics.jsc_mA_cm2:.2g} mA/cm².")
    # In dim light, or in the cold, the curve of a sound cell may be straight too.
    kelvin, light = curve.sweep.temperature_K, curve.curve.irradiance_mW_cm2 or _ONE_SUN
    if kelvin < _LEAST_FAIR[0] or light < _LEAST_FAIR[1]:
        return None
    if ff and _FF_OF_A_LINE[0] < ff < _FF_OF_A_LINE[1] and "s-shape" not in raised:
        return Flag(
            "no-diode",
            f"Its curve is a straight line (FF {100 * ff:.0f} %), from a shunt or a bad contact.",
        )
    return None


def _why_not_compared(curve: Analysis, is_elsewhere: bool) -> Flag | None:
    doubts = SPOILT | {"efficiency-implausible"}
    if doubt := next((each for each in curve.flags if each.code in doubts), None):
        return doubt
    if is_elsewhere:
        message = "It was measured at another light level or temperature than most of the cells."
        return Flag("other-conditions", message)
    if not curve.corners.power:
        return Flag("mpp-not-reached", "Its sweep does not reach the maximum power point.")
    return None


def _order(rows: list[Entry]) -> str | None:
    """Sort and number the rows, by the best figure that at least half of the cells have."""
    sound = [row for row in rows if not row["reason"]]
    counts = {name: sum(row[name] is not None for row in sound) for name in POWERS}
    quantity = next((name for name in POWERS if 0 < 2 * counts[name] >= len(sound)), None)
    values = [row[quantity] for row in sound if quantity and row[quantity]]
    # Powers of cells with unknown areas may differ by any factor.
    can_judge = len(values) >= 3 and quantity != "pmax_W"
    least = _LEAST_SHARE_OF_THE_MEDIAN * float(np.median(values)) if can_judge else 0
    for row in sound:
        if not (quantity and row[quantity]):
            message = f"It cannot be ranked without {_lacking(row, quantity)}."
            row["reason"] = {"code": "not-comparable", "message": message}
        elif row[quantity] < least:
            message = "It gives less than a twentieth of the power of the batch's median cell."
            row |= {"working": False, "reason": {"code": "hardly-any-power", "message": message}}
    rows.sort(key=lambda r: (not r["working"], math.inf if r["reason"] else -r[quantity or ""]))
    for number, row in enumerate(rows, 1):
        row["rank"] = None if row["reason"] else number
    return quantity


def _lacking(row: Entry, quantity: str | None) -> str:
    if not (row["pmax_W"] or row["pmax_mW_cm2"]):
        return "its current's unit"
    needs = {
        "its area": not row["pmax_W" if quantity == "pmax_W" else "pmax_mW_cm2"],
        "its irradiance": quantity == "efficiency" and not row["irradiance_mW_cm2"],
    }
    return (
        " and ".join(what for what, is_lacking in needs.items() if is_lacking) or "its efficiency"
    )


def _sample(analysis: Analysis, cell: str) -> str:
    """The stated sample, or else the cell's name without what tells it from its neighbours."""
    curve = analysis.curve
    if curve.sample:
        return curve.sample
    own = re.sub(r"[_-]", " ", f"{curve.device} pixel {curve.pixel or ''}").split()
    words = cell.split()
    while words and words[-1] in own:
        words.pop()
    return _PIXEL_WORD.sub("", " ".join(words) or cell)


def _groupings(rows: Sequence[Entry], folders: Sequence[str]) -> list[Entry]:
    """By each of the user's own columns that tells cells apart, then by sample and by folder."""
    if len(rows) < 2:
        return []
    columns = dict.fromkeys(heading for row in rows for heading in row["labels"])
    ways = [(name, [row["labels"].get(name, "(not given)") for row in rows]) for name in columns]
    ways = [(by, keys) for by, keys in ways if len(set(keys)) > 1]
    own = [("sample", [row["sample"] for row in rows])]
    if 1 < len(set(folders)) < len(rows):
        own.append(("folder", grouping.folder_names(folders)))
    # A grouping with one cell to each group says no more than the ranking.
    ways = sorted([*ways, *own], key=lambda way: max(Counter(way[1]).values()) == 1)
    return [{"by": by, "groups": _groups(rows, keys)} for by, keys in ways]


def _groups(rows: Sequence[Entry], keys: Sequence[str]) -> list[Entry]:
    groups = [
        {
            "name": keys[members[0]],
            "rows": members,
            **_yield([rows[n] for n in members]),
            "statistics": {
                name: _quartiles([rows[n][name] for n in members if rows[n]["rank"]])
                for name in (*FIGURES, "hysteresis_index")
            },
        }
        for members in grouping.by_key(range(len(rows)), keys.__getitem__)
    ]
    return sorted(groups, key=lambda group: _as_people_sort(str(group["name"])))


def _as_people_sort(name: str) -> list[str | float]:
    parts = re.split(r"(\d+(?:\.\d+)?)", name.casefold())
    return [float(part) if n % 2 else part for n, part in enumerate(parts)]


def _quartiles(found: Sequence[float | None]) -> Entry | None:
    if not (values := [value for value in found if value is not None]):
        return None
    five = np.percentile(values, [0, 25, 50, 75, 100]).tolist()
    marks = dict(zip(("min", "q1", "median", "q3", "max"), five, strict=True))
    return {"count": len(values), **marks, "values": values}
