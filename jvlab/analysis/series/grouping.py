"""Sort curves into series, and find each light curve's dark one."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import numpy as np

from jvlab.analysis.prepare.sweep import Sweep
from jvlab.curve import FAULTS
from jvlab.naming import distinct_ends

T = TypeVar("T")

SAME_TEMPERATURE_K = 1.5
_PARTNER_WITHIN_K = 3.0
_SAME_LEVEL = 1.06
# Without irradiances, the photocurrents must span this factor to be a series, not a drift.
_LEAST_SPAN_OF_CURRENTS = 3.0
LEAST_MEMBERS = 3
CURVE_KINDS = ("light", "dark", "jsc-voc")  # of a Tag: those that a series is made of
PASSED_OVER = "passed-over"  # the kind of a pixel that failed its contact check
_ONE_DAYS_WORK_S = 12 * 3600
SPOILT = FAULTS | {"too-few-points"}


@dataclass(frozen=True, slots=True)
class Tag:
    """The little that grouping needs of a curve, so that thousands fit in memory."""

    cell: str  # its name, then a line end and whatever keeps like-named cells apart
    kind: str  # "light" or "dark" for a sweep, or else the curve's own kind
    direction: str | None
    temperature_K: float | None
    irradiance_mW_cm2: float | None
    photocurrent: float
    date: str | None
    is_spoilt: bool
    name: str = ""
    source: str = ""
    pixel: str | None = None
    sample: str = ""
    clock_s: float | None = None  # the date, in seconds
    duration_s: float = 0.0  # of a hold

    @property
    def cell_name(self) -> str:
        return self.cell.partition("\n")[0]

    @property
    def folder(self) -> str:
        """Its path, less the words for conditions."""
        return self.cell.partition("\n")[2].partition("\n")[0]

    @classmethod
    def of(cls, sweep: Sweep, cell: str) -> "Tag":
        curve = sweep.curve
        # Even one row of a table is a true pair of Jsc and Voc.
        spoiling = FAULTS if curve.kind == "jsc-voc" else SPOILT
        spoilt = any(raised.code in spoiling for raised in sweep.flags)
        meant_dark = curve.irradiance_mW_cm2 == 0
        dark = meant_dark if spoilt and curve.irradiance_mW_cm2 is not None else sweep.dark
        at_zero = -np.interp(0, sweep.voltage, sweep.current) * sweep.unit if sweep.is_diode else 0
        kind = curve.kind if curve.kind != "sweep" else "dark" if dark else "light"
        times = curve.time_s if curve.is_hold and curve.time_s is not None else np.empty(0)
        return cls(
            cell,
            PASSED_OVER if curve.is_passed_over else kind,
            sweep.direction,
            curve.temperature_K,
            curve.irradiance_mW_cm2,
            max(float(at_zero), 0.0),
            curve.date,
            spoilt,
            curve.name,
            curve.source,
            curve.pixel,
            curve.sample,
            _seconds(curve.date),
            float(times[-1] - times[0]) if len(times) else 0.0,
        )


def _seconds(date: str | None) -> float | None:
    try:
        moment = datetime.fromisoformat(date or "")
    except ValueError:
        return None
    return (moment - datetime(2000, 1, 1, tzinfo=moment.tzinfo)).total_seconds()


def distinct_names(tags: Sequence[Tag]) -> dict[str, str]:
    """For each cell, its name, after its folder or before a number if another has the same."""
    cells, names = list({tag.cell: tag for tag in tags}.values()), {}
    for places in by_key(range(len(cells)), lambda place: cells[place].cell_name):
        alike = [cells[place] for place in places]
        folders = folder_names([tag.folder for tag in alike])
        for number, (tag, folder) in enumerate(zip(alike, folders, strict=True), 1):
            name = f"{folder}/{tag.cell_name}" if len(set(folders)) > 1 else tag.cell_name
            names[tag.cell] = name.lstrip("/") + (f" ({number})" * (folders.count(folder) > 1))
    return names


def folder_names(folders: Sequence[str]) -> list[str]:
    return distinct_ends([folder.split("/") for folder in folders])


def at_one_condition(one: Tag, other: Tag) -> bool:
    return math.isclose(
        one.temperature_K or 0, other.temperature_K or 0, abs_tol=SAME_TEMPERATURE_K
    ) and math.isclose(
        one.irradiance_mW_cm2 or 0, other.irradiance_mW_cm2 or 0, rel_tol=_SAME_LEVEL - 1
    )


@dataclass(frozen=True)
class Series:
    """Both hold places in the list of tags."""

    cell: str
    members: list[int]  # one for each condition, in rising order
    repeats: list[int]  # others at the same conditions


def dark_partners(tags: Sequence[Tag], only: Container[int] | None = None) -> dict[int, int]:
    """The nearest in temperature; of equals, by day, by direction, by time and by order."""
    partners = {}
    for places in by_key(range(len(tags)), lambda place: tags[place].cell):
        darks = [
            place for place in places if tags[place].kind == "dark" and not tags[place].is_spoilt
        ]
        for place in (p for p in places if tags[p].kind == "light" and (only is None or p in only)):
            ranked = [(_distance(tags[place], tags[d]), abs(place - d), d) for d in darks]
            if ranked and (best := min(ranked))[0][0] <= _PARTNER_WITHIN_K:
                partners[place] = best[2]
    return partners


def _distance(light: Tag, dark: Tag) -> tuple[float, bool, bool, float]:
    apart = abs((light.temperature_K or 0) - (dark.temperature_K or 0))
    apart_s = abs((light.clock_s or 0) - (dark.clock_s or 0))
    return (
        (0 if apart <= SAME_TEMPERATURE_K else apart),
        apart_s > _ONE_DAYS_WORK_S,
        light.direction != dark.direction,
        apart_s,
    )


def temperature_series(tags: Sequence[Tag]) -> list[Series]:
    def kind(place: int) -> object:
        tag = tags[place]
        return tag.cell, tag.kind, tag.kind != "jsc-voc" and tag.direction == "reverse"

    known = [
        place for place, tag in enumerate(tags) if tag.temperature_K and tag.kind in CURVE_KINDS
    ]
    found = []
    for places in by_key(known, kind):
        for at_one_level in by_level(tags, places, use_photocurrent=False):
            found.append(_one_of_each(tags, by_temperature(tags, at_one_level)))
    return [series for series in found if len(series.members) >= LEAST_MEMBERS]


def intensity_series(tags: Sequence[Tag]) -> list[Series]:
    """Only the lit curves are members; their dark partner joins them later."""
    lit = [place for place, tag in enumerate(tags) if tag.kind == "light"]
    found = []
    for places in by_key(lit, lambda place: (tags[place].cell, tags[place].direction == "reverse")):
        for together in by_temperature(tags, places):
            stated = all(tags[place].irradiance_mW_cm2 for place in together)
            currents = [tags[place].photocurrent for place in together if tags[place].photocurrent]
            if stated or (currents and max(currents) > _LEAST_SPAN_OF_CURRENTS * min(currents)):
                found.append(_one_of_each(tags, by_level(tags, together, not stated)))
    return [series for series in found if len(series.members) >= LEAST_MEMBERS]


def by_key(places: Iterable[int], key: Callable[[int], object]) -> list[list[int]]:
    groups = defaultdict(list)
    for place in places:
        groups[key(place)].append(place)
    return list(groups.values())


def by_temperature(tags: Sequence[Tag], places: list[int]) -> list[list[int]]:
    return at_one_temperature(places, lambda place: tags[place].temperature_K or 0)


def at_one_temperature(things: Iterable[T], kelvin: Callable[[T], float]) -> list[list[T]]:
    return _clusters(things, kelvin, lambda coldest: coldest + SAME_TEMPERATURE_K)


def by_level(tags: Sequence[Tag], places: list[int], use_photocurrent: bool) -> list[list[int]]:
    def level(place: int) -> float:
        tag = tags[place]
        if tag.kind != "light":
            return 0
        return tag.photocurrent if use_photocurrent else tag.irradiance_mW_cm2 or 0

    return _clusters(places, level, lambda lowest: lowest * _SAME_LEVEL)


def _clusters(
    places: Iterable[T], value: Callable[[T], float], reach: Callable[[float], float]
) -> list[list[T]]:
    clusters: list[list[T]] = []
    for place in sorted(places, key=value):
        if not clusters or value(place) > reach(value(clusters[-1][0])):
            clusters.append([])
        clusters[-1].append(place)
    return clusters


def _one_of_each(tags: Sequence[Tag], clusters: list[list[int]]) -> Series:
    """Of repeats, the last sound one stands for its condition."""
    members = [
        max(c, key=lambda p: (not tags[p].is_spoilt, tags[p].date or "", p)) for c in clusters
    ]
    repeats = [place for cluster in clusters for place in cluster if place not in members]
    return Series(tags[members[0]].cell_name, members, repeats)
