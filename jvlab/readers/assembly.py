"""Turn a table into curves, each with its conditions and their origins."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jvlab.curve import CONDITIONS, Curve, Flag, Floats
from jvlab.readers import scaling, units
from jvlab.readers.facts import Fact, is_of_something_else, quantity
from jvlab.readers.headings import Heading
from jvlab.readers.names import facts_in_name
from jvlab.readers.pairing import Column, Pair, pair_columns
from jvlab.readers.passes import find_passes
from jvlab.readers.splitting import numbering_columns, rows_of_curves
from jvlab.readers.tables import Table

_SAME_TEMPERATURE_K = 2.0
_STEADY_K = 10.0
_SAME_AREA = 0.02
_SAME_LEVEL = 0.1
_LOGGED = {"temperature": "temperature_K", "irradiance": "irradiance_mW_cm2", "area": "area_cm2"}
_A_CONDITION = re.compile(r"(?i)(?:\w+ )?(?:area|temp|intensit|irradia|t\b).*\d")
_TURNED = Flag(
    "column-reversed",
    "This current runs against the voltage column that it shares, so it was turned round. "
    "Check Voc against the measuring program's.",
)


@dataclass(frozen=True)
class Layout:
    """What the user says of the columns."""

    columns: Sequence[Column] | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None


@dataclass
class Draft:
    """A curve's columns, before the whole file's facts have been shared out."""

    voltage: Floats
    voltage_heading: Heading
    currents: list[tuple[Floats, Heading]]
    label: str = ""  # tells it from the file's other curves
    device: str = ""  # the part of the label that may name another cell
    own: dict[str, Fact] = field(default_factory=dict)  # wins over the header
    logged: dict[str, Fact] = field(default_factory=dict)  # from columns; the header wins
    flags: list[Flag] = field(default_factory=list)
    kind: str = "sweep"


def sweeps_in(table: Table, layout: Layout) -> list[Draft]:
    columns = table.columns()
    pairs = pair_columns(columns, table.headings, layout.columns)
    headings = table.headings or [Heading()] * len(columns)
    _turn_reversed_columns(pairs, columns)
    return [
        draft for pair in pairs for draft in _passes(table, columns, headings, pair, len(pairs) > 1)
    ]


def _passes(
    table: Table, columns: Floats, headings: list[Heading], pair: Pair, is_one_of_many: bool
) -> Iterator[Draft]:
    parts = rows_of_curves(table, columns, pair.voltage, pair.current, is_one_of_many)
    label = headings[pair.current].label
    if is_one_of_many and not label:
        label = headings[pair.voltage].label or f"column {pair.current + 1}"
    numbered = numbering_columns(columns, headings) if len(parts) > 1 else {}
    said = [_said_of_pass(table, rows, numbered) if len(parts) > 1 else ("", {}) for rows in parts]
    times_said = Counter(own_label for own_label, _ in said)
    for number, (rows, (own_label, own)) in enumerate(zip(parts, said, strict=True), 1):
        device = " ".join(filter(None, (label, own_label)))
        places = [pair.current, *([] if pair.twin is None else [pair.twin])]
        count = f"#{number}" * (times_said[own_label] > 1 or (len(parts) > 1 and not own_label))
        yield Draft(
            voltage=columns[pair.voltage, rows],
            voltage_heading=headings[pair.voltage],
            currents=[(columns[place, rows], headings[place]) for place in places],
            label=" ".join(filter(None, (label * is_one_of_many, own_label, count))),
            device=device,
            own=facts_in_name(device, "label") | own,
            logged=logged_conditions(columns[:, rows], headings),
            flags=[*pair.flags, *table.flags],
        )


def _said_of_pass(
    table: Table, rows: slice, numbered: dict[str, Floats]
) -> tuple[str, dict[str, Fact]]:
    """From the text just above a sweep, or from a column of names or of pixel numbers."""
    row = rows.start
    notes = table.notes.get(row, [])
    facts = table.facts_in(notes).for_curve(0, 1) if row else {}
    following = table.texts_at(row + (rows.step or 1))
    names = [text for place, text in table.texts_at(row).items() if following.get(place) == text]
    names += [f"{heading} {values[row]:g}" for heading, values in numbered.items()]
    title = title_in(notes) if len(table.notes) > 1 else ""
    return " ".join([title, *names]).strip(), facts


def title_in(notes: list[list[str]]) -> str:
    """The last line of text that states no condition, if it is short and no setting."""
    lines = [" ".join(filter(None, row)).strip("#%/!*-=[] ") for row in notes[-5:]]
    line = next((line for line in reversed(lines) if not _A_CONDITION.match(line)), "")
    return line if len(line) <= 40 and not set(":=") & set(line) else ""


def logged_conditions(columns: Floats, headings: list[Heading]) -> dict[str, Fact]:
    found: dict[str, Fact] = {}
    # Of two thermometers, the one at the sample comes last and so wins.
    for values, heading in sorted(
        zip(columns, headings, strict=True), key=lambda c: "sample" in c[1].words
    ):
        name = _LOGGED.get(heading.role or "")
        known = values[np.isfinite(values)] if name else values[:0]
        if name is None or not len(known) or is_of_something_else(heading.text):
            continue
        median = float(np.median(known))
        value = median if heading.role == "temperature" else max(median, 0)
        if fact := quantity(name, value, heading.unit, "column"):
            low, high = np.percentile(known, [10, 90])
            if heading.role == "temperature" and high - low > _STEADY_K:
                doubt = f"The temperature column runs from {low:.4g} to {high:.4g} in this curve."
                fact = replace(fact, doubt=doubt)
            found[name] = fact
    return found


def _turn_reversed_columns(pairs: list[Pair], columns: Floats) -> None:
    """Some programs list a reverse scan in time order, beside the forward scan's voltages."""

    def steep_at_far_end(pair: Pair) -> bool | None:
        voltage, current = columns[pair.voltage], columns[pair.current]
        third = len(voltage) // 3
        if third < 3 or np.isnan(current).any() or len(find_passes(voltage) or []) != 1:
            return None
        start, end = np.ptp(current[:third]), np.ptp(current[-third:])
        if max(start, end) < 5 * min(start, end):
            return None
        return bool((end > start) == (abs(voltage[-1]) > abs(voltage[0])))

    shapes = [steep_at_far_end(pair) for pair in pairs] if len(pairs) > 1 else []
    for pair, shape in zip(pairs, shapes, strict=False):
        current = columns[pair.current]
        upright = (p for p, s in zip(pairs, shapes, strict=True) if s and p.voltage == pair.voltage)
        if shape is False and any(
            np.corrcoef(current[::-1], columns[p.current])[0, 1] > 0.9 for p in upright
        ):
            pair.flags.append(_TURNED)
            columns[pair.current] = current[::-1].copy()


