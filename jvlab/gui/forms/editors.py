"""The widget for each kind of key. Each can `show_value`, and give its `value` back.

None stands for a key that is not in the file. `value` raises ValueError, in words for the user.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QSizePolicy, QWidget

from jvlab.gui.forms.field import Field
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import row
from jvlab.gui.widgets.typing_in import Box

OnEdit = Callable[..., None]

CHOICE_NAMES: Mapping[object, str] = {
    "sweep": "Sweep",
    "mpp": "MPP",
    "voc": "Voc",
    "jsc": "Jsc",
    "jsc-voc": "Jsc-Voc",
    "both-reverse-first": "both, reverse first",
    "high-impedance": "high impedance",
    "smu": "the source meter",
    "reference": "the reference cell's meter",
}
_SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
_PARSERS: dict[type, Callable[[str], object]] = {
    list: typing_in.numbers,
    float: typing_in.number,
    int: typing_in.whole_number,
    str: str,
}


class Text(Box):
    def __init__(
        self, field: Field, on_edit: OnEdit, parse: Callable[[str], object] | None = None
    ) -> None:
        super().__init__(field.name)
        self._when_empty = field.when_empty or typing_in.written(field.default)
        parse = parse or (_seconds if field.unit == "s" else None)
        self._parse = parse or next(p for kind, p in _PARSERS.items() if kind in field.kinds)
        self.textChanged.connect(on_edit)

    def show_value(self, value: object) -> None:
        self.put(typing_in.written(value), self._when_empty)

    def value(self) -> object:
        return self._parse(text) if (text := self.text().strip()) else None


class Tick(QCheckBox):
    def __init__(self, field: Field, on_edit: OnEdit) -> None:
        super().__init__()
        self._default = field.default
        self.toggled.connect(on_edit)

    def show_value(self, value: object) -> None:
        self.setChecked(bool(self._default if value is None else value))

    def value(self) -> object:
        return self.isChecked()


class DropDown(QComboBox):
    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(24)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a form must not change what passes under the mouse."""
        event.ignore()


class Choice(DropDown):
    def __init__(self, field: Field, on_edit: OnEdit) -> None:
        super().__init__()
        self._default = field.default
        self.offer(field.choices)
        self.currentIndexChanged.connect(on_edit)

    def offer(self, choices: Sequence[object]) -> None:
        self.blockSignals(True)
        self.clear()
        for choice in choices:
            self.addItem(CHOICE_NAMES.get(choice, str(choice)), choice)
        self.blockSignals(False)

    def show_value(self, value: object) -> None:
        """A value that is not on offer is shown all the same, beside its fault."""
        value = self._default if value is None else value
        offered = [str(self.itemData(place)) for place in range(self.count())]
        if value is not None and str(value) not in offered:
            self.addItem(str(value), value)
            offered.append(str(value))
        self.setCurrentIndex(0 if value is None else offered.index(str(value)))

    def value(self) -> object:
        return self.currentData()


class Ticks(QWidget):
    """A list of choices. It keeps the file's order, and what is ticked goes to its end."""

    def __init__(self, field: Field, on_edit: OnEdit) -> None:
        super().__init__()
        self._default = field.default
        self._values: list[Any] = []
        self.ticks = {each: QCheckBox(CHOICE_NAMES.get(each, str(each))) for each in field.choices}
        self.setLayout(row(*self.ticks.values(), None))
        for choice, tick in self.ticks.items():
            tick.clicked.connect(partial(self._toggle, choice))
            tick.clicked.connect(on_edit)

    def show_value(self, value: object) -> None:
        values = self._default if value is None else value
        self._values = list(values) if isinstance(values, list) else []
        for choice, tick in self.ticks.items():
            tick.setChecked(choice in self._values)

    def value(self) -> object:
        return self._values

    def _toggle(self, choice: str | int, *_: object) -> None:
        others = [value for value in self._values if value != choice]
        self._values = others + [choice] * self.ticks[choice].isChecked()


def _seconds(text: str) -> float:
    found = re.fullmatch(r"(.+?)\s*(s|min|h|d)", text)
    number, unit = found.groups() if found else (text, "s")
    return round(typing_in.number(number) * _SECONDS_IN[unit], 12)


Editor = Text | Tick | Choice | Ticks


def editor_for(field: Field, on_edit: OnEdit) -> Editor:
    if field.choices:
        return (Ticks if list in field.kinds else Choice)(field, on_edit)
    return (Tick if bool in field.kinds else Text)(field, on_edit)


def show_quietly(editor: Any, value: object) -> None:
    """Without counting as an edit."""
    editor.blockSignals(True)
    editor.show_value(value)
    editor.blockSignals(False)
