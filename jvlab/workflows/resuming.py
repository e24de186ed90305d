"""Carry on a run that was stopped, failed or killed."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jvlab.acquisition.campaign.manifest import steps_of
from jvlab.acquisition.campaign.runner import Outcome
from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.acquisition.safety.stop_requests import Controls
from jvlab.config import tables
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError, ReadError
from jvlab.storage import run_folder
from jvlab.storage.history import History
from jvlab.storage.journal import read_journal
from jvlab.workflows.running import PathOrName, RunResult, Watcher, follow, result_or_raise

_REMARKS = ("description", "sample.notes")
_AS_STORED = "Undo the change, give --as-stored to carry on as the run began, or start a new run"
_LEFT_AS_IT_WAS = (
    "THE RIG MAY NOT BE SAFE. The run did not reach its safe state, and nothing has been switched "
    "off now. Check the SMU, the shutter, the lamp and the heater by hand."
)


@dataclass(frozen=True)
class Resumption:
    folder: Path
    plan: Plan
    dry_run: bool
    rig_changes: dict[str, object]  # each key that differs from the run's start, and its value now


def resume(
    folder: PathOrName,
    *,
    rig: PathOrName | None = None,
    as_stored: bool = False,
    report: bool = True,
    trace: bool = False,
) -> RunResult:
    """Measure what the run in `folder` still lacks. It raises as `run` does.

    The run's own two files are read again where they still exist, unless `as_stored`. A changed
    procedure is refused. The rig may have been mended, and `rig` may name another file for it.
    """
    resumption = load(folder, rig, as_stored)
    return result_or_raise(*resume_watched(resumption, Watcher(), report, trace=trace))


def resume_watched(
    resumption: Resumption,
    watcher: Watcher,
    report: bool = True,
    *,
    controls: Controls | None = None,
    trace: bool = False,
) -> tuple[Outcome, RunResult]:
    return follow(
        lambda campaign: campaign.resume(resumption.rig_changes),
        resumption.plan,
        resumption.folder,
        resumption.dry_run,
        watcher,
        report,
        controls,
        trace,
    )


def load(folder: PathOrName, rig: PathOrName | None = None, as_stored: bool = False) -> Resumption:
    path = Path(folder).expanduser()
    manifest = _manifest(path)
    try:
        return _load(path, manifest, rig, as_stored)
    except ConfigError as refusal:
        if manifest.get("simulated") or _was_left_safe(path):
            raise
        raise ConfigError(f"{refusal}\n{_LEFT_AS_IT_WAS}") from None


def _was_left_safe(folder: Path) -> bool:
    events = [entry for entry in read_journal(folder) if entry.get("event") != "run-ended"]
    last = events[-1] if events else {}
    return last.get("event") == "safe-state" and not any(last["failures"].values())


def _load(
    path: Path, manifest: Mapping[str, Any], rig: PathOrName | None, as_stored: bool
) -> Resumption:
    stored = _stored_plan(path, manifest)
    if not as_stored and _still_there(manifest.get("procedure_file")):
        _refuse_another_procedure(stored.procedure)
    if rig is None and not as_stored and _still_there(manifest.get("rig_file")):
        rig = stored.rig.path
    plan = stored if rig is None else make_plan(stored.procedure, Rig.load(rig))
    changes = {key: new for key, _, new in _changes(stored.rig.model_dump(), plan.rig.model_dump())}
    _refuse_another_measurement(stored, plan, changes)
    had_no_twins_of_its_own = manifest.get("simulated") and stored.rig.simulation is None
    return Resumption(path, plan, bool(manifest.get("dry_run", had_no_twins_of_its_own)), changes)


def _still_there(file: object) -> bool:
    return isinstance(file, str) and Path(file).is_file()


def _manifest(folder: Path) -> dict[str, Any]:
    if not (folder / run_folder.MANIFEST).is_file():
        raise ConfigError(f"{folder} is not a run folder: it has no {run_folder.MANIFEST}")
    try:
        manifest = run_folder.read_manifest(folder)
    except (ReadError, OSError) as error:
        raise ConfigError(f"{folder} cannot be resumed: {error}") from error
    if manifest.get("bench"):
        raise ConfigError(
            f"{folder} is a day at the bench, which has no plan to resume. To add to it, open the "
            "bench with the same folder"
        )
    return manifest


def _stored_plan(folder: Path, manifest: Mapping[str, Any]) -> Plan:
    file = os.fspath(folder / run_folder.MANIFEST)
    edited = ConfigError(
        f"{file} has been changed since the run began, and a run holds one sample and one plan. "
        "Put the original back, or start a new run"
    )
    if History.of(folder).plan_sha256 not in (None, run_folder.plan_sha256(manifest)):
        raise edited

    def origin(kind: str) -> Path:
        return Path(manifest.get(f"{kind}_file") or manifest[f"{kind}_name"])

    try:
        plan = make_plan(
            tables.restore(ProcedureFile, manifest["procedure"], file).found_at(
                origin("procedure")
            ),
            tables.restore(Rig, manifest["rig"], file, Rig.context_at(origin("rig"))).found_at(
                origin("rig")
            ),
        )
        steps = [{"measure": "sweep"} | step for step in manifest["steps"]]
        sample = manifest["sample"]
    except (KeyError, TypeError) as error:
        raise edited from error
    if steps != steps_of(plan) or any(_changes(sample, plan.procedure.sample.model_dump())):
        raise edited
    return plan


def _refuse_another_procedure(stored: ProcedureFile) -> None:
    try:
        present = ProcedureFile.load(stored.path)
    except ConfigError as error:
        raise ConfigError(f"{error}\nIt has changed since the run began. {_AS_STORED}") from error
    changed = [
        f"{stored.path}: {key}: was {old!r} when the run began, and is now {new!r}"
        for key, old, new in _changes(stored.model_dump(), present.model_dump())
        if key not in _REMARKS
    ]
    if changed:
        raise ConfigError(
            "\n".join([*changed, f"A run holds one sample and one plan. {_AS_STORED}"])
        )


def _refuse_another_measurement(stored: Plan, plan: Plan, changes: Mapping[str, object]) -> None:
    """Addresses, time-outs and the like may change. What the points mean may not."""
    before, now = stored.rig.simulation, plan.rig.simulation
    if (before and before.cell) != (now and now.cell):
        cause = "simulation" if None in (before, now) else "simulation.cell"
    elif (before and before.pixels) != (now and now.pixels):
        cause = "simulation.pixels"
    elif any(
        was.relays and was.relays == pixel.relays and was.name != pixel.name
        for was in stored.pixels
        for pixel in plan.pixels
    ):
        cause = "pixels"  # one may move to a spare relay, but not take another's place
    elif _meaning(stored) != _meaning(plan):
        cause = ", ".join(changes)
    else:
        return
    raise ConfigError.at(
        str(plan.rig.path), cause, f"this change would alter the measurement. {_AS_STORED}"
    )


def _meaning(plan: Plan) -> object:
    return steps_of(plan), [step.sweep.setup for step in plan.steps]


def _changes(old: Any, new: Any, key: str = "") -> Iterator[tuple[str, object, object]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old.keys() & new.keys():
            yield from _changes(old[name], new[name], f"{key}.{name}".lstrip("."))
    elif old != new:
        yield key, old, new
