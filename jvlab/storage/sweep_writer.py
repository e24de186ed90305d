"""Stream one sweep's points to disk."""

import hashlib
import time
from collections.abc import Mapping
from pathlib import Path

from jvlab.storage import sweep_format
from jvlab.storage.durable import AppendOnlyFile
from jvlab.storage.sweep_format import Entries, section

# Each point reaches the operating system at once. This bounds what a power cut can take.
_SYNC_EVERY_S = 1.0


class SweepWriter:
    def __init__(self, path: Path, procedure: str, parameters: Entries, metadata: Entries) -> None:
        self.path = path
        self.points = 0
        self._file = AppendOnlyFile(path)
        self._digest = hashlib.sha256()
        self._synced_at = time.monotonic()
        self._append(
            f"#Procedure: <{procedure}>\n"
            + section("Parameters", parameters)
            + section("Metadata", metadata)
            + f"#Data:\n{','.join(sweep_format.COLUMNS)}\n"
        )

    def add(self, point: Mapping[str, object]) -> None:
        self._append(",".join(str(point[column]) for column in sweep_format.COLUMNS) + "\n")
        self.points += 1
        if time.monotonic() - self._synced_at > _SYNC_EVERY_S:
            self.sync()

    def finish(self, outcome: Entries) -> str:
        """Mark the sweep as whole and force it onto the disk. Return the file's SHA-256."""
        self._append(section("End", [*outcome, (sweep_format.POINTS, self.points)]))
        self.sync()
        return self._digest.hexdigest()

    def sync(self) -> None:
        self._file.sync()
        self._synced_at = time.monotonic()

    def close(self) -> None:
        self._file.close()

    def _append(self, text: str) -> None:
        self._digest.update(self._file.append(text))
