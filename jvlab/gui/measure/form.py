"""A procedure file as a form. Keys that it does not show pass through it unchanged."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QWidget

from jvlab.gui.measure.fields import CHOICE_NAMES, GROUPS, Field
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import card, label, row, stack
from jvlab.gui.widgets.typing_in import Box

Document = dict[str, Any]
_COLUMNS = (("Sample", "Conditions", "At each condition", "Checks"), ("Sweep", "Before each sweep"))
_PARSERS: dict[type, Callable[[str], object]] = {
    list: typing_in.numbers,
    float: typing_in.number,
    int: typing_in.whole_number,
    str: str,
}


class Form(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.fields = {field.key: field for group in GROUPS.values() for field in group}
        self.editors: dict[str, QWidget] = {}
        self._loaded: Document = {}
        self._touched: set[str] = set()
        columns = [stack(*map(self._group, names), None, spacing=8) for names in _COLUMNS]
        self.setLayout(row(*((column, 1) for column in columns), spacing=8))

    def load(self, document: Document) -> None:
        """What was typed of the sample stays: another procedure is not another cell."""
        self._loaded = document
        self._touched = {key for key in self._touched if key.startswith("sample.")}
        for key, editor in self.editors.items():
            if key not in self._touched:
                editor.blockSignals(True)
                _put(editor, self.fields[key], _value_at(document, key))
                editor.blockSignals(False)

    def read(self) -> tuple[Document, dict[str, str]]:
        """The file as it would be saved, and by key what could not be understood."""
        document, faults = copy.deepcopy(self._loaded), {}
        for key in (key for key in self.editors if key in self._touched):
            try:
                _set(document, key.split("."), _value_of(self.editors[key], self.fields[key]))
            except ValueError as error:
                faults[key] = str(error)
        return document, faults

    def mark(self, faults: Mapping[str, str]) -> None:
        for key, editor in self.editors.items():
            if isinstance(editor, Box):
                editor.mark(wrong=key in faults)

    def _group(self, name: str) -> QWidget:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        for place, field in enumerate(GROUPS[name]):
            editor = self.editors[field.key] = _editor(field, partial(self._touch, field.key))
            editor.setToolTip(f"{field.tip}\nIn the file: {field.key}".strip())
            if isinstance(editor, Ticks):
                grid.addWidget(editor, place, 0, 1, 3)
                continue
            for at, widget in enumerate((label(field.name), editor, label(field.unit, "note"))):
                grid.addWidget(widget, place, at)
        grid.setColumnStretch(1, 1)
        for at, text in ((0, "Highest voltage  "), (2, "mW/cm²")):
            grid.setColumnMinimumWidth(at, self.fontMetrics().horizontalAdvance(text))
        return card(label(name, "heading"), grid, margin=7)

    def _touch(self, key: str, *_: object) -> None:
        self._touched.add(key)
        self.edited.emit()


class Ticks(QWidget):
    """A list of choices. It keeps the file's order, and what is ticked goes to its end."""

    def __init__(self, choices: list[str], on_edit: Callable[..., None]) -> None:
        super().__init__()
        self.values: list[str] = []
        self.ticks = {choice: QCheckBox(CHOICE_NAMES.get(choice, choice)) for choice in choices}
        self.setLayout(row(*self.ticks.values(), None))
        for choice, tick in self.ticks.items():
            tick.clicked.connect(partial(self._toggle, choice))
            tick.clicked.connect(on_edit)

    def put(self, values: object) -> None:
        self.values = list(values) if isinstance(values, list) else []
        for choice, tick in self.ticks.items():
            tick.setChecked(choice in self.values)

    def _toggle(self, choice: str, *_: object) -> None:
        others = [value for value in self.values if value != choice]
        self.values = others + [choice] * self.ticks[choice].isChecked()


def _editor(field: Field, on_edit: Callable[..., None]) -> QWidget:
    if field.choices and list in field.kinds:
        return Ticks(field.choices, on_edit)
    if field.choices:
        choice = QComboBox()
        choice.addItems(field.choices)
        choice.currentIndexChanged.connect(on_edit)
        return choice
    if bool in field.kinds:
        tick = QCheckBox()
        tick.toggled.connect(on_edit)
        return tick
    box = Box(field.name)
    box.textChanged.connect(on_edit)
    return box


def _put(editor: QWidget, field: Field, value: Any) -> None:
    if isinstance(editor, Box):
        editor.put(typing_in.written(value), field.when_empty or typing_in.written(field.default))
    elif isinstance(editor, Ticks):
        editor.put(field.default if value is None else value)
    elif isinstance(editor, QComboBox):
        editor.setCurrentIndex(editor.findText(str(field.default if value is None else value)))
    elif isinstance(editor, QCheckBox):
        editor.setChecked(bool(field.default if value is None else value))


def _value_of(editor: QWidget, field: Field) -> object:
    if isinstance(editor, Ticks):
        return editor.values
    if isinstance(editor, QComboBox):
        return editor.currentText()
    if isinstance(editor, QCheckBox):
        return editor.isChecked()
    assert isinstance(editor, Box)
    parse = next(parser for kind, parser in _PARSERS.items() if kind in field.kinds)
    return parse(text) if (text := editor.text().strip()) else None


def _value_at(document: Document, key: str) -> Any:
    found: Any = document
    for name in key.split("."):
        found = found.get(name) if isinstance(found, dict) else None
    return found


def _set(table: Document, names: list[str], value: object) -> None:
    """None takes the key out, and with it a table that is left empty."""
    name, *inner = names
    if inner:
        within = table[name] if isinstance(table.get(name), dict) else {}
        _set(within, inner, value)
        value = within or None
    if value is None:
        table.pop(name, None)
    else:
        table[name] = value
