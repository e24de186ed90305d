"""Files that are only ever added to, and that can be forced onto the disk."""

import os
from contextlib import suppress
from pathlib import Path


class AppendOnlyFile:
    """It has no buffer, so that a killed process loses nothing that it has written.

    It must be new, unless it is `carried_on` from an earlier part of the run.
    """

    def __init__(self, path: Path, carried_on: bool = False) -> None:
        self.path = path
        self._file = path.open("a+b" if carried_on else "xb", buffering=0)
        self.is_new = not self._file.seek(0, os.SEEK_END)
        self._is_torn = False
        if not self.is_new:
            self._file.seek(-1, os.SEEK_END)
            self._is_torn = self._file.read(1) != b"\n"
        sync_folder(path.parent)

    def append(self, text: str) -> bytes:
        """Add whole lines. One that a power cut or a full disk tore cannot spoil the next."""
        data = b"\n" * self._is_torn + text.encode("utf-8", errors="backslashreplace")
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])
            self._is_torn = written < len(data)
        return data

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


def sync_folder(folder: Path) -> None:
    """A new file's name survives a power cut only once its folder is synced. Windows cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
