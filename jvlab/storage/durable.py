"""Files that are only ever added to, and that can be forced onto the disk."""

import os
from contextlib import suppress
from pathlib import Path


class AppendOnlyFile:
    """A new file with no buffer, so that a killed process loses nothing that it has written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("xb", buffering=0)
        _sync_folder(path.parent)

    def append(self, text: str) -> bytes:
        data = text.encode("utf-8", errors="backslashreplace")
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])
        return data

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def _sync_folder(folder: Path) -> None:
    """A new file's name survives a power cut only once its folder is synced. Windows cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
