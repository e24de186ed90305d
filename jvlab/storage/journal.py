"""journal.jsonl: what began and ended, and why. One JSON object a line."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from jvlab.clock import Clock
from jvlab.storage.durable import AppendOnlyFile
from jvlab.text import decode

JOURNAL = "journal.jsonl"


class Journal:
    def __init__(self, folder: Path, clock: Clock) -> None:
        self._file = AppendOnlyFile(folder / JOURNAL)
        self._clock = clock

    def record(self, event: str, **details: object) -> None:
        time = self._clock.timestamp().isoformat(timespec="milliseconds")
        entry = {"time": time, "event": event, **details}
        self._file.append(json.dumps(entry, ensure_ascii=False) + "\n")
        self._file.sync()

    def close(self) -> None:
        self._file.close()


def read_journal(folder: Path) -> list[dict[str, Any]]:
    """The entries that reached the disk whole. A power cut may have torn the last."""
    path = folder / JOURNAL
    entries = []
    for line in decode(path.read_bytes()).split("\n") if path.exists() else []:
        with suppress(json.JSONDecodeError):
            entries.append(json.loads(line))
    return [entry for entry in entries if isinstance(entry, dict)]
