"""Give a column its role and its unit, from its heading."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from jvlab.readers import numbers, units
from jvlab.readers.blocks import COMMENT, Row
from jvlab.readers.facts import name_of
from jvlab.readers.sheets import split

Role = Literal[
    "voltage", "current", "voc", "jsc", "temperature", "irradiance", "area", "time", "other"
]

_QUALIFIER = (
    "(?:meas|measured|mess|set|src|source|app|appl|applied|bias|dark|light|illum|ill|ph|"
    "fwd|for|forward|rev|reverse|bwd|cell|dut|out|raw|avg|mean|tot|f|r|d|l)?"
)
_MOST_SCORED = 30
_LETTERS: dict[Role, str] = {
    "voltage": f"[vu]{_QUALIFIER}|vm|e|ewe|ecell",
    "current": f"[ij]{_QUALIFIER}|[ij]m",
}
_WORDS: dict[Role, str] = {
    "voc": "[vu]oc",
    "jsc": "[ij]sc",
    "other": "abs|absolute|log|ln|lg|monitor|photodiode|lamp|fit|fitted|model|std|"
    "stdev|sd|sigma|err|error|range|compliance|limit|[vuijp]m(?:ax|p|pp)|mpp|"
    "resistance|conductance|humidity|wavelength|step|ohms?|hz|freq|frequency|"
    "capacitance|charge|cp|index|idx|status",
    "area": "area|fläche",
    "time": "time|zeit|timestamp|elapsed|date",
    "temperature": r"temp\w*",
    "irradiance": r"irradiance|intensit\w+|illumination|suns?",
    "current": r"\w*current\w*|curr|\w*strom\w*|courant|corriente|corrente|amps?|amperes?|"
    "ток|电流(?:密度)?|電流(?:密度)?|전류",
    "voltage": r"\w*voltage|volts?|\w*spannung|bias|potential|tensi[oó]ne?|voltaje|"
    "напряжение|电压|電圧|전압",
}
# These also occur in cells' names, as in "P3HT", so a symbol or a unit overrules them.
_USUALLY_OTHER = re.compile("p|pm|power|leistung|no|nr|point|pt|ref|reference")
_CONDITION = re.compile(r"[-+]?[\d.,]+ ?(?:K|° ?C|[Ss]uns?|m?W.*m.*)")
_DERIVED = re.compile(r"(?i)\b(?:[vu] ?[x*·] ?[ij]|[ij] ?[x*·] ?[vu]|d[ijv]/d[ijvt])\b")
_SCALED = re.compile(r"[x\xd7*/] ?(?:10+|10\^?[-+]?\d|1[eE][-+]?\d+)(?!\w| ?(?:m?W|K|sun))")


@dataclass(frozen=True)
class Heading:
    text: str = ""
    role: Role | None = None  # None where the heading does not say
    unit: str = ""
    label: str = ""  # what tells this column from others of its role

    @property
    def words(self) -> list[str]:
        return _words(self.text)

    @property
    def is_named(self) -> bool:
        """Whether its name gives its role, and not only its unit."""
        return _role_of_name(units.name_and_unit(self.text)[0]) == self.role

    @property
    def names_a_density(self) -> bool:
        return any(re.fullmatch(rf"j{_QUALIFIER}|density|\w*dichte", word) for word in self.words)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    joined = re.sub(r"(?<![a-z])([vuijp])[_ ](oc|sc|mpp?)(?![a-z])", r"\1\2", units.plain(text))
    return re.findall(r"[^\W\d_]+", joined)


def parse_heading(text: str, above: str = "") -> Heading:
    """`above` is a label that stands over this column and its neighbours."""
    if units.volts(text) or units.current_unit(text):
        return Heading(
            text, "voltage" if units.volts(text) else "current", text.strip("()[] "), above
        )
    name, unit = (text, "") if _CONDITION.fullmatch(text) else units.name_and_unit(text)
    by_name = None if _CONDITION.fullmatch(name) else _role_of_name(name)
    if by_name is None and unit.upper() in ("A", "C") and text.endswith(unit):
        name, unit = text, ""  # "Cell A" is not in amperes
    if "|" in name or _DERIVED.search(name) or (unit == "C" and "q" in _words(name)):
        by_name = "other"
    if by_name == "temperature" and not unit and _words(name)[0] in ("t", "temps", "tempo"):
        by_name = "other"  # or a time
    if by_name == "irradiance" and not unit and _words(name) in (["sun"], ["suns"]):
        unit = "sun"
    role, words = _role_with_unit(by_name, unit), _words(name)
    if role is None and len(words) <= 2 and any(map(_USUALLY_OTHER.fullmatch, words)):
        role = "other"
    if role == "current" and _SCALED.search(name):
        unit = ""  # "I x 1000 (A)" is written for both mA and kA
    return Heading(text, role, unit, " ".join(filter(None, (above, _label(name, role)))))


def _role_of_name(name: str) -> Role | None:
    words = _words(name)
    for role, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            # "U [V]/Exposure time" and "J at 1 sun" are told by their first word.
            if role in ("time", "temperature", "irradiance", "area") and _role_of_letter(words[0]):
                break
            return role
    if words[:1] == ["t"]:
        return "temperature"
    return next(filter(None, map(_role_of_letter, words[-1:] + words[:1])), None)


def _role_of_letter(word: str) -> Role | None:
    return next((role for role, pattern in _LETTERS.items() if re.fullmatch(pattern, word)), None)


def _role_with_unit(by_name: Role | None, unit: str) -> Role | None:
    by_unit: Role | None = None
    if units.volts(unit):
        by_unit = "voltage"
    elif units.current_unit(unit):
        by_unit = "current"
    elif units.kelvin_offset(unit) is not None:
        by_unit = "temperature"
    if by_name in (None, "voltage", "current"):
        return by_unit or ("other" if units.is_foreign(unit) else by_name)
    if by_name == "area" and units.square_cm(unit) is None:
        return by_unit or "other"
    if by_name == "temperature" and by_unit != "temperature" and unit:
        return "time" if units.plain(unit) == "s" else "other"
    if by_name == "irradiance" and units.mW_cm2(unit) is None:
        return "current" if by_unit == "current" else "other"
    return by_name


def _label(name: str, role: Role | None) -> str:
    """The name without its role: "dark" from "Jdark", and "cell 3" from "cell 3 current"."""
    if role in ("voltage", "current"):
        name = re.sub(rf"(?i)(?<![^\W_])(?:{_WORDS[role]}|density)(?![^\W\d_])", "", name)
        letters = "[vue]" if role == "voltage" else "[ij]"
        name = re.sub(
            rf"(?i)^<?{letters}>?(?={_QUALIFIER}(?![a-z]))|(?<=[\W_]){letters}$", "", name
        )
    return name.strip(" _-:/@()[]")


def find_headings(above: list[Row], width: int, separator: str) -> tuple[list[Heading], int]:
    """The headings of a block, and how many of the rows above it they take up."""
    candidates = [_fitted(row, width, separator) for row in above[-4:]]
    scores = [_score(row) for row in candidates]
    # LabVIEW gives the units among the settings, some lines above the names.
    listed = [["", *row[1:]] for row in above[-12:-1] if "unit" in _words(row[0])]
    listed = [row for row in listed if units.is_row_of_units(row)][-1:]
    if listed and not any(map(units.is_row_of_units, (row[1:] for row in candidates[-2:]))):
        names = candidates[-1]
        return [parse_heading(_with_unit(names, listed[0], place)) for place in range(width)], 1
    if not any(scores):
        last = candidates[-1] if candidates else []
        is_full = len(last) == width and all(last) and not last[0].endswith((":", "="))
        is_names = is_full and numbers.parse(last[-1]) is None and separator != " "
        return ([parse_heading(cell) for cell in last], 1) if is_names else ([], 0)
    # A row of bare units scores too, but belongs to the names above it.
    best = max(range(len(scores)), key=lambda place: (scores[place], place))
    if best and _is_names(candidates[best - 1], candidates[best]):
        best -= 1
    names, below = candidates[best], candidates[best + 1 :]
    over = candidates[best - 1] if best and _is_group_row(candidates[best - 1], separator) else []
    headings, group = [], ""
    for place in range(width):
        text, labels = _cell(names, place), []
        for row in below:
            if units.is_row_of_units(["", *row[1:]] if "unit" in row[0].lower() else row):
                text += f" ({_cell(row, place).strip('()[]')})" * bool(_cell(row, place))
            elif (sum(map(bool, row)) > 1 or not row[0]) and not _has_a_number(row):
                labels.append(_cell(row, place).strip("-"))
        group = _cell(over, place) or group
        headings.append(parse_heading(text.strip(), " ".join(filter(None, [group, *labels]))))
    if any(heading.role == "voc" for heading in headings):
        # Beside Voc, Vm and Im are of the maximum power point, and not "measured".
        headings = [
            replace(h, role="other") if h.words[:1] in (["vm"], ["im"], ["jm"]) else h
            for h in headings
        ]
    return headings, len(candidates) - best + bool(over)


def _has_a_number(row: Row) -> bool:
    return any(numbers.parse(cell) is not None for cell in row if cell.strip("-"))


def _with_unit(names: Row, units_row: Row, place: int) -> str:
    name, unit = _cell(names, place), _cell(units_row, place)
    return f"{name} ({unit})" if unit and not units.name_and_unit(name)[1] else name


def _cell(row: Row, place: int) -> str:
    return row[place] if place < len(row) else ""


def _score(row: Row) -> int:
    if sum(map(bool, row)) < 2 or row[0].endswith((":", "=")):
        return 0
    roles = [parse_heading(cell).role for cell in row[:_MOST_SCORED]]
    # "Voltage range, 2" is a setting. Numbers head columns only in a row of several.
    if sum(map(bool, row)) == 2 and numbers.parse(_cell(row, 1)) is not None:
        return 0
    return len({"voltage", "current"} & set(roles)) + ({"voc", "jsc"} <= set(roles))


def _is_names(row: Row, units_row: Row) -> bool:
    """Whether `row` names the columns whose units stand under it."""
    if not units.is_row_of_units(units_row) or row[0].endswith(":"):
        return False
    # "V, I" are names themselves, and the row over them is the last of the settings.
    has_symbols = any(_role_of_letter(cell.lower()) == "current" for cell in units_row)
    if (has_symbols or name_of(units.name_and_unit(row[0])[0])) and not _score(row):
        return False
    is_text = all(numbers.parse(cell) is None for cell in row if cell)
    return is_text and sum(map(bool, row)) >= sum(map(bool, units_row))


def _is_group_row(row: Row, separator: str) -> bool:
    """Such as "Pixel 1,,Pixel 2,"."""
    filled = [place for place, cell in enumerate(row) if cell]
    evenly = len(filled) > 1 and filled[1] - filled[0] > 1
    return evenly and separator != " " and not row[filled[0]].endswith((":", "="))


def _fitted(row: Row, width: int, separator: str) -> Row:
    """A heading row may be commented out, or be split otherwise than the numbers under it."""
    line = COMMENT.sub("", separator.join(row), count=1) if COMMENT.match(row[0]) else None
    if (line is not None and row[0] != "#") or (line is not None and len(row) > width):
        row = split(line, separator)
    if separator == " " and len(row) != width:
        row = _regrouped(row, width)
    if sum(map(bool, row)) == 1 or separator == " ":
        whole = " ".join(row).strip()
        options = [*(split(whole, mark) for mark in ",;\t"), _regrouped(whole.split(), width)]
        return next((o for o in options if len(o) == width and _score(o) > 1), row)
    return row


def _regrouped(words: Row, width: int) -> Row:
    """Join words into headings: "Current density (mA/cm2)" is one."""
    headings: list[str] = []
    for word in words:
        last = headings[-1] if headings else ""
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        continues = is_open or word[:1] in "([/" or last.endswith("/") or word.lower() == "density"
        if headings and continues:
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    if len(headings) > width:
        ended = re.findall(r"[^()\[\]]+[(\[][^()\[\]]*[)\]]", " ".join(words))
        return [heading.strip() for heading in ended] if len(ended) == width else headings
    return headings
