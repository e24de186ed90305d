"""What a file says of its curve, and the boxes in which to correct it."""

import html
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QPlainTextEdit

from jvlab.errors import ConfigError, JvlabError
from jvlab.gui import words
from jvlab.gui.analyse import view
from jvlab.gui.analyse.desk import Desk, Item
from jvlab.gui.tasks.analysing import Key
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import label, row, stack, text_area
from jvlab.gui.widgets.typing_in import Box
from jvlab.naming import cell_name
from jvlab.storage.sweep_reader import is_sweep_file
from jvlab.text import decode, one_line
from jvlab.workflows.by_hand import FileByHand
from jvlab.workflows.explaining import explanation
from jvlab.workflows.reading import Options, find_sources

_CONDITIONS = {
    "sample": "Sample name",
    "area_cm2": "Area (cm²)",
    "temperature_K": "Temperature (K)",
    "irradiance_mW_cm2": "Irradiance (mW/cm²)",
    "cells": "Cells in series",
    "band_gap_eV": "Band gap (eV)",
}
_UNITS = {
    "current_unit": ("Current unit", ("A", "mA", "uA", "nA", "mA/cm2", "A/cm2", "A/m2")),
    "voltage_unit": ("Voltage unit", ("V", "mV")),
}
_PARSERS: dict[str, Callable[[str], object]] = {"sample": str, "cells": typing_in.whole_number}
_SHOWN_BYTES = 40_000
_EXPLAINED_BYTES = 2_000_000  # a larger file would hold the window up


