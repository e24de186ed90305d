"""How well a run's sweeps are known: from its rig, its sample and its SMU's specification."""

import math
from functools import cache
from pathlib import Path

import numpy as np

from jvlab.config import bundled
from jvlab.config.catalogue import Catalogue
from jvlab.config.instruments import Accuracy, SmuSpec
from jvlab.curve import Calibration, Curve, Floats
from jvlab.errors import ConfigError, ReadError
from jvlab.storage.manifest import read_manifest


def calibration_of(curve: Curve, run: Path, voltage_was_measured: bool) -> Calibration:
    """What a run does not tell, or tells in a damaged manifest, is left to the defaults."""
    try:
        manifest = read_manifest(run)
        rig, sample = manifest["rig"], manifest["sample"]
        given = Calibration(**rig.get("calibration") or {})
        of_sample = Calibration(
            sample.get("temperature_uncertainty_K"), sample.get("area_uncertainty_percent")
        )
        smu = _bundled_smu(rig["smu"]["model"])
    except (OSError, ReadError, ConfigError, LookupError, TypeError, ValueError, AttributeError):
        return Calibration()
    known = of_sample.over(given)
    if smu is None or curve.current_A is None:
        return known
    volts, amperes = _largest(curve.voltage_V), _largest(curve.current_A)
    of_voltage = smu.measure_accuracy_V if voltage_was_measured else smu.source_accuracy_V
    # The currents that count, such as Isc, lie well under the sweep's largest.
    of_current = _standard(smu.measure_accuracy_A, amperes, amperes / 3)
    return Calibration(
        voltage_V=_standard(of_voltage, volts, volts),
        current_percent=of_current and 100 * of_current / (amperes / 3),
    ).over(known)


@cache
def _bundled_smu(model: str) -> SmuSpec | None:
    """A lab's own models are not looked for, since their files may name code to run."""
    if model not in (path.stem for path in (bundled.ROOT / bundled.INSTRUMENTS).glob("*.yaml")):
        return None
    spec = Catalogue()[model]
    return spec if isinstance(spec, SmuSpec) else None


def _largest(values: Floats) -> float:
    return float(np.abs(values[np.abs(values) < 1e30]).max(initial=0))


def _standard(accuracy: Accuracy, largest: float, reading: float) -> float | None:
    """A specification gives bounds, within which any error is as likely as another."""
    if not (accuracy and largest):
        return None
    share, offset = accuracy[
        min((r for r in accuracy if 1.1 * r >= largest), default=max(accuracy))
    ]
    return (share * reading + offset) / math.sqrt(3)