def build(
    draft: Draft, header: dict[str, Fact], named: dict[str, Fact], layout: Layout, **labels: Any
) -> Curve:
    """`header` and `named` hold what the file's header and its name say of this curve."""
    facts = named | draft.logged | header | draft.own
    voltage, flags = scaling.to_volts(draft.voltage, draft.voltage_heading, layout.voltage_unit)
    current = scaling.to_current(voltage, draft.currents, facts, layout.current_unit)
    values = current.values
    if _TURNED in draft.flags:
        voltage, values = voltage[::-1], values[::-1]  # back into the order measured
    flags += [*draft.flags, *current.flags]
    if current.area_cm2:
        stated = facts.get("area_cm2")
        if stated is None or abs(float(stated.value) / current.area_cm2 - 1) > _SAME_AREA:
            facts["area_cm2"] = Fact(current.area_cm2, "column")
            flags += (
                [_disagreement("area", "cm²", stated, current.area_cm2, "--area")] if stated else []
            )
    flags += _doubts(facts, draft.logged, named)
    conditions: dict[str, Any] = {name: facts[name].value for name in CONDITIONS if name in facts}
    if "cells" in conditions:
        conditions["cells"] = round(conditions["cells"])
    sample = " ".join(str(facts[part].value) for part in ("sample", "cell") if part in facts)
    arguments: dict[str, Any] = {current.keyword: values, **conditions, **labels}
    return Curve(
        voltage,
        **arguments,
        kind="jsc-voc" if draft.kind == "jsc-voc" else "sweep",
        sample=sample,
        device=draft.device,
        date=str(facts["date"].value) if "date" in facts else None,
        origins={name: facts[name].origin for name in conditions},
        flags=flags,
    )


def _doubts(facts: dict[str, Fact], logged: dict[str, Fact], named: dict[str, Fact]) -> list[Flag]:
    flags = []
    for name in CONDITIONS:
        if name in facts and facts[name].doubt:
            word = name.split("_")[0]
            flags.append(Flag(f"{word}-doubtful", f"{facts[name].doubt} Settle it with --{word}."))
    for name, option in (("area_cm2", "--area"), ("temperature_K", "--temperature")):
        fact = facts.get(name)
        others = [float(s[name].value) for s in (logged, named) if s.get(name, fact) is not fact]
        if fact is None or not fact.assumed:
            continue
        # A bare number is settled by a file name or a column that says the same.
        written = float(fact.value) - (units.ZERO_CELSIUS_K if fact.assumed == "°C" else 0)
        agreeing = [
            value
            for value in (float(fact.value), written)
            for o in others
            if abs(value / o - 1) < 0.05
        ]
        if agreeing:
            facts[name] = replace(fact, value=agreeing[0])
        else:
            message = (
                f"The {fact.origin} gives {written:g} with no unit, which was read as "
                f"{fact.assumed}. Use {option} if that is wrong."
            )
            flags.append(Flag(f"{option[2:]}-doubtful", message))
    for name, unit in (("area_cm2", "cm²"), ("irradiance_mW_cm2", "mW/cm²")):
        fact, other, word = facts.get(name), named.get(name), name.split("_")[0]
        # A header often keeps its one sun when a filter is put in, and the name has the truth.
        if fact and other and (fact.origin, other.origin) == ("header", "file name"):
            used = float(fact.value)
            if other.value and abs(used / float(other.value) - 1) > _SAME_LEVEL:
                flags.append(_disagreement(word, unit, other, used, f"--{word}"))
    fact = facts.get("temperature_K")
    for source in (logged, named):
        other = source.get("temperature_K")
        if fact and other and abs(float(fact.value) - float(other.value)) > _SAME_TEMPERATURE_K:
            flags.append(
                _disagreement("temperature", "K", other, float(fact.value), "--temperature")
            )
    return flags


def _disagreement(quantity: str, unit: str, other: Fact, used: float, option: str) -> Flag:
    return Flag(
        f"{quantity}-doubtful",
        f"The {quantity} is taken as {used:.5g} {unit}, but the {other.origin} gives "
        f"{float(other.value):.5g} {unit}. Settle it with {option}.",
    )
