"""Recognise jvlab's outputs where there is no record of them.

Earlier releases kept none, and a copy of a folder may lack its hidden files. A file counts only if
results.json accounts for its name, and its content is in the very form that jvlab gives it.
"""

import base64
import codecs
import csv
import json
import re
from functools import cached_property
from pathlib import Path
from typing import Any

from jvlab.report import findings, names, signed_png, tables
from jvlab.report.results import json_pieces
from jvlab.report.topics import topics_of

# Form alone does not show an edited value. But one analysis writes its files within this time.
_WRITTEN_WITHIN_S = 1800
_FORMS = {
    ".html": rb"<!DOCTYPE html>\n.*<p>Written by jvlab .*</(?:div|details)>\n</body>\n</html>",
    ".svg": rb"<\?xml [^>]*>\n<!DOCTYPE svg [^>]*>\n<svg xmlns:xlink=[^>]*>\n <metadata>.{0,600}?"
    rb"<dc:title>jvlab</dc:title>.*\n </(?:defs|g)>\n</svg>\n",
    ".pdf": rb"%PDF-.*/Creator \(jvlab\).*startxref\n\d+\n%%EOF\n",
}


class Evidence:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def vouches_for(self, name: str) -> bool:
        """Raises OSError if the file cannot be read."""
        try:
            return self._results is not None and self._is_as_written(name, self._results)
        except (ValueError, LookupError, TypeError, csv.Error):
            return False

    def _is_as_written(self, name: str, results: dict[str, Any]) -> bool:
        path = self._folder / name
        place, stem = name.partition("/")[0], path.stem
        is_expected = place in names.FILES or stem in self._curves
        if place == names.PAPER:
            is_expected = stem in self._for_a_paper
        if not (is_expected or (place == names.FIGURES and stem in self._series)):
            return False
        is_a_figure = place in (names.FIGURES, names.PAPER)
        if is_a_figure and path.suffix == ".png":
            picture = path.read_bytes()
            return signed_png.is_signed(picture) or base64.b64encode(picture) in self._pictures
        data = _plain(path.read_bytes())
        if name == names.RESULTS:
            entries = (json.dumps(entry).encode() for entry in results["curves"])
            return data == b"".join(json_pieces(entries, results))
        if name == names.SUMMARY:
            rows = (tables.summary_row(entry).values() for entry in results["curves"])
            # Earlier versions had no pixel, which is the last column.
            width = None if all("pixel" in entry for entry in results["curves"]) else -1
            table = [list(row)[:width] for row in (tables.SUMMARY_COLUMNS, *rows)]
            return data == _plain(tables.csv_bytes(table))
        if path.stat().st_mtime > self._written_at + _WRITTEN_WITHIN_S:
            return False
        if (place, path.suffix) == (names.PAPER, ".csv"):
            return _is_plotted_numbers(data.decode("utf-8"))
        if place in (*names.FILES, names.PAPER) or (place, path.suffix) == (names.FIGURES, ".svg"):
            # A PDF viewer adds its notes after the first end mark.
            is_in_form = re.fullmatch(_FORMS[path.suffix], data, re.DOTALL)
            return bool(is_in_form) and data.count(b"%%EOF") <= 1
        is_a_table = place != names.FIGURES and path.suffix == ".csv"
        return is_a_table and _is_table(place, data.decode("ascii"), self._curves[stem])

    @cached_property
    def _results(self) -> dict[str, Any] | None:
        try:
            results = json.loads((self._folder / names.RESULTS).read_bytes())
        except (OSError, ValueError):
            return None
        return results if isinstance(results, dict) and "format" in results else None

    @cached_property
    def _written_at(self) -> float:
        return (self._folder / names.RESULTS).stat().st_mtime

    @cached_property
    def _curves(self) -> dict[str, dict[str, Any]]:
        curves = {}
        for place, entry in enumerate((self._results or {})["curves"]):
            stem = names.of_curve(place, entry["name"])
            curves[stem] = entry
            if entry["name"].startswith(stem[:5]):  # once, a sweep's number was written twice
                curves[stem[:5] + stem] = entry
        return curves

    @cached_property
    def _series(self) -> set[str]:
        results = self._results or {}
        titles = [
            *map(findings.temperature_title, results["series"]["temperature"]),
            *map(findings.intensity_title, results["series"]["intensity"]),
            *map(findings.ageing_title, results["comparison"]["ageing"]),
            *map(findings.diagnosis_title, results.get("diagnoses", ())),
            findings.CELLS_TITLE,
        ]
        if "ranking" in results["comparison"]:
            titles += [topic.title for topic in topics_of(results)]
        places = range(min(len(titles), 99))  # the number has two digits
        return {names.of_series(place, title) for title in titles for place in places}

    @cached_property
    def _for_a_paper(self) -> set[str]:
        diagnoses = enumerate((self._results or {})["diagnoses"])
        cells = [names.of_cell(place, diagnosis["sample"]) for place, diagnosis in diagnoses]
        return {cell + plot for cell in ("", *cells) for plot in names.PLOTS}

    @cached_property
    def _pictures(self) -> set[bytes]:
        """The PNGs of earlier releases bear no mark, but their report holds a copy of each."""
        report = self._folder / names.REPORT
        page = report.read_bytes() if report.is_file() else b""
        return set(re.findall(rb'src="data:image/png;base64,([^"]*)"', page))


def _plain(data: bytes) -> bytes:
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r", b"")


def _is_plotted_numbers(text: str) -> bool:
    """As for the other tables, the form of the numbers shows most edits."""
    headings, *rows = csv.reader(text.splitlines())
    numbers = (cell for row in rows for cell in row[2:3] if cell)
    return (
        (headings[0], headings[-1], text[-1]) == ("series", "label", "\n")
        and all(len(row) == len(headings) for row in rows)
        and all(cell == repr(float(cell)) for cell in numbers)
    )


def _is_table(place: str, text: str, entry: dict[str, Any]) -> bool:
    headings, *rows = (line.split(",") for line in text.removesuffix("\n").split("\n"))
    if not text.endswith("\n") or any(len(row) != len(headings) for row in rows):
        return False
    cells = (cell for row in rows for cell in row if cell)
    if place == names.POINTS:
        return (
            set(headings) <= set(tables.POINT_COLUMNS)
            and len(rows) == entry["points"]
            and all(cell in ("0", "1", repr(float(cell))) for cell in cells)
        )
    return (
        headings[0] == "voltage (V)"
        and not {"djdv", "n_local"}.isdisjoint(heading.partition(" ")[0] for heading in headings)
        and len(rows) <= entry["points"]
        and all(cell == f"{float(cell):.9g}" for cell in cells)
    )
