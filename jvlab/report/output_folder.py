"""Write the files that an analysis leaves in a folder, and tell them from raw data later."""

import codecs
import json
import os
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from jvlab.errors import ConfigError, describe
from jvlab.report import names, tables
from jvlab.report.names import COLUMNS, PDF, POINTS, RESULTS, SUMMARY
from jvlab.report.names import REPORT as REPORT
from jvlab.report.ownership.record import OwnFiles
from jvlab.report.ownership.record import replacing as replacing
from jvlab.report.results import Results
from jvlab.storage import run_folder
from jvlab.text import decode

# How the first line of each begins, even after a spreadsheet has saved it again.
_HEADINGS = {
    SUMMARY: tables.SUMMARY_COLUMNS[:7],
    f"{names.EXPORT}.csv": ("curve", *tables.CONDITION_COLUMNS),
}


@dataclass(frozen=True)
class Written:
    faults: list[str] = field(default_factory=list)  # each output that is missing or stale, and why
    notes: list[str] = field(default_factory=list)


def holds_results(folder: Path) -> bool:
    try:
        with (folder / RESULTS).open("rb") as file:
            start = b"".join(file.read(64).removeprefix(codecs.BOM_UTF8).split())
    except OSError:
        return False
    return start.startswith(b'{"format":') and b'"curves":[' in start


def was_written_to(folder: Path) -> bool:
    return (folder / names.RECORD).is_file() or holds_results(folder)


def is_summary_or_export(path: Path) -> bool:
    """By its content, since a raw file may have the same name."""
    try:
        if path.name == f"{names.EXPORT}.xlsx":
            with zipfile.ZipFile(path) as workbook, workbook.open("xl/workbook.xml") as part:
                sheets = re.findall(rb'<sheet [^>]*?name="([^"]*)"', part.read(4096))
            return sheets[:2] == [b"summary", b"points"]
        if headings := _HEADINGS.get(path.name):
            with path.open("rb") as file:
                return (
                    tuple(re.findall(r"\w+", decode(file.read(512)))[: len(headings)]) == headings
                )
    except (OSError, KeyError, zipfile.BadZipFile):
        pass
    return False


def check_replaceable(folder: Path) -> None:
    """Refuse at the outset a folder in which another program keeps results of the same names."""
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"{folder} is a file. Give a folder for the results")
    taken = [name for name in names.FILES if os.path.lexists(folder / name)]
    if taken and not (was_written_to(folder) or run_folder.is_run(folder)):
        raise ConfigError(
            f"{folder} holds {taken[0]}, which jvlab did not write. Give another folder"
        )


def write_summaries(results: Results, folder: Path) -> None:
    """While a run goes on. What fails now is told at its end, if it still does."""
    with OwnFiles(folder) as own:
        _summaries(results, own)


def write_all(
    results: Results,
    folder: Path,
    report: bool,
    inputs: Sequence[Path] = (),
    figures: names.FigureChoice = "all",
) -> Written:
    """`inputs` are the paths that were analysed, for the report's provenance."""
    notes = []
    with OwnFiles(folder) as own:
        own.clear(REPORT, PDF, *names.SUBFOLDERS)
        _summaries(results, own)
        # A run's own sweep files are its points.
        parts = {COLUMNS: "columns"} | ({} if run_folder.is_run(folder) else {POINTS: "points"})
        for place in range(len(results)):
            stem = names.of_curve(place, json.loads(results.part(place, "entry"))["name"])
            for subfolder, part in parts.items():
                if data := results.part(place, part):
                    own.write(f"{subfolder}/{stem}.csv", data)
        if report:
            try:
                from jvlab.report.documents.html import write_report

                write_report(results, own, inputs)
            except Exception as error:
                own.faults[REPORT] = f"{folder / REPORT} could not be made: {describe(error)}."
        if report and figures != "none":
            notes = _write_figures(results, own, each_curve=figures == "all")
    notes += [
        f"{folder / name} is of an earlier analysis. It stays, since it has been changed."
        for name in sorted(own.left)
    ]
    return Written(list(own.faults.values()), notes)


def _write_figures(results: Results, own: OwnFiles, each_curve: bool) -> list[str]:
    """Returns a note on each figure that its curve was too odd for."""
    notes = []
    try:
        from jvlab.report.figures.drawing.files import figure_files

        for name, drawn in figure_files(results, each_curve):
            if isinstance(drawn, str):
                notes.append(f"{own.folder / name} could not be drawn: {drawn}.")
                continue
            for suffix, content in drawn.items():
                own.write(f"{name}.{suffix}", content)
    except Exception as error:  # a worker was killed, or none could be started
        where = own.folder / names.FIGURES
        own.faults[names.FIGURES] = f"{where} could not be finished: {describe(error)}."
    return notes


def _summaries(results: Results, own: OwnFiles) -> None:
    own.write(RESULTS, partial(_write_json, results))
    own.write(SUMMARY, partial(_write_summary, results))


def _write_json(results: Results, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(results.json_pieces())


def _write_summary(results: Results, path: Path) -> None:
    places = range(len(results))
    with path.open("wb") as file:
        # Excel takes a file for UTF-8 only by its byte-order mark.
        if not all(results.part(place, "summary").isascii() for place in places):
            file.write(codecs.BOM_UTF8)
        file.write(tables.csv_bytes([tables.SUMMARY_COLUMNS]))
        file.writelines(results.part(place, "summary") for place in places)
