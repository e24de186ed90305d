"""results.json and summary.csv: the analysis of many curves."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jvlab.errors import ConfigError
from jvlab.report.summary import summary_csv

FORMAT = 1
RESULTS = "results.json"
SUMMARY = "summary.csv"


@dataclass
class Results:
    curves: list[dict[str, Any]] = field(default_factory=list)
    errors: list[dict[str, str]] = field(default_factory=list)

    def add_error(self, source: object, message: str) -> None:
        self.errors.append({"source": str(source), "message": message})

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "curves": self.curves,
            "series": {"intensity": [], "temperature": []},
            "errors": self.errors,
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        _replace(folder / RESULTS, self.to_json().encode("ascii"))
        _replace(folder / SUMMARY, summary_csv(self.curves))


def check_replaceable(folder: Path) -> None:
    """Earlier results may be replaced, since they can be recomputed. Nobody else's files may."""
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"{folder} is a file. Give a folder for the results")
    if any((folder / name).exists() for name in (RESULTS, SUMMARY)) and not holds_results(folder):
        raise ConfigError(
            f"{folder} holds a {RESULTS} or a {SUMMARY} that jvlab did not write. "
            "Give another folder"
        )


def holds_results(folder: Path) -> bool:
    try:
        with (folder / RESULTS).open("rb") as file:
            start = b"".join(file.read(64).split())
    except OSError:
        return False
    return start.startswith(b'{"format":') and b'"curves":[' in start


def _replace(path: Path, data: bytes) -> None:
    """A reader sees the old file or the new one, never half of either."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
