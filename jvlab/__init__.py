"""Measure and analyse the J-V curves of solar cells.

The names in `__all__` and in `jvlab.roles` are the public interface. Each loads on first use, so
that importing jvlab brings in no instrument, file or window code.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jvlab.version import __version__

if TYPE_CHECKING:
    from jvlab.acquisition.procedures import JscHold, JVSweep, MPPTracking, VocHold
    from jvlab.analysis.circuits.fitting import fit
    from jvlab.analysis.engine import analyze
    from jvlab.curve import Curve
    from jvlab.errors import (
        ConfigError,
        InstrumentError,
        JvlabError,
        LastingFault,
        ReadError,
        RunError,
    )
    from jvlab.workflows.batch import analyze_files
    from jvlab.workflows.bench import bench
    from jvlab.workflows.checking import check_driver
    from jvlab.workflows.notebook import plot, table
    from jvlab.workflows.reading import read
    from jvlab.workflows.resuming import resume
    from jvlab.workflows.running import run

__all__ = [
    "ConfigError",
    "Curve",
    "InstrumentError",
    "JVSweep",
    "JscHold",
    "JvlabError",
    "LastingFault",
    "MPPTracking",
    "ReadError",
    "RunError",
    "VocHold",
    "__version__",
    "analyze",
    "analyze_files",
    "bench",
    "check_driver",
    "fit",
    "plot",
    "read",
    "resume",
    "run",
    "table",
]

_MODULES = {
    "Curve": "curve",
    **dict.fromkeys(("JVSweep", "JscHold", "MPPTracking", "VocHold"), "acquisition.procedures"),
    "analyze": "analysis.engine",
    "analyze_files": "workflows.batch",
    "bench": "workflows.bench",
    "check_driver": "workflows.checking",
    "fit": "analysis.circuits.fitting",
    **dict.fromkeys(("plot", "table"), "workflows.notebook"),
    "read": "workflows.reading",
    "resume": "workflows.resuming",
    "run": "workflows.running",
} | {name: "errors" for name in __all__ if name.endswith(("Error", "Fault"))}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'jvlab' has no attribute {name!r}")
    found = globals()[name] = getattr(import_module(f"jvlab.{_MODULES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return __all__
