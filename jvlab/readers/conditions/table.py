"""A table in which the user lists the conditions of each file."""

from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from jvlab.curve import CONDITIONS
from jvlab.errors import ConfigError, ReadError
from jvlab.readers import units
from jvlab.readers.blocks import COMMENT, Row
from jvlab.readers.conditions.facts import Facts, name_of
from jvlab.readers.conditions.names import file_stem
from jvlab.readers.sheets import open_sheets

_EXAMPLE = "file, area_cm2, temperature_K, irradiance_mW_cm2, cells, sample, pixel, date"


@dataclass(frozen=True)
class ConditionsTable:
    path: Path
    rows: tuple[tuple[str, dict[str, Any]], ...]  # a file's name or pattern, and its conditions

    @classmethod
    def load(cls, path: Path) -> "ConditionsTable":
        try:
            sheet = next(open_sheets(path))
            rows = [row for row in sheet.rows if any(row) and not COMMENT.match(row[0])]
        except (OSError, ReadError) as error:
            raise ConfigError(f"{path}: the conditions table cannot be read: {error}") from error
        start = next((n for n, row in enumerate(rows) if "name" in map(name_of, row)), None)
        if start is None or len(rows[start]) < 2:
            raise ConfigError(
                f"{path}: a conditions table needs a heading row, such as: {_EXAMPLE}"
            )
        headings = rows[start]
        names = [name_of(units.name_and_unit(heading)[0]) for heading in headings]
        names = [
            name if name in (*CONDITIONS, "name", "sample", "date") else None for name in names
        ]
        names = [
            "pixel" if heading.strip().lower() == "pixel" else name
            for heading, name in zip(headings, names, strict=True)
        ]
        files = [place for place, name in enumerate(names) if name == "name"]
        for place in sorted(files, key=lambda p: "file" not in headings[p].lower())[1:]:
            names[place] = None
        # Other columns are the user's own, but a misspelt condition must not pass for one.
        for heading, name in zip(headings, names, strict=True):
            is_misspelt = get_close_matches(heading, _EXAMPLE.split(", ")[1:4], cutoff=0.85)
            if heading and not name and is_misspelt:
                raise ConfigError.at(str(path), heading, f"unknown column. Known: {_EXAMPLE}")
        return cls(path, tuple(_entry(path, headings, names, row) for row in rows[start + 1 :]))

    def matching(self, file: Path) -> list[int]:
        whole = file.resolve().as_posix().lower()
        return [
            number
            for number, (pattern, _) in enumerate(self.rows)
            if pattern == file_stem(file).lower()
            or whole.endswith(f"/{pattern}")
            or fnmatch(whole, f"*/{pattern}")
        ]

    def conditions_of(self, file: Path) -> dict[str, Any]:
        """Later rows win, so a pattern can give defaults."""
        rows = [self.rows[number][1] for number in self.matching(file)]
        labels = {heading: text for row in rows for heading, text in row.get("labels", {}).items()}
        found = {name: value for row in rows for name, value in row.items()}
        return found | {"labels": labels} if labels else found


def _entry(
    path: Path, headings: Row, names: list[str | None], row: Row
) -> tuple[str, dict[str, Any]]:
    conditions: dict[str, Any] = {}
    if any(row[len(headings) :]):
        raise ConfigError(
            f"{path}: the row {', '.join(row)} has more fields than there are headings"
        )
    for heading, name, text in zip(headings, names, row, strict=False):
        if not (heading and text):
            continue
        if name is None:
            conditions.setdefault("labels", {})[heading] = text
            continue
        if name == "pixel":
            conditions[name] = text
            continue
        facts = Facts()
        facts.add(heading, [text], ".")
        if name == "date" and name not in facts.found:
            problem = f"{text!r} is no date, or could be either of two. Write it as in 2026-03-24"
            raise ConfigError.at(str(path), heading, problem)
        if name not in facts.found or facts.found[name][0].assumed:
            problem = (
                f"{text!r} is not a possible value, or the heading has no unit. Use: {_EXAMPLE}"
            )
            raise ConfigError.at(str(path), heading, problem)
        value = facts.found[name][0].value
        conditions[name] = round(float(value)) if name == "cells" else value
    if "name" not in conditions:
        raise ConfigError(f"{path}: the row {', '.join(row)} names no file")
    return conditions.pop("name").replace("\\", "/").removeprefix("./").lower(), conditions
