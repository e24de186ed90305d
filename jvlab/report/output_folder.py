"""The files that an analysis leaves in a folder."""

import codecs
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from jvlab.errors import ConfigError
from jvlab.report import tables
from jvlab.report.results import Results
from jvlab.storage import run_folder

RESULTS, SUMMARY, REPORT, PDF = "results.json", "summary.csv", "report.html", "summary.pdf"
POINTS, COLUMNS, FIGURES = "points", "four_plot", "figures"
EXPORT = "export"
_OWN = (RESULTS, SUMMARY, REPORT, PDF, POINTS, COLUMNS, FIGURES)
# What jvlab writes into its subfolders. Anything else there is somebody's own, and stays.
_NUMBERED = re.compile(r"(?:\d{4,}_|series_\d\d+_).*\.(?:csv|png|svg)")


def is_own(name: str) -> bool:
    return name in _OWN or name.startswith(f"{EXPORT}.")


def holds_results(folder: Path) -> bool:
    try:
        with (folder / RESULTS).open("rb") as file:
            start = b"".join(file.read(64).split())
    except OSError:
        return False
    return start.startswith(b'{"format":') and b'"curves":[' in start


def check_replaceable(folder: Path) -> None:
    """Earlier results may be replaced, since they can be recomputed. Nobody else's files may."""
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"{folder} is a file. Give a folder for the results")
    taken = [name for name in _OWN if (folder / name).exists()]
    if taken and not holds_results(folder):
        raise ConfigError(
            f"{folder} holds {taken[0]}, which jvlab did not write. Give another folder"
        )


def file_name(place: int, name: str) -> str:
    """Legal on Windows too. A run's sweep already begins with its number."""
    number = f"{place + 1:04d}_"
    return number + re.sub(r"[^A-Za-z0-9.+-]+", "_", name)[:80].strip("._").removeprefix(number)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A reader sees the old file or the new one, never half of either."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_summaries(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / RESULTS) as draft, draft.open("wb") as file:
        file.writelines(results.json_pieces())
    places = range(len(results))
    with replacing(folder / SUMMARY) as draft, draft.open("wb") as file:
        # Excel takes a file for UTF-8 only by its byte-order mark.
        if not all(results.part(place, "summary").isascii() for place in places):
            file.write(codecs.BOM_UTF8)
        file.write(tables.csv_bytes([tables.SUMMARY_COLUMNS]))
        file.writelines(results.part(place, "summary") for place in places)


def write_all(results: Results, folder: Path, report: bool, inputs: Sequence[Path] = ()) -> None:
    """`inputs` are the paths that were analysed, for the report's provenance."""
    write_summaries(results, folder)
    for subfolder in (POINTS, COLUMNS, FIGURES):
        for path in (folder / subfolder).glob("*"):
            if _NUMBERED.fullmatch(path.name):
                path.unlink()
    for name in (REPORT, PDF):
        (folder / name).unlink(missing_ok=True)
    # A run's own sweep files are its points.
    parts = {COLUMNS: "columns"} | ({} if run_folder.is_run(folder) else {POINTS: "points"})
    for place in range(len(results)):
        name = file_name(place, json.loads(results.part(place, "entry"))["name"])
        for subfolder, part in parts.items():
            if data := results.part(place, part):
                (folder / subfolder).mkdir(exist_ok=True)
                (folder / subfolder / f"{name}.csv").write_bytes(data)
    if report:
        from jvlab.report.html import write_report

        write_report(results, folder, inputs)
