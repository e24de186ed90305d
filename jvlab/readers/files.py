"""Read another program's file as curves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jvlab.curve import Curve
from jvlab.errors import ReadError
from jvlab.readers import jsc_voc
from jvlab.readers.assembly import Draft, Layout, build, sweeps_in, title_in
from jvlab.readers.facts import Fact, Facts
from jvlab.readers.header import read_header
from jvlab.readers.names import facts_in_name
from jvlab.readers.sheets import Sheet, open_sheets
from jvlab.readers.tables import Table, find_tables

_LEAST_ROWS = 3
_DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".jv", ".iv", ".asc", ".prn"}


@dataclass
class _Found:
    sheet: str
    drafts: list[tuple[Draft, dict[str, Fact]]]  # each with what its header says
    facts: Facts
    faults: list[str]


def read_file(path: Path, layout: Layout) -> list[Curve]:
    """Raises ReadError, saying why, for a file that holds no J-V curve."""
    with np.errstate(all="ignore"):
        sheets = [_read_sheet(sheet, layout) for sheet in open_sheets(path)]
        with_curves = [sheet for sheet in sheets if sheet.drafts]
        if not with_curves:
            faults = [fault for sheet in sheets for fault in sheet.faults]
            raise ReadError(
                faults[0] if faults else "it holds no table of numbers with 2 columns and 3 rows"
            )
        # A sheet of settings speaks for the whole workbook.
        shared = {k: v for s in sheets if not s.drafts for k, v in s.facts.for_curve(0, 1).items()}
        stem = file_stem(path)
        folder = path.absolute().parent.name
        named = facts_in_name(folder, "folder name") | facts_in_name(stem, "file name")
        curves = []
        for sheet in with_curves:
            title = sheet.sheet if len(with_curves) > 1 else ""
            in_name = named | facts_in_name(sheet.sheet, "label")
            for draft, header in sheet.drafts:
                label = " ".join(filter(None, (title, draft.label)))
                draft.device = " ".join(filter(None, (title, draft.device)))
                name = f"{stem} {label}".strip()
                curves.append(
                    build(draft, shared | header, in_name, layout, name=name, source=str(path))
                )
    return curves


def file_stem(path: Path) -> str:
    """Only a known extension is cut: "cell 0.5 sun" has none."""
    return path.stem if path.suffix.lower() in _DATA_SUFFIXES else path.name


def _read_sheet(sheet: Sheet, layout: Layout) -> _Found:
    tables, footer = find_tables(sheet)
    found = _Found(sheet.name, [], read_header(footer, sheet.separator, sheet.decimal), [])
    by_table = [_sweeps(table, layout, found.faults) for table in tables]
    if not any(by_table):
        by_table = [jsc_voc.pairs_in(table) for table in tables]
    elif any(drafts and table.headings for table, drafts in zip(tables, by_table, strict=True)):
        # Beside a table with headings, stray rows of numbers are settings or results.
        by_table = [
            d if t.headings or t.length > 10 else [] for t, d in zip(tables, by_table, strict=True)
        ]

    for table, drafts in zip(tables, by_table, strict=True):
        if not drafts:
            found.facts.found |= (
                table.facts_as_summary().found | table.facts_in(table.notes[0]).found
            )
    count, stacked = sum(map(len, by_table)), sum(map(bool, by_table)) > 1
    carried: dict[str, Fact] = {}  # a header holds until a later one says otherwise
    for number, (table, drafts) in enumerate(
        (t, d) for t, d in zip(tables, by_table, strict=True) if d
    ):
        facts = Facts(table.facts_beside().found | table.facts_in(table.notes[0]).found)
        for place, draft in enumerate(drafts):
            header = found.facts.for_curve(len(found.drafts), count) | carried
            header |= facts.for_curve(place, len(drafts))
            _label(
                draft,
                header,
                title_in(table.notes[0]) if stacked else "",
                number if stacked else None,
            )
            found.drafts.append((draft, header))
        carried |= facts.for_curve(0, 1)
    return found


def _sweeps(table: Table, layout: Layout, faults: list[str]) -> list[Draft]:
    if table.length < _LEAST_ROWS:
        return []
    roles = {heading.role for heading in table.headings}
    if {"voc", "jsc"} <= roles and not {"voltage", "current"} <= roles:
        faults.append("it lists Voc and Jsc, but not of one cell over a range of light levels")
        return []
    try:
        return sweeps_in(table, layout)
    except ReadError as error:
        faults.append(str(error))
        return []


def _label(draft: Draft, header: dict[str, Fact], title: str, table_number: int | None) -> None:
    """Name a curve by the file's own list of names, or by the title over its table."""
    is_unnamed = not any(character.isalpha() for character in draft.label.replace("column", ""))
    if draft.label and is_unnamed and "name" in header:
        draft.label = draft.device = file_stem(Path(str(header["name"].value)))
    if table_number is not None:
        draft.label = f"{title or f'table {table_number + 1}'} {draft.label}".strip()
        draft.device = f"{title} {draft.device}".strip()
        draft.own = facts_in_name(title, "label") | draft.own
