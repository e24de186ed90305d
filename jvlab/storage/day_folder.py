"""The folder of a day at the bench: a run that may be opened again, and added to."""

import itertools
from datetime import date
from pathlib import Path

from jvlab.config.rig import Rig
from jvlab.errors import ReadError
from jvlab.storage import run_folder


def of_today(runs: Path, rig: Rig, simulated: bool) -> Path:
    """The first that is free, or that this rig can add to."""
    stem = f"{date.today()}_bench{'-simulated' * simulated}"
    names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
    return next(
        path
        for path in map(runs.joinpath, names)
        if not path.exists() or (is_day(path) and not why_not(path, rig, simulated))
    )


def is_day(folder: Path) -> bool:
    try:
        return run_folder.is_run(folder) and bool(run_folder.read_manifest(folder).get("bench"))
    except (ReadError, OSError):
        return False


def why_not(folder: Path, rig: Rig, simulated: bool) -> str | None:
    """A sweep's uncertainties come from run.json, so what they rest on must stay as it is there."""
    manifest, now = run_folder.read_manifest(folder), rig.model_dump()
    if manifest["simulated"] != simulated:
        return "it cannot hold both simulated and real sweeps"
    then = manifest["rig"]
    if (then["smu"]["model"], then["calibration"]) != (now["smu"]["model"], now["calibration"]):
        return "it was measured with another SMU or another calibration"
    return None
