"""Analyse sweeps beside a running campaign, which never waits for this or fails by it."""

import json
import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from jvlab.analysis.series.grouping import dark_partners
from jvlab.errors import ConfigError
from jvlab.report import output_folder
from jvlab.report.results import Results
from jvlab.workflows.batch import Address, Job, analyze_source, survey_source
from jvlab.workflows.by_hand import FileByHand
from jvlab.workflows.reading import Source

log = logging.getLogger(__name__)

# The tables are rewritten whole, so that is kept to a small share of the time.
_IDLE_TO_WRITING = 20
_JOB = Job(tables=True)

# Is given a sweep's entry of "curves", or why it has none.
Listener = Callable[[dict[str, Any] | str], None]


class _Analysed(NamedTuple):
    """A file, the places of its curves, and what their results rest on."""

    source: Source
    places: range
    darks: list[int | None]
    hand: FileByHand


class LiveAnalysis:
    """Each sweep is read back from the disk, so the results are those of `jvlab analyze`."""

    def __init__(self, folder: Path, on_result: Listener) -> None:
        self.results = Results()
        self._folder = folder
        self._on_result = on_result
        self._queue: queue.SimpleQueue[Source | threading.Event | None] = queue.SimpleQueue()
        self._addresses: list[Address] = []
        self._files: list[_Analysed] = []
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

    def write_summaries(self) -> None:
        if len(self.results):
            with suppress(OSError):
                output_folder.write_summaries(self.results, self._folder)

    def conclude(self) -> None:
        """Take in later dark curves and corrections by hand, and analyse the series."""
        corrected = set[int]()
        for source, places, _, hand in self._files:
            if _JOB.hand(source) != hand and not isinstance(
                tags := survey_source(source, _JOB), str
            ):
                self.results.tags[places.start : places.stop] = tags
                corrected.update(places)
        partners = dark_partners(self.results.tags)
        for source, places, darks, _ in self._files:
            best = [partners.get(place) for place in places]
            if best != darks or corrected.intersection([*places, *best]):
                packed = analyze_source(source, self._addresses_of(best), _JOB)
                if not isinstance(packed, str):
                    for place, one in zip(places, packed, strict=True):
                        self.results.replace(place, one)
        self.results.find_series(_JOB.saved_selection())

    def _work(self) -> None:
        while (item := self._queue.get()) is not None:
            if isinstance(item, threading.Event):
                item.set()
                continue
            try:
                news = self._analyse(item)
                self._write_now_and_then()
                for each in news:
                    self._on_result(each)
            except (Exception, SystemExit):
                log.debug("The live analysis or its listener failed", exc_info=True)

    def _analyse(self, source: Source) -> list[dict[str, Any] | str]:
        hand = FileByHand()
        with suppress(ConfigError):  # the survey tells of it
            hand = _JOB.hand(source)
        tags = survey_source(source, _JOB)
        if isinstance(tags, str):
            self.results.add_error(source.path, tags)
            return [tags]
        places = range(len(self.results), len(self.results) + len(tags))
        partners = dark_partners([*self.results.tags, *tags], places)
        darks = [partners.get(place) for place in places]
        self._addresses[places.start :] = [(source, place) for place in range(len(tags))]
        packed = analyze_source(source, self._addresses_of(darks), _JOB)
        if isinstance(packed, str):
            self.results.add_error(source.path, packed)
            return [packed]
        for one, tag in zip(packed, tags, strict=True):
            self.results.add(one, tag)
        self._files.append(_Analysed(source, places, darks, hand))
        return [json.loads(one.entry) for one in packed]

    def _addresses_of(self, places: list[int | None]) -> list[Address | None]:
        return [None if place is None else self._addresses[place] for place in places]

    def _write_now_and_then(self) -> None:
        began = time.monotonic()
        if began >= self._next_write:
            self.write_summaries()
            self._next_write = began + (time.monotonic() - began) * _IDLE_TO_WRITING
