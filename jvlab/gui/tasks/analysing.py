"""The slow parts of analysing: many files, the series and their figures, and the report."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.series.survey import survey
from jvlab.gui.tasks.serving import Link
from jvlab.report import findings
from jvlab.report.output_folder import Written
from jvlab.report.topics import Topic, topics_of
from jvlab.workflows import batch
from jvlab.workflows.batch import AS_NEEDED, Job, OnProgress, Paired
from jvlab.workflows.by_hand import FileByHand
from jvlab.workflows.reading import Source, find_sources

Key = tuple[Path, int]  # a curve, by its file and its place in it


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
    topic: Topic | None = None  # None where there is nothing to draw


def analyse(link: Link, paths: list[Path], job: Job, stamps: Mapping[Path, object]) -> list[Path]:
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
    return list(now)


def _stamp(file: Paired, job: Job) -> object:
    def of(source: Source) -> object:
        status = source.path.stat()
        return source, status.st_mtime_ns, status.st_size, job.hand(source).without_choices()

    return of(file.source), [address and (of(address[0]), address[1]) for address in file.darks]


def find_series(_link: Link, tags: list[Tag], analyses: list[Analysis]) -> list[SeriesView]:
    """In the order of the report, which begins with the diagnoses."""
    failures: list[str] = []
    found = survey(tags, analyses.__getitem__, lambda cell, why: failures.append(f"{cell}: {why}"))

    def finding(topic: Topic) -> findings.Finding:
        if topic.kind == "diagnosis":
            return findings.of_diagnosis(topic.data, found["series"])
        warnings = findings.series_warnings(topic.data) if topic.is_series else []
        return findings.Finding(topic.title, [], warnings)

    views = [SeriesView(finding(t), t if t.has_figure else None) for t in topics_of(found)]
    if failures:
        views.append(SeriesView(findings.Finding("Not analysed", [], failures)))
    return views


def draw_series(
    _link: Link, view: SeriesView, curves: list[Analysis], width_px: int, pixel_ratio: float
) -> bytes:
    """The report's own figure as a PNG, with its panels set in rows that fill the width."""
    from jvlab.report.figures import panels, pictures, style

    if view.topic is None:
        return b""
    columns, png = max(width_px // 345, 1), io.BytesIO()
    with style.house_style():
        figure = pictures.figure_of(view.topic, curves)
        panels.arrange(figure, "", columns)
        dpi = width_px * pixel_ratio / (columns * panels.PANEL_WIDTH_IN)
        figure.savefig(png, format="png", dpi=dpi)
    return png.getvalue()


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