class Details(view.CurveView):
    refused = Signal(str)

    def __init__(self, desk: Desk, selected: Callable[[], list[Key]]) -> None:
        super().__init__()
        self._desk, self._selected = desk, selected
        self._explained: tuple[Path, FileByHand] | None = None
        self.boxes = {name: Box(text) for name, text in _CONDITIONS.items()}
        self.units = {name: QComboBox() for name in _UNITS}
        self._origins = {name: label(role="note") for name in _CONDITIONS}
        self.scope = QComboBox()
        self.scope.addItems(list(self._scopes()))
        grid = QGridLayout()
        grid.addWidget(label("Correct", "heading"), 0, 0)
        grid.addWidget(self.scope, 0, 1)
        for place, (name, box) in enumerate(self.boxes.items(), 1):
            for at, widget in enumerate((label(_CONDITIONS[name]), box, self._origins[name])):
                grid.addWidget(widget, place, at)
            box.entered.connect(partial(self._correct, name))
        for place, (name, choice) in enumerate(self.units.items(), grid.rowCount()):
            choice.addItems(["as the file says", *_UNITS[name][1]])
            choice.activated.connect(partial(self._set_unit, name))
            grid.addWidget(label(_UNITS[name][0]), place, 0)
            grid.addWidget(choice, place, 1)
        grid.setColumnStretch(2, 1)
        self.facts = text_area()
        self.source = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.source.setStyleSheet("font-family: Consolas, 'DejaVu Sans Mono', monospace")
        self.understood = QPlainTextEdit(readOnly=True)
        note = label(
            "Empty a box to go back to the file's own value. Files are never changed.", "note"
        )
        top = row((grid, 1), (self.facts, 1), spacing=12)
        understood = stack(label("How the file was understood", "heading"), (self.understood, 1))
        start = stack(label("The start of the file", "heading"), (self.source, 1))
        below = row((understood, 1), (start, 1), spacing=12)
        self.setLayout(stack(top, note, (below, 1), margin=10))

    def display(self, chosen: Item, pair: list[Item], dragging: bool) -> None:
        curve, hand = chosen.analysis.curve, self._desk.hand(chosen.key)
        for name, box in self.boxes.items():
            used = getattr(curve, name)
            if not box.isModified():
                shown = f"{used:g}" if isinstance(used, float) else typing_in.written(used)
                box.put(typing_in.written(getattr(hand, name)), shown or "unknown")
            self._origins[name].setText(
                curve.origins.get(name, "" if getattr(hand, name) is None else "by hand")
            )
        for name, choice in self.units.items():
            unit = getattr(self._desk.file_hand(chosen.key), name)
            # A run's own files state their units.
            choice.setEnabled(bool(unit) or not _is_own(chosen.key[0]))
            if unit and choice.findText(unit) < 0:
                choice.addItem(unit)
            choice.setCurrentIndex(choice.findText(unit) if unit else 0)
        partner = next((self._desk.name(item.key) for item in pair if item is not chosen), None)
        facts = {
            "File": chosen.key[0].name,
            "Folder": chosen.key[0].parent,
            "Sample": cell_name(curve.sample, curve.pixel or curve.device),
            "Date": (curve.date or "").replace("T", " "),
            "Points": f"{len(curve)}, of which {len(chosen.analysis.sweep.voltage)} are used",
            "Direction": chosen.analysis.direction,
            "Paired with": partner,
            "Simulated": "yes: no real cell was measured" if curve.simulated else None,
        }
        rows = ([name, html.escape(str(value))] for name, value in facts.items() if value)
        name = html.escape(self._desk.name(chosen.key))
        self.facts.setHtml(words.table_html(["Curve", name], rows))
        self.source.setPlainText(_start_of(chosen.key[0]))
        self._explain(chosen.key[0], self._desk.file_hand(chosen.key))

    def _explain(self, path: Path, hand: FileByHand) -> None:
        """The file is read again, so this is done once for each file and each correction."""
        if self._explained != (path, hand):
            self._explained = path, hand
            self.understood.setPlainText(_explanation(path, hand))

    def _scopes(self) -> dict[str, Callable[[Item, Item], bool]]:
        """Whether a curve is corrected along with a selected one."""

        def of_one_sample(item: Item, selected: Item) -> bool:
            sample = selected.analysis.curve.sample
            return item.analysis.curve.sample == sample if sample else of_one_cell(item, selected)

        def of_one_cell(item: Item, selected: Item) -> bool:
            return item.tag.cell == selected.tag.cell

        return {
            "the selected curves": lambda item, selected: item is selected,
            "all curves of this cell": of_one_cell,
            "all curves of this sample": of_one_sample,
            "all light curves": lambda item, _: not item.analysis.dark,
            "all open curves": lambda *_: True,
        }

    def _targets(self) -> list[Key]:
        items, goes_with = self._desk.items, self._scopes()[self.scope.currentText()]
        selected = [items[key] for key in self._selected()]
        return [key for key, item in items.items() if any(goes_with(item, s) for s in selected)]

    def _correct(self, name: str, text: str) -> None:
        parse = _PARSERS.get(name, typing_in.number)
        try:
            value = parse(text) if text else None
            self._desk.change({key: {name: value} for key in self._targets()})
        except (ValueError, ConfigError) as error:
            self.boxes[name].mark(wrong=True)
            self.refused.emit(str(error).replace(f": {name}:", f": {_CONDITIONS[name]}"))

    def _set_unit(self, name: str, place: int) -> None:
        unit = self.units[name].itemText(place) if place else None
        self._desk.change({key: {} for key in self._targets()}, **{name: unit})


def _is_own(path: Path) -> bool:
    return path.is_file() and is_sweep_file(path)


def _explanation(path: Path, hand: FileByHand) -> str:
    try:
        if path.stat().st_size > _EXPLAINED_BYTES:
            return "This file is large. Run jvlab analyze --explain on it."
        (source,) = find_sources([path], Options())
        return "\n".join(map(one_line, explanation(hand.open(source, Options()))))
    except (OSError, JvlabError) as error:
        return f"It cannot be read now: {error}"


def _start_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_SHOWN_BYTES)
    except OSError as error:
        return f"It cannot be read now: {error.strerror}"
    return (
        "This is a workbook." if data.startswith((b"PK", b"\xd0\xcf")) else decode(data, "cp1252")
    )
