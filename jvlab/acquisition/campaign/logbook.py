"""Where a campaign's news goes: to the run folder first, and then to its listener."""

import threading
from contextlib import suppress
from pathlib import Path

from jvlab.acquisition.campaign.progress import Listener, tell
from jvlab.clock import Clock
from jvlab.storage.history import History
from jvlab.storage.journal import Journal
from jvlab.storage.logs import ConditionsLog
from jvlab.storage.sweep_reader import count_points


class Logbook:
    """It drops what it is told before it is opened, when there is no folder yet."""

    def __init__(self, clock: Clock, listener: Listener) -> None:
        self.history = History()  # follows the journal
        self._clock = clock
        self._listener = listener
        self._began = clock.now()
        self._writing = threading.RLock()  # a warning may come from any thread
        self._journal: Journal | None = None
        self._conditions: ConditionsLog | None = None

    def open(self, folder: Path) -> None:
        self.history = History.of(folder)
        self._journal = Journal(folder, self._clock)
        self._conditions = ConditionsLog(folder, self._clock)

    def record(self, event: str, **details: object) -> None:
        with self._writing:
            if self._journal:
                self.history.add(entry := self._journal.record(event, **details))
                tell(self._listener.event, entry)

    def note(self, event: str, **details: object) -> None:
        """For news that must not hold up the way to the safe state, even on a full disk."""
        with suppress(OSError):
            self.record(event, **details)

    def warn(self, message: str) -> None:
        self.note("warning", message=message)

    def warn_the_listener(self, message: str) -> None:
        """Of what is no part of the run."""
        tell(self._listener.event, {"event": "warning", "message": message})

    def end_cut_sweeps(self, folder: Path) -> None:
        """Those that a kill or a power cut left without an ending."""
        for file, step in list(self.history.unended.items()):
            self.record("sweep-cut", step=step, file=file, points=count_points(folder / file))

    def during(self, sweep: str) -> None:
        """Name the file to which the conditions from now on belong."""
        if sweep and self._journal and self._journal.disk_fault:
            raise self._journal.disk_fault  # the room that is left is for the run's last words
        if self._conditions:
            self._conditions.sweep = sweep

    def observe(self, temperature_K: float | None, irradiance_mW_cm2: float | None) -> None:
        if self._conditions and (temperature_K, irradiance_mW_cm2) != (None, None):
            self._conditions.add(temperature_K, irradiance_mW_cm2)
            seconds = self._clock.now() - self._began
            tell(self._listener.conditions, seconds, temperature_K, irradiance_mW_cm2)

    def close(self) -> None:
        for file in (self._journal, self._conditions):
            if file:
                file.close()
        self._journal = self._conditions = None
