"""Which series and comparisons get a figure, in what order, and under which title."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from jvlab.report import findings
from jvlab.report.findings import Entry

_MOST_CELLS_DRAWN = 12


@dataclass(frozen=True)
class Topic:
    kind: Literal["diagnosis", "temperature", "intensity", "cells", "ageing", "boxes"]
    title: str
    data: Any  # its entry in the results
    leads: bool = False  # it goes into the summary

    @property
    def is_series(self) -> bool:
        return self.kind in ("temperature", "intensity")

    @property
    def has_figure(self) -> bool:
        shown = ("voltages", "idealities", "losses")
        return self.kind != "diagnosis" or any(self.data[name] for name in shown)

    @property
    def places(self) -> Sequence[int]:
        """Of the curves that its figure draws."""
        if self.kind == "cells":
            return [self.data["ranking"][row]["place"] for row in rows_drawn(self.data)]
        return self.data["places"] if self.is_series else ()


def topics_of(results: Entry) -> list[Topic]:
    """The diagnoses come first, then each cell's leading series, and the comparisons last."""
    series, comparison = results["series"], results["comparison"]
    leading = {id(entry) for entries in findings.leading(series).values() for entry in entries}
    topics = [
        *(Topic("diagnosis", findings.diagnosis_title(e), e, True) for e in results["diagnoses"]),
        *(
            Topic("temperature", findings.temperature_title(entry), entry, id(entry) in leading)
            for entry in series["temperature"]
        ),
        *(
            Topic("intensity", findings.intensity_title(entry), entry, id(entry) in leading)
            for entry in series["intensity"]
        ),
    ]
    topics.sort(key=lambda topic: not topic.leads)
    if len(comparison["ranking"]) > 1:
        topics.append(Topic("cells", findings.CELLS_TITLE, comparison))
    histories = sorted(comparison["ageing"], key=lambda history: not history["is_main"])
    topics += [Topic("ageing", _ageing_title(history), history) for history in histories]
    for number, grouping in enumerate(comparison["groups"]):
        # With one cell to each group, a second grouping would say nothing new.
        if not number or any(len(group["rows"]) > 1 for group in grouping["groups"]):
            data = {**comparison, "grouping": grouping}
            topics.append(Topic("boxes", f"Cells by {grouping['by']}", data))
    return topics


def rows_drawn(comparison: Entry) -> list[int]:
    """The rows of the ranking whose J-V curves are laid over each other.

    Of more cells than can be told apart, the best of each group is drawn, and the next best.
    """
    rows = comparison["ranking"]
    sound = [number for number, row in enumerate(rows) if row["working"]]
    if len(sound) <= _MOST_CELLS_DRAWN:
        return sound
    bests = sorted(min(group["rows"]) for group in comparison["groups"][0]["groups"])
    bests = [number for number in bests if rows[number]["working"]]
    bests = bests[:_MOST_CELLS_DRAWN]
    others = [number for number in sound if number not in bests]
    return sorted(bests + others[: max(_MOST_CELLS_DRAWN // 2 - len(bests), 0)])


def _ageing_title(history: Entry) -> str:
    if history["is_main"]:
        return findings.ageing_title(history)
    kelvin, level = history["temperature_K"], history["irradiance_mW_cm2"]
    light = f"{level:.3g} mW/cm²" if level else "dark" if level == 0 else None
    conditions = filter(None, (kelvin and f"{kelvin:.0f} K", light))
    return ", ".join([findings.ageing_title(history), *conditions])
