"""What run.json says of a run."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.rig.station import Station
from jvlab.config import bundled
from jvlab.version import __version__

_LIBRARIES = ("pymeasure", "pyvisa", "pyvisa-py", "pyvisa-sim", "numpy", "scipy")


def manifest(station: Station) -> dict[str, object]:
    procedure, rig = station.plan.procedure, station.plan.rig
    return {
        "started": station.backend.clock.timestamp().isoformat(timespec="milliseconds"),
        "simulated": station.backend.simulated,
        "dry_run": station.backend.dry_run,
        "sample": procedure.sample.model_dump(),
        "procedure_name": procedure.path.stem,
        "procedure_file": _own_file(procedure.path),
        "procedure": procedure.model_dump(),
        "rig_name": rig.path.stem,
        "rig_file": _own_file(rig.path),
        "rig": rig.model_dump(),
        "steps": steps_of(station.plan),
        "instruments": station.identities,
        "software": _software(),
    }


@cache
def _software() -> dict[str, str]:
    ours = {"jvlab": __version__, "python": platform.python_version()}
    return ours | {library: version(library) for library in _LIBRARIES}


def steps_of(plan: Plan) -> list[dict[str, object]]:
    return [
        {
            "step": step.number,
            "temperature_K": step.temperature_K,
            "irradiance_mW_cm2": step.irradiance_mW_cm2,
            "measure": step.measure,
        }
        | ({"pixel": step.pixel.name, "area_cm2": step.sweep.area_cm2} if step.pixel else {})
        | ({"cycle": step.cycle} if step.cycle else {})
        for step in plan.steps
    ]


def _own_file(path: Path) -> str | None:
    """A bundled file may change with the next release, so a resume does not go back to it."""
    return str(path.absolute()) if bundled.label(path) == str(path) and path.is_file() else None
