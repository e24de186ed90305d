"""Lay a listing of curves out in aligned columns, as wide as the terminal allows."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

from rich.cells import cell_len
from rich.text import Text

from jvlab.cli.output import legible, mark, out, page_width
from jvlab.curve import Level
from jvlab.report.listing import NAME, RUN, SAMPLE, SCAN, Column, shortened

_GAP = "  "
_ROOM_FOR_A_MARK = 2
_NAMES = {NAME, RUN, SAMPLE}
# Names are cut to the first width before the fit's values go, and to the second if they must be.
_ROOMY_NAME, _SHORTEST_NAME = 24, 12


def table_lines(
    texts: Mapping[Column, Sequence[str]], levels: Sequence[Level | None], whole: bool = False
) -> Iterator[Text]:
    """`levels` mark the rows. With `whole`, no column is left out and no name is cut."""
    columns = {
        column: _aligned(column, [legible(cell) for cell in cells])
        for column, cells in texts.items()
    }
    if not whole:
        _make_fit(columns)
    widths = [_width(column, cells) for column, cells in columns.items()]

    def line(cells: Sequence[str]) -> str:
        padded = []
        for column, cell, width in zip(columns, cells, widths, strict=True):
            space = " " * (width - cell_len(cell))
            padded.append(space + cell if column.form else cell + space)
        return _GAP.join(padded).rstrip()

    indent = " " * _ROOM_FOR_A_MARK * any(levels)
    yield Text(indent + line([column.heading for column in columns]), "bold")
    if any(column.unit for column in columns):
        yield Text(indent + line([legible(column.unit) for column in columns]), "dim")
    for level, cells in zip(levels, zip(*columns.values(), strict=True), strict=True):
        yield Text.assemble(*((mark(level), " ") if level else (indent,)), line(cells))


def _make_fit(columns: dict[Column, list[str]]) -> None:
    """In a file or a pipe only the extras give way, and long names move to the end of the line."""

    widths = {column: _width(column, cells) for column, cells in columns.items()}

    def excess(longest_name: float = math.inf) -> float:
        used = sum(min(widths[c], longest_name if c in _NAMES else math.inf) for c in columns)
        return used + len(_GAP) * (len(columns) - 1) + _ROOM_FOR_A_MARK - page_width()

    def drop(candidates: Sequence[Column], longest_name: float = math.inf) -> None:
        for column in reversed(candidates):
            if excess(longest_name) > 0:
                columns.pop(column, None)

    drop([column for column in columns if column.role == "extra"])
    drop([column for column in (SAMPLE, SCAN) if _is_in_the_names(column, columns)])
    if not out.is_terminal:
        if NAME in columns and excess() > 0:
            columns[NAME] = columns.pop(NAME)
        return
    drop([column for column in columns if column.role == "fit"], _ROOMY_NAME)
    drop([SCAN], _SHORTEST_NAME)
    trials = range(page_width(), _SHORTEST_NAME, -1)
    width = next((width for width in trials if excess(width) <= 0), _SHORTEST_NAME)
    for column in _NAMES & columns.keys():
        columns[column] = shortened(columns[column], width, legible("…"))


def _is_in_the_names(column: Column, columns: dict[Column, list[str]]) -> bool:
    if not {NAME, column} <= columns.keys():
        return False
    pairs = zip(columns[column], columns[NAME], strict=True)
    return all(cell.replace("_", " ") in name.replace("_", " ") for cell, name in pairs)


def _width(column: Column, cells: Sequence[str]) -> int:
    return max(map(cell_len, (column.heading, legible(column.unit), *cells)))


def _aligned(column: Column, cells: list[str]) -> list[str]:
    """Numbers stand with their decimal points in line. Those with an exponent end at the edge."""
    if not column.form:
        return cells
    tails = [re.fullmatch(r"-?\d+(\.\d+|)", cell) for cell in cells]
    longest = max((len(tail[1]) for tail in tails if tail), default=0)
    return [
        cell + " " * (longest - len(tail[1])) if tail else cell
        for cell, tail in zip(cells, tails, strict=True)
    ]
