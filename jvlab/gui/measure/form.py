"""A procedure file as a form. Keys that it does not show pass through it unchanged."""

import copy
import re
from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from jvlab.config.procedure import ALL_PIXELS
from jvlab.gui.forms.documents import Document, put, value_at
from jvlab.gui.forms.editors import Editor, Text, Ticks, editor_for, show_quietly
from jvlab.gui.measure.fields import FIELDS, GROUPS
from jvlab.gui.widgets.parts import card, label, row, stack

_COLUMNS = (
    ("Sample", "Conditions", "At each condition", "Before each sweep"),
    ("Sweep", "Ageing"),
)
_AGEING_TIMES = ("ageing.interval_s", "ageing.duration_s")


class Form(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.fields = FIELDS
        self.editors: dict[str, Editor] = {}
        self._loaded: Document = {}
        self._touched: set[str] = set()
        self._recalled: set[str] = set()
        columns = [stack(*map(self._group, names), None, spacing=8) for names in _COLUMNS]
        self.setLayout(row(*((column, 1) for column in columns), spacing=8))

    def load(self, document: Document) -> None:
        """What was typed of the sample today stays: another procedure is not another cell."""
        self._loaded = document
        self._touched, self._recalled = self.typed_sample().keys() - self._recalled, set()
        for key, editor in self.editors.items():
            if key not in self._touched:
                show_quietly(editor, value_at(document, key))

    def typed_sample(self) -> dict[str, str]:
        return {
            key: editor.text()
            for key, editor in self.editors.items()
            if key.startswith("sample.") and key in self._touched and isinstance(editor, Text)
        }

    def recall_sample(self, typed: Mapping[str, str]) -> None:
        """What was typed on an earlier day. It gives way to the next file that is loaded."""
        self._recalled = {key for key in typed if key.startswith("sample.") and key in self.editors}
        self._touched |= self._recalled
        for key in self._recalled:
            show_quietly(self.editors[key], typed[key])

    def read(self) -> tuple[Document, dict[str, str]]:
        """The file as it would be saved, and by key what could not be understood."""
        document, faults = copy.deepcopy(self._loaded), {}
        for key in (key for key in self.editors if key in self._touched):
            try:
                put(document, key, self.editors[key].value())
            except ValueError as error:
                faults[key] = str(error)
        has_no_times = all(value_at(document, key) is None for key in _AGEING_TIMES)
        if has_no_times and any(key.startswith("ageing.") for key in self._touched):
            document.pop("ageing", None)
        return document, faults

    def offer_pixels(self, names: Sequence[str]) -> None:
        box = self.editors["pixels"]
        assert isinstance(box, Text)
        box.setPlaceholderText(f"all: {', '.join(names)}" if names else "a single cell")

    def mark(self, faults: Mapping[str, str]) -> None:
        for key, editor in self.editors.items():
            if isinstance(editor, Text):
                editor.mark(wrong=key in faults)

    def _group(self, name: str) -> QWidget:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        for place, field in enumerate(GROUPS[name]):
            on_edit = partial(self._touch, field.key)
            editor = self.editors[field.key] = (
                Text(field, on_edit, _pixels)
                if field.key == "pixels"
                else editor_for(field, on_edit)
            )
            editor.setToolTip(f"{field.tip}\nIn the file: {field.key}".strip())
            if isinstance(editor, Ticks):
                grid.addWidget(editor, place, 0, 1, 3)
                continue
            for at, widget in enumerate((label(field.name), editor, label(field.unit, "note"))):
                grid.addWidget(widget, place, at)
        grid.setColumnStretch(1, 1)
        for at, text in ((0, "Between, hold at "), (2, "mW/cm²")):
            grid.setColumnMinimumWidth(at, self.fontMetrics().horizontalAdvance(text))
        return card(label(name, "heading"), grid, margin=6)

    def _touch(self, key: str, *_: object) -> None:
        self._touched.add(key)
        self._recalled.discard(key)
        self.edited.emit()


def _pixels(text: str) -> str | list[str]:
    return ALL_PIXELS if text.lower() == ALL_PIXELS else re.findall(r"[^\s,;]+", text)
