"""The plan: every step of a campaign, as data, checked before anything moves."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from jvlab.acquisition.plan import light
from jvlab.acquisition.plan.duration import Estimate
from jvlab.acquisition.plan.light import LightSetting
from jvlab.acquisition.plan.pixels import Pixel, held_pixels, plan_pixels
from jvlab.acquisition.plan.sweep import SweepPlan, plan_sweep
from jvlab.config.procedure import BEST_PIXEL, AgeingConfig, Measure, ProcedureFile
from jvlab.config.rig import Rig
from jvlab.errors import ConfigError
from jvlab.wording import duration

_MOST_MEASUREMENTS = 10_000
_LONGEST_LABEL = 40
_HOLDS = ("mpp", "voc", "jsc")


@dataclass(frozen=True)
class Step:
    number: int  # from 1
    temperature_K: float | None
    light: LightSetting
    preparation_s: float  # estimated, without the time that an operator takes
    measuring_s: float  # estimated, for a sweep that runs to its last voltage
    sweep: SweepPlan
    measure: Measure = "sweep"
    levels: tuple[LightSetting, ...] = ()  # of a Jsc-Voc series, whose `light` is the first
    pixel: Pixel | None = None
    cycle: int | None = None  # of an ageing run, from 1
    # Set for the hold that ends a cycle. It lasts until so long after the cycle began.
    until_s: float | None = None
    sample: str = ""  # for the file's name, where a folder holds many

    @property
    def is_hold(self) -> bool:
        return self.measure in _HOLDS

    @property
    def irradiance_mW_cm2(self) -> float | None:
        return None if self.levels else self.light.target_mW_cm2

    @property
    def name(self) -> str:
        """The sweep file's stem."""
        level = self.irradiance_mW_cm2
        labels = (self.sample, self.pixel.name if self.pixel else "")
        parts = [f"{self.number:04d}", *filter(None, map(_for_a_file_name, labels))]
        if self.temperature_K is not None:
            parts.append(f"{self.temperature_K:g}K")
        if level is not None:
            parts.append(f"{level:.4g}mWcm2" if level else "dark")
        return "_".join(parts if self.measure == "sweep" else [*parts, self.measure])


@dataclass(frozen=True)
class Plan:
    procedure: ProcedureFile
    rig: Rig
    pixels: tuple[Pixel, ...]
    steps: tuple[Step, ...]
    winding_down_s: float

    @staticmethod
    def joined(plans: Sequence["Plan"]) -> "Plan":
        """The last, with the steps of all, in turn."""
        steps = enumerate((step for plan in plans for step in plan.steps), 1)
        return replace(plans[-1], steps=tuple(replace(step, number=n) for n, step in steps))

    @property
    def sweep(self) -> SweepPlan:
        """Of the first step. Those of other pixels differ only in their currents."""
        return self.steps[0].sweep

    @property
    def duration_s(self) -> float:
        """An estimate that takes every sweep to run to its last voltage."""
        return sum(s.preparation_s + s.measuring_s for s in self.steps) + self.winding_down_s

    @property
    def lights_lamp_at_start(self) -> bool:
        """So that it warms while the stage settles, unless darkness needs it off."""
        darkness = {step.light.darkness for step in self.steps}
        return None in darkness and "lamp-off" not in darkness


@dataclass(frozen=True)
class _Task:
    temperature_K: float | None
    levels: Sequence[LightSetting]
    measure: Measure
    pixel: Pixel | None


def make_plan(procedure: ProcedureFile, rig: Rig) -> Plan:
    """From the outside in: cycles of ageing, temperature, light, what is measured, and pixels."""
    pixels, ageing = plan_pixels(procedure, rig), procedure.ageing
    _refuse_too_many(procedure, len(pixels))
    sweep = pixels[0].sweep if pixels else plan_sweep(procedure, rig, procedure.sample.area_cm2)
    tasks = list(_tasks(procedure, rig, pixels))
    between = _between_cycles(procedure, rig, pixels, tasks) if ageing else None
    estimate = Estimate(procedure, rig, sweep)
    steps: list[Step] = []

    def add(task: _Task, cycle: int, until_s: float | None = None) -> None:
        steps.append(
            Step(
                len(steps) + 1,
                task.temperature_K,
                task.levels[0],
                *estimate.of_step(
                    task.measure, task.temperature_K, task.levels, task.pixel, until_s
                ),
                task.pixel.sweep if task.pixel else sweep,
                task.measure,
                tuple(task.levels) if task.measure == "jsc-voc" else (),
                task.pixel,
                cycle if ageing else None,
                until_s,
            )
        )

    for cycle in range(1, (ageing.cycles if ageing else 1) + 1):
        estimate.begin_a_cycle()
        for task in tasks:
            add(task, cycle)
        if ageing and between and cycle < ageing.cycles:
            back_s = estimate.to_get_back(between.temperature_K, tasks[0].temperature_K)
            add(between, cycle, ageing.interval_s - back_s)
            _refuse_a_short_interval(procedure, ageing, steps[-1].measuring_s)
    return Plan(procedure, rig, pixels, tuple(steps), estimate.to_make_safe())


