"""What a report is about: its curves under their names, and the runs that they come from."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from jvlab.analysis.series.grouping import SPOILT
from jvlab.naming import display_names
from jvlab.report import findings
from jvlab.report.findings import Entry
from jvlab.report.results import Results
from jvlab.storage import run_folder
from jvlab.storage.journal import read_journal
from jvlab.text import decode

_INCIDENTS = {
    "fault": "faults met",
    "sweep-cut": "sweeps cut",
    "sweep-rejected": "sweeps rejected",
    "step-skipped": "steps skipped",
    "run-resumed": "resumes",
}
_BULKY = ("fits", "four_plot", "ideality", "dark_comparison", "flags", "metrics", "uncertainties")


class Contents:
    def __init__(self, results: Results, inputs: Sequence[Path]) -> None:
        self.results, self.inputs = results, inputs
        self.runs = [_run(path) for path in inputs if run_folder.is_run(path)]
        self.flagged = self.simulated = 0
        self.best: int | None = None  # the place of the sound lit sweep nearest standard conditions
        self._dates: list[str] = []
        self.names = display_names(self._surveyed())
        self.flag_notes = findings.flag_notes(curve for _, curve in self.curves())

    def curve(self, place: int) -> Entry:
        """Its entry in the results, with the name to show."""
        entry: dict[str, Any] = json.loads(self.results.part(place, "entry"))
        return entry | {"name": self.names[place]}

    def curves(self, places: Iterable[int] | None = None) -> Iterator[tuple[int, Entry]]:
        every = range(len(self.names)) if places is None else places
        return ((place, self.curve(place)) for place in every)

    @property
    def days(self) -> str:
        return " to ".join(dict.fromkeys(self._dates))

    def _surveyed(self) -> Iterator[Entry]:
        """One pass over the curves. It yields no more of each than its name needs."""
        standing: tuple[float, ...] = ()
        for place, curve in enumerate(self.results.entries()):
            self.flagged += bool(findings.doubts(curve))
            self.simulated += bool(curve["simulated"])
            if curve["date"]:
                known = [*self._dates, curve["date"][:10]]
                self._dates = [min(known), max(known)]
            is_sound = not any(raised["code"] in SPOILT for raised in curve["flags"])
            if is_sound and curve["metrics"]["ff"] and _standing(curve) > standing:
                self.best, standing = place, _standing(curve)
            yield {name: value for name, value in curve.items() if name not in _BULKY}


def _standing(curve: Entry) -> tuple[float, float, float]:
    """Near room temperature, then near one sun, then powerful."""
    metrics = curve["metrics"]
    warmth, light = curve["temperature_K"] or 298, curve["irradiance_mW_cm2"] or 100
    power = metrics["pmax_mW_cm2"] or metrics["pmax_W"] or metrics["voc_V"]
    return -round(abs(warmth - 298) / 15), -round(abs(math.log(light) - math.log(100)) * 4), power


def _run(folder: Path) -> dict[str, Any]:
    """A damaged run.json is among the errors already."""
    try:
        manifest = dict(json.loads(decode((folder / run_folder.MANIFEST).read_bytes())))
    except (ValueError, TypeError):
        manifest = {}
    journal = read_journal(folder)
    events = Counter(entry.get("event") for entry in journal)
    return {
        "folder": folder,
        "manifest": manifest,
        "ending": journal[-1] if journal and journal[-1].get("event") == "run-ended" else None,
        "incidents": {what: events[event] for event, what in _INCIDENTS.items() if events[event]},
    }
