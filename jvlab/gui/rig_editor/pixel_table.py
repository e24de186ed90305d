"""The pixels of a rig, a row each."""

import itertools
import re
import string
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtWidgets import QWidget

from jvlab.config import bundled
from jvlab.gui.forms.documents import put
from jvlab.gui.forms.editors import DropDown, Text, show_quietly
from jvlab.gui.rig_editor.draft import Draft, PixelRow
from jvlab.gui.rig_editor.parts import BY_HAND, PIXEL_FIELDS
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import button, label, row, stack


class Line(QWidget):
    def __init__(
        self, pixel: PixelRow, on_edit: Callable[[], None], remove: Callable[["Line"], None]
    ) -> None:
        super().__init__()
        self._pixel, self._on_edit = pixel, on_edit
        self.not_understood: dict[str, str] = {}
        self.boxes: dict[str, Text] = {}
        for field in PIXEL_FIELDS:
            parse = _relays if field.last == "relays" else None
            box = self.boxes[field.last] = Text(field, partial(self._take, field.last), parse)
            box.setToolTip(field.tip)
            show_quietly(box, pixel.table.get(field.last))
        self.cell = DropDown()
        for cell in dict.fromkeys([None, *bundled.names("cell"), pixel.cell]):
            self.cell.addItem(str(cell or "the rig's"), cell)
        self.cell.setCurrentText(str(pixel.cell))
        self.cell.currentIndexChanged.connect(self._take_cell)
        self.remove = button("Remove", lambda: remove(self))
        self.fault = label(role="fault", wrap=True)
        columns = ((each, 1) for each in (*self.boxes.values(), self.cell))
        self.setLayout(stack(row(*columns, self.remove), self.fault, spacing=1))

    def _take(self, name: str, *_: object) -> None:
        self.not_understood.pop(name, None)
        try:
            put(self._pixel.table, name, self.boxes[name].value())
        except ValueError as error:
            self.not_understood[name] = str(error)
        self._on_edit()

    def _take_cell(self) -> None:
        self._pixel.cell = self.cell.currentData()
        self._on_edit()


class PixelTable(QWidget):
    def __init__(self, draft: Draft, on_edit: Callable[[], None]) -> None:
        super().__init__()
        self._draft, self._on_edit = draft, on_edit
        self.lines: list[Line] = []
        self._lines = stack(spacing=3)
        self._headings = {
            field.last: label(field.name + f" ({field.unit})" * bool(field.unit), "heading")
            for field in PIXEL_FIELDS
        } | {"cell": label("Simulated cell", "heading")}
        self.add = button("Add a pixel", self._add)
        self._corner = label()
        headings = row(*((each, 1) for each in self._headings.values()), self._corner)
        self.setLayout(stack(headings, self._lines, row(self.add, None)))
        for pixel in draft.pixels:
            self._show_line(pixel)

    def not_understood(self) -> dict[str, str]:
        return {
            f"pixels[{number}].{name}": problem
            for number, line in enumerate(self.lines, 1)
            for name, problem in line.not_understood.items()
            if self._draft.choices["switch"] and self._has(name)
        }

    def display(self, faults: Mapping[str, str]) -> None:
        self.setVisible(bool(self._draft.choices["switch"]))
        for name, heading in self._headings.items():
            heading.setVisible(self._has(name))
        for number, line in enumerate(self.lines, 1):
            own = {
                key.partition(".")[2]: problem
                for key, problem in faults.items()
                if key.startswith(f"pixels[{number}]")
            }
            for name, box in line.boxes.items():
                box.setVisible(self._has(name))
                box.mark(wrong=name in own)
            line.cell.setVisible(self._has("cell"))
            names = {name: box.accessibleName() for name, box in line.boxes.items()}
            line.fault.setText("\n".join(f"✖ {names.get(k, k)}: {own[k]}" for k in own))
            line.fault.setVisible(bool(own))
            self._corner.setFixedWidth(line.remove.sizeHint().width())

    def _has(self, column: str) -> bool:
        draft = self._draft
        has = {"relays": draft.choices["switch"] != BY_HAND, "cell": draft.is_simulated}
        return has.get(column, True)

    def _add(self) -> None:
        """With the next free name, and the area of the one before. Relays are never guessed."""
        pixels = self._draft.pixels
        taken = {str(pixel.table.get("name")).upper() for pixel in pixels}
        names = itertools.chain(string.ascii_uppercase, map("P{}".format, itertools.count(27)))
        pixel = PixelRow({"name": next(name for name in names if name not in taken)})
        put(pixel.table, "area_cm2", pixels[-1].table.get("area_cm2") if pixels else None)
        pixels.append(pixel)
        self._show_line(pixel)
        self._on_edit()

    def _show_line(self, pixel: PixelRow) -> None:
        self.lines.append(Line(pixel, self._on_edit, self._remove))
        self._lines.addWidget(self.lines[-1])

    def _remove(self, line: Line) -> None:
        del self._draft.pixels[self.lines.index(line)]
        self.lines.remove(line)
        line.hide()
        line.deleteLater()
        self._on_edit()


def _relays(text: str) -> list[int]:
    return [typing_in.whole_number(word) for word in re.findall(r"[^\s,;]+", text)]
