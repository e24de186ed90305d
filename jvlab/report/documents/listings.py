"""The report's tables as data, which the page and the PDF both show."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field

from jvlab.curve import LEVELS, Level, level_of
from jvlab.report.findings import FIGURES, Entry, code_in_words, doubts
from jvlab.report.tables import circuit_value
from jvlab.showing import MARKS
from jvlab.wording import name_and_unit

# Each of these is shown only where those that say more are unknown.
_STANDS_IN_FOR = {
    "pmax_mW_cm2": ("efficiency",),
    "pmax_W": ("efficiency", "pmax_mW_cm2"),
    "isc_A": ("jsc_mA_cm2",),
}


@dataclass(frozen=True)
class Cell:
    text: str = ""
    value: float | None = None  # what it sorts by, if it is a number
    place: int | None = None  # of the curve that it leads to
    marks: tuple[tuple[Level, str], ...] = ()  # flags, the gravest first


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    left_out: str = ""

    @classmethod
    def of(cls, title: str, rows: Iterable[dict[str, Cell]], left_out: str = "") -> "Table":
        """A column in which nothing is known is dropped."""
        known = list(rows)
        headings = [name for name in (known or [{}])[0] if any(row[name].text for row in known)]
        return cls(title, headings, [[row[name] for name in headings] for row in known], left_out)

    @property
    def numeric(self) -> list[bool]:
        return [any(c.value is not None for c in column) for column in zip(*self.rows, strict=True)]


def telling(figures: Entry) -> list[str]:
    """Those figures of merit that are known, and that no other makes needless."""
    return [
        name
        for name in FIGURES
        if figures.get(name) and not any(map(figures.get, _STANDS_IN_FOR.get(name, ())))
    ]


def number(value: float | None, form: str = ".4g", factor: float = 1.0) -> Cell:
    return Cell() if value is None else Cell(format(value * factor, form), value * factor)


def of_curves(
    title: str,
    curves: Iterable[tuple[int, Entry]],
    in_full: bool = False,
    is_all_dark: bool = False,
) -> Table:
    """`curves` are places with their entries, whose names are those to show."""

    def row(place: int, curve: Entry) -> dict[str, Cell]:
        light, n = curve["irradiance_mW_cm2"], curve["n"]
        cells = {"No.": number(place + 1, ".0f")} if in_full else {}
        cells |= {
            "Curve": Cell(curve["name"], place=place),
            "T (K)": number(curve["temperature_K"], ".1f"),
            "Light (mW/cm²)": Cell("dark", 0) if curve["dark"] and not light else number(light),
            **_figures(curve["metrics"], [*telling(curve["metrics"]), *["isc_A"] * in_full]),
            "Hysteresis": number(curve["hysteresis_index"], ".3f"),
        }
        if is_all_dark:
            cells |= _diode(curve)
        if in_full:
            cells["n"] = number(n["value"] if n["determined"] else None, ".3f")
            cells["n from"] = Cell(n["source"].replace("+", " + ") if n["determined"] else "")
            cells["Data"] = Cell("simulated" if curve["simulated"] else "")
        return cells | {"Cautions and faults": _flags(doubts(curve))}

    return Table.of(title, (row(*each) for each in curves))


def of_ranking(comparison: Entry, entry: Callable[[int], Entry], most: int) -> Table:
    ranking = comparison["ranking"]
    # A cell without a rank brings no column of its own.
    shown = {name for c in [c for c in ranking if c["rank"]] or ranking for name in telling(c)}
    both_ways = len({cell["direction"] for cell in ranking} - {None}) > 1
    labels = list(dict.fromkeys(name for cell in ranking for name in cell["labels"]))

    def row(cell: Entry) -> dict[str, Cell]:
        flags = [] if cell["place"] is None else doubts(entry(cell["place"]))
        return {
            "Rank": number(cell["rank"], ".0f"),
            "Cell": Cell(cell["cell"], place=cell["place"]),
            # The space keeps a user's column apart from one of the same name here.
            **{f"{name} ": _label(cell["labels"].get(name, "")) for name in labels},
            **_figures(cell, shown),
            "Scan": Cell((cell["direction"] or "") * both_ways),
            "Hysteresis": number(cell["hysteresis_index"], ".3f"),
            "Cautions and faults": _flags(flags, cell["reason"], cell["working"] is False),
        }

    left_out = f"The best {most} of {len(ranking)} cells are listed. All are in results.json."
    kelvin, light = (comparison["conditions"][n] for n in ("temperature_K", "irradiance_mW_cm2"))
    at = " and ".join(filter(None, (kelvin and f"{kelvin:.0f} K", light and f"{light:.3g} mW/cm²")))
    title = "Ranking, by each cell's best sweep" + f" at {at}" * bool(at)
    return Table.of(title, map(row, ranking[:most]), left_out * (len(ranking) > most))


def of_ageing(histories: Sequence[Entry]) -> Table:
    def row(history: Entry) -> dict[str, Cell]:
        t80 = history["t80"]
        left = {} if t80["failed_h"] else shares_left(history)
        place = history["curves"][-1]["place"] if history["curves"] else None
        cells = {
            "Cell": Cell(history["cell"], place=place),
            "T80 (h)": lifetime(t80),
            "Followed (h)": number(t80["observed_h"]),
        }
        starts = _figures({history["quantity"]: t80["initial"]}, FIGURES)
        cells |= {heading.replace(" (", " at first ("): cell for heading, cell in starts.items()}
        cells["Power left (%)"] = number(t80["remaining"], ".1f", 100)
        return cells | {
            f"{n} left (%)": number(left.get(n), ".1f", 100) for n in ("Voc", "Jsc", "FF")
        }

    return Table.of("From the first measurement to the last", map(row, histories))


def shares_left(history: Entry) -> dict[str, float]:
    """Between the first and the last of the sweeps that T80 rests on."""
    kept = [each for each in history["curves"] if each["time_h"] not in history["t80"]["ignored_h"]]
    return shares(kept[-1], kept[0]) if len(kept) > 1 else {}


def lifetime(t80: Entry) -> Cell:
    """The hours as its own words give them, such as "over 24" or "0 to 12"."""
    hours = re.sub(r"^T80 (?:=|is|lies between) | h$", "", t80["words"]).replace(" and ", " to ")
    return Cell(hours, t80["time_h"] if t80["reached"] else t80["observed_h"])


def shares(figures: Entry, of: Entry) -> dict[str, float]:
    """One sweep's Voc, Jsc and FF, as shares of another's."""
    keys = {"voc_V": "Voc", "isc_A": "Jsc", "jsc_mA_cm2": "Jsc", "ff": "FF"}
    return {name: figures[key] / of[key] for key, name in keys.items() if figures[key] and of[key]}


def of_origins(curves: Iterable[tuple[int, Entry]]) -> Table:
    conditions = {
        "area_cm2": ("Area (cm²)", "Area from"),
        "temperature_K": ("T (K)", "T from"),
        "irradiance_mW_cm2": ("Light (mW/cm²)", "Light from"),
    }

    def row(place: int, curve: Entry) -> dict[str, Cell]:
        cells = {"No.": number(place + 1, ".0f"), "File": Cell(curve["source"], place=place)}
        cells["Date"] = Cell((curve["date"] or "").replace("T", " "))
        for name, (heading, origin) in conditions.items():
            cells[heading] = number(curve[name], ".5g")
            cells[origin] = Cell(curve["origins"].get(name, "unknown"))
        return cells

    return Table.of("", (row(*each) for each in curves))


def _figures(figures: Entry, shown: Container[str]) -> dict[str, Cell]:
    return {
        f"{label} ({unit})": number(figures.get(name) if name in shown else None, form, factor)
        for name, (label, unit, factor, form) in FIGURES.items()
    }


def _diode(curve: Entry) -> dict[str, Cell]:
    """Of its best circuit. These stand in for the figures of merit of a dark curve."""
    fit, cells = curve["fits"].get(curve["best_model"], {"parameters": {}}), {}
    for name in ("n", "j0_mA_cm2", "rs_ohm_cm2", "rsh_ohm_cm2"):
        found, (label, unit) = circuit_value(fit, name), name_and_unit(name)
        value = found["value"] if found.get("determined") else None
        cells[f"{label} ({unit})" if unit else label] = number(value and float(f"{value:.3g}"), "g")
    return cells


def _label(text: str) -> Cell:
    try:
        return Cell(text, float(text) if text[-1].isdigit() else None)
    except (ValueError, IndexError):
        return Cell(text)


def _flags(flags: Sequence[Entry], why_unranked: Entry | None = None, failed: bool = False) -> Cell:
    levels = {raised["code"]: level_of(raised["code"]) for raised in flags}
    if why_unranked:
        code = why_unranked["code"]
        levels.setdefault(code, "fault" if failed or level_of(code) == "fault" else "note")
    codes = sorted(levels, key=lambda code: -LEVELS.index(levels[code]))
    marks = tuple((levels[code], code_in_words(code)) for code in codes)
    return Cell(" ".join(f"{MARKS[level]} {text}" for level, text in marks), marks=marks)
