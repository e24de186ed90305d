"""Analyse many files. A bad one becomes an entry in `errors` and does not stop the rest."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from joblib import delayed

from jvlab.analysis.hysteresis import with_hysteresis
from jvlab.analysis.prepare.sweep import prepare
from jvlab.analysis.series.grouping import Tag, dark_partners
from jvlab.analysis.series.selection import Selection
from jvlab.analysis.settings import Settings
from jvlab.curve import Curve
from jvlab.errors import ConfigError, ReadError, describe
from jvlab.readers.conditions.table import ConditionsTable
from jvlab.report import names, output_folder, workers
from jvlab.report.ownership.record import OwnFiles
from jvlab.report.results import Packed, Results
from jvlab.showing import Shown
from jvlab.storage import run_folder
from jvlab.text import printable
from jvlab.workflows import by_hand
from jvlab.workflows.by_hand import FileByHand
from jvlab.workflows.cells import cell_of
from jvlab.workflows.reading import Options, Source, find_sources

log = logging.getLogger(__name__)

T = TypeVar("T")
Address = tuple[Source, int]  # a curve, by its file and its place in it
OnProgress = Callable[[str, int, int], None]  # what is being done, how many are done, of how many

# So many files go to a worker at once. joblib's own batches would grow, and memory with them.
_FILES_TO_A_TASK = 8
# For `jobs`: every core, where the files are enough to pay for starting processes.
AS_NEEDED = 0
_MANY_FILES = 50


@dataclass(frozen=True)
class Job:
    options: Options = field(default_factory=Options)
    settings: Settings = field(default_factory=Settings)
    arrays: bool = False  # in the JSON
    tables: bool = False  # each curve's columns, for an output folder
    # Where relative paths start. A reused or a remote worker is in a folder of its own.
    folder: Path = field(default_factory=Path)
    automatic: bool = False  # ignore what was set by hand
    unsaved: Mapping[Path, FileByHand] = field(default_factory=dict)  # wins over what is saved
    selection: Selection = field(default_factory=Selection)  # for the series

    def hand(self, source: Source) -> FileByHand:
        if self.automatic or source.fault:
            return FileByHand()
        path = self.folder / source.path
        return self.unsaved[path] if path in self.unsaved else by_hand.load(path)

    def saved_selection(self) -> Selection:
        """The selection that is given, and what was chosen by hand."""
        given = self.selection
        return by_hand.SavedSelection(
            given.exclude, given.temperature_range_K, lambda path: self.hand(Source(path))
        )

    def read(self, source: Source) -> list[Curve]:
        return self.hand(source).read(replace(source, path=self.folder / source.path), self.options)


@dataclass(frozen=True)
class Paired:
    """A file that can be read, with each curve's tag and dark partner."""

    source: Source
    tags: list[Tag]
    darks: list[Address | None]


def tag_of(curve: Curve) -> Tag:
    with np.errstate(all="ignore"):
        return Tag.of(prepare(curve), cell_of(curve))


def survey_source(source: Source, job: Job) -> list[Tag] | str:
    """A tag for each curve, or why the file has none."""
    try:
        return [tag_of(curve) for curve in job.read(source)]
    except Exception as error:
        return describe(error)


def analyze_source(source: Source, darks: Sequence[Address | None], job: Job) -> list[Packed] | str:
    """`darks` holds each curve's dark partner."""
    try:
        files = {source.path: job.read(source)}
        hand, analyses = job.hand(source), []
        for place, (curve, address) in enumerate(zip(files[source.path], darks, strict=True)):
            if address and address[0].path not in files:
                files[address[0].path] = job.read(address[0])
            curve.source = str(source.path)  # as the user wrote it
            dark = address and (
                files[address[0].path][address[1]],
                job.hand(address[0]).curve(address[1]),
            )
            analyses.append(hand.analyze(place, curve, job.settings, dark))
        return [Packed.of(one, job.arrays, job.tables) for one in with_hysteresis(analyses)]
    except Exception as error:
        return describe(error)


def analyze_paths(
    paths: Sequence[Path],
    job: Job,
    jobs: int | None = None,
    on_progress: OnProgress = lambda *_: None,
) -> Results:
    """A quick first reading pairs light with dark. Only the curves in hand are in memory."""
    results, sources = Results(), find_sources(paths, job.options)
    job = replace(job, folder=job.folder.absolute())
    if jobs == AS_NEEDED and any(map(_is_an_ageing_run, paths)):
        jobs = 1  # it has had days, and keeps to its small memory rather than save seconds
    if job.options.table:
        _report_unused_rows(job.options.table, sources, results)

    def unreadable(path: Path, why: str) -> None:
        if not job.selection.excludes(str(path)):
            results.add_error(path, why)

    files = pair_up(sources, job, jobs, unreadable, on_progress)
    for done, (file, packed) in enumerate(analyze_paired(files, job, jobs), 1):
        on_progress("analysing", done, len(files))
        if isinstance(packed, str):
            results.add_error(file.source.path, packed)
        else:
            for one, tag in zip(packed, file.tags, strict=True):
                results.add(one, tag)
    on_progress("finding series", len(files), len(files))
    results.find_series(job.saved_selection())
    return results


def _is_an_ageing_run(path: Path) -> bool:
    try:
        return run_folder.is_run(path) and bool(
            run_folder.read_manifest(path)["procedure"]["ageing"]
        )
    except (ReadError, KeyError, TypeError):  # a damaged manifest is among the errors
        return False


