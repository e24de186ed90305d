"""What has been measured today, cell by cell, and the name that comes next."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from jvlab.gui.tasks.bench import Key, Measured


class Day:
    def __init__(self) -> None:
        self.curves: dict[Key, Measured] = {}
        self._names: dict[int, str] = {}  # by step

    def note(self, journal: Iterable[Mapping[str, Any]]) -> None:
        """The names that are in use, long before their curves have been analysed."""
        started = (entry for entry in journal if entry.get("event") == "sweep-started")
        self._names = {entry["step"]: entry.get("sample") or "" for entry in started} | self._names

    def add(self, curves: Iterable[Measured]) -> None:
        """A curve that has been analysed again takes its earlier place."""
        for curve in curves:
            self.curves[curve.key], self._names[curve.step] = curve, curve.sample

    @property
    def names(self) -> set[str]:
        """In lower case."""
        return {name.casefold() for name in self._names.values()}

    def cells(self) -> list[list[Measured]]:
        """The curves of each press of Measure, in the order measured.

        A cell ends where the name changes, or where a pixel is measured in the same way again.
        """
        cells: list[list[Measured]] = []
        steps: dict[object, int] = {}
        for curve in sorted(self.curves.values(), key=lambda curve: curve.step):
            way = curve.pixel, curve.entry["kind"], bool(curve.entry["dark"])
            is_repeat = steps.get(way, curve.step) != curve.step
            if not cells or is_repeat or cells[-1][-1].sample != curve.sample:
                cells.append([])
                steps = {}
            cells[-1].append(curve)
            steps[way] = curve.step
        return cells

    def cell_of(self, curve: Measured) -> list[Measured]:
        return next(cell for cell in self.cells() if any(c.key == curve.key for c in cell))

    def files_beside(self, curve: Measured, same_pixel: bool) -> list[Path]:
        """Those that a correction of this curve holds for too."""
        cell = (c for c in self.cell_of(curve) if not same_pixel or c.pixel == curve.pixel)
        return list(dict.fromkeys(each.file for each in cell))


def next_name(name: str, used: Collection[str] = ()) -> str:
    """cell-9 gives cell-10, A007 gives A008, and ref gives ref-2. `used` is in lower case."""
    while True:
        number = re.search(r"[0-9]{1,18}$", name)
        if number:
            name = f"{name[: number.start()]}{int(number[0]) + 1:0{len(number[0])}d}"
        else:
            name = f"{name}-2"
        if name.casefold() not in used:
            return name
