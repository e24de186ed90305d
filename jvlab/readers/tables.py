"""Join a sheet's blocks into tables: the numbers under one set of headings."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from jvlab.curve import Flag, Floats
from jvlab.readers import numbers, units
from jvlab.readers.blocks import COMMENT, Block, Row, find_blocks
from jvlab.readers.facts import Facts
from jvlab.readers.header import add_columns, read_header
from jvlab.readers.headings import Heading, find_headings, parse_heading
from jvlab.readers.sheets import Sheet

_LEAST_POINTS_IN_A_ROW = 6


@dataclass
class Table:
    sheet: Sheet
    headings: list[Heading]  # empty where there are none
    blocks: list[Block] = field(default_factory=list)
    # By the row at which it stands: the text above the table, or between two parts of it.
    notes: dict[int, list[Row]] = field(default_factory=dict)
    length: int = 0
    skipped: int = 0  # lines that look like points, but are not numbers

    def add(self, block: Block, notes: list[Row]) -> None:
        self.notes[self.length] = notes
        self.blocks.append(block)
        self.length += block.length

    @property
    def flags(self) -> list[Flag]:
        message = f"Lines among the points that are not numbers were skipped ({self.skipped})."
        return [Flag("lines-skipped", f"{message} Look at the file.")] if self.skipped else []

    def columns(self) -> Floats:
        return np.concatenate([block.values() for block in self.blocks], axis=1)

    def texts_at(self, row: int) -> dict[int, str]:
        """The cells of a row that are not numbers, by column."""
        for block in self.blocks:
            if row < block.length:
                return {place: texts[row] for place, texts in block.texts.items() if row in texts}
            row -= block.length
        return {}

    def texts_in(self, place: int) -> dict[int, str]:
        """The cells of a column that are not numbers, by row."""
        return {
            start + row: text
            for start, block in zip(self.notes, self.blocks, strict=True)
            for row, text in block.texts.get(place, {}).items()
        }

    def facts_in(self, rows: list[Row]) -> Facts:
        return read_header(rows, self.sheet.separator, self.sheet.decimal)

    def facts_as_summary(self) -> Facts:
        """Of a table that is no curve: a column for each quantity, and a row for each curve."""
        facts, block = Facts(), self.blocks[0]
        add_columns(facts, block.above, block.first_rows, self.sheet.decimal)
        return facts

    def facts_beside(self) -> Facts:
        """Some programs list parameters and their names in spare columns beside the first rows."""
        facts, block = Facts(), self.blocks[0]
        for key, value in pairwise(heading.text for heading in self.headings):
            if numbers.parse(value, self.sheet.decimal) is not None:
                facts.add(key, [value], self.sheet.decimal)
        if not block.texts:
            return facts
        filled = np.isfinite(self.columns()).mean(axis=1)
        for place, texts in block.texts.items():
            beside = [
                p for p in (place - 1, place + 1) if 0 <= p < len(filled) and 0 < filled[p] < 0.9
            ]
            for index, label in texts.items() if beside else ():
                if index < len(block.first_rows):
                    value, unit, *_ = [*block.first_rows[index][beside[0] :], "", ""]
                    cells = [value, unit] if units.is_known(unit) else [value]
                    facts.add(label, cells, self.sheet.decimal)
        return facts


def find_tables(sheet: Sheet) -> tuple[list[Table], list[Row]]:
    """The tables, and the text after the last."""
    blocks, footer = _without_lists(*find_blocks(sheet), sheet.separator)
    if not blocks and (turned := _turned(sheet, footer)):
        return turned
    tables: list[Table] = []
    for block in blocks:
        width = len(block.columns)
        if _has_row_names(block):
            block.above[-1] = ["row", *block.above[-1]]
        headings, taken = find_headings(block.above, width, sheet.separator)
        last = tables[-1] if tables else None
        goes_on = last and not taken and len(last.blocks[0].columns) == width and last.length > 1
        if not goes_on:
            headings = _with_cell_units(headings, block)
            tables.append(Table(sheet, headings))
        notes = block.above[: len(block.above) - taken]
        suspects = (
            notes
            if goes_on
            else block.above[-max(taken - 1, 0) :]
            if taken > 1
            else notes[-1:] * (not taken)
        )
        tables[-1].skipped += sum(_is_a_damaged_point(row, width, tables[-1]) for row in suspects)
        tables[-1].add(block, notes)
    return tables, footer


def _without_lists(
    blocks: list[Block], footer: list[Row], separator: str
) -> tuple[list[Block], list[Row]]:
    """Rows of labelled values are text, unless they are headed as a voltage and a current."""
    kept, text = [], list[Row]()
    for block in blocks:
        block.above, text = text + block.above, []
        if block.is_key_value_list:
            headings, _ = find_headings(block.above[-1:], len(block.columns), separator)
            # Text in the voltage's or the current's own column is a damaged point, and no label.
            if not {"voltage", "current"} <= {heading.role for heading in headings[1:]}:
                text = block.above + block.first_rows
                continue
        kept.append(block)
    return kept, text + footer


def _has_row_names(block: Block) -> bool:
    """R numbers the rows, and gives that column no heading."""
    names = block.above[-1] if block.above else []
    if len(names) != len(block.columns) - 1 or not names[0] or COMMENT.match(names[0]):
        return False
    is_counted = np.array_equal(block.columns[0], np.arange(block.length) + 1)
    return is_counted and parse_heading(names[0]).role in ("voltage", "current")


def _with_cell_units(headings: list[Heading], block: Block) -> list[Heading]:
    # A Keithley's buffer has a column of "Amp DC" after that of the readings.
    for place, texts in block.texts.items():
        first = texts.get(0, "")
        is_unit = units.volts(first) or units.current_unit(first)
        if is_unit and len(texts) == block.length > 2 and set(texts.values()) == {first}:
            said = headings[place].text if headings else ""
            if place and (not said or "unit" in said.lower()):
                block.units.setdefault(place - 1, first)
    if not block.units:
        return headings
    headings = headings or [Heading()] * len(block.columns)
    return [
        replace(h, unit=unit, role=h.role or parse_heading(unit).role)
        if (unit := block.units.get(place))
        else h
        for place, h in enumerate(headings)
    ]


def _is_a_damaged_point(row: Row, width: int, table: Table) -> bool:
    has_number = any(numbers.parse(cell, table.sheet.decimal) is not None for cell in row)
    all_numeric = all(not cell or cell[-1].isdigit() for cell in row[:2])
    is_said = COMMENT.match(row[0]) or table.facts_in([row]).found
    return len(row) >= min(width, 2) and has_number and all_numeric and not is_said


def _turned(sheet: Sheet, rows: list[Row]) -> tuple[list[Table], list[Row]] | None:
    """A curve written along rows, with the headings in the first column."""
    long = [
        row
        for row in rows
        if sum(numbers.parse(cell, sheet.decimal) is not None for cell in row)
        >= _LEAST_POINTS_IN_A_ROW
    ]
    if len(long) < 2 or not any(parse_heading(row[0]).role == "voltage" for row in long):
        return None
    width = max(map(len, long))
    turned = [
        list(cells)
        for cells in zip(*(row + [""] * (width - len(row)) for row in long), strict=True)
    ]
    tables, _ = find_tables(Sheet(sheet.name, turned, "\t", sheet.decimal))
    return tables, [row for row in rows if row not in long]
