"""The slow parts of analysing: many files, the series and their figures, and the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series.grouping import Tag
from jvlab.curve import Level
from jvlab.gui.tasks.serving import Link
from jvlab.report import findings
from jvlab.report.figures import catalogue, headline
from jvlab.report.figures.description import Figure
from jvlab.report.output_folder import Written
from jvlab.report.results import Results
from jvlab.report.topics import Topic, topics_of
from jvlab.workflows import batch
from jvlab.workflows.batch import AS_NEEDED, Job, OnProgress, Paired
from jvlab.workflows.by_hand import FileByHand, SavedSelection
from jvlab.workflows.reading import Source, find_sources

Key = tuple[Path, int]  # a curve, by its file and its place in it

_TOO_FEW = (
    "The curves that are left make no series, which needs three temperatures or light levels."
)


@dataclass(frozen=True)
class AnalysedFile:
    path: Path
    stamp: object  # changes with anything that the results rest on
    hand: FileByHand
    tags: list[Tag]
    darks: list[Key | None]
    analyses: list[bytes]  # pickled


@dataclass(frozen=True)
class SeriesView:
    finding: findings.Finding
    figure: Figure | None = None
    kind: str = ""
    cell: str | None = None  # as in a Tag, if all its curves are of one
    places: frozenset[int] = frozenset()
    levels: Mapping[str, Level] = field(default_factory=dict)  # of its warnings

    def likeness(self, other: "SeriesView") -> tuple[object, ...]:
        """A series is still the same when it has lost curves, though its title has changed."""
        shared = len(self.places & other.places)
        same_title = self.finding.title == other.finding.title
        return (
            self.cell == other.cell,
            same_title,
            self.kind == other.kind and shared,
            other.kind == "diagnosis",
        )


def analyse(
    link: Link, paths: list[Path], job: Job, stamps: Mapping[Path, object]
) -> dict[Path, FileByHand]:
    """Tell of each file that is new or differs from its stamp, and return all that can be read."""
    progress = _progress(link)

    def unreadable(path: Path, why: str) -> None:
        link.tell("unreadable", path, why)

    files = batch.pair_up(find_sources(paths, job.options), job, AS_NEEDED, unreadable, progress)
    now = {file.source.path: _stamp(file, job) for file in files}
    changed = [file for file in files if now[file.source.path] != stamps.get(file.source.path)]
    for done, (file, packed) in enumerate(batch.analyze_paired(changed, job, AS_NEEDED), 1):
        progress("analysing", done, len(changed))
        path = file.source.path
        if isinstance(packed, str):
            unreadable(path, packed)
            del now[path]
            continue
        darks = [address and (address[0].path, address[1]) for address in file.darks]
        analyses = [one.analysis for one in packed]
        hand = job.hand(file.source)
        link.tell("analysed", AnalysedFile(path, now[path], hand, file.tags, darks, analyses))
    return {file.source.path: job.hand(file.source) for file in files if file.source.path in now}


def _stamp(file: Paired, job: Job) -> object:
    def of(source: Source) -> object:
        status = source.path.stat()
        return source, status.st_mtime_ns, status.st_size, job.hand(source).without_choices()

    return of(file.source), [address and (of(address[0]), address[1]) for address in file.darks]


def selection_of(hands: Mapping[Path, FileByHand]) -> SavedSelection:
    return SavedSelection(hand_of=hands.__getitem__)


class _OpenCurves(Results):
    """The window holds its analyses in memory, so they need not pass through the disk."""

    def __init__(self, tags: list[Tag], analyses: list[Analysis]) -> None:
        super().__init__()
        self.tags, self._analyses = tags, analyses

    def analysis(self, place: int) -> Analysis:
        return self._analyses[place]


def find_series(
    _link: Link, tags: list[Tag], analyses: list[Analysis], hands: Mapping[Path, FileByHand]
) -> list[SeriesView]:
    """In the order of the report, which begins with the diagnoses."""
    selection = selection_of(hands)
    with _OpenCurves(tags, analyses) as results:
        results.find_series(selection)
        levels = _levels(results)
        views = [_view_of(topic, results, levels) for topic in topics_of(results.together)]
    # There must be a way back for a cell that has lost its series by choice.
    thinned = {a.cell: a for a, b in zip(tags, selection.applied_to(tags), strict=True) if a != b}
    for cell in sorted(thinned.keys() - {view.cell for view in views}):
        finding = findings.Finding(f"Diagnosis of {thinned[cell].cell_name}", [_TOO_FEW])
        views.append(SeriesView(finding, kind="diagnosis", cell=cell))
    failures = [f"{error['source']}: {error['message']}" for error in results.errors]
    return views + [not_analysed(failures)] * bool(failures)


def _view_of(topic: Topic, results: Results, levels: Mapping[str, Level]) -> SeriesView:
    if topic.kind == "diagnosis":
        finding = findings.of_diagnosis(topic.data, results.series)
        figure = Figure(topic.title, tuple(headline.of_diagnosis(results, topic.data)))
    else:
        finding = _finding_of(topic, results.together["comparison"])
        figure = catalogue.of_topic(topic, [results.analysis(place) for place in topic.places])
    places = topic.data["places"] if topic.is_series or topic.kind == "diagnosis" else []
    cell = results.tags[places[0]].cell if places else None
    return SeriesView(finding, figure, topic.kind, cell, frozenset(places), levels)


def _finding_of(topic: Topic, comparison: findings.Entry) -> findings.Finding:
    finding = findings.Finding(topic.title)
    if topic.is_series:
        finding.warnings = findings.series_warnings(topic.data)
    elif topic.kind == "ageing":
        t80 = topic.data["t80"] or (topic.data["held"] or {}).get("t80")
        finding.sentences = [f"{t80['words']}.", *t80["remarks"]] if t80 else []
    else:
        counts = comparison["yield"]
        finding.sentences = [f"Working cells: {counts['working']} of {counts['cells']}."]
        finding.warnings = [_why_unranked(row) for row in comparison["ranking"] if row["reason"]]
    return finding


def _why_unranked(row: findings.Entry) -> str:
    return f"{row['cell']} is not ranked. {row['reason']['message']}"


def _levels(results: Results) -> dict[str, Level]:
    flags = (raised for kind in results.series.values() for e in kind for raised in e["flags"])
    levels = {raised["message"]: raised["level"] for raised in flags}
    failed = (row for row in results.together["comparison"]["ranking"] if row["working"] is False)
    return levels | dict.fromkeys(map(_why_unranked, failed), "fault")


def not_analysed(reasons: list[str]) -> SeriesView:
    return SeriesView(findings.Finding("Not analysed", [], reasons))


def export(link: Link, paths: list[Path], job: Job, folder: Path) -> tuple[Path, Written]:
    """What `jvlab analyze --out` writes. It is finished even if the window closes meanwhile."""
    batch.check_destination(folder, paths, job.options)

    def progress(doing: str, done: int, total: int) -> None:
        link.tell("progress", f"exporting: {doing}", done, total)

    with batch.analyze_paths(paths, replace(job, tables=True), AS_NEEDED, progress) as results:
        progress("drawing the figures", 0, 0)
        return folder, batch.write_results(results, folder, True, paths)


def _progress(link: Link) -> OnProgress:
    def progress(doing: str, done: int, total: int) -> None:
        link.give_up_if_alone()
        link.tell("progress", doing, done, total)

    return progress
