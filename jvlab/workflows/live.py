"""Analyse sweeps beside a running campaign, which never waits for this or fails by it."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path

from jvlab.errors import describe
from jvlab.report.results import Results
from jvlab.workflows.batch import analyze_source
from jvlab.workflows.reading import Options, Source

log = logging.getLogger(__name__)

# The tables are rewritten whole, so that is kept to a small share of the time.
_IDLE_TO_WRITING = 20


class LiveAnalysis:
    """Each sweep is read back from the disk, so the results are those of `jvlab analyze`."""

    def __init__(self, folder: Path, on_result: Callable[[Results], None]) -> None:
        self.results = Results()
        self._folder = folder
        self._on_result = on_result
        self._queue: queue.SimpleQueue[Source | threading.Event | None] = queue.SimpleQueue()
        self._next_write = 0.0
        self._thread = threading.Thread(target=self._work, name="jvlab analysis", daemon=True)
        self._thread.start()

    def submit(self, path: Path, sha256: str | None) -> None:
        self._queue.put(Source(path, {path.name: sha256} if sha256 else {}))

    def catch_up(self, timeout_s: float) -> None:
        reached = threading.Event()
        self._queue.put(reached)
        reached.wait(timeout_s)

    def close(self) -> None:
        """Wait for the sweeps that have been submitted."""
        self._queue.put(None)
        while self._thread.is_alive():
            self._thread.join(0.2)  # on Windows, Ctrl-C cannot break a join without a time-out

    def write(self) -> str | None:
        """Write the tables. Return why that failed, if it did."""
        began = time.monotonic()
        try:
            self.results.write(self._folder)
        except Exception as error:
            return describe(error)
        finally:
            self._next_write = began + (time.monotonic() - began) * _IDLE_TO_WRITING
        return None

    def _work(self) -> None:
        while (item := self._queue.get()) is not None:
            if isinstance(item, threading.Event):
                item.set()
                continue
            part = analyze_source(item, Options())
            self.results.curves += part.curves
            self.results.errors += part.errors
            if time.monotonic() >= self._next_write:
                self.write()
            try:
                self._on_result(part)
            except (Exception, SystemExit):
                log.debug("A listener failed", exc_info=True)
