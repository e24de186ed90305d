"""Run one step's Procedure, with its points going to a file and its fate to the journal."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jvlab.acquisition.measure.drift_watch import UNCHECKED, DriftWatch
from jvlab.acquisition.measure.measurement import RANGE_COMPLIANCE, TIME_GAP, Measurement
from jvlab.acquisition.rig.condition import Condition
from jvlab.acquisition.rig.contact import ContactLost
from jvlab.acquisition.rig.lamp import SuppliedLamp
from jvlab.curve import Flag
from jvlab.errors import describe
from jvlab.storage import sweep_format as names
from jvlab.storage.run_folder import SWEEPS
from jvlab.storage.sweep_writer import SweepWriter

_DRIFTS = {"light-unstable", "temperature-unstable", UNCHECKED.code, TIME_GAP}
_SHARE_THAT_A_HOLD_MAY_MISS = 0.1
_CONTACT_LOST = "contact-lost"
_REJECTED = Flag(
    "rejected",
    "The run did not accept this measurement, for the reason in its other flags. Use a later "
    "take. To get one, resume the run, or measure the cell again at the bench.",
)

OnPoint = Callable[[int, float, float, float], None]  # its number, time, voltage and current


class Recording:
    """PyMeasure's own Results would append to an old file, never sync, and forget a failure."""

    def __init__(
        self, procedure: Measurement, path: Path, note: Callable[..., None], may_repeat: bool
    ) -> None:
        self.sha256: str | None = None  # set once the file is whole and in the journal
        self._peak = (0.0, 0.0)  # the most power, and its voltage
        self._path = path
        self._procedure = procedure
        self._note = note
        self._may_repeat = may_repeat
        self._identity = {"step": procedure.step.number, "file": f"{SWEEPS}/{path.name}"}

    def run(self, on_point: OnPoint) -> None:
        procedure = self._procedure
        procedure.evaluate_metadata()
        self._note("sweep-started", **self._identity, **_what_is_measured(procedure))
        writer = SweepWriter(
            self._path,
            f"{type(procedure).__module__}.{type(procedure).__name__}",
            [(p.name, str(p)) for p in procedure.parameter_objects().values()],
            [(m.name, str(m)) for m in procedure.metadata_objects().values()],
        )
        try:
            self._measure(writer, on_point)
        finally:
            if self.sha256 is None:
                with suppress(OSError):
                    writer.sync()
                with suppress(OSError):
                    self._note("sweep-cut", **self._identity, points=writer.points)
            writer.close()

    def _measure(self, writer: SweepWriter, on_point: OnPoint) -> None:
        procedure = self._procedure
        temperature, light = procedure.conditions
        drift = DriftWatch(procedure.station, temperature, light)
        procedure.station.probe.while_scanning = drift.look_if_due
        is_scan = procedure.step.measure == "sweep" and procedure.step.sweep.fast

        def emit(topic: str, point: Any) -> None:
            if topic != "results":
                return
            writer.add(point)
            measured_V = point[names.MEASURED_VOLTAGE]
            voltage_V = point[names.SET_VOLTAGE] if math.isnan(measured_V) else measured_V
            on_point(writer.points, point[names.TIME], voltage_V, point[names.CURRENT])
            if not (point[names.COMPLIANCE] or point[names.OVERFLOW]):
                self._peak = max(
                    self._peak, (-voltage_V * point[names.CURRENT], max(voltage_V, 0.0))
                )
            # Compliance is no place to linger, and a scan's other points are still to be stored.
            if not (point[names.COMPLIANCE] or is_scan):
                drift.look_if_due()

        procedure.emit = emit
        try:
            procedure.execute()
        except ContactLost as loss:
            procedure.ending = "lost contact"
            message = f"The contact was lost: {loss}. Check the probes and the leads."
            procedure.flags.append(Flag(_CONTACT_LOST, message))
            procedure.station.contact.doubt()
        try:
            temperature, light, flags = drift.conclude()
        except BaseException as error:
            # The points are whole even where a sensor has just failed.
            unchecked = Flag(UNCHECKED.code, f"{UNCHECKED.message} The cause: {describe(error)}.")
            self._seal(writer, temperature, light, [*procedure.flags, unchecked], accepted=False)
            raise
        flags = [*procedure.flags, *flags]
        for flag in flags:
            if flag.code == RANGE_COMPLIANCE:  # it will spoil the rest of the night too
                self._note("warning", message=flag.message)
        # A hold is there to follow a change, and may take hours.
        reasons = {_CONTACT_LOST} | (set() if procedure.step.is_hold else _DRIFTS)
        is_unsound = any(flag.code in reasons for flag in flags) or (
            procedure.gap_s > _SHARE_THAT_A_HOLD_MAY_MISS * procedure.step.measuring_s
        )
        is_repeated = is_unsound and self._may_repeat and not procedure.passed_over
        self._seal(writer, temperature, light, flags, not is_repeated)

    def _seal(
        self,
        writer: SweepWriter,
        temperature: Condition,
        light: Condition,
        flags: list[Flag],
        accepted: bool,
    ) -> None:
        procedure = self._procedure
        in_file = flags if accepted else [_REJECTED, *flags]
        sha256 = writer.finish(
            [
                (names.ENDED_AT, procedure.ending),
                (names.TEMPERATURE, temperature.value),
                (names.IRRADIANCE, light.value),
                *((names.FLAG, f"{flag.code}: {flag.message}") for flag in in_file),
            ]
        )
        lamp = procedure.station.light.lamp
        self._note(
            "sweep-finished" if accepted else "sweep-rejected",
            **self._identity,
            points=writer.points,
            ended_at=procedure.ending,
            peak_W=self._peak[0],
            peak_V=self._peak[1],
            temperature_K=temperature.value,
            temperature_origin=temperature.origin,
            irradiance_mW_cm2=light.value,
            irradiance_origin=light.origin,
            slots=procedure.step.light.slots,
            lamp_current_A=lamp.current_A if isinstance(lamp, SuppliedLamp) else None,
            flags=[flag.code for flag in flags],
            **({} if accepted else {"reason": " ".join(flag.message for flag in flags)}),
            sha256=sha256,
        )
        self.sha256 = sha256


def _what_is_measured(procedure: Measurement) -> dict[str, object]:
    step = procedure.step
    return {
        "measure": step.measure,
        "sample": procedure.sample,
        "pixel": step.pixel and step.pixel.name,
        "area_cm2": step.sweep.area_cm2,
        "dark": bool(step.light.darkness),
    }
