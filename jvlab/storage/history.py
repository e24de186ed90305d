"""How far a run got, by its journal."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from jvlab.storage.journal import read_journal


@dataclass
class History:
    plan_sha256: str | None = None
    finished: set[int] = field(default_factory=set)  # steps
    skipped: set[int] = field(default_factory=set)
    takes: Counter[int] = field(default_factory=Counter)  # how often each step was begun
    unended: dict[str, int] = field(default_factory=dict)  # each file that a kill cut, and its step
    is_complete: bool = False

    @classmethod
    def of(cls, folder: Path) -> "History":
        history = cls()
        for entry in read_journal(folder):
            event, step = entry.get("event"), entry.get("step", 0)
            if event == "run-started":
                history.plan_sha256 = entry.get("plan_sha256")
            elif event == "sweep-started":
                history.takes[step] += 1
                history.unended[entry["file"]] = step
            elif event in ("sweep-finished", "sweep-rejected", "sweep-cut"):
                history.unended.pop(entry["file"], None)
            if event == "sweep-finished":
                history.finished.add(step)
            elif event == "step-skipped":
                history.skipped.add(step)
            history.is_complete = event == "run-ended" and entry.get("status") == "completed"
        return history
