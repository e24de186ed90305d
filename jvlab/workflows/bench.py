"""The bench: one cell after another, and manual control, on a rig that stays open."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

from jvlab.acquisition.campaign.sitting import Sitting
from jvlab.acquisition.measure import aligning
from jvlab.acquisition.plan.steps import Plan
from jvlab.acquisition.plan.sweep import SweepPlan
from jvlab.acquisition.plan.unwritten import BenchPlans
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.acquisition.rig.probe import Probe
from jvlab.acquisition.rig.station import Station
from jvlab.acquisition.rig.temperature import ControlledStage
from jvlab.acquisition.rig.waiting import Stopped
from jvlab.analysis.engine import Analysis
from jvlab.errors import ConfigError, RunError, describe
from jvlab.storage import day_folder, run_folder
from jvlab.wording import duration
from jvlab.workflows import by_hand
from jvlab.workflows.batch import Job, analyze_paths, write_results
from jvlab.workflows.bench_thread import BenchThread
from jvlab.workflows.running import PathOrName, Watcher, load_plan

T = TypeVar("T")

IDLE_S = 1800.0
_WATCH_THE_STAGE_EVERY_S = 2.0


class Interrupted(RunError):
    """The bench stays open, with the output off and the shutter closed."""


@dataclass(frozen=True)
class BenchState:
    """None is what the rig lacks, or what is not known."""

    is_resting: bool = True  # in the safe state
    lamp_warm_in_s: float | None = None  # None unless it is lit
    irradiance_mW_cm2: float | None = None  # as it was asked for
    slots: tuple[int, ...] = ()
    shutter_is_open: bool = False
    setpoint_K: float | None = None
    temperature_K: float | None = None
    pixel: str | None = None


def bench(
    rig: PathOrName,
    procedure: PathOrName = "single-sweep",
    out: PathOrName | None = None,
    *,
    dry_run: bool = False,
    idle_s: float = IDLE_S,
    report: bool = True,
) -> "Bench":
    """Open a rig for one cell after another. Use it in a `with` block, or close it.

    The sweep's settings come from `procedure`. `out` is a new folder, or a day's that is added to;
    by default it is today's, under runs/. After `idle_s` without a call the rig goes to its safe
    state, and the next call wakes it.
    """
    wanted = None if out is None else Path(out).expanduser()
    plan = load_plan(procedure, rig)
    with ExitStack() as unless_all_goes_well:
        opened = unless_all_goes_well.enter_context(
            Bench(plan, wanted, dry_run, Watcher(), idle_s, report)
        )
        if plan.rig.light and plan.rig.light.source and plan.lights_lamp_at_start:
            opened.set_lamp(True)
        unless_all_goes_well.pop_all()
    return opened


class Bench:
    """A refused argument raises ConfigError, and a failed contact or instrument InstrumentError.

    Either way the bench stays open, and the cell is left with no bias.
    """

    def __init__(
        self,
        plan: Plan,
        out: Path | None,
        dry_run: bool,
        watcher: Watcher,
        idle_s: float = IDLE_S,
        report: bool = True,
        runs: Path = Path("runs"),
    ) -> None:
        if not idle_s > 0:
            raise ConfigError(f"idle_s: {idle_s!r} is not allowed: it must be above 0")
        self.idle_s, self.state = idle_s, BenchState()
        self._plan, self._watcher, self._report = plan, watcher, report
        self._plans = BenchPlans(plan)
        self._setpoint_K: float | None = None
        self._temperature_K: float | None = None
        self._slots: tuple[int, ...] = ()
        self._last_call = self._last_watch = time.monotonic()
        self._reason_to_rest: str | None = None
        self._is_open = self._has_news = False
        self._thread = thread = BenchThread(watcher.ask, self._when_idle)

        def choose_folder(simulated: bool) -> Path:
            return (out or day_folder.of_today(runs, plan.rig, simulated)).absolute()

        def open_the_rig() -> None:
            as_found = self._plans.base
            backend = choose_backend(
                as_found,
                lambda request: thread.ask(request, self.idle_s),
                dry_run,
                watcher.rehearses,
            )
            self._sitting = Sitting(
                as_found,
                backend,
                choose_folder,
                watcher,
                thread.controls,
                self._must_rest,
                watcher.warn,
            )
            self.folder, self._is_open = self._sitting.folder, True

        try:
            thread.call(open_the_rig)
            watcher.starting(plan, self.folder, self._sitting.station.backend.simulated)
        except BaseException:
            self.close()
            raise

    def measure(
        self,
        name: str,
        area_cm2: float | None = None,
        *,
        irradiance_mW_cm2: float | None = None,
        dark: bool = False,
        both_directions: bool = False,
        mpp_s: float = 0.0,
        pixels: Sequence[str] | None = None,
    ) -> list[Analysis]:
        """Sweep one sample, and return the result of each curve, in the order measured.

        What is not given is the procedure's: its area, its pixels and its brightest light. `dark`
        adds a dark sweep first, and `mpp_s` a hold at the end, of the best pixel.
        """
        plan = self._plans.of_a_sample(
            name,
            area_cm2,
            irradiance_mW_cm2,
            self._setpoint_K,
            dark,
            both_directions,
            mpp_s,
            pixels,
        )
        self._has_news = True
        return self._analyse(self._call(lambda: self._sitting.measure(plan)))

    def set_lamp(self, is_on: bool) -> None:
        """It returns once the lamp is ramped. Only a measurement waits for it to warm up."""
        _require_a_bool(is_on)
        lamp = self._part(self._sitting.station.light.lamp, "lamp that jvlab can switch")

        def switch(station: Station) -> None:
            station.light.setting = None
            (lamp.light if is_on else lamp.put_out)()

        self._by_hand(switch, lamp=is_on)

    def set_light(self, irradiance_mW_cm2: float | None = None) -> None:
        """Light the cell until the next measurement, or until the shutter is closed."""
        setting = self._plans.light(irradiance_mW_cm2)
        self._by_hand(
            lambda station: station.light.establish(setting, needs_warmth=False),
            irradiance_mW_cm2=setting.target_mW_cm2,
        )

    def set_filters(self, slots: Sequence[int]) -> None:
        """A slot for each wheel, counted from 1."""
        config = self._plan.rig.light
        sizes = [len(w.optical_densities) for w in self._part(config, "light").wheels]
        self._part(sizes, "filter wheel")
        slots = [slots] if isinstance(slots, int) else slots
        fits = (slot in range(1, size + 1) for slot, size in zip(slots, sizes, strict=True))
        if len(slots) != len(sizes) or not all(fits):
            allowed = ", and ".join(f"1 to {size}" for size in sizes)
            raise ConfigError(f"{list(slots)} is not allowed: give a slot of {allowed}")

        def move(station: Station) -> None:
            was_open, self._slots = station.light.shutter_is_open, ()
            station.light.move_wheels([int(slot) for slot in slots])
            self._slots = tuple(map(int, slots))
            station.light.set_shutter(was_open)

        self._by_hand(move, slots=[int(slot) for slot in slots])

    def set_shutter(self, is_open: bool) -> None:
        _require_a_bool(is_open)
        self._part(self._sitting.station.light.shutter, "shutter")

        def move(station: Station) -> None:
            if is_open and station.light.setting and station.light.setting.darkness:
                station.light.setting = None
            station.light.set_shutter(is_open)

        self._by_hand(move, shutter=is_open)

    def set_temperature(self, kelvin: float | None) -> None:
        """Start the ramp. Measurements wait until it is stable. None gives the heater up."""
        self._part(self._plan.rig.temperature, "[temperature] table")
        if kelvin is not None:
            self._plans.check_temperature(kelvin)
        self._setpoint_K = kelvin

        def ramp(station: Station) -> None:
            if not isinstance(stage := station.stage, ControlledStage):
                return
            if kelvin is None:
                stage.make_safe()
                stage.let_go()
                return
            self._sitting.logbook.record("setpoint", temperature_K=kelvin)
            self._temperature_K = stage.watch()
            stage.head_for(kelvin, self._temperature_K)

        self._by_hand(ramp, setpoint_K=kelvin)

    def select_pixel(self, name: str) -> None:
        """Connect it for the readouts."""
        pixel = self._plans.pixel(name)
        self._by_hand(lambda station: station.pixels.connect(pixel), pixel=name)

    def read_isc(self) -> float:
        """In amperes, positive for a lit cell, in whatever light there is. It is not stored."""
        return self._read(aligning.short_circuit_current_A)

    def read_voc(self) -> float:
        """In volts, in whatever light there is. It is not stored."""
        return self._read(aligning.open_circuit_voltage_V)

    def correct(
        self,
        measured: Sequence[Analysis | PathOrName] | Analysis | PathOrName,
        sample: str | None = None,
        area_cm2: float | None = None,
    ) -> list[Analysis]:
        """Mend the name or the area of what `measure` returned, or of files. No point changes."""
        some = [measured] if isinstance(measured, Analysis | str | os.PathLike) else measured
        sources = (each.curve.source if isinstance(each, Analysis) else each for each in some)
        files = list(dict.fromkeys(map(Path, sources)))
        for file in files:
            by_hand.correct(file, sample=sample, area_cm2=area_cm2)
            self._has_news = True
        return self._analyse(files)

    def interrupt(self) -> None:
        """From another thread: the present call ends, and raises RunError."""
        self._thread.controls.stop()

    def rest(self) -> None:
        """Go to the safe state now. The next call wakes the rig."""
        self._call(self._sitting.rest)

    def close(self) -> None:
        """Reach the safe state, and write the day's results. Raises RunError if it is not safe."""
        if not self._is_open:
            self._thread.end()
            return
        try:
            self._call(self._end)
        finally:
            self._thread.end()
        self._watcher.concluding()
        if self._has_news and run_folder.sweep_paths(self.folder):
            self._write_results()
        if self._sitting.warning:
            raise RunError(self._sitting.warning, self.folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"<Bench {self.folder}: {'open' if self._is_open else 'closed'}>"

    def _part(self, part: T | None, name: str) -> T:
        if not part:
            raise ConfigError(f"{self._plan.rig.path} has no {name}")
        return part

    def _call(self, work: Callable[[], T]) -> T:
        if not self._is_open:
            raise ConfigError("the bench is closed")

        def noting_the_state() -> T:
            try:
                return work()
            finally:
                self._last_call = time.monotonic()
                self._note_the_state()

        try:
            return self._thread.call(noting_the_state)
        except Stopped:
            raise Interrupted("it was stopped", self.folder) from None
        except OSError as error:
            raise RunError(f"{self.folder} cannot be written: {error}", self.folder) from error

    def _by_hand(self, act: Callable[[Station], object], **what: object) -> None:
        def work() -> None:
            with self._sitting.awake() as station:
                self._sitting.logbook.record("set-by-hand", **what)
                act(station)

        self._call(work)

    def _read(self, reading: Callable[[Probe, SweepPlan], float]) -> float:
        def work() -> float:
            with self._sitting.awake() as station:
                pixel = station.pixels.connected
                if station.switch and not pixel:
                    station.switch.connect(pixel := self._plan.pixels[0])
                return reading(station.probe, (pixel or self._plans.base).sweep)

        return self._call(work)

    def _analyse(self, files: Sequence[Path]) -> list[Analysis]:
        with analyze_paths(files, Job(), jobs=1) as results:
            for entry in results.entries():
                self._watcher.analysed(entry)
            for error in results.errors:
                self._watcher.warn(f"{error['source']} is stored, but: {error['message']}")
            return [results.analysis(place) for place in range(len(results))]

    def _write_results(self) -> None:
        try:
            with analyze_paths([self.folder], Job(tables=True)) as results:
                written = write_results(results, self.folder, self._report, [self.folder])
            said = [*written.faults, *written.notes]
        except Exception as error:
            said = [f"The sweeps are stored, but the results are not written: {describe(error)}."]
        if said:
            self._watcher.warn("\n".join(said))

    def _note_the_state(self) -> None:
        station = self._sitting.station
        path, pixel = station.light, station.pixels.connected
        if path.setting and path.setting.slots:
            self._slots = path.setting.slots
        self.state = BenchState(
            self._sitting.is_resting,
            path.lamp.warm_in_s if path.lamp else None,
            path.setting.target_mW_cm2 if path.setting else None,
            self._slots,
            path.shutter_is_open,
            self._setpoint_K,
            self._temperature_K if self._setpoint_K and not self._sitting.is_resting else None,
            pixel.name if pixel else None,
        )

    def _end(self) -> None:
        self._is_open = False
        self._sitting.close()

    def _must_rest(self, reason: str) -> None:
        self._reason_to_rest = reason
        self.interrupt()

    def _when_idle(self) -> None:
        if not self._is_open or self._sitting.is_resting:
            return
        reason, self._reason_to_rest = self._reason_to_rest, None
        try:
            self._watch_the_stage()
        except Exception as error:
            reason = describe(error)
        if time.monotonic() - self._last_call > self.idle_s:
            reason = f"it was idle for {duration(self.idle_s)}"
        if reason:
            self._sitting.logbook.warn(f"The bench goes to its safe state, since {reason}.")
            self._sitting.rest()
        self._note_the_state()

    def _watch_the_stage(self) -> None:
        """A heater that jvlab drives is never left unwatched."""
        station, now = self._sitting.station, time.monotonic()
        if now - self._last_watch < _WATCH_THE_STAGE_EVERY_S:
            return
        self._last_watch = now
        if isinstance(station.stage, ControlledStage) and station.stage.is_ours:
            if station.backend.is_in_this_process:  # a virtual clock stands still by itself
                station.backend.clock.sleep(_WATCH_THE_STAGE_EVERY_S)
            self._temperature_K = station.stage.watch()
            station.waiter.observe(self._temperature_K, None)


def _require_a_bool(value: object) -> None:
    """Or "no" would open the shutter."""
    if value not in (True, False):
        raise ConfigError(f"{value!r} is not allowed: give True or False")
