"""How far a run got, by its journal."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from jvlab.storage.journal import read_journal


@dataclass
class History:
    plan_sha256: str | None = None
    finished: set[int] = field(default_factory=set)  # steps
    skipped: set[int] = field(default_factory=set)
    takes: Counter[int] = field(default_factory=Counter)  # how often each step was begun
    unended: dict[str, int] = field(default_factory=dict)  # each file that a kill cut, and its step
    peak_W: dict[int, float] = field(default_factory=dict)  # of each finished sweep
    peak_V: dict[int, float] = field(default_factory=dict)
    flags: dict[int, list[str]] = field(default_factory=dict)
    cycles: dict[int, datetime] = field(default_factory=dict)  # when each of an ageing run began
    last_time: datetime | None = None
    drives_the_stage: bool = False  # a bench has set a temperature since its last safe state
    is_complete: bool = False

    @classmethod
    def of(cls, folder: Path) -> "History":
        history = cls()
        for entry in read_journal(folder):
            history.add(entry)
        return history

    def add(self, entry: Mapping[str, Any]) -> None:
        event, step = entry.get("event"), entry.get("step", 0)
        with suppress(KeyError, TypeError, ValueError):
            self.last_time = datetime.fromisoformat(entry["time"])
        match event:
            case "run-started":
                self.plan_sha256 = entry.get("plan_sha256")
            case "cycle-started" if self.last_time:
                self.cycles[entry["cycle"]] = self.last_time
            case "sweep-started":
                self.takes[step] += 1
                self.unended[entry["file"]] = step
            case "sweep-finished" | "rested":
                self.finished.add(step)
                self.peak_W[step] = entry.get("peak_W", 0.0)
                self.peak_V[step] = entry.get("peak_V", 0.0)
                self.flags[step] = entry.get("flags", [])
            case "step-skipped":
                self.skipped.add(step)
            case "setpoint":
                self.drives_the_stage = True
            case "safe-state" if not any(entry.get("failures", {}).values()):
                self.drives_the_stage = False
        if event in ("sweep-finished", "sweep-rejected", "sweep-cut"):
            self.unended.pop(entry["file"], None)
        self.is_complete = event == "run-ended" and entry.get("status") == "completed"
