"""Ask the user to set something by hand. The window, and its Stop, stay within reach."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from jvlab.acquisition.rig.operator import UNITS, Request, is_suspect
from jvlab.gui.widgets import typing_in
from jvlab.gui.widgets.parts import button, holder, label, row, stack
from jvlab.gui.widgets.typing_in import Box


class Prompt(QDialog):
    """`answer` is given the reading, if any. After `stop`, its owner closes it with `accept`."""

    def __init__(
        self,
        parent: QWidget,
        request: Request,
        answer: Callable[[float | None], object],
        stop: Callable[[], object],
        stop_text: str = "Stop the run",
    ) -> None:
        flags = Qt.WindowType.CustomizeWindowHint | Qt.WindowType.WindowTitleHint
        super().__init__(parent, Qt.WindowType.Dialog | flags)
        self._answer, self.request = answer, request
        self._unit = UNITS.get(request.quantity, "")
        self._doubted: float | None = None
        self.setWindowTitle("jvlab is waiting for you")
        self.reading, self.fault = Box("Measured value"), label(role="fault", wrap=True)
        self.reading.setPlaceholderText("if you have one")
        self.reading.returnPressed.connect(self._confirm)
        unit = label(self._unit, "note")
        reading = holder(row(label("Measured value"), (self.reading, 1), unit))
        self.confirm = button("Done, measure  (F8)", self._confirm, role="go")
        self.stop = button(stop_text, stop)
        instruction = label(request.instruction, "heading", wrap=True)
        buttons = row(self.stop, None, self.confirm)
        self.setLayout(stack(instruction, reading, self.fault, buttons, margin=16, spacing=10))
        reading.setVisible(request.takes_reading and bool(self._unit))
        self.setMinimumWidth(56 * self.fontMetrics().horizontalAdvance("0"))
        # A key that was meant for something else must not answer for a filter, so it has its own.
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        key = QShortcut(QKeySequence("F8"), self, self._confirm, autoRepeat=False)
        key.setContext(Qt.ShortcutContext.ApplicationShortcut)
        self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        QApplication.alert(parent)

    def reject(self) -> None:
        """Escape is no answer, and the run would wait unseen."""

    def _confirm(self) -> None:
        text, unit = self.reading.text().strip(), self._unit
        try:
            value = typing_in.number(text.removesuffix(unit)) if text else None
        except ValueError as error:
            self.fault.setText(f"{error}.")
            return
        if value is not None and (value < 0 or (not value and unit == "K")):
            self.fault.setText(f"Type a positive number of {unit}, or nothing.")
        elif value is not None and value != self._doubted and is_suspect(self.request, value):
            self._doubted = value
            self.fault.setText(
                f"{value:g} {unit} is not what was expected. Correct it, or confirm again."
            )
        elif self.isVisible():
            self._answer(value)
            self.accept()
