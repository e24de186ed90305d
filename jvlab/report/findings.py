"""What the results say, in a few plain sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from jvlab.curve import LEVELS, Level, level_of
from jvlab.wording import counted, plus_minus

Entry = Mapping[str, Any]

CELLS_TITLE = "Cells compared"
# Each figure of merit with its name, its unit, the factor on its value, and its format.
FIGURES = {
    "efficiency": ("Efficiency", "%", 100, ".2f"),
    "pmax_mW_cm2": ("Pmax", "mW/cm²", 1, "#.4g"),
    "pmax_W": ("Pmax", "mW", 1000, "#.4g"),
    "voc_V": ("Voc", "V", 1, ".4f"),
    "jsc_mA_cm2": ("Jsc", "mA/cm²", 1, "#.4g"),
    "isc_A": ("Isc", "mA", 1000, "#.4g"),
    "ff": ("FF", "%", 100, ".1f"),
}
_WORDS = {"voc": "Voc", "isc": "Isc", "jsc": "Jsc", "mpp": "MPP", "ff": "FF", "ea": "Ea"}
_CODES = {
    "s-shape": "S-shape",
    "roll-over": "roll-over",
    "non-ohmic-shunt": "non-ohmic leakage",
    "four-plot-incomplete": "four plots incomplete",
    "four-plot-unreliable": "four plots unreliable",
    "model-does-not-fit": "circuit does not fit",
    "diode-hidden": "other currents hide the diode",
}


@dataclass
class Finding:
    title: str
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FlagNote:
    code: str
    where: str
    message: str
    count: int = 1  # of the curves that have it

    @property
    def level(self) -> Level:
        return level_of(self.code)


def with_error(quantity: Entry | None, unit: str = "", factor: float = 1.0) -> str:
    """With its standard error."""
    if not quantity or quantity["value"] is None:
        return "unknown"
    return plus_minus(quantity["value"] * factor, (quantity["stderr"] or 0) * abs(factor), unit)


def doubts(curve: Entry) -> list[Entry]:
    """Its flags above the level of a note."""
    return [raised for raised in curve["flags"] if level_of(raised["code"]) != "note"]


def flag_notes(curves: Iterable[Entry]) -> list[FlagNote]:
    """Each kind of flag once, in the words of the first curve that has it. The gravest lead."""
    first: dict[str, tuple[str, str]] = {}
    counts: dict[str, int] = {}
    for curve in curves:
        for code, message in {
            raised["code"]: raised["message"] for raised in curve["flags"]
        }.items():
            first.setdefault(code, (curve["name"], message))
            counts[code] = counts.get(code, 0) + 1
    notes = [
        FlagNote(
            code,
            f" ({name}{f' and {counts[code] - 1} more' if counts[code] > 1 else ''})",
            message,
            counts[code],
        )
        for code, (name, message) in first.items()
    ]
    return sorted(notes, key=lambda note: -LEVELS.index(note.level))


def code_in_words(code: str) -> str:
    """A flag's code, or a reason for leaving a curve out, as people would write it."""
    words = _CODES.get(code) or " ".join(_WORDS.get(word, word) for word in code.split("-"))
    return words[:1].upper() + words[1:]


def temperature_title(series: Entry) -> str:
    level = series["irradiance_mW_cm2"]
    light = {"dark": "in the dark", "jsc-voc": "Jsc-Voc pairs"}.get(series["kind"])
    light = light or (f"at {level:.3g} mW/cm²" if level else "in the light")
    kelvin = [row["temperature_K"] for row in series["curves"]]
    span = f", {kelvin[0]:.0f} to {kelvin[-1]:.0f} K" if kelvin else ""
    return f"{series['cell']}, {light}{span}{_direction(series)}"


def intensity_title(series: Entry) -> str:
    at = f" at {series['temperature_K']:.0f} K" if series["temperature_K"] else ""
    return f"{series['cell']}, light series{at}{_direction(series)}"


def ageing_title(history: Entry) -> str:
    return f"{history['cell']}, over time"


def _direction(series: Entry) -> str:
    return ", reverse sweeps" if series["direction"] == "reverse" else ""