def pair_up(
    sources: Sequence[Source],
    job: Job,
    jobs: int | None,
    on_error: Callable[[Path, str], None],
    on_progress: OnProgress,
) -> list[Paired]:
    readable, tags, addresses = [], list[Tag](), list[Address]()
    surveys = _each(survey_source, [(source, job) for source in sources], jobs)
    for done, (source, found) in enumerate(zip(sources, surveys, strict=True), 1):
        on_progress("reading", done, len(sources))
        if isinstance(found, str):
            on_error(source.path, found)
        else:
            readable.append((source, found, range(len(tags), len(tags) + len(found))))
            tags += found
            addresses += [(source, place) for place in range(len(found))]
    partners = {light: addresses[dark] for light, dark in dark_partners(tags).items()}
    return [
        Paired(source, found, [partners.get(place) for place in places])
        for source, found, places in readable
    ]


def analyze_paired(
    files: Sequence[Paired], job: Job, jobs: int | None
) -> Iterator[tuple[Paired, list[Packed] | str]]:
    tasks = [(file.source, file.darks, job) for file in files]
    return zip(files, _each(analyze_source, tasks, jobs), strict=True)


def _report_unused_rows(table: ConditionsTable, sources: list[Source], results: Results) -> None:
    used = {number for source in sources for number in table.matching(source.path)}
    for number, (pattern, _) in enumerate(table.rows):
        if number not in used:
            results.add_error(table.path, f"its row for {pattern!r} matches none of the files")


def _each(
    work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], jobs: int | None
) -> Iterator[T]:
    """In order. With `jobs` None, joblib's own configuration decides, and by default is serial."""
    if jobs == AS_NEEDED:
        jobs = -1 if len(tasks) > _MANY_FILES else 1
    size = _FILES_TO_A_TASK if len(tasks) > _MANY_FILES else 1
    chunks = (delayed(_all)(work, tasks[at : at + size]) for at in range(0, len(tasks), size))
    for done in workers.parallel(jobs, return_as="generator", batch_size=1)(chunks):
        yield from done


def _all(work: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T]:
    return [work(*task) for task in tasks]


def check_destination(folder: Path, paths: Sequence[Path], options: Options) -> None:
    """Raises ConfigError if the results of `paths` do not belong in `folder`."""
    output_folder.check_replaceable(folder)
    whole = folder.resolve()
    if whole.name == run_folder.SWEEPS and run_folder.is_run(whole.parent):
        raise ConfigError(f"{folder} holds a run's raw sweeps. Give another folder for the results")
    if output_folder.was_written_to(folder):
        places = [whole / name for name in (*names.FILES, *names.SUBFOLDERS)]
        own = OwnFiles(folder)
        for path in (source.path.resolve() for source in find_sources(paths, options)):
            if {path, path.parent} & {*places} and own.owns(path.relative_to(whole).as_posix()):
                raise ConfigError(
                    f"{path} is one of the results in {folder}, and new ones would replace it. "
                    "Give another folder"
                )
    if run_folder.is_run(folder):
        given, its_own = (
            {source.path.resolve() for source in find_sources(some, options)}
            for some in (paths, [folder])
        )
        if given != its_own:
            raise ConfigError(
                f"{folder} is a run, and holds the results of all its own sweeps and no others. "
                "Give another folder for these results"
            )


def write_results(
    results: Results,
    folder: Path,
    report: bool,
    paths: Sequence[Path],
    figures: names.FigureChoice = "all",
) -> output_folder.Written:
    """With no curve, earlier results stay."""
    if not len(results):
        return output_folder.Written([f"No curve was read, so nothing is written to {folder}."])
    return output_folder.write_all(results, folder, report, paths, figures)


class Batch(Shown, dict[str, Any]):
    """The contents of results.json: a dict that shows itself briefly."""

    def __repr__(self) -> str:
        keys = (f"{k} ({len(v)})" if isinstance(v, list) else str(k) for k, v in self.items())
        return f"<Batch: a dict of {', '.join(keys)}>"


def analyze_files(
    *paths: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    band_gap_eV: float | None = None,
    conditions: str | os.PathLike[str] | None = None,
    report: bool = True,
    exclude: Sequence[str] = (),
    temperature_range_K: tuple[float | None, float | None] | None = None,
    figures: names.FigureChoice = "all",
) -> Batch:
    """What `jvlab analyze` does: analyse files, folders and runs, and return the JSON as a dict.

    With `out`, the tables and the report are written there, and any that cannot be is logged as a
    warning. `jobs` is the number of processes; None leaves it to `joblib.parallel_config`.
    Curves that match a pattern in `exclude`, or lie outside the range, stay out of the series.
    `figures` chooses the figure files: "series" leaves out those of single curves.
    """
    if figures not in names.FIGURE_CHOICES:
        raise ConfigError(
            f"figures must be one of {', '.join(names.FIGURE_CHOICES)}, not {figures!r}"
        )
    table = None if conditions is None else ConditionsTable.load(Path(conditions))
    job = Job(
        Options({"band_gap_eV": band_gap_eV}, table=table),
        tables=out is not None,
        selection=Selection(exclude, temperature_range_K),
    )
    inputs = [Path(path) for path in paths]
    if out is not None:
        check_destination(Path(out), inputs, job.options)
    with analyze_paths(inputs, job, jobs) as results:
        if out is not None:
            written = write_results(results, Path(out), report, inputs, figures)
            for message in (*written.faults, *written.notes):
                log.warning(printable(message))
        return Batch(results.to_dict())
