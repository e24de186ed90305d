"""Create a run folder, and find the sweeps in one."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from jvlab.errors import ConfigError
from jvlab.storage.durable import AppendOnlyFile, sync_folder
from jvlab.storage.journal import read_journal
from jvlab.storage.locks import FOLDER_LOCK, folder_lock
from jvlab.storage.manifest import MANIFEST as MANIFEST
from jvlab.storage.manifest import format_of
from jvlab.storage.manifest import read_manifest as read_manifest
from jvlab.storage.sweep_reader import is_bare_header, is_sweep_file

SWEEPS = "sweeps"
_DRAFT = f".{MANIFEST}"


def choose_folder(wanted: Path | None, name: str, runs: Path = Path("runs")) -> Path:
    """The folder for a new run: the one asked for if it is free, else a new one under runs/."""
    if wanted is None:
        stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{name}"
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        return next(path for path in map(runs.joinpath, names) if not path.exists())
    _refuse_if_used(wanted)
    return wanted


def _refuse_if_used(folder: Path) -> None:
    """What a run left that was killed before it had a manifest is not worth keeping."""
    if folder.exists() and (
        not folder.is_dir() or any(p.name not in (FOLDER_LOCK, _DRAFT) for p in folder.iterdir())
    ):
        advice = f", or carry its run on with jvlab resume {folder}" if is_run(folder) else ""
        raise ConfigError(
            f"{folder} is already in use, and nothing is ever overwritten. "
            f"Give a new or an empty folder{advice}"
        )


@contextmanager
def created(folder: Path, manifest: Mapping[str, object]) -> Iterator[None]:
    """The folder stays locked within this. Its manifest is there whole, or not at all."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(folder_lock(folder))
            _refuse_if_used(folder)
            _write_manifest(folder, {"format": format_of(manifest), **manifest})
            (folder / SWEEPS).mkdir()
        except OSError as error:
            raise ConfigError(f"the run folder {folder} cannot be created: {error}") from error
        yield


def _write_manifest(folder: Path, manifest: Mapping[str, object]) -> None:
    (folder / _DRAFT).unlink(missing_ok=True)
    file = AppendOnlyFile(folder / _DRAFT)
    try:
        file.append(json.dumps(manifest, indent=2, ensure_ascii=False) + "\n")
        file.sync()
    finally:
        file.close()
    file.path.replace(folder / MANIFEST)
    sync_folder(folder)


def plan_sha256(manifest: Mapping[str, object]) -> str:
    """The journal keeps it, so that an edit of the manifest shows."""
    keys = ("sample", "procedure", "steps", "rig", "simulated", "dry_run")
    plan = [manifest.get(key) for key in keys]
    return hashlib.sha256(json.dumps(plan, sort_keys=True).encode()).hexdigest()


def is_run(folder: Path) -> bool:
    return (folder / MANIFEST).is_file() and (folder / SWEEPS).is_dir()


def finished_sweeps(folder: Path) -> dict[str, str]:
    """The SHA-256 of each sweep that the journal records as whole, by its file's name."""
    read_manifest(folder)
    return {
        Path(entry["file"]).name: entry["sha256"]
        for entry in read_journal(folder)
        if entry.get("event") in ("sweep-finished", "sweep-rejected")
        and {"file", "sha256"} <= entry.keys()
    }


def sweep_paths(folder: Path) -> list[Path]:
    """Each whole sweep, even one that the folder has lost, and each cut one that has a point."""
    whole = finished_sweeps(folder)
    others = (path for path in (folder / SWEEPS).glob("[!.]*.csv") if path.name not in whole)
    begun = {Path(str(entry.get("file"))).name for entry in read_journal(folder)}
    # Any other file is somebody's own.
    ours = (
        path for path in others if path.name in begun or (path.is_file() and is_sweep_file(path))
    )
    cut = (path.name for path in ours if not is_bare_header(path))
    return [folder / SWEEPS / name for name in sorted([*whole, *cut], key=_in_order_measured)]


def _in_order_measured(name: str) -> tuple[object, ...]:
    step, take = name.partition("_")[0].removesuffix(".csv"), name.partition("_take")[2]
    return len(step), step, len(take), name
