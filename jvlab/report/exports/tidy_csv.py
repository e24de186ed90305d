"""Tidy CSV: a row for each point, with its curve's conditions."""

import codecs
import math
from collections.abc import Iterator
from pathlib import Path

from jvlab.report.exports.stored import Stored
from jvlab.report.tables import CONDITION_COLUMNS, POINT_COLUMNS, csv_bytes

HEADINGS = ("curve", *CONDITION_COLUMNS, *POINT_COLUMNS, "pixel")


def tidy_rows(stored: Stored, place: int) -> Iterator[list[object]]:
    points, entry = stored.points(place), stored.curves[place]
    blank = [math.nan] * len(points["voltage_V"])
    columns = [points[name].tolist() if name in points else blank for name in POINT_COLUMNS]
    conditions = [place + 1, *(entry[name] for name in CONDITION_COLUMNS)]
    for *numbers, compliance, overflow in zip(*columns, strict=True):
        yield [
            *conditions,
            *numbers,
            *(None if math.isnan(m) else int(m) for m in (compliance, overflow)),
            entry.get("pixel"),
        ]


def write(stored: Stored, path: Path) -> None:
    with path.open("wb") as file:
        texts = (entry.get(key) for entry in stored.curves for key in ("name", "sample", "pixel"))
        if not all(text.isascii() for text in texts if text):
            file.write(codecs.BOM_UTF8)
        file.write(csv_bytes([HEADINGS]))
        for place in range(len(stored.curves)):
            file.write(csv_bytes(tidy_rows(stored, place)))
