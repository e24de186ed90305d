"""The analysis of many curves, kept on disk so that memory does not grow with their number."""

import json
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from jvlab.analysis.engine import Analysis
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.series.selection import Selection
from jvlab.analysis.series.survey import survey
from jvlab.report import tables

FORMAT = 1
_AFTER_THE_CURVES = ("series", "diagnoses", "comparison", "selection", "errors")


@dataclass(frozen=True)
class Packed:
    """One curve's results as bytes, so that a worker process does all the formatting."""

    entry: bytes  # of "curves", in JSON
    summary: bytes
    analysis: bytes
    points: bytes
    columns: bytes

    @classmethod
    def of(cls, analysis: Analysis, arrays: bool, with_tables: bool) -> "Packed":
        entry = analysis.to_dict(arrays)
        return cls(
            json.dumps(entry, allow_nan=False).encode("ascii"),
            tables.csv_bytes([tables.summary_row(entry).values()]),
            pickle.dumps(analysis),
            tables.points_csv(analysis) if with_tables else b"",
            tables.columns_csv(analysis) if with_tables else b"",
        )


_PARTS = [part.name for part in fields(Packed)]


def json_pieces(entries: Iterable[bytes], rest: Mapping[str, Any]) -> Iterator[bytes]:
    """results.json, with a line for each curve."""
    yield f'{{"format": {FORMAT},\n"curves": ['.encode()
    for place, entry in enumerate(entries):
        yield (b",\n" if place else b"\n") + entry
    yield b"\n]"
    # Results of earlier versions lack some of these.
    for name in filter(rest.__contains__, _AFTER_THE_CURVES):
        yield f',\n"{name}": {json.dumps(rest[name], allow_nan=False)}'.encode("ascii")
    yield b"}\n"


class Results:
    def __init__(self) -> None:
        self.tags: list[Tag] = []
        self.errors: list[dict[str, str]] = []
        self.together = survey([], self.analysis)  # what the curves say together
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed in __exit__)
        self._edges: list[list[int]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        return len(self.tags)

    def add(self, packed: Packed, tag: Tag) -> None:
        self._edges.append(self._store(packed))
        self.tags.append(tag)

    def replace(self, place: int, packed: Packed) -> None:
        self._edges[place] = self._store(packed)

    def add_error(self, source: object, message: str) -> None:
        self.errors.append({"source": str(source), "message": message})

    @property
    def series(self) -> dict[str, list[dict[str, Any]]]:
        series: dict[str, list[dict[str, Any]]] = self.together["series"]
        return series

    def find_series(self, selection: Selection | None = None) -> None:
        self.together = survey(self.tags, self.analysis, self.add_error, selection)

    def part(self, place: int, name: str) -> bytes:
        start, stop = self._edges[place][_PARTS.index(name) :][:2]
        self._spool.seek(start)
        return self._spool.read(stop - start)

    def analysis(self, place: int) -> Analysis:
        # The spool is this process's own unnamed file, so what it unpickles is its own.
        analysis: Analysis = pickle.loads(self.part(place, "analysis"))
        return analysis

    def entries(self) -> Iterator[dict[str, Any]]:
        return (json.loads(self.part(place, "entry")) for place in range(len(self)))

    def to_dict(self) -> dict[str, Any]:
        """Curve by curve, so that the whole text is never in memory beside it."""
        rest = json_pieces([], self.together | {"errors": self.errors})
        whole: dict[str, Any] = json.loads(b"".join(rest))
        return whole | {"curves": list(self.entries())}

    def json_pieces(self) -> Iterator[bytes]:
        entries = (self.part(place, "entry") for place in range(len(self)))
        return json_pieces(entries, self.together | {"errors": self.errors})

    def _store(self, packed: Packed) -> list[int]:
        edges = [self._spool.seek(0, 2)]
        for name in _PARTS:
            edges.append(edges[-1] + self._spool.write(getattr(packed, name)))
        return edges
