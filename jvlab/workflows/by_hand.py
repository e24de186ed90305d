"""What a user has set by hand on a file's curves, and the TOML file beside it that keeps that."""

import functools
import os
import tomllib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import tomlkit
from pydantic import Field, model_validator

from jvlab.analysis.circuits.fitting import Fit
from jvlab.analysis.engine import Analysis, analyze_with
from jvlab.analysis.graphical.four_plot import OVERRIDES
from jvlab.analysis.series.common import Entry
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.series.selection import Selection
from jvlab.analysis.settings import Settings
from jvlab.config import tables
from jvlab.config.tables import KeyProblem, Table
from jvlab.curve import CONDITIONS, Curve, Flag, with_conditions
from jvlab.errors import ConfigError, ReadError
from jvlab.readers.assembly import Layout
from jvlab.readers.files import Reading
from jvlab.report.ownership.record import replacing
from jvlab.text import decode, one_line
from jvlab.workflows.reading import Options, Source, find_sources

FILE_NAME = "jvlab-by-hand.toml"
FLAG = "set-by-hand"
CORRECTIONS = {*CONDITIONS, "band_gap_eV", "sample"}
# These choose the curves of a series, and change no curve's own results.
_CHOICES = {"excluded": False, "temperature_range_K": None}
_WORDS = {
    "sample": 'the sample name "{}"',
    "area_cm2": "an area of {:g} cm²",
    "temperature_K": "a temperature of {:g} K",
    "irradiance_mW_cm2": "an irradiance of {:g} mW/cm²",
    "cells": "{} cells in series",
    "band_gap_eV": "a band gap of {:g} eV",
    "derivative_points": "derivatives over {} points",
    "g_S": "G = {:g} S",
    "g_mS_cm2": "G = {:g} mS/cm²",
    "rs_ohm": "Rs = {:g} Ω",
    "rs_ohm_cm2": "Rs = {:g} Ω·cm²",
    "current_unit": "currents in {}",
    "voltage_unit": "voltages in {}",
}
_HEADING = "# Set by hand in jvlab gui. jvlab analyze applies it too, unless given --automatic.\n\n"


class CurveByHand(Table):
    sample: str | None = None
    area_cm2: float | None = Field(None, gt=0)
    temperature_K: float | None = Field(None, gt=0)
    irradiance_mW_cm2: float | None = Field(None, ge=0)
    cells: int | None = Field(None, ge=1)
    band_gap_eV: float | None = Field(None, gt=0)
    windows_V: dict[str, list[float]] = Field(default_factory=dict)
    derivative_points: int | None = None
    overrides: dict[str, float] = Field(default_factory=dict)
    excluded: bool = False  # from the series and the diagnosis
    temperature_range_K: list[float] | None = None  # of the series of this curve's cell

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        self.under(Settings())
        if (name := self.sample) is not None and (not name.strip() or one_line(name) != name):
            raise KeyProblem("sample", "must be a name on one line")
        if (ends := self.temperature_range_K) is not None and not (
            len(ends) == 2 and 0 <= ends[0] < ends[1]
        ):
            raise KeyProblem("temperature_range_K", "must be two temperatures, the lower first")
        return self

    def changed(self, **values: Any) -> Self:
        """Raises ConfigError for a value that no curve could use."""
        return tables.validate(type(self), self.model_dump() | values, "Not set")

    def under(self, given: Settings) -> Settings:
        """What is `given` wins, and a window that is given wins over a saved value of its own."""
        windows: Any = {name: tuple(span) for name, span in self.windows_V.items()}
        overrides = {
            name: value
            for name, value in self.overrides.items()
            if OVERRIDES.get(name) not in (given.windows or {})
        }
        return replace(
            given,
            windows={**windows, **(given.windows or {})},
            derivative_points=given.derivative_points or self.derivative_points,
            overrides={**overrides, **(given.overrides or {})},
        )

    def in_words(self) -> list[str]:
        said = [f"the {name} window" for name in self.windows_V]
        values = self.model_dump(exclude_none=True, exclude={"windows_V", "overrides", *_CHOICES})
        return said + _in_words(values | self.overrides)


