"""Analysed curves as a table of short texts, for the terminal and the notebook."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

from rich.cells import cell_len, set_cell_size

from jvlab import naming
from jvlab.curve import LEVELS, Level, level_of
from jvlab.report.findings import Entry
from jvlab.text import one_line
from jvlab.wording import in_words

# A label tells the curves apart. Where room is short, extras go first, and then the fit's values.
Role = Literal["label", "figure", "fit", "extra"]

_MEASURES = {
    "sweep": "sweep",
    "jsc-voc": "Jsc-Voc",
    "mpp-hold": "MPP hold",
    "voc-hold": "Voc hold",
    "jsc-hold": "Jsc hold",
}
_FACTS = ("name", "source", "kind", "irradiance_mW_cm2")
_MOST_RANGES = 8
_MANY_ROWS = 30
_WORD = re.compile(r"[^\s_/]+[\s_/]*|[\s_/]+")


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str
    role: Role
    read: Callable[[Entry], float | str | None]
    form: str = ""  # of a number; text has none
    stands_in_for: "Column | None" = None  # it is shown only where that one has no value

    def cell(self, curve: Entry) -> str:
        value = self.read(curve)
        if value is None or isinstance(value, str):
            return one_line(value or "")
        text = format(value * (100 if self.unit == "%" else 1), self.form).removesuffix(".")
        return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e6 else text

    def phrase(self, cell: str) -> str:
        """The cell in words, for use outside a table."""
        if cell == "dark" or self is MEASURE:
            return cell
        if self is SCAN:
            return f"{cell} scan"
        if self.unit == "index":
            return f"hysteresis index {cell}"
        heading = "" if self in (TEMPERATURE, LIGHT) else self.heading
        return " ".join(filter(None, (heading, cell, self.unit)))


def _metric(name: str) -> Callable[[Entry], float | None]:
    return lambda curve: curve["metrics"][name]


def _fitted(*names: str) -> Callable[[Entry], float | None]:
    def read(curve: Entry) -> float | None:
        found = curve["fits"].get(curve["best_model"], {"parameters": {}})["parameters"]
        quantity = next((found[name] for name in names if name in found), None)
        # A value that the data do not determine is left to the JSON, beside its error.
        return (quantity["value"] or None) if quantity and quantity["determined"] else None

    return read


def _light(curve: Entry) -> float | str | None:
    level: float | None = curve["irradiance_mW_cm2"]
    return level or ("dark" if curve["dark"] or level == 0 else None)


def _held_at(curve: Entry) -> float | None:
    return curve["metrics"]["vmp_V"] if curve["kind"] == "mpp-hold" else None


NUMBER = Column("#", "", "label", lambda _: None, "d")
NAME = Column("curve", "", "label", lambda curve: curve["name"])
RUN = Column("run", "", "label", lambda _: None)
STEP = Column("step", "", "label", lambda curve: int(naming.number_in_run(curve) or 0) or None, "d")
SAMPLE = Column("sample", "", "label", lambda curve: curve["sample"])
PIXEL = Column("pixel", "", "label", lambda curve: curve.get("pixel"))
TEMPERATURE = Column("T", "K", "label", lambda curve: curve["temperature_K"], ".1f")
LIGHT = Column("light", "mW/cm²", "label", _light, "#.3g")
MEASURE = Column("measure", "", "label", lambda curve: _MEASURES.get(curve["kind"]))
SCAN = Column("scan", "", "label", lambda curve: curve["direction"])
_JSC = Column("Jsc", "mA/cm²", "figure", _metric("jsc_mA_cm2"), "#.4g")
_EFFICIENCY = Column("eff", "%", "figure", _metric("efficiency"), ".2f")
_RS = Column("Rs", "Ω·cm²", "fit", _fitted("rs_ohm_cm2"), "#.3g")
_RSH = Column("Rsh", "Ω·cm²", "extra", _fitted("rsh_ohm_cm2"), ".3g")
_FIGURES = (
    Column("Voc", "V", "figure", _metric("voc_V"), ".4f"),
    _JSC,
    Column("Isc", "A", "figure", _metric("isc_A"), "#.4g", _JSC),
    Column("Vmp", "V", "figure", _held_at, ".4f"),
    Column("FF", "%", "figure", _metric("ff"), ".1f"),
    _EFFICIENCY,
)
_COLUMNS = (
    *(STEP, SAMPLE, PIXEL, TEMPERATURE, LIGHT, MEASURE, SCAN),
    *_FIGURES,
    Column("Pmax", "mW/cm²", "extra", _metric("pmax_mW_cm2"), "#.4g", _EFFICIENCY),
    Column("hyst.", "index", "fit", lambda curve: curve["hysteresis_index"], ".3f"),
    Column("n", "", "fit", _fitted("n", "n1"), ".3f"),
    Column("n2", "", "extra", _fitted("n2"), ".2f"),
    _RS,
    Column("Rs", "Ω", "fit", _fitted("rs_ohm"), "#.3g", _RS),
    _RSH,
    Column("Rsh", "Ω", "extra", _fitted("rsh_ohm"), ".3g", _RSH),
    Column("circuit", "", "extra", lambda curve: curve["best_model"]),
    Column("area", "cm²", "extra", lambda curve: curve["area_cm2"], ".4g"),
)
# Logged conditions are never quite equal. Within this share, they count as the same.
_SCATTER = {TEMPERATURE: 0.001, LIGHT: 0.011}
_USUAL = {(MEASURE, "sweep"), (SAMPLE, "sample")}


@dataclass
class FlagKind:
    """One kind of flag, in the words of the first curve that has it."""

    code: str
    message: str
    numbers: list[int] = field(default_factory=list)  # of its curves, from 1
    varies: bool = False  # the other curves' messages differ

    @property
    def level(self) -> Level:
        return level_of(self.code)

    def where(self, count: int) -> str:
        """Which of `count` curves have it, such as "curves 1, 4-9". Empty for a lone curve."""
        if len(self.numbers) == count:
            return "all curves" if count > 1 else ""
        runs = [
            [number for _, number in run]
            for _, run in groupby(enumerate(self.numbers), lambda pair: pair[1] - pair[0])
        ]
        said = ", ".join(f"{r[0]}-{r[-1]}" if r[1:] else str(r[0]) for r in runs[:_MOST_RANGES])
        more = sum(map(len, runs[_MOST_RANGES:]))
        return f"curve{'s' * (len(self.numbers) > 1)} {said}{f' and {more} more' * bool(more)}"

    @property
    def words(self) -> str:
        whose = f"Curve {self.numbers[0]}: " if self.varies else ""
        return one_line(whose + in_words(self.message))


class Listing:
    """It keeps only short texts, so that it can take a large batch one curve at a time."""

    def __init__(self, curves: Iterable[Entry]) -> None:
        self.levels: list[Level | None] = []  # each curve's gravest caution or fault
        cells: dict[Column, list[str]] = {column: [] for column in _COLUMNS}
        kinds: dict[str, FlagKind] = {}
        facts = []
        for number, curve in enumerate(curves, 1):
            facts.append({name: curve[name] for name in _FACTS})
            for column, texts in cells.items():
                texts.append(column.cell(curve))
            for code, message in {each["code"]: each["message"] for each in curve["flags"]}.items():
                kind = kinds.setdefault(code, FlagKind(code, message))
                kind.numbers.append(number)
                kind.varies |= message != kind.message
            self.levels.append(gravest(curve))
        self.flags = sorted(kinds.values(), key=lambda kind: -LEVELS.index(kind.level))
        self.names = [one_line(name) for name in naming.display_names(facts)]
        numbers = [str(number) for number in range(1, len(facts) + 1)]
        # The name of a run's sweep would only repeat the other columns.
        names = ["" if step else name for name, step in zip(self.names, cells[STEP], strict=True)]
        cells = {NUMBER: numbers, NAME: names, RUN: _runs(facts, cells[STEP])} | cells
        # What all the curves have in common, and the columns that are left.
        self.shared: dict[Column, str] = {}
        self.columns: dict[Column, list[str]] = {}
        for column, texts in cells.items():
            if _says_nothing(column, cells):
                continue
            common = _in_common(column, texts)
            if common is None or (len(texts) > 1 and column.role == "figure"):
                self.columns[column] = texts
            elif column not in (NUMBER, NAME, RUN, STEP) and (column, common) not in _USUAL:
                self.shared[column] = common

    def __len__(self) -> int:
        return len(self.levels)

    def abridged(self, together: Entry) -> tuple[dict[Column, list[str]], list[Level | None]]:
        """The columns and levels. Of a long ageing run, the ends of each history stand for it."""
        histories = together["comparison"]["ageing"]
        if len(self) <= _MANY_ROWS or not histories:
            return self.columns, self.levels
        repeats = [[row["place"] for row in each["curves"]] for each in histories]
        repeats += [each["held"]["places"] for each in histories if each["held"]]
        faulty: dict[tuple[str, ...], list[int]] = {}
        labels = [self.columns[c] for c in (SAMPLE, PIXEL, MEASURE) if c in self.columns]
        for place in (place for place, level in enumerate(self.levels) if level == "fault"):
            faulty.setdefault(tuple(cells[place] for cells in labels), []).append(place)
        hidden = {place for places in (*repeats, *faulty.values()) for place in places[1:-1]}
        kept = [place for place in range(len(self)) if place not in hidden]
        columns = {column: [cells[at] for at in kept] for column, cells in self.columns.items()}
        return {c: cells for c, cells in columns.items() if any(cells)}, [
            self.levels[at] for at in kept
        ]

    def in_common(self, *roles: Role) -> list[str]:
        return [c.phrase(cell) for c, cell in self.shared.items() if c.role in roles or not roles]


def gravest(curve: Entry) -> Level | None:
    levels = {level_of(raised["code"]) for raised in curve["flags"]} - {"note"}
    return max(levels, key=LEVELS.index, default=None)


def in_brief(curves: Sequence[Entry]) -> dict[Column, list[str]]:
    """The main columns of a run's latest sweeps. One that is the same for all of them stays."""
    cells = {
        column: [column.cell(curve) for curve in curves]
        for column in _COLUMNS
        if column.role != "extra" and column is not SAMPLE
    }
    if all(curve["kind"] == "sweep" for curve in curves):
        del cells[MEASURE]
    if all(curve["hysteresis_index"] is None for curve in curves):
        del cells[SCAN]
    return {column: texts for column, texts in cells.items() if not _says_nothing(column, cells)}


