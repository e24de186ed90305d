"""Decide which columns of a table are voltages, and which currents go with each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jvlab.curve import Flag, Floats
from jvlab.errors import ReadError
from jvlab.readers import units
from jvlab.readers.headings import Heading
from jvlab.readers.passes import find_passes

Column = int | str  # counted from 1, or its heading

_NAME_THEM = "Name the columns with --columns"
_SWEPT_INSTEAD = {"wavelength", "frequency", "freq"}
_WITHOUT_SIGN = re.compile(r"(?i)(?:\||abs|log|ln|lg)[\W\d_]*(?:[ij]\b|current)")


@dataclass
class Pair:
    voltage: int
    current: int
    twin: int | None = None  # the same current in another unit
    flags: list[Flag] = field(default_factory=list)


def pair_columns(
    columns: Floats, headings: list[Heading], chosen: Sequence[Column] | None
) -> list[Pair]:
    """Raises ReadError, saying why, for a table that holds no J-V curve."""
    if chosen:
        voltage, *currents = (_place(column, headings, len(columns)) for column in chosen)
        return [Pair(voltage, current) for current in currents]
    filled = [place for place, values in enumerate(columns) if np.isfinite(values).sum() >= 3]
    roles = {place: headings[place].role if headings else None for place in filled}
    voltages = [p for p in filled if roles[p] == "voltage" and _varies(columns[p])]
    currents = [p for p in filled if roles[p] == "current"]
    if voltages:
        _refuse_other_measurements(columns, headings, bool(currents))
    if voltages and currents:
        return _by_heading(columns, headings, voltages, currents)
    if "voltage" in roles.values() and not voltages:
        raise ReadError("its voltage does not change, so it is no sweep")
    unnamed = [p for p in filled if roles[p] is None and _varies(columns[p])]
    return _by_shape(columns, headings, voltages, currents, unnamed)


def _refuse_other_measurements(columns: Floats, headings: list[Heading], has_current: bool) -> None:
    for values, heading in zip(columns, headings, strict=True):
        if _SWEPT_INSTEAD.intersection(heading.words) and _varies(values):
            raise ReadError(f"it sweeps {heading.text}, so it is no J-V curve")
        if not has_current and {"capacitance", "cp"}.intersection(heading.words):
            raise ReadError(f"it holds a capacitance, {heading.text}, and no current")
        if not has_current and _WITHOUT_SIGN.match(heading.text):
            raise ReadError(f"its only current is {heading.text}. Export the current with its sign")


def _by_heading(
    columns: Floats, headings: list[Heading], voltages: list[int], currents: list[int]
) -> list[Pair]:
    if len(voltages) > len(currents):
        # A potentiostat also logs its counter electrode and its spare inputs, in volts.
        own = [p for p in voltages if headings[p].is_named and not _is_reference(headings[p])]
        voltages = own or voltages
    # SCAPS lists the parts of the current after their sum.
    currents = [p for p in currents if headings[p].words[:1] == ["jtot"]] or currents
    pairs = _by_position(voltages, currents, headings)
    measured = [p for p in voltages if not _is_set_point(headings[p])]
    if len(voltages) == 2 and len(measured) == len({pair.voltage for pair in pairs}) == 1:
        # The measured voltage may stand after the current, and the set one before it.
        set_point, span = columns[pairs[0].voltage], np.ptp(_finite(columns[pairs[0].voltage]))
        if np.median(_finite(np.abs(columns[measured[0]] - set_point))) < 0.1 * span:
            pairs = [Pair(measured[0], pair.current) for pair in pairs]
    # "Ref" heads the lamp's monitor cell, but also the cell that others are compared with.
    pairs = [
        pair
        for pair in pairs
        if not _is_reference(headings[pair.current])
        or _follows(columns[pair.voltage], columns[pair.current])
    ]
    pairs = [pair for pair in pairs if not _is_held(columns[pair.voltage], columns[pair.current])]
    if not pairs:
        raise ReadError(
            "its current follows no voltage sweep, as in a log of the maximum power point. "
            f"If it is a J-V curve, {_NAME_THEM[0].lower()}{_NAME_THEM[1:]}"
        )
    return _without_twins(pairs, columns, headings)


def _is_reference(heading: Heading) -> bool:
    return bool({"ref", "reference"}.intersection(heading.words))


def _is_held(voltage: Floats, current: Floats) -> bool:
    """Both stay near one working point."""
    sizes = np.abs(_finite(voltage)), np.abs(_finite(current))
    return all(len(size) and size.min() > 0.7 * size.max() for size in sizes)


def _place(column: Column, headings: list[Heading], width: int) -> int:
    names = [heading.text for heading in headings]
    wanted = str(column).lower()
    for spelled in (names, [units.name_and_unit(name)[0] for name in names]):
        lowered = [name.lower() for name in spelled]
        if wanted in lowered and not wanted.isdecimal():
            return lowered.index(wanted)
    if str(column).isdecimal() and 1 <= int(column) <= width:
        return int(column) - 1
    listed = f": {', '.join(names)}" if names else ""
    raise ReadError(f"it has no column {column!r}. It has {width}{listed}")


def _finite(values: Floats) -> Floats:
    return values[np.abs(values) < 1e30]


def _varies(values: Floats) -> bool:
    known = _finite(values)
    return len(known) >= 3 and bool(np.ptp(known) > 1e-3 * np.abs(known).max())


def _by_position(voltages: list[int], currents: list[int], headings: list[Heading]) -> list[Pair]:
    """A current goes with the voltage before it, or after it where the currents come first."""
    pairs = []
    apart = max(voltages) < min(currents) or max(currents) < min(voltages)
    if (
        apart
        and len(voltages) == len(currents) > 1
        and not any(map(_is_set_point, _at(headings, voltages)))
    ):
        labels = {heading.label.lower() for heading in _at(headings, voltages)}
        if len(labels) > 1 and labels == {
            heading.label.lower() for heading in _at(headings, currents)
        }:
            return [Pair(*places) for places in zip(voltages, currents, strict=True)]
    step = -1 if voltages[0] < currents[0] else 1
    for current in currents:
        side = [v for v in voltages if (v - current) * step > 0] or voltages
        nearest = min(side, key=lambda v: abs(v - current))
        between = [c for c in currents if (c - nearest) * step > 0]
        edge = min(between, key=lambda c: abs(c - nearest), default=step * 10**9)
        neighbours = [v for v in side if (edge - v) * step > 0]
        # Of a set and a measured voltage side by side, the measured one is the truth.
        measured = [v for v in neighbours if not (headings and _is_set_point(headings[v]))]
        pairs.append(Pair(min(measured or [nearest], key=lambda v: abs(v - current)), current))
    return pairs


def _at(headings: list[Heading], places: list[int]) -> list[Heading]:
    return [headings[place] for place in places] if headings else []


def _is_set_point(heading: Heading) -> bool:
    marks = ("set", "source", "src", "applied", "programmed", "soll", "control")
    return any(mark in word for word in heading.words for mark in marks)


def ratio(first: Floats, second: Floats) -> float | None:
    """first/second, where the two are one quantity in different units."""
    both = (np.abs(first) < 1e30) & (np.abs(second) < 1e30)
    a, b = first[both], second[both]
    if not (a.any() and b.any()):
        return None
    factor = float(a @ b / (b @ b))
    return factor if np.abs(a - factor * b).max() <= 5e-3 * np.abs(a).max() else None


def _without_twins(pairs: list[Pair], columns: Floats, headings: list[Heading]) -> list[Pair]:
    def kind(pair: Pair) -> tuple[object, bool]:
        heading = headings[pair.current]
        return units.current_unit(heading.unit), heading.names_a_density

    kept: list[Pair] = []
    for pair in pairs:
        same = (
            other
            for other in kept
            if other.voltage == pair.voltage
            and kind(other) != kind(pair)
            and ratio(columns[pair.current], columns[other.current])
        )
        if (first := next(same, None)) is None:
            kept.append(pair)
        elif first.twin is None:
            first.twin = pair.current
    return kept


def _by_shape(
    columns: Floats,
    headings: list[Heading],
    voltages: list[int],
    currents: list[int],
    unnamed: list[int],
) -> list[Pair]:
    """Where headings do not say, a voltage is stepped evenly and a current follows it."""
    guessed = not voltages
    unnamed = [
        p for p in unnamed if not _is_a_counter(columns[p]) or len(unnamed) + len(voltages) <= 2
    ]
    if guessed:
        swept = [p for p in unnamed if _could_be_voltage(columns[p])]
        even = [p for p in swept if _unevenness(columns[p]) < 0.1]
        # A clock is stepped evenly too, but never goes below zero.
        first = min(even, key=lambda p: _finite(columns[p]).min() >= 0, default=None)
        if first is None or (
            len(unnamed) == 2 and swept[:1] == unnamed[:1] and first == unnamed[0]
        ):
            first = swept[0] if swept else None
        voltages = (
            []
            if first is None
            else [p for p in even if _is_like(columns[p], columns[first])] or [first]
        )
        if len(unnamed) == 2:
            voltages = voltages[:1]
    others = currents or [p for p in unnamed if p not in voltages]
    pairs = _by_position(voltages, others, headings) if voltages and others else []
    pairs = [pair for pair in pairs if _follows(columns[pair.voltage], columns[pair.current])]
    pairs = [pair for pair in pairs if len(pairs) == 1 or not _is_derived(pair, pairs, columns)]
    if not pairs:
        seen = (
            f"its columns are {', '.join(h.text or '?' for h in headings[:8])}" if headings else ""
        )
        raise ReadError(
            f"{seen or 'its columns have no headings'}, and no two of them look like a voltage "
            f"sweep and its current. If they are, {_NAME_THEM[0].lower()}{_NAME_THEM[1:]}"
        )
    for pair in pairs if guessed or not any(headings[p.current].text for p in pairs) else []:
        message = (
            f"No heading says what the columns are. Column {pair.voltage + 1} was taken as the "
            f"voltage and column {pair.current + 1} as the current. {_NAME_THEM} if that is wrong."
        )
        pair.flags.append(Flag("columns-guessed", message))
    return pairs


def _is_a_counter(values: Floats) -> bool:
    return bool((np.diff(_finite(values)) == 1).mean() > 0.9)


def _could_be_voltage(values: Floats) -> bool:
    known = _finite(values)
    near_zero = np.abs(known).min() <= 0.2 * np.abs(known).max()
    return bool(near_zero and 0.02 < np.ptp(known) < 5000 and find_passes(values) is not None)


def _unevenness(values: Floats) -> float:
    steps = np.abs(np.diff(_finite(values)))
    steps = steps[steps > 0.01 * steps.mean()]
    return float(np.median(np.abs(steps / np.median(steps) - 1)))


def _is_like(values: Floats, voltage: Floats) -> bool:
    one, other = _finite(values), _finite(voltage)
    step, other_step = (np.median(np.abs(np.diff(each))) for each in (one, other))
    same_step = abs(step - other_step) <= 0.05 * other_step
    return bool(same_step and one.min() < other.max() and other.min() < one.max())


def _follows(voltage: Floats, current: Floats) -> bool:
    """A current runs mostly one way with the voltage, and passes zero or comes near it."""
    first = (find_passes(voltage) or [slice(None)])[0]
    both = (np.abs(voltage[first]) < 1e30) & (np.abs(current[first]) < 1e30)
    ordered = current[first][both][np.argsort(voltage[first][both])]
    if len(ordered) < 3:
        return False
    levels = np.array([np.median(part) for part in np.array_split(ordered, min(len(ordered), 12))])
    one_way = abs(levels[-1] - levels[0]) > 0.7 * np.abs(np.diff(levels)).sum()
    # An evenly stepped column that stays far from zero is a wavelength or a clock.
    nearest = 0.2 if np.ptp(ordered) and _unevenness(ordered) < 0.01 else 0.9
    return bool(one_way and np.abs(ordered).min() < nearest * np.abs(ordered).max())


def _is_derived(pair: Pair, pairs: list[Pair], columns: Floats) -> bool:
    """A clock, a power, or an earlier current in another unit."""
    voltage, values = columns[pair.voltage], columns[pair.current]
    earlier = [
        columns[p.current] for p in pairs if p.current < pair.current and p.voltage == pair.voltage
    ]
    if any(ratio(values, each) or ratio(values, each * voltage) for each in earlier):
        return True
    known = _finite(values)
    return bool(known.min() >= 0 and (np.diff(known) > 0).all() and _unevenness(values) < 0.3)