def _tasks(procedure: ProcedureFile, rig: Rig, pixels: tuple[Pixel, ...]) -> Iterator[_Task]:
    """Jsc-Voc takes all the light levels at once, so it comes last at each temperature."""
    levels = procedure.light.irradiances_mW_cm2 if procedure.light else [None]
    settings = [_setting(procedure, rig, level, "light.irradiances_mW_cm2") for level in levels]
    lit = [setting for setting in settings if not setting.darkness]
    at_each_temperature = [
        (measure, [setting])
        for setting in settings
        for measure in procedure.measure
        if measure == "sweep" or (measure != "jsc-voc" and not setting.darkness)
    ] + [(measure, lit) for measure in procedure.measure if measure == "jsc-voc"]
    held = held_pixels(procedure, pixels)
    for kelvin in procedure.temperature.temperatures_K if procedure.temperature else [None]:
        _check_temperature(procedure, rig, kelvin, "temperature.temperatures_K")
        for measure, some in at_each_temperature:
            for pixel in (held if measure in _HOLDS else pixels) or [None]:
                yield _Task(kelvin, some, measure, pixel)


def _between_cycles(
    procedure: ProcedureFile, rig: Rig, pixels: tuple[Pixel, ...], tasks: list[_Task]
) -> _Task:
    """By default in the procedure's brightest light, and at its last temperature."""
    ageing = procedure.ageing
    assert ageing
    if len(pixels) > 1 and not rig.switch:
        problem = "ageing several pixels needs a [switch] in the rig. Name one pixel"
        raise ConfigError.at(str(procedure.path), "pixels", problem)
    if ageing.temperature_K and not procedure.temperature:
        problem = "needs a [temperature] table too, with the temperature to measure at"
        raise ConfigError.at(str(procedure.path), "ageing.temperature_K", problem)
    _check_temperature(procedure, rig, ageing.temperature_K, "ageing.temperature_K")
    level = ageing.irradiance_mW_cm2
    if level is None and procedure.light:
        level = max(procedure.light.irradiances_mW_cm2)
    setting = _setting(procedure, rig, level, "ageing.irradiance_mW_cm2")
    held = () if setting.darkness else held_pixels(procedure, pixels, default=BEST_PIXEL)
    kelvin = ageing.temperature_K or tasks[-1].temperature_K
    return _Task(kelvin, [setting], ageing.hold, held[0] if held else None)


def _refuse_a_short_interval(procedure: ProcedureFile, ageing: AgeingConfig, left_s: float) -> None:
    if left_s < (least_s := procedure.hold.interval_s):
        raise ConfigError.at(
            str(procedure.path),
            "ageing.interval_s",
            "leaves no time for the hold, since the rest of a cycle can take "
            f"{duration(ageing.interval_s - left_s)}. "
            f"Use at least {ageing.interval_s - left_s + least_s + 1:.0f}",
        )


def _refuse_too_many(procedure: ProcedureFile, pixels: int) -> None:
    light, temperature, ageing = procedure.light, procedure.temperature, procedure.ageing
    # By the key to blame: what is counted, and how many there are.
    factors = {
        "temperature.temperatures_K": (
            "temperatures",
            len(temperature.temperatures_K) if temperature else 1,
        ),
        "light.irradiances_mW_cm2": ("light levels", len(light.irradiances_mW_cm2) if light else 1),
        "measure": ("measurements", len(procedure.measure)),
    }
    factors |= {"pixels": ("pixels", pixels)} if pixels else {}
    factors |= {"ageing.interval_s": ("cycles", ageing.cycles)} if ageing else {}
    nouns, counts = zip(*factors.values(), strict=True)
    if math.prod(counts) > _MOST_MEASUREMENTS:
        raise ConfigError.at(
            str(procedure.path),
            max(factors, key=lambda key: factors[key][1]),
            f"{' × '.join(nouns)} come to {' × '.join(map(str, counts))} = "
            f"{math.prod(counts):,} steps, but a run may have at most {_MOST_MEASUREMENTS:,}. "
            "Split it into several runs",
        )


def _setting(procedure: ProcedureFile, rig: Rig, level: float | None, key: str) -> LightSetting:
    try:
        return light.choose(rig.light, level)
    except light.Unreachable as error:
        wanted = "light" if level is None else f"{level:g} mW/cm²"
        problem = f"{rig.path} cannot give {wanted}: {error}"
        raise ConfigError.at(str(procedure.path), key, problem) from None


def _check_temperature(procedure: ProcedureFile, rig: Rig, kelvin: float | None, key: str) -> None:
    if kelvin is None:
        return
    fault = rig.limits.temperature_fault(kelvin)
    if rig.temperature is None:
        fault = (
            "the rig has no [temperature] table. "
            'Add one, with mode = "manual" if you set it by hand'
        )
    if fault:
        raise ConfigError.at(str(procedure.path), key, f"{fault} ({rig.path})")


def _for_a_file_name(label: str) -> str:
    return re.sub(r"[^A-Za-z0-9.+]+", "-", label)[:_LONGEST_LABEL].strip(".-")
