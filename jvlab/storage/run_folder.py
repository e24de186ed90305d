"""Create a run folder, and find the sweeps in one."""

import itertools
import json
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from jvlab.errors import ConfigError, ReadError
from jvlab.storage.durable import AppendOnlyFile
from jvlab.storage.journal import read_journal
from jvlab.text import decode

FORMAT = 1
MANIFEST = "run.json"
SWEEPS = "sweeps"


def choose_folder(wanted: Path | None, name: str) -> Path:
    """The folder for a new run: the one asked for if it is free, else a new one under runs/."""
    if wanted is None:
        stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{name}"
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        return next(path for path in map(Path("runs").joinpath, names) if not path.exists())
    if wanted.exists() and (not wanted.is_dir() or any(wanted.iterdir())):
        raise ConfigError(
            f"{wanted} is already in use, and nothing is ever overwritten. "
            "Give a new or an empty folder"
        )
    return wanted


def create(folder: Path, manifest: Mapping[str, object]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # This fails if another run has just claimed the folder.
        file = AppendOnlyFile(folder / MANIFEST)
        try:
            file.append(json.dumps({"format": FORMAT, **manifest}, indent=2, ensure_ascii=False))
            file.append("\n")
            file.sync()
        finally:
            file.close()
        (folder / SWEEPS).mkdir()
    except OSError as error:
        raise ConfigError(f"the run folder {folder} cannot be created: {error}") from error


def is_run(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and (folder / SWEEPS).is_dir()


def finished_sweeps(folder: Path) -> dict[str, str]:
    """The SHA-256 of each sweep that the journal records as whole, by its file's name."""
    _check_format(folder)
    return {
        Path(entry["file"]).name: entry["sha256"]
        for entry in read_journal(folder)
        if entry.get("event") == "sweep-finished" and {"file", "sha256"} <= entry.keys()
    }


def sweep_paths(folder: Path) -> list[Path]:
    """Every sweep, whole or cut, with those that the journal names but the folder has lost."""
    present = {path.name for path in (folder / SWEEPS).glob("[!.]*.csv")}
    return [folder / SWEEPS / name for name in sorted(present | set(finished_sweeps(folder)))]


def _check_format(folder: Path) -> None:
    try:
        version = json.loads(decode((folder / MANIFEST).read_bytes()))["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ReadError(
            f"{MANIFEST} is damaged. The sweeps still open from a copy of the {SWEEPS} folder"
        ) from error
    if version != FORMAT:
        raise ReadError(f"the run has format {version!r}, which needs a newer jvlab")