class FileByHand(Table):
    current_unit: str | None = None
    voltage_unit: str | None = None
    curves: dict[str, CurveByHand] = Field(default_factory=dict)  # by number, from 1

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        Options(layout=Layout(None, self.voltage_unit, self.current_unit))
        for number in self.curves:
            if not number.isdecimal() or number.startswith("0"):
                raise KeyProblem(f"curves.{number}", "must be the curve's number, from 1")
        return self

    def curve(self, place: int) -> CurveByHand:
        return self.curves.get(str(place + 1), _UNTOUCHED)

    def with_curve(self, place: int, hand: CurveByHand) -> Self:
        curves = self.curves | {str(place + 1): hand}
        kept = {number: each for number, each in curves.items() if each != _UNTOUCHED}
        return self.model_copy(update={"curves": kept})

    def without_choices(self) -> Self:
        """All that the curves' own results rest on."""
        bare = self
        for number, hand in self.curves.items():
            bare = bare.with_curve(int(number) - 1, hand.model_copy(update=_CHOICES))
        return bare

    def read(self, source: Source, options: Options) -> list[Curve]:
        return self.open(source, options).curves

    def open(self, source: Source, options: Options) -> Reading:
        """What is set by hand wins over the file, and `options` win over both."""
        layout = replace(
            options.layout,
            current_unit=options.layout.current_unit or self.current_unit,
            voltage_unit=options.layout.voltage_unit or self.voltage_unit,
        )
        reading, curves = source.open(layout), []
        for place, curve in enumerate(reading.curves):
            corrections = self.curve(place).model_dump(include=CORRECTIONS)
            curves.append(options.applied_to(with_conditions(curve, "by hand", **corrections)))
        return replace(reading, curves=curves)

    def analyze(
        self,
        place: int,
        curve: Curve,
        given: Settings,
        dark: tuple[Curve, CurveByHand] | None,
        fits: dict[str, Fit] | None = None,
    ) -> Analysis:
        """`fits` are the curve's from before, where only windows, N, Rs or G have changed."""
        hand = self.curve(place)
        dark_curve, dark_hand = dark or (None, _UNTOUCHED)
        of_dark = dark_hand.under(Settings())
        analysis = analyze_with(hand.under(given), curve, dark_curve, of_dark, fits)
        units = self.model_dump(exclude_none=True, exclude={"curves"})
        if not (said := [*hand.in_words(), *_in_words(units)]):
            return analysis
        message = f"Set by hand: {', '.join(said)}. It is kept in {FILE_NAME}."
        return replace(analysis, flags=(*analysis.flags, Flag(FLAG, message)))


_UNTOUCHED = CurveByHand()


def _in_words(values: Mapping[str, Any]) -> list[str]:
    return [_WORDS[name].format(value) for name, value in values.items()]


def correct(
    sweep_file: str | os.PathLike[str], sample: str | None = None, area_cm2: float | None = None
) -> None:
    """Give every curve of a file another sample name or area. The file itself is not changed.

    None leaves a value as it is, and the file's own value undoes a correction. Raises ConfigError
    for a value that no curve could have, and ReadError for a file that holds no curve.
    """
    path = Path(sweep_file)
    given = {"sample": sample.strip() if isinstance(sample, str) else sample, "area_cm2": area_cm2}
    given = {name: value for name, value in given.items() if value is not None}
    _UNTOUCHED.changed(**given)
    if not path.is_file():
        raise ReadError(f"{path} is not a file")
    hand, (source,) = load(path), find_sources([path], Options())
    try:
        uncorrected = hand.model_copy(update={"curves": {}}).read(source, Options())
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from error
    for place, curve in enumerate(uncorrected):
        values = {name: None if getattr(curve, name) == new else new for name, new in given.items()}
        hand = hand.with_curve(place, hand.curve(place).changed(**values))
    try:
        save({path: hand})
    except OSError as error:
        raise ConfigError(f"{path.with_name(FILE_NAME)} cannot be written: {error}") from error