def shortened(names: Sequence[str], width: int, gap: str = "…") -> list[str]:
    """The words that most names share are the first to go, so that what differs stays."""
    split = [_WORD.findall(name) for name in names]
    shared = Counter(placed for words in split for placed in enumerate(words))

    def short(words: list[str]) -> str:
        def dispensable(at: int) -> tuple[int, bool, float]:
            count = shared[at, words[at]]
            return count, count > 1 and len(words[at]) < 3, -abs(at - (len(words) - 1) / 2)

        text, gone = "".join(words), set()
        for at in sorted(range(len(words)), key=dispensable, reverse=True)[:-1]:
            if cell_len(text) <= width:
                break
            gone.add(at)
            kept = "".join("\0" if n in gone else word for n, word in enumerate(words))
            text = re.sub(r"[\s_/]*\0+", gap, kept)
        if cell_len(text) <= width:
            return text
        tail = text[-(width // 3) :]
        return set_cell_size(text, width - cell_len(gap + tail)) + gap + tail

    return [short(words) for words in split]


def _in_common(column: Column, texts: Sequence[str]) -> str | None:
    """What the cells say, if they all say the same. Only a sweep has a direction."""
    unlike = set(texts) - {""} if column is SCAN else set(texts)
    if len(unlike) == 1:
        return unlike.pop()
    if column not in _SCATTER or unlike & {"", "dark"}:
        return None
    low, *_, high = sorted(unlike, key=float)
    return f"{low} to {high}" if float(high) <= float(low) * (1 + _SCATTER[column]) else None


def _says_nothing(column: Column, cells: dict[Column, list[str]]) -> bool:
    if column.stands_in_for:
        pairs = zip(cells[column], cells[column.stands_in_for], strict=True)
        return not any(own and not preferred for own, preferred in pairs)
    return not any(cells[column]) or (column is STEP and cells[STEP] == cells.get(NUMBER))


def _runs(facts: Sequence[Entry], steps: Sequence[str]) -> list[str]:
    """The folder of each sweep's run."""
    folders = [each["source"].replace("\\", "/").split("/")[:-2] for each in facts]
    runs = iter(naming.distinct_ends([f for f, step in zip(folders, steps, strict=True) if step]))
    return [one_line(next(runs)) if step else "" for step in steps]