def leading(series: Entry) -> dict[str, list[Entry]]:
    """Each cell's dark and brightest temperature series, and its light series nearest 298 K."""
    chosen: dict[str, dict[object, Entry]] = {"temperature": {}, "intensity": {}}
    for entry in sorted(
        series["temperature"], key=lambda e: (e["kind"], e["irradiance_mW_cm2"] or 0)
    ):
        chosen["temperature"][entry["cell"], entry["kind"]] = entry
    for entry in sorted(series["intensity"], key=lambda e: -abs((e["temperature_K"] or 298) - 298)):
        chosen["intensity"][entry["cell"]] = entry
    return {kind: list(entries.values()) for kind, entries in chosen.items()}


def diagnosis_title(diagnosis: Entry) -> str:
    return f"Diagnosis of {diagnosis['sample']}"


def of_diagnosis(diagnosis: Entry, series: Entry) -> Finding:
    """With whatever its cell's series have found wrong in the measurement."""
    own = (e for kind in series.values() for e in kind if e["places"][-1] in diagnosis["places"])
    warnings = {raised["code"]: raised["message"] for entry in own for raised in doubts(entry)}
    # What one temperature's light series shows must not pass for true at all of them.
    lit = [entry for entry in series["intensity"] if entry["places"][-1] in diagnosis["places"]]
    for code in warnings:
        found = [(entry, one) for entry in lit for one in entry["flags"] if one["code"] == code]
        if len(lit) > 1 and found and (kelvin := found[0][0]["temperature_K"]):
            where = (
                f"In {len(found)} of the {len(lit)} light series, {'such as ' * (len(found) > 1)}"
            )
            warnings[code] = f"{where}at {kelvin:.0f} K: {found[0][1]['message']}"
    return Finding(diagnosis_title(diagnosis), list(diagnosis["findings"]), list(warnings.values()))


def conclusions(results: Entry) -> list[Finding]:
    """A diagnosis for each cell, and what the user chose to leave out."""
    found = [of_diagnosis(diagnosis, results["series"]) for diagnosis in results["diagnoses"]]
    said = list(left_out_by_choice(results["selection"]))
    return found + [Finding("Left out of the series by choice", said)] * bool(said)


def left_out_by_choice(chosen: Entry) -> Iterator[str]:
    left_out = Counter((each["reason"], "by_hand" in each) for each in chosen["left_out"])
    if chosen["exclude"]:
        count = counted(left_out["excluded", False], "curve")
        yield f"{count} matching {', '.join(chosen['exclude'])}."
    if ends := chosen["temperature_range_K"]:
        count = counted(left_out["outside-temperature-range", False], "curve")
        yield f"{count} outside {_kelvin_span(*ends)}."
    if by_hand := chosen.get("by_hand"):
        if ticked := left_out["excluded", True]:
            yield f"{counted(ticked, 'curve')} ticked off by hand."
        spans = [
            f"{_kelvin_span(*each['temperature_range_K'])} for {each['sample']}"
            for each in by_hand["temperature_ranges"]
        ]
        if spans:
            count = counted(left_out["outside-temperature-range", True], "curve")
            yield f"{count} outside the range set by hand: {'; '.join(spans)}."
        yield f"What was chosen by hand is kept in {by_hand['saved_in']}; --automatic ignores it."


def _kelvin_span(low: float, high: float | None) -> str:
    return f"{low:g} K and above" if high is None else f"{low:g} to {high:g} K"


def series_warnings(series: Entry) -> list[str]:
    warnings = [raised["message"] for raised in series["flags"]]
    if series["left_out"]:
        codes = dict.fromkeys(code for entry in series["left_out"] for code in entry["flags"])
        count = len({entry["name"] for entry in series["left_out"]})
        warnings.append(f"Curves left out of some or all of this: {count} ({', '.join(codes)}).")
    return warnings


def diode_method(series: Entry) -> tuple[str, Entry]:
    """The best circuits where enough of them fit, and else the first other method that holds."""
    if series["points"] or not series["methods"]:
        return "best circuits", series
    name = next(iter(series["methods"]))
    return name, series["methods"][name]
