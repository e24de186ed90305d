"""Run one step's Procedure, with its points going to a file and its fate to the journal."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jvlab.acquisition.condition import Condition
from jvlab.acquisition.procedures import CampaignSweep, JVSweep
from jvlab.curve import Flag
from jvlab.storage import sweep_format as names
from jvlab.storage.journal import Journal
from jvlab.storage.run_folder import SWEEPS
from jvlab.storage.sweep_writer import SweepWriter

_UNCHECKED = Flag(
    "conditions-unchecked",
    "The temperature and the light could not be read after the sweep, so a drift would not show.",
)


class Recording:
    """PyMeasure's own Results would append to an old file, never sync, and forget a failure."""

    def __init__(self, procedure: CampaignSweep, folder: Path, journal: Journal) -> None:
        self.path = folder / SWEEPS / f"{procedure.step.name}.csv"
        self.sha256: str | None = None  # set once the sweep is whole and in the journal
        self._procedure = procedure
        self._journal = journal
        self._identity = {"step": procedure.step.number, "file": f"{SWEEPS}/{self.path.name}"}

    def run(self, on_point: Callable[[int], None]) -> None:
        procedure = self._procedure
        procedure.evaluate_metadata()
        self._journal.record("sweep-started", **self._identity)
        writer = SweepWriter(
            self.path,
            f"{JVSweep.__module__}.{JVSweep.__name__}",
            [(p.name, str(p)) for p in procedure.parameter_objects().values()],
            [(m.name, str(m)) for m in procedure.metadata_objects().values()],
        )

        def emit(topic: str, record: Any) -> None:
            if topic == "results":
                writer.add(record)
                on_point(writer.points)

        procedure.emit = emit
        try:
            procedure.execute()
            self._finish(writer)
        finally:
            if self.sha256 is None:
                with suppress(OSError):
                    writer.sync()
                    self._journal.record("sweep-cut", **self._identity, points=writer.points)
            writer.close()

    def _finish(self, writer: SweepWriter) -> None:
        station = self._procedure.station
        temperature, light = self._procedure.conditions
        flags = [_UNCHECKED]
        try:
            temperature = station.stage.over_sweep(temperature)
            light = station.light.over_sweep(light)
            flags = []
        finally:
            # The points are whole even where a sensor has just failed.
            self._seal(writer, temperature, light, [*temperature.flags, *light.flags, *flags])

    def _seal(
        self, writer: SweepWriter, temperature: Condition, light: Condition, flags: list[Flag]
    ) -> None:
        ending = self._procedure.ending
        sha256 = writer.finish(
            [
                (names.ENDED_AT, ending),
                (names.TEMPERATURE, temperature.value),
                (names.IRRADIANCE, light.value),
                *((names.FLAG, f"{flag.code}: {flag.message}") for flag in flags),
            ]
        )
        lamp = self._procedure.station.light.lamp
        self._journal.record(
            "sweep-finished",
            **self._identity,
            points=writer.points,
            ended_at=ending,
            temperature_K=temperature.value,
            temperature_origin=temperature.origin,
            irradiance_mW_cm2=light.value,
            irradiance_origin=light.origin,
            slots=self._procedure.step.light.slots,
            lamp_current_A=lamp.current_A if lamp else None,
            flags=[flag.code for flag in flags],
            sha256=sha256,
        )
        self.sha256 = sha256
