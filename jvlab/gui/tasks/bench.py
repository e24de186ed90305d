"""The bench in a worker process, and the work on a day's folder that needs no rig."""

import pickle
import queue
import re
import threading
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jvlab.acquisition.measure.aligning import PastCompliance
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.plan.unwritten import BenchPlans
from jvlab.acquisition.rig.contact import ContactLost
from jvlab.acquisition.safety.stop_requests import Controls
from jvlab.analysis.engine import Analysis
from jvlab.curve import PASSED_OVER, Floats
from jvlab.errors import describe
from jvlab.gui.tasks.measuring import ANSWER, STOP, Relay
from jvlab.gui.tasks.serving import WINDOW_GONE, Link
from jvlab.naming import cell_name
from jvlab.report.findings import Entry
from jvlab.workflows import batch
from jvlab.workflows.bench import Bench, BenchState, Interrupted
from jvlab.workflows.reading import find_sources

# Orders, beside STOP and ANSWER. They are done in turn, and the window hears how each has ended.
MEASURE, SET, READ, CORRECT = "measure", "set", "read", "correct"
CANCEL, CLOSE, IDLE_AFTER, FOLLOW = "cancel", "close", "idle-after", "follow"

# Each reading counts as a use of the bench, so a forgotten readout has to end by itself.
LONGEST_READOUT_S = 300.0
_LOOK_EVERY_S = 0.1
_MOST_POINTS = 120

Key = tuple[str, str]  # a curve, by its file's name and its own


@dataclass(frozen=True, eq=False)
class Measured:
    """A curve's results, and enough of its points to draw it."""

    entry: Entry
    voltage_V: Floats
    current_A: Floats

    @classmethod
    def of(cls, analysis: Analysis) -> "Measured":
        sweep = analysis.sweep
        count = len(sweep.voltage)
        kept = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
        return cls(analysis.to_dict(), sweep.voltage[kept], sweep.current[kept] * sweep.unit)

    @property
    def file(self) -> Path:
        return Path(self.entry["source"])

    @property
    def key(self) -> Key:
        return self.file.name, self.entry["direction"] or ""

    @property
    def step(self) -> int:
        number = re.match(r"\d+", self.file.name)
        return int(number[0]) if number else 0

    @property
    def sample(self) -> str:
        return self.entry["sample"] or ""

    @property
    def pixel(self) -> str | None:
        return self.entry["pixel"] or None

    @property
    def label(self) -> str:
        return cell_name(self.sample, self.pixel)

    @property
    def area_cm2(self) -> float | None:
        return self.entry["area_cm2"] or None

    @property
    def is_sweep(self) -> bool:
        return bool(self.entry["kind"] == "sweep")

    @property
    def is_faulty(self) -> bool:
        return any(each["level"] == "fault" for each in self.entry["flags"])

    @property
    def what(self) -> str:
        if any(each["code"] in PASSED_OVER for each in self.entry["flags"]):
            return "passed over"
        if not self.is_sweep:
            return "MPP hold"
        return " ".join(filter(None, ("dark" * bool(self.entry["dark"]), self.key[1]))) or "sweep"


@dataclass(frozen=True)
class Ending:
    """How an order ended."""

    failure: str = ""
    is_contact_lost: bool = False
    was_cancelled: bool = False


class _Bench(Bench):
    def follow(self, plan: Plan) -> None:
        """Another procedure for the same rig, which stays open. Each file holds its own sweep."""
        self._plan, self._plans = plan, BenchPlans(plan)


