"""What a header, a label or a file's name says about a curve."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from jvlab.readers import numbers, units
from jvlab.readers.blocks import COMMENT, Row

_NUMBER = r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_KEYS = {
    "area_cm2": r"area|fl(?:ä|ae|.)che|surface|aperture",
    "temperature_K": r"temp|^t$|^t[ _]?(?:cell|sample)$",
    "irradiance_mW_cm2": r"intensit|irradia|illum|light|suns?$|bestrahl|^p[ _]?in$",
    "cells": r"cells?[ _]in[ _]series|series[ _]cells|^cells$|number of cells",
    "jsc": r"^j[ _]?sc$",
    "isc": r"^i[ _]?sc$",
    "sample": r"^(?:sample|device|probe)(?:[ _]?(?:name|id))?$",
    "cell": r"^(?:cell|pixel)(?:[ _]?(?:name|id))?$",
    "name": r"^(?:file(?:[ _]?name)?|name)$",
    "date": r"date|datum|timestamp|started",
}
_NOT_THE_CELLS = r"ref|monitor|lamp|ambient|room|chiller|coeff|correction|anneal|ramp|step|toler"
# No cell is measured this cold, and few this hot, so a bare number tells its own unit.
_KELVIN_FROM = 100
_DARK = r"(?<![a-z])(?:[ijvu])?(?:dark|dunkel)"
_LIT = r"(?<![a-z])(?:light|illum|hell)"


@dataclass(frozen=True)
class Fact:
    value: float | str
    origin: str
    unit: str = ""  # of a stated Jsc or Isc
    assumed: str = ""  # a unit that was not written


@dataclass
class Facts:
    """By name: the values found, one for each curve where the file lists several."""

    found: dict[str, list[Fact]] = field(default_factory=dict)

    def for_curve(self, place: int, count: int) -> dict[str, Fact]:
        """A list that cannot be shared out among the curves says nothing."""
        chosen = {}
        for name, facts in self.found.items():
            if len(set(facts)) == 1:
                chosen[name] = facts[0]
            elif count % len(facts) == 0:
                chosen[name] = facts[place * len(facts) // count]
        return chosen

    def add(self, key: str, values: Iterable[str], decimal: str, origin: str = "header") -> None:
        label, unit = units.name_and_unit(key)
        name = name_of(label)
        if name is None:
            return
        texts = [text for text in values if text]
        if len(texts) == 2 and units.is_known(texts[1].strip("()[]")):
            texts = [" ".join(texts)]
        if name == "irradiance_mW_cm2" and re.search("suns?$", units.plain(label)):
            unit = unit or "sun"
        facts = [_fact(name, text, unit, decimal, origin) for text in texts]
        known = [fact for fact in facts if fact]
        # Of two temperatures, the one that names the cell wins; otherwise the first stands.
        is_closer = name == "temperature_K" and re.search("sample|cell|device", units.plain(label))
        if known and (name not in self.found or is_closer):
            self.found[name] = known

    def add_rows(self, rows: Iterable[Row], separator: str, decimal: str) -> None:
        for row in rows:
            cells = [cell for cell in row if cell]
            line = (
                COMMENT.sub("", separator.join(cells), count=1) if COMMENT.match(cells[0]) else None
            )
            if line is not None:
                cells = [cell.strip() for cell in line.split(separator)]
            if separator == " ":
                cells = re.split(rf"\s+(?={_NUMBER})", " ".join(cells), maxsplit=1)
            self._add_cells(cells, separator, decimal)

    def _add_cells(self, cells: Row, separator: str, decimal: str) -> None:
        if len(cells) > 1 and not re.search(r"[:=]\s*\S", re.sub(r"\(.*?\)", "", cells[0])):
            self.add(cells[0], cells[1:], decimal)
            return
        # One line may hold several, as in "T = 300 K, area = 0.5 cm2".
        line = (
            ("," if separator == "," else "; ").join(cells) if separator != " " else " ".join(cells)
        )
        for part in re.split(r"[;|\t]|,(?!\d)", line):
            match = re.fullmatch(r"((?:[^:=(]|\(.*?\))+)[:=]+(.*)", part.strip())
            if match:
                self.add(match[1], [match[2].strip()], decimal)


def name_of(label: str) -> str | None:
    label = units.plain(label).strip(" #")
    if re.search(_NOT_THE_CELLS, label):
        return None
    return next((name for name, pattern in _KEYS.items() if re.search(pattern, label)), None)


def _fact(name: str, text: str, unit: str, decimal: str, origin: str) -> Fact | None:
    if name in ("sample", "cell", "name"):
        return Fact(text, origin)
    if name == "date":
        return Fact(date, origin) if (date := date_in(text)) else None
    if name == "irradiance_mW_cm2" and units.plain(text) in ("dark", "off"):
        return Fact(0.0, origin)
    match = re.fullmatch(rf"({_NUMBER})\s*(.*)", text.strip())
    value = numbers.parse(match[1], "," if "," in match[1] else ".") if match else None
    if match is None or value is None:
        return None
    return _quantity(name, value, match[2].strip("()[] ") or unit, origin)


def _quantity(name: str, value: float, unit: str, origin: str) -> Fact | None:
    assumed, converted = "", None
    if name in ("jsc", "isc"):
        return Fact(value, origin, unit) if units.current_unit(unit) else None
    if name == "cells":
        converted = value if value.is_integer() else None
    elif name == "area_cm2":
        unit, assumed = (unit, "") if unit else ("cm2", "cm²")
        converted = (factor := units.square_cm(unit)) and value * factor
    elif name == "temperature_K":
        assumed = "" if unit else "K" if value >= _KELVIN_FROM else "°C"
        offset = units.kelvin_offset(unit or assumed)
        converted = None if offset is None else value + offset
    elif (factor := units.mW_cm2(unit)) and value == 0:
        return Fact(0.0, origin)
    else:
        converted = factor and value * factor
    is_usable = converted and 0 < converted < 1e9
    return Fact(float(f"{converted:.12g}"), origin, assumed=assumed) if is_usable else None


_IN_A_NAME = r"(?<![\d.])(\d+(?:[.,p]\d+)?)[ _]?"
# Each has the number and the unit as its groups.
CONDITIONS_IN_NAMES = {
    "temperature_K": r"(?<![a-zA-Z\d.])T?(\d{2,3}(?:[.,p]\d+)?) ?(K|° ?C|deg ?C)(?![a-zA-Z\d])",
    "irradiance_mW_cm2": rf"(?i){_IN_A_NAME}(suns?|m?W[ _/-]?(?:per)?c?m-?[2²])(?![a-z])",
    "area_cm2": rf"(?i){_IN_A_NAME}([cm]m[2²])(?![a-z\d])",
}


def facts_in_name(text: str, origin: str) -> dict[str, Fact]:
    """From a file's name, a sheet's, or a column's label: _123K, 0.5 sun, dark."""
    found = {}
    for name, pattern in CONDITIONS_IN_NAMES.items():
        matches = re.findall(pattern, text)
        if len(matches) == 1:
            number, unit = matches[0]
            value = float(re.sub("[,pP]", ".", number))
            if fact := _quantity(name, value, re.sub(r"(?<=[Ww])-", "/", unit), origin):
                found[name] = fact
    if re.search(_DARK, text.lower()) and not re.search(_LIT, text.lower()):
        found.setdefault("irradiance_mW_cm2", Fact(0.0, origin))
    if date := date_in(text):
        found["date"] = Fact(date, origin)
    return found


DATES = {
    r"(?<!\d)((?:19|20)\d\d)[-_/.]?([01]\d)[-_/.]?([0-3]\d)(?!\d)": (0, 1, 2),
    r"(?<!\d)([0-3]?\d)\.([01]?\d)\.((?:19|20)\d\d)(?!\d)": (2, 1, 0),
}
TIME_OF_DAY = r"(?:[T _]+([0-2]\d)[-:]?([0-5]\d)(?:[-:]?([0-5]\d))?(?!\d))?"


def date_in(text: str) -> str | None:
    """As ISO 8601. A date such as 01/02/2024 could be either of two, so it is not read."""
    for pattern, order in DATES.items():
        for match in re.finditer(pattern + TIME_OF_DAY, text):
            parts = match.groups("0")
            with suppress(ValueError):
                year, month, day = (int(parts[place]) for place in order)
                hour, minute, second = map(int, parts[3:])
                return datetime(year, month, day, hour, minute, second).isoformat()
    return None
