"""Conditions and names of a curve, from a key and its values as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache

from jvlab.readers import numbers, units

NUMBER = r"[-+−]?(?:\d+(?:[ \xa0.,]\d{3}(?!\d))?(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_KEYS = {
    "area_cm2": r"area|fl(?:ä|ae|.)che|surface|superficie|aperture|面积|面積|면적|площадь|^a$",
    "temperature_K": r"(?<!at)temp(?![slo])|^t[ _]?(?:c|cell|sample|mod|module|dev)?$|"
    "温度|온도|темпер",
    "irradiance_mW_cm2": r"intensit|irradia|illum|light|suns?$|^p[ _]?in$|^g$|"
    "bestrahl|eclairement|光强",
    "cells": r"cells?[ _]in[ _]series|series[ _]cells|^cells$|number of cells",
    "jsc": r"^j[ _]?sc$",
    "isc": r"^i[ _]?sc$",
    "sample": r"^(?:sample|device|probe)(?:[ _]?(?:name|id))?$",
    "cell": r"^(?:cell|pixel)(?:[ _]?(?:name|id))?$",
    "name": r"^(?:file(?:[ _]?name)?|name)$",
    "date": r"date|datum|timestamp|started",
}
_NOT_THE_CELLS = (
    r"ref|monitor|lamp|ambient|room|chiller|coeff|correction|anneal|ramp|step|toler|colou?r|"
    r"deposit|grow|sinter|drie|drying|bake|stored|storage|soak|substrate[ _]?(?:area|size)"
)
_NEARER = {"temperature_K": "sample|cell|device", "area_cm2": "mask|aperture|illum"}
# Potentiostats give their own name under "Device".
_INSTRUMENT = re.compile(r"(?i)\(SN \d|keithley|keysight|agilent|sourcemeter|::")
_EC_LAB_AREA_CM2 = 0.001
# No cell is measured this cold, and few this hot, so a bare number tells its own unit.
_KELVIN_FROM = 100


@dataclass(frozen=True)
class Fact:
    value: float | str
    origin: str
    unit: str = ""  # of a stated Jsc or Isc
    assumed: str = ""  # a unit that was not written
    doubt: str = ""  # why it may be wrong, as a sentence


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

    def add(self, key: str, values: Iterable[str], decimal: str) -> None:
        label, unit = units.name_and_unit(key)
        name, texts = name_of(label), [text for text in values if text]
        if name is None:
            return
        if name in ("sample", "cell", "name"):
            known = [Fact(text, "header") for text in texts if not _INSTRUMENT.search(text)]
        elif name == "date":
            known = [Fact(date, "header") for text in texts if (date := date_in(text))]
        else:
            unit = _unit_among(texts) or unit.strip("-")
            if name == "irradiance_mW_cm2" and re.search("suns?$", units.plain(label)):
                unit = unit or "sun"
            known = [fact for text in texts if (fact := _measure(name, text, unit, decimal))]
            if units.plain(label) == "a":
                known = [fact for fact in known if not fact.assumed]
        if known:
            self._choose(name, known, units.plain(label))

    def _choose(self, name: str, facts: list[Fact], label: str) -> None:
        """Of two values the first stands, unless the second's label is nearer the mark."""
        earlier = self.found.get(name)
        if earlier is None or (name in _NEARER and re.search(_NEARER[name], label)):
            self.found[name] = facts
        if name != "area_cm2":
            return
        first, doubt = float(facts[0].value), ""
        if earlier and len(earlier) == len(facts) == 1 and earlier[0].value != first:
            doubt = f"The header gives two areas, {earlier[0].value} and {first} cm²."
        elif first == _EC_LAB_AREA_CM2 and label == "electrode surface area":
            doubt = f"The header's area of {first} cm² is what EC-Lab writes where none was set."
        if doubt:
            self.found[name] = [replace(fact, doubt=doubt) for fact in self.found[name]]


@lru_cache(4096)
def name_of(label: str) -> str | None:
    accented = unicodedata.normalize("NFD", units.plain(label).strip(" #"))
    label = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", accented))
    if is_of_something_else(label):
        return None
    return next((name for name, pattern in _KEYS.items() if re.search(pattern, label)), None)


def is_of_something_else(text: str) -> bool:
    """Such as the lamp's temperature, or the one at which the film was annealed."""
    return bool(re.search(_NOT_THE_CELLS, text.lower()))


def _unit_among(texts: list[str]) -> str:
    """In a cell of its own after the value, or in a remark such as "Electrode area (cm2)"."""
    last = texts[-1] if len(texts) > 1 and not re.match(NUMBER, texts[-1]) else ""
    return next(filter(units.is_known, (last.strip("()[]"), units.name_and_unit(last)[1])), "")


def leading_unit(text: str) -> tuple[str, str]:
    """The unit with which a text begins, and the rest."""
    ends = [word.end() for word in re.finditer(r"[^\s,;]+", text[:40])][:4]
    for end in reversed(ends):
        if units.is_known(unit := text[:end].strip("()[] ")):
            return unit, text[end:]
    return "", text


def _measure(name: str, text: str, unit: str, decimal: str) -> Fact | None:
    if name == "irradiance_mW_cm2" and units.plain(text) in ("dark", "off"):
        return Fact(0.0, "header")
    text = re.sub(rf"(?:±|\+/?-) ?{NUMBER}", "", text.strip())
    sides = re.fullmatch(rf"({NUMBER}) ?([cm]m)? ?[x\xd7*] ?({NUMBER}) ?([cm]m)[2²]?", text)
    if name == "area_cm2" and sides and sides[2] in (None, sides[4]):
        width, height = (numbers.parse(sides[k].replace(",", ".")) or 0 for k in (1, 3))
        return quantity(name, width * height, f"{sides[4]}2", "header")
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", text)
    if match is None:
        return None
    own, rest = leading_unit(match[2])
    is_remark = rest.startswith("(") and bool(unit)
    unit = own or (unit if is_remark else rest.strip("()[] ") or unit)
    # A header need not use the table's decimal mark. Only W/m² runs to thousands, as in 1.000.
    is_large = (units.mW_cm2(unit) or 1) < 1
    mark = decimal if is_large else "," if "," in match[1] else "."
    value = numbers.parse(match[1], mark)
    return None if value is None else quantity(name, value, unit, "header")


def quantity(name: str, value: float, unit: str, origin: str) -> Fact | None:
    """In jvlab's own unit. None for a unit or a value that the quantity cannot have."""
    assumed, converted = "", None
    if name in ("jsc", "isc"):
        return Fact(value, origin, unit) if units.current_unit(unit) else None
    if name == "cells":
        converted = value if value.is_integer() else None
    elif name == "area_cm2":
        unit, assumed = (unit, "") if unit else ("cm2", "cm²")
        converted = (factor := units.square_cm(unit)) and value * factor
    elif name == "temperature_K":
        if re.fullmatch(r"(?:°|deg) ?f", units.plain(unit)):
            value, unit = (value - 32) / 1.8, "°C"
        assumed = "" if unit else "K" if value >= _KELVIN_FROM else "°C"
        offset = units.kelvin_offset(unit or assumed)
        converted = None if offset is None else value + offset
    elif (factor := units.mW_cm2(unit)) and value == 0:
        return Fact(0.0, origin)
    else:
        converted = factor and value * factor
    is_usable = converted and 0 < converted < 1e9
    return Fact(float(f"{converted:.12g}"), origin, assumed=assumed) if is_usable else None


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