class _Attendant(Relay):
    """Takes the window's orders on one thread, and does them on another."""

    def __init__(self, link: Link, slowly: bool, rehearses: bool) -> None:
        self._bench: Bench | None = None
        # A cancel begins a new round. What was ordered in an earlier one is ended, or never begun.
        self._round = 0
        self._round_in_hand: int | None = None
        self._hand = threading.Lock()
        self._to_do: queue.SimpleQueue[tuple[int, tuple[Any, ...]]] = queue.SimpleQueue()
        self._told: BenchState | None = None
        self._quantity: str | None = None  # of the live readout
        self._readout_ends = 0.0
        self._opened_the_shutter = False
        super().__init__(link, slowly, rehearses)

    def attend(self, bench: _Bench) -> None:
        self._bench = bench
        while True:
            self._tell_the_state()
            try:
                of_round, (order, *details) = self._to_do.get(timeout=_LOOK_EVERY_S)
            except queue.Empty:
                self._read_out()
                continue
            if order == CLOSE:
                return
            if order == IDLE_AFTER:
                bench.idle_s = details[0]
                continue
            if order == FOLLOW:
                bench.follow(details[0])
                continue
            work = partial(self._do, order, *details)
            ending = self._attempt(of_round, work, is_firm=order in (CORRECT, CANCEL, STOP))
            self._tell_the_state()
            self._link.tell("ended", order, ending)

    def starting(self, plan: Plan, folder: Path, simulated: bool) -> None:
        self._slowly &= simulated and not (plan.rig.simulation and plan.rig.simulation.speed)
        self._link.tell("starting", folder, simulated)

    def analysed(self, entry: dict[str, Any] | str) -> None:
        if isinstance(entry, str):
            self._link.tell("unreadable", entry)

    def _obey(self) -> None:
        order: tuple[Any, ...] = ()
        while order != WINDOW_GONE:
            order = self._link.orders.get()
            if order[0] == ANSWER:
                self._answers.put(order[1])
                continue
            if order[0] in (CANCEL, STOP, CLOSE, WINDOW_GONE[0]):
                self._end_the_round()
            self._to_do.put((self._round, (CLOSE,) if order == WINDOW_GONE else order))

    def _end_the_round(self) -> None:
        """Again and again, since a call that was only about to begin would not hear of it."""
        self._round += 1
        while True:
            with self._hand:
                if self._round_in_hand is None or self._bench is None:
                    return
                self._bench.interrupt()
                self.controls.stop()  # which ends a prompt
            time.sleep(0.01)

    def _attempt(self, of_round: int, work: Callable[[], object], is_firm: bool) -> Ending:
        """Firm work is done whatever has been ordered since."""
        with self._hand:
            if of_round != self._round and not is_firm:
                return Ending(was_cancelled=True)
            self._round_in_hand = None if is_firm else of_round
            self.controls, self._answers = Controls(), queue.SimpleQueue()
        try:
            work()
        except Exception as error:
            if isinstance(error, Interrupted):
                return Ending(was_cancelled=True)
            return Ending(describe(error), isinstance(error, ContactLost))
        finally:
            with self._hand:
                self._round_in_hand = None
        return Ending()

    def _do(self, order: str, *details: Any) -> None:
        bench = self._bench
        assert bench
        if order == MEASURE:
            self._quantity = None
            self._link.tell("measured", [Measured.of(each) for each in bench.measure(**details[0])])
        elif order == CORRECT:
            for file in details[0]:
                corrected = bench.correct(file, **details[1])
                self._link.tell("corrected", [Measured.of(each) for each in corrected])
        elif order == SET:
            getattr(bench, details[0])(details[1])
        elif order == READ:
            self._begin_readout(bench, *details)
        elif order == STOP:
            self._quantity = None
            bench.rest()
        else:
            self._end_readout(bench)

    def _begin_readout(self, bench: Bench, quantity: str, level: float | None) -> None:
        """In the light that was set by hand, if there is any, and else in that of a measurement."""
        if self._quantity is None:
            self._opened_the_shutter = not bench.state.shutter_is_open
            if self._opened_the_shutter:
                bench.set_light(level)
        self._quantity, self._readout_ends = quantity, time.monotonic() + LONGEST_READOUT_S

    def _end_readout(self, bench: Bench) -> None:
        was_reading, self._quantity = self._quantity, None
        if was_reading and self._opened_the_shutter and bench.state.shutter_is_open:
            bench.set_shutter(False)

    def _read_out(self) -> None:
        bench, quantity = self._bench, self._quantity
        if not (bench and quantity):
            return

        def read() -> None:
            if time.monotonic() > self._readout_ends:
                self._end_readout(bench)
                return
            try:
                value = bench.read_isc() if quantity == "Isc" else bench.read_voc()
            except PastCompliance as limit:  # the page says so, and the readout goes on
                value = limit.clamped_at
            self._link.tell("reading", quantity, value)

        ending = self._attempt(self._round, read, is_firm=False)
        if ending.failure or self._quantity is None:
            self._quantity = None
            self._link.tell("readout_ended", ending)

    def _tell_the_state(self) -> None:
        if self._bench and (state := self._bench.state) != self._told:
            self._told = state
            self._link.tell("state", state)


def keep_open(
    link: Link, plan: Plan, runs: Path, dry_run: bool, slowly: bool, rehearses: bool, idle_s: float
) -> None:
    """Until the window closes the bench, or has gone."""
    attendant = _Attendant(link, slowly, rehearses)
    with _Bench(plan, None, dry_run, attendant, idle_s, runs=runs) as bench:
        attendant.attend(bench)


def recall(link: Link, folder: Path, known: Collection[str]) -> None:
    """Analyse the day's files whose names are not known, the newest first."""
    job = batch.Job()
    sources = [each for each in find_sources([folder], job.options) if each.path.name not in known]

    def unreadable(path: Path, why: str) -> None:
        link.tell("unreadable", f"{path.name}: {why}")

    files = batch.pair_up(sources, job, 1, unreadable, lambda *_: link.give_up_if_alone())
    for file, packed in batch.analyze_paired(files[::-1], job, 1):
        link.give_up_if_alone()
        if isinstance(packed, str):
            unreadable(file.source.path, packed)
        else:
            link.tell("found", [Measured.of(pickle.loads(one.analysis)) for one in packed])


def analyse_again(link: Link, files: Sequence[Path]) -> None:
    with batch.analyze_paths(files, batch.Job(), jobs=1) as results:
        link.tell("found", [Measured.of(results.analysis(at)) for at in range(len(results))])
