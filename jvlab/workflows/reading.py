"""Open a file, a folder or a run folder as curves."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from jvlab.curve import Curve, with_conditions
from jvlab.errors import ReadError
from jvlab.readers import units
from jvlab.readers.two_columns import read_two_columns
from jvlab.report import results
from jvlab.storage import run_folder
from jvlab.storage.sweep_reader import is_sweep_file, read_sweep

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


@dataclass(frozen=True)
class Options:
    """What the user says of the files. It wins over what they say themselves."""

    area_cm2: float | None = None
    temperature_K: float | None = None
    irradiance_mW_cm2: float | None = None
    cells: int | None = None
    current_unit: str | None = None

    def __post_init__(self) -> None:
        self.applied_to(Curve([], []))
        if self.current_unit is not None and units.current_unit(self.current_unit) is None:
            raise ValueError(
                f"{self.current_unit!r} is no unit of current: "
                "use A, mA, uA, nA, mA/cm2, A/cm2 or A/m2"
            )

    def applied_to(self, curve: Curve) -> Curve:
        return with_conditions(
            curve,
            "option",
            area_cm2=self.area_cm2,
            temperature_K=self.temperature_K,
            irradiance_mW_cm2=self.irradiance_mW_cm2,
            cells=self.cells,
        )


@dataclass(frozen=True)
class Source:
    """One file to read, or the reason why a path gave none."""

    path: Path
    finished: Mapping[str, str] | None = None  # what its run's journal records as whole
    fault: str | None = None

    def read(self, options: Options) -> list[Curve]:
        if self.fault:
            raise ReadError(self.fault)
        try:
            if self.finished is not None or is_sweep_file(self.path):
                curve = read_sweep(self.path, self.finished)
            else:
                curve = read_two_columns(self.path, options.current_unit)
        except OSError as error:
            raise ReadError(f"it cannot be read: {error.strerror}") from error
        return [options.applied_to(curve)]


def read(
    path: str | os.PathLike[str],
    *,
    area_cm2: float | None = None,
    temperature_K: float | None = None,
    irradiance_mW_cm2: float | None = None,
    cells: int | None = None,
    current_unit: str | None = None,
) -> list[Curve]:
    """The curves in a file, a folder or a run folder. Raises ReadError if a file cannot be read.

    An argument wins over what a file says.
    """
    options = Options(area_cm2, temperature_K, irradiance_mW_cm2, cells, current_unit)
    curves = []
    for source in find_sources(Path(path)):
        try:
            curves += source.read(options)
        except ReadError as error:
            raise ReadError(f"{source.path}: {error}") from error
    return curves


def find_sources(path: Path) -> list[Source]:
    return list(_sources(path)) or [Source(path, fault="this folder holds no J-V file")]


def _sources(path: Path) -> Iterator[Source]:
    try:
        if run_folder.is_run(path):
            yield from _sweeps(path, run_folder.sweep_paths(path))
        elif path.is_dir():
            yield from _folder(path)
        elif not path.is_file():
            yield Source(path, fault="there is no such file or folder")
        elif _is_in_a_run(path):
            yield from _sweeps(path.resolve().parent.parent, [path])
        else:
            yield Source(path)
    except (ReadError, OSError) as error:
        yield Source(path, fault=str(error))


def _folder(folder: Path) -> Iterator[Source]:
    own_output = (results.SUMMARY,) if results.holds_results(folder) else ()
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name in own_output:
            continue
        if (path.is_dir() and not path.is_symlink()) or path.suffix.lower() in _TEXT_SUFFIXES:
            yield from _sources(path)


def _is_in_a_run(path: Path) -> bool:
    folder = path.resolve().parent
    return folder.name == run_folder.SWEEPS and run_folder.is_run(folder.parent)


def _sweeps(run: Path, paths: list[Path]) -> Iterator[Source]:
    finished = run_folder.finished_sweeps(run)
    for path in paths:
        yield Source(path, {path.name: finished[path.name]} if path.name in finished else {})
