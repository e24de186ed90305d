"""The form of one part of a rig, with each fault beside its field."""

import re
from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QWidget

from jvlab.gui.forms.editors import Choice, DropDown, Editor, Text, editor_for, show_quietly
from jvlab.gui.forms.field import Field
from jvlab.gui.rig_editor.draft import Draft
from jvlab.gui.rig_editor.parts import Part
from jvlab.gui.rig_editor.pixel_table import PixelTable
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import button, label, row, stack

_ADDRESS_HINTS = {
    "GPIB": "GPIB0::24::INSTR",
    "ASRL": "COM3 or /dev/ttyUSB0",
    "TCPIP": "TCPIP0::host::port::SOCKET",
    "USB": "USB0::vendor::product::serial::INSTR",
}


class Page(QWidget):
    edited = Signal()

    def __init__(self, draft: Draft, part: Part) -> None:
        super().__init__()
        self._draft, self.part = draft, part
        self.editors: dict[str, Editor] = {}
        self.notes: dict[str, QLabel] = {}
        self._rows: dict[str, list[QWidget]] = {}
        self._not_understood: dict[str, str] = {}
        self.choice = DropDown()
        for choice, name in draft.on_offer(part).items():
            self.choice.addItem(name, choice)
        self.fault, self.answer = label(role="fault", wrap=True), label(wrap=True)
        self.answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.ports = QMenu(self)
        self._found = button("Found", lambda: None, "The ports that Find ports has listed")
        self._found.setMenu(self.ports)
        self.pixels = PixelTable(draft, self.edited.emit) if part.key == "switch" else None
        self._lay_out()
        self._show_values()
        self.choice.currentIndexChanged.connect(self._choose)

    @property
    def not_understood(self) -> dict[str, str]:
        applying = (f.key for f in self.part.fields if self._draft.applies(self.part, f))
        own = {key: self._not_understood[key] for key in applying if key in self._not_understood}
        return own | (self.pixels.not_understood() if self.pixels else {})

    def offer_ports(self, ports: Mapping[str, str]) -> None:
        self.ports.clear()
        if isinstance(box := self.editors.get(f"{self.part.key}.address"), Text):
            for address, about in ports.items():
                name = f"{address}   {about}".strip().replace("&", "&&")
                self.ports.addAction(name, partial(box.setText, address))

    def display(self, faults: Mapping[str, str]) -> None:
        draft, part, faults = self._draft, self.part, dict(faults)
        self.choice.blockSignals(True)
        self.choice.setCurrentIndex(self.choice.findData(draft.choices[part.key]))
        self.choice.blockSignals(False)
        for field in part.fields:
            applies, editor = draft.applies(part, field), self.editors[field.key]
            fault = faults.pop(field.key, "") if applies else ""
            for widget in self._rows[field.key]:
                widget.setVisible(applies)
            _annotate(self.notes[field.key], fault, self._tip(field) * applies)
            if isinstance(editor, Text):
                editor.mark(wrong=bool(fault))
            if isinstance(editor, Text) and field.last == "address":
                editor.setPlaceholderText(draft.made_up_address(part))
                self._found.setVisible(not (self.ports.isEmpty() or draft.is_simulated))
        if self.pixels:
            self.pixels.display(faults)
        rest = (
            problem if key in (part.key, f"{part.key}.model", "pixels", "") else f"{key}: {problem}"
            for key, problem in faults.items()
            if not (self.pixels and key.startswith("pixels["))
        )
        _annotate(self.fault, "\n".join(rest), "")

    def _lay_out(self) -> None:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        if any(self.part.choices.values()):
            grid.addWidget(label("Model" if self.part.roles else "Kind"), 0, 0)
            grid.addWidget(self.choice, 0, 1)
        else:
            self.choice.setParent(self)
            self.choice.hide()
        grid.addWidget(self.fault, 1, 1, 1, 2)
        for number, field in enumerate(self.part.fields, 1):
            editor = self.editors[field.key] = self._editor(field)
            editor.setToolTip(f"In the file: {field.key}")
            name, unit = label(field.name), label(field.unit, "note")
            self.notes[field.key] = label(wrap=True)
            self._rows[field.key] = [name, editor, unit]
            grid.addWidget(name, 2 * number, 0)
            if field.last == "address":
                grid.addLayout(row((editor, 1), self._found), 2 * number, 1)
            else:
                grid.addWidget(editor, 2 * number, 1)
            grid.addWidget(unit, 2 * number, 2)
            grid.addWidget(self.notes[field.key], 2 * number + 1, 1, 1, 2)
        grid.setColumnStretch(1, 1)
        for at, text in ((0, "Temperature after a run  "), (2, "mW/cm²")):
            grid.setColumnMinimumWidth(at, self.fontMetrics().horizontalAdvance(text))
        heading = label(self.part.name, "heading"), label(self.part.about, "note", wrap=True)
        pixels = [self.pixels] if self.pixels else []
        self.setLayout(stack(*heading, self.answer, grid, *pixels, None, margin=10, spacing=8))

    def _editor(self, field: Field) -> Editor:
        on_edit = partial(self._take, field)
        if self._draft.options(self.part, field) is not None:
            return Choice(field, on_edit)
        parse = {"address": _address, "optical_densities": _densities}.get(field.last)
        return Text(field, on_edit, parse) if parse else editor_for(field, on_edit)

    def _tip(self, field: Field) -> str:
        if field.last != "address" or (spec := self._draft.spec(self.part)) is None:
            return field.tip
        if self._draft.is_simulated:
            return "A simulated instrument needs none."
        return f"Such as {'; '.join(_ADDRESS_HINTS[kind] for kind in spec.interfaces)}."

    def _show_values(self) -> None:
        for field in self.part.fields:
            editor, offered = self.editors[field.key], self._draft.options(self.part, field)
            if isinstance(editor, Choice) and offered is not None:
                editor.offer(offered)
            if field.key not in self._not_understood:
                show_quietly(editor, self._draft.values[field.key])

    def _choose(self) -> None:
        self._draft.choose(self.part, self.choice.currentData())
        self._show_values()
        self.edited.emit()

    def _take(self, field: Field, *_: object) -> None:
        self._not_understood.pop(field.key, None)
        try:
            self._draft.values[field.key] = self.editors[field.key].value()
        except ValueError as error:
            self._not_understood[field.key] = str(error)
        self.edited.emit()


def _annotate(note: QLabel, fault: str, tip: str) -> None:
    fault = re.sub(r"^is required", "this is required", fault)
    text = "\n".join(filter(None, (fault and f"✖ {fault[0].upper()}{fault[1:]}", tip)))
    role = "fault" if fault else "note"
    note.setText(text)
    note.setVisible(bool(text))
    if note.property("role") != role:
        note.setProperty("role", role)
        note.style().polish(note)


def _address(text: str) -> str:
    """A serial port may be typed as the system names it."""
    found = re.fullmatch(r"(?i)COM(\d+)|(/dev/\S+)", text)
    return f"ASRL{found[1] or found[2]}::INSTR" if found else text


def _densities(text: str) -> list[object]:
    first, *others = map(typing_in.numbers, re.split(r"(?i)opaque", text))
    return [*first, *(slot for after in others for slot in ("opaque", *after))]
