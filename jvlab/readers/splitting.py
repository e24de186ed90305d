"""Find the rows of each curve in a pair of columns."""

import numpy as np

from jvlab.curve import Floats
from jvlab.readers.headings import Heading
from jvlab.readers.passes import find_passes
from jvlab.readers.tables import Table

_NUMBERS_A_CELL = {"pixel", "px", "cell", "device", "channel", "zelle"}
_MOST_IN_TURN = 200


def rows_of_curves(
    table: Table, columns: Floats, voltage: int, current: int, is_one_of_many: bool
) -> list[slice]:
    # Shorter curves leave blanks at the foot of their columns.
    filled = np.flatnonzero(~np.isnan(columns[current]) & ~np.isnan(columns[voltage]))
    if not len(filled):
        return []
    start, stop = (filled[0], filled[-1] + 1) if is_one_of_many else (0, table.length)
    # LabVIEW fills them with zeros.
    used = filled[(columns[voltage, filled] != 0) | (columns[current, filled] != 0)]
    if len(used) and filled[-1] - used[-1] > 1:
        stop = used[-1] + 1
    step = 1 if is_one_of_many else _curves_in_turn(table, columns)
    return [
        slice(first + step * part.start, min(first + step * part.stop, stop), step)
        for first in range(start, start + step)
        for part in find_passes(columns[voltage, first:stop:step]) or [slice(0, stop)]
    ]


def numbering_columns(columns: Floats, headings: list[Heading]) -> dict[str, Floats]:
    """By heading, the columns that say which of several cells a row is of."""
    return {
        heading.text: values
        for heading, values in zip(headings, columns, strict=False)
        if _numbers_a_cell(heading) and np.ptp(values) > 0
    }


def _numbers_a_cell(heading: Heading) -> bool:
    words = set(heading.words) - {"no", "nr", "number", "id", "index"}
    return bool(words) and words <= _NUMBERS_A_CELL


def _curves_in_turn(table: Table, columns: Floats) -> int:
    """How many curves take turns row by row, as in a table that is sorted by voltage."""
    for place, heading in enumerate(table.headings):
        keys: list[object] = []
        if table.texts_at(0).get(place) != table.texts_at(1).get(place):
            keys = list(table.texts_in(place).values())
        elif heading.role in ("temperature", "irradiance") or _numbers_a_cell(heading):
            keys = columns[place].tolist()
        if len(keys) == table.length and keys[0] in keys[1:_MOST_IN_TURN]:
            period = keys.index(keys[0], 1)
            is_cycle = keys[period:] == keys[:-period] and len(set(keys[:period])) == period
            if is_cycle and 1 < period <= table.length / 3:
                return period
    return 1
