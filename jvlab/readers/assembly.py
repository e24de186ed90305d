"""Turn a table into curves, each with its conditions and their origins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jvlab.curve import CONDITIONS, Curve, Flag, Floats
from jvlab.readers import scaling, units
from jvlab.readers.facts import Fact, facts_in_name
from jvlab.readers.headings import Heading
from jvlab.readers.pairing import Column, Pair, pair_columns
from jvlab.readers.passes import find_passes
from jvlab.readers.tables import Table

_SAME_TEMPERATURE_K = 2.0
_SAME_AREA = 0.02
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
    if table.skipped:
        message = f"Lines among the points that are not numbers were skipped ({table.skipped})."
        for pair in pairs:
            pair.flags.append(Flag("lines-skipped", f"{message} Look at the file."))
    return [
        draft for pair in pairs for draft in _passes(table, columns, headings, pair, len(pairs) > 1)
    ]


def _passes(
    table: Table, columns: Floats, headings: list[Heading], pair: Pair, is_one_of_many: bool
) -> Iterator[Draft]:
    # Shorter curves leave blanks at the foot of their columns.
    filled = np.flatnonzero(~np.isnan(columns[pair.current]) & ~np.isnan(columns[pair.voltage]))
    if not len(filled):
        return
    span = slice(filled[0], filled[-1] + 1) if is_one_of_many else slice(0, table.length)
    parts = find_passes(columns[pair.voltage, span]) or [slice(0, span.stop - span.start)]
    label = headings[pair.current].label
    if is_one_of_many and not label:
        label = headings[pair.voltage].label or f"column {pair.current + 1}"
    for number, part in enumerate(parts, 1):
        rows = slice(span.start + part.start, span.start + part.stop)
        own_label, own = _said_of_pass(table, rows.start) if len(parts) > 1 else ("", {})
        device = " ".join(filter(None, (label, own_label)))
        places = [pair.current, *([] if pair.twin is None else [pair.twin])]
        yield Draft(
            voltage=columns[pair.voltage, rows],
            voltage_heading=headings[pair.voltage],
            currents=[(columns[place, rows], headings[place]) for place in places],
            label=" ".join(
                filter(None, (label * is_one_of_many, own_label or f"#{number}" * (len(parts) > 1)))
            ),
            device=device,
            own=facts_in_name(device, "label") | own,
            logged=logged_conditions(columns[:, rows], headings),
            flags=list(pair.flags),
        )


def _said_of_pass(table: Table, row: int) -> tuple[str, dict[str, Fact]]:
    """From the text just above a sweep, or from a column of names."""
    notes = table.notes.get(row, [])
    facts = table.facts_in(notes).for_curve(0, 1) if row else {}
    following = table.texts_at(row + 1)
    names = [text for place, text in table.texts_at(row).items() if following.get(place) == text]
    title = title_in(notes) if len(table.notes) > 1 else ""
    return " ".join([title, *names]).strip(), facts


def title_in(notes: list[list[str]]) -> str:
    """The last line of text, if it is short and no setting."""
    line = " ".join(filter(None, notes[-1])).strip("#%/!*-=[] ") if notes else ""
    return line if len(line) <= 40 and not set(":=") & set(line) else ""


def logged_conditions(columns: Floats, headings: list[Heading]) -> dict[str, Fact]:
    found: dict[str, Fact] = {}
    # Of two thermometers, the one at the sample comes last and so wins.
    for values, heading in sorted(
        zip(columns, headings, strict=True), key=lambda c: "sample" in c[1].words
    ):
        known = values[np.isfinite(values)]
        if heading.role == "temperature" and len(known):
            kelvin = float(np.median(known)) + (units.kelvin_offset(heading.unit) or 0)
            found |= {"temperature_K": Fact(kelvin, "column")} if kelvin > 0 else {}
        elif heading.role == "irradiance" and len(known):
            level = max(float(np.median(known)), 0) * (units.mW_cm2(heading.unit) or 0)
            found["irradiance_mW_cm2"] = Fact(level, "column")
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
    for name, option in (("area_cm2", "--area"), ("temperature_K", "--temperature")):
        fact = facts.get(name)
        others = [float(source[name].value) for source in (logged, named) if name in source]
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
                f"The header gives {written:g} with no unit, which was read as "
                f"{fact.assumed}. Use {option} if that is wrong."
            )
            flags.append(Flag(f"{option[2:]}-doubtful", message))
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
