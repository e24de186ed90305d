"""journal.jsonl: what began and ended, and why. One JSON object a line."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from jvlab.clock import Clock
from jvlab.storage.durable import AppendOnlyFile
from jvlab.text import decode

JOURNAL = "journal.jsonl"
_RESERVE, _RESERVE_BYTES = ".reserve", 65536


class Journal:
    """It keeps some disk space in hand, so that a full disk can be recorded as the cause."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._file = AppendOnlyFile(folder / JOURNAL, carried_on=True)
        self.disk_fault: OSError | None = None  # once set, the run must not begin another sweep
        self._clock = clock
        self._reserve = folder / _RESERVE
        with suppress(OSError):
            self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros may take no room

    def record(self, event: str, **details: object) -> dict[str, object]:
        time = self._clock.timestamp().isoformat(timespec="milliseconds")
        entry = {"time": time, "event": event, **details}
        line = json.dumps(entry, ensure_ascii=False) + "\n"
        try:
            self._file.append(line)
        except OSError as error:
            self.disk_fault = error
            self._reserve.unlink(missing_ok=True)
            self._file.append(line)
        self._file.sync()
        return entry

    def close(self) -> None:
        self._file.close()
        with suppress(OSError):
            self._reserve.unlink()


def read_journal(folder: Path) -> list[dict[str, Any]]:
    """The entries that reached the disk whole. A power cut may have torn the last."""
    path = folder / JOURNAL
    entries = []
    for line in decode(path.read_bytes()).split("\n") if path.exists() else []:
        with suppress(json.JSONDecodeError):
            entries.append(json.loads(line))
    return [entry for entry in entries if isinstance(entry, dict)]
