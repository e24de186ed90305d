"""What run.json says of a run."""

import platform
from importlib.metadata import version

from jvlab.acquisition.station import Station
from jvlab.version import __version__

_LIBRARIES = ("pymeasure", "pyvisa", "pyvisa-py", "pyvisa-sim", "numpy", "scipy")


def manifest(station: Station) -> dict[str, object]:
    procedure, rig = station.plan.procedure, station.plan.rig
    return {
        "started": station.backend.clock.timestamp().isoformat(timespec="milliseconds"),
        "simulated": station.backend.simulated,
        "sample": procedure.sample.model_dump(),
        "procedure_name": procedure.path.stem,
        "procedure": procedure.model_dump(),
        "rig_name": rig.path.stem,
        "rig": rig.model_dump(),
        "steps": [
            {
                "step": step.number,
                "temperature_K": step.temperature_K,
                "irradiance_mW_cm2": step.light.target_mW_cm2,
            }
            for step in station.plan.steps
        ],
        "instruments": station.instruments.identities,
        "software": {"jvlab": __version__, "python": platform.python_version()}
        | {library: version(library) for library in _LIBRARIES},
    }
