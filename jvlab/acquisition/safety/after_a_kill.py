"""Bring a killed run's rig to its safe state, and write that in its journal."""

import sys
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from jvlab.acquisition.plan.steps import Plan, make_plan
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.temperature import ControlledStage
from jvlab.acquisition.rig.waiting import Waiter
from jvlab.acquisition.safety.safe_state import Failures, make_safe
from jvlab.clock import SystemClock
from jvlab.config import tables
from jvlab.config.catalogue import SOURCES, Catalogue
from jvlab.config.instruments import spec_class
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import describe
from jvlab.storage.history import History
from jvlab.storage.journal import Journal


def orders_for(plan: Plan) -> dict[str, Any]:
    """With the models' facts, since their files may have been edited by the time of a kill."""
    specs = (connection.spec for connection in plan.rig.connections().values())
    return {
        "models": [spec.model_dump(mode="json") for spec in specs],
        "sources": SOURCES,
        "import_path": [str(Path(place).absolute()) for place in sys.path],
        "procedure": plan.procedure.model_dump(),
        "rig": plan.rig.model_dump(exclude={"simulation": {"actual_models"}}),
        "rig_file": str(plan.rig.path.absolute()),
    }


def rescue(folder: Path, orders: Mapping[str, Any]) -> None:
    def note(event: str, **details: object) -> None:
        # The rig comes first, even if the folder has gone.
        with suppress(OSError), closing(Journal(folder, SystemClock())) as journal:
            journal.record(event, **details)

    note("safe-state", failures=_make_safe(folder, orders, note))
    finished = len(History.of(folder).finished)
    note("run-ended", status="failed", reason="it was killed", finished=finished)


def _make_safe(folder: Path, orders: Mapping[str, Any], note: Callable[..., None]) -> Failures:
    try:
        sys.path += orders["import_path"]  # where a lab's driver was found
        SOURCES.update(orders["sources"])
        specs = (spec_class(facts["role"]).model_validate(facts) for facts in orders["models"])
        models = Catalogue(known={spec.model: spec for spec in specs})
        rig = tables.restore(Rig, orders["rig"], "rig", models).found_at(Path(orders["rig_file"]))
        plan = make_plan(tables.restore(ProcedureFile, orders["procedure"], "procedure"), rig)
        backend = choose_backend(plan, lambda _: None)
        station = Station(plan, backend, Waiter(backend.clock), note, resuming=True)
    except Exception as error:
        return {"instruments opened": describe(error)}
    with suppress(OSError):
        if isinstance(station.stage, ControlledStage):
            station.stage.is_ours |= History.of(folder).drives_the_stage
    try:
        return make_safe(station)
    finally:
        station.disconnect()
