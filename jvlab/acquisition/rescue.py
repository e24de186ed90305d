"""Bring a killed run's rig to its safe state, and write that in its journal."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from jvlab.acquisition.backend import choose_backend
from jvlab.acquisition.plan import Plan, make_plan
from jvlab.acquisition.station import Station
from jvlab.acquisition.waiting import Waiter
from jvlab.clock import SystemClock
from jvlab.config import tables
from jvlab.config.procedure import ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import describe
from jvlab.storage.history import History
from jvlab.storage.journal import Journal


def orders_for(plan: Plan) -> dict[str, Any]:
    return {
        "procedure": plan.procedure.model_dump(),
        "rig": plan.rig.model_dump(),
        "rig_file": str(plan.rig.path.absolute()),
    }


def rescue(folder: Path, orders: Mapping[str, Any]) -> None:
    failures: dict[str, str | None]
    try:
        rig = tables.restore(Rig, orders["rig"], "rig").found_at(Path(orders["rig_file"]))
        plan = make_plan(tables.restore(ProcedureFile, orders["procedure"], "procedure"), rig)
        backend = choose_backend(plan, lambda _: None)
        station = Station(plan, backend, Waiter(backend.clock), resuming=True)
        failures = station.make_safe()
        station.disconnect()
    except Exception as error:
        failures = {"instruments opened": describe(error)}
    finished = len(History.of(folder).finished)
    with closing(Journal(folder, SystemClock())) as journal:
        journal.record("safe-state", failures=failures)
        journal.record("run-ended", status="failed", reason="it was killed", finished=finished)
