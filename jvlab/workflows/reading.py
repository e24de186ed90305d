"""Open a file, a folder or a run folder as curves."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jvlab.analysis.prepare.sweep import has_no_photocurrent
from jvlab.curve import Curve, Flag, with_conditions
from jvlab.errors import ReadError
from jvlab.readers import units
from jvlab.readers.assembly import Layout
from jvlab.readers.conditions.table import ConditionsTable
from jvlab.readers.files import Reading, read_file
from jvlab.report import names, output_folder
from jvlab.report.ownership.record import OwnFiles
from jvlab.storage import run_folder
from jvlab.storage.sweep_reader import is_sweep_file, read_sweep

# In a folder these are passed over. Any other file is tried, since J-V files have all
# sorts of names.
_NEVER_CURVES = re.compile(
    r"\.(?:png|jpe?g|gif|bmp|tiff?|svg|pdf|html?|md|docx?|pptx?|zip|gz|jsonl?|toml|ya?ml|xml|ini|db"
    r"|py|ipynb|m|vi|opju?|exe|lnk|nxs|h5)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Options:
    """What the user says of the files. It wins over what they say themselves."""

    conditions: Mapping[str, Any] = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)
    table: ConditionsTable | None = None
    doubts: tuple[Flag, ...] = ()  # about the conditions given

    def __post_init__(self) -> None:
        self.applied_to(Curve([], []))
        layout = self.layout
        if layout.current_unit is not None and units.current_unit(layout.current_unit) is None:
            raise ValueError(
                f"{layout.current_unit!r} is no unit of current: use A, mA, uA, mA/cm2, A/m2 ..."
            )
        if layout.voltage_unit is not None and units.volts(layout.voltage_unit) is None:
            raise ValueError(f"{layout.voltage_unit!r} is no unit of voltage: use V or mV")
        if layout.columns is not None and (
            isinstance(layout.columns, str) or len(layout.columns) < 2
        ):
            raise ValueError("columns must list the voltage's column, then one current's or more")

    def applied_to(self, curve: Curve) -> Curve:
        if self.table and curve.source:
            curve = _under(curve, "conditions table", self.table.conditions_of(Path(curve.source)))
        curve = copy(_under(curve, "option", self.conditions))
        curve.flags += self.doubts
        return curve


def _under(curve: Curve, origin: str, conditions: Mapping[str, Any]) -> Curve:
    """A light level given for a whole folder leaves its dark curves dark."""
    is_said_dark = curve.irradiance_mW_cm2 == 0 and conditions.get("irradiance_mW_cm2")
    if is_said_dark and has_no_photocurrent(curve):
        conditions = {**conditions, "irradiance_mW_cm2": None}
    return with_conditions(curve, origin, **conditions)


@dataclass(frozen=True, slots=True)
class Source:
    """One file to read, or the reason why a path gave none."""

    path: Path
    finished: Mapping[str, str] | None = None  # what its run's journal records as whole
    fault: str | None = None

    def read(self, options: Options) -> list[Curve]:
        return [options.applied_to(curve) for curve in self.open(options.layout).curves]

    def open(self, layout: Layout) -> Reading:
        if self.fault:
            raise ReadError(self.fault)
        if self.path.name == names.RESULTS and output_folder.holds_results(self.path.parent):
            raise ReadError("it holds jvlab's results. Give the run's folder or the measured files")
        try:
            if self.finished is None and not is_sweep_file(self.path):
                return read_file(self.path, layout)
            curves = read_sweep(self.path, self.finished)
        except OSError as error:
            raise ReadError(f"it cannot be read: {error.strerror}") from error
        return Reading(curves, ["jvlab's own sweep file"] * len(curves), [])


def read(
    path: str | os.PathLike[str],
    *,
    area_cm2: float | None = None,
    temperature_K: float | None = None,
    irradiance_mW_cm2: float | None = None,
    cells: int | None = None,
    current_unit: str | None = None,
    voltage_unit: str | None = None,
    columns: Sequence[int | str] | None = None,
    conditions: str | os.PathLike[str] | None = None,
) -> list[Curve]:
    """The curves in a file, a folder or a run folder. Raises ReadError if a file cannot be read.

    `columns` names the voltage's column and then the currents', by heading or counted from 1.
    `conditions` is a table that lists them for each file. An argument wins over what a file says.
    """
    given = {
        "area_cm2": area_cm2,
        "temperature_K": temperature_K,
        "irradiance_mW_cm2": irradiance_mW_cm2,
    }
    table = None if conditions is None else ConditionsTable.load(Path(conditions))
    options = Options(given | {"cells": cells}, Layout(columns, voltage_unit, current_unit), table)
    from jvlab.workflows import by_hand  # it imports this module

    curves = []
    for source in find_sources([Path(path)], options):
        try:
            hand = by_hand.FileByHand() if source.fault else by_hand.load(source.path)
            curves += hand.read(source, options)
        except ReadError as error:
            raise ReadError(f"{source.path}: {error}") from error
    return curves


def find_sources(paths: Sequence[Path], options: Options) -> list[Source]:
    """Each file once, in the order given."""
    seen = {options.table.path.resolve()} if options.table else set()
    sources = []
    for path in paths:
        for source in list(_sources(path)) or [Source(path, fault="this folder holds no J-V file")]:
            if (whole := source.path.resolve()) not in seen:
                seen.add(whole)
                sources.append(source)
    return sources


def _sources(path: Path, own: OwnFiles | None = None) -> Iterator[Source]:
    try:
        if run_folder.is_run(path):
            yield from _sweeps(path, run_folder.sweep_paths(path))
        elif path.is_dir():
            yield from _folder(path, own)
        elif not path.is_file():
            yield Source(path, fault="there is no such file or folder")
        elif _is_in_a_run(path):
            yield from _sweeps(path.resolve().parent.parent, [path])
        else:
            yield Source(path)
    except (ReadError, OSError) as error:
        yield Source(path, fault=str(error))


def _folder(folder: Path, own: OwnFiles | None = None) -> Iterator[Source]:
    """`own` knows jvlab's outputs in the folder above, where this is one of their subfolders."""
    if own is None and output_folder.was_written_to(folder):
        own = OwnFiles(folder)
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")) or path.name.lower().startswith("readme"):
            continue
        if not path.is_dir():
            if not (_NEVER_CURVES.fullmatch(path.suffix) or (own and _is_output(path, own))):
                yield from _sources(path)
        elif not path.is_symlink():
            yield from _sources(path, own if path.name in names.SUBFOLDERS else None)


def _is_output(path: Path, own: OwnFiles) -> bool:
    name = path.relative_to(own.folder).as_posix()
    return output_folder.is_summary_or_export(path) or own.owns(name)


def _is_in_a_run(path: Path) -> bool:
    folder = path.resolve().parent
    return folder.name == run_folder.SWEEPS and run_folder.is_run(folder.parent)


def _sweeps(run: Path, paths: list[Path]) -> Iterator[Source]:
    finished = run_folder.finished_sweeps(run)
    for path in paths:
        yield Source(path, {path.name: finished[path.name]} if path.name in finished else {})