@dataclass(frozen=True)
class SavedSelection(Selection):
    """Also leaves out what was ticked off by hand. A range that is given replaces the saved ones.

    The tags of a file must come in the order of its curves.
    """

    hand_of: Callable[[Path], FileByHand] = lambda _: FileByHand()

    def applied_to(self, tags: Sequence[Tag]) -> list[Tag]:
        reasons = self._by_hand(tags)[0]
        return [
            replace(tag, kind=reasons[place]) if place in reasons else tag
            for place, tag in enumerate(super().applied_to(tags))
        ]

    def record(self, tags: Sequence[Tag]) -> Entry:
        record, (reasons, ranges) = super().record(tags), self._by_hand(tags)
        if reasons or ranges:
            names = {tag.cell: tag.cell_name for tag in tags}
            record["left_out"] += [
                {"name": tags[at].name, "source": tags[at].source, "reason": why, "by_hand": True}
                for at, why in reasons.items()
            ]
            record["by_hand"] = {
                "saved_in": FILE_NAME,
                "temperature_ranges": [
                    {"sample": names[cell], "temperature_range_K": ends}
                    for cell, ends in ranges.items()
                ],
            }
        return record

    def _by_hand(self, tags: Sequence[Tag]) -> tuple[dict[int, str], dict[str, list[float]]]:
        """Why each further curve is left out, by its place, and each cell's saved range."""
        counts, hands, hand_of = Counter[str](), [], functools.cache(self.hand_of)
        for tag in tags:
            hands.append(hand_of(Path(tag.source)).curve(counts[tag.source]))
            counts[tag.source] += 1
        ranges = {
            tag.cell: hand.temperature_range_K
            for tag, hand in zip(tags, hands, strict=True)
            if hand.temperature_range_K and not self.temperature_range_K
        }
        reasons = {}
        for place, (tag, given) in enumerate(zip(tags, super().applied_to(tags), strict=True)):
            if given.kind != tag.kind:
                continue
            if hands[place].excluded:
                reasons[place] = "excluded"
            elif ends := ranges.get(tag.cell):
                (ranged,) = Selection((), (ends[0], ends[1])).applied_to([tag])
                if ranged.kind != tag.kind:
                    reasons[place] = ranged.kind
        return reasons, ranges


def load(data_file: Path) -> FileByHand:
    """Raises ConfigError where the saved file is damaged, lest numbers change without a word."""
    path = data_file.with_name(FILE_NAME)
    entry = _entries(path).get(data_file.name, {})
    return tables.validate(FileByHand, entry, f"{path}: {data_file.name}")


def save(changes: Mapping[Path, FileByHand]) -> None:
    """Other files' entries stay as they are. The data files are never touched."""
    for folder in {data_file.parent for data_file in changes}:
        path = folder / FILE_NAME
        entries = _entries(path) | {
            data_file.name: hand.model_dump(exclude_defaults=True)
            for data_file, hand in changes.items()
            if data_file.parent == folder
        }
        if kept := {name: entry for name, entry in sorted(entries.items()) if entry}:
            with replacing(path) as draft:
                draft.write_text(_HEADING + tomlkit.dumps(kept), encoding="utf-8")
        else:
            path.unlink(missing_ok=True)


def _entries(path: Path) -> dict[str, Any]:
    try:
        return _parsed(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise ConfigError(f"{path} cannot be read: {error}. Mend it, or delete it") from error


@functools.lru_cache(maxsize=4)
def _parsed(data: bytes) -> dict[str, Any]:
    """Every file of a folder asks for the same one."""
    return tomllib.loads(decode(data))
