"""Messages in a strip across the window. A message box would stand between the user and Stop."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFrame

from jvlab.gui import theme
from jvlab.gui.widgets.parts import button, label, row

_MOST_LINES = 6


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self._action: Callable[[], object] = self.hide
        self._warnings: list[str] = []
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.offered = button("", lambda: self._action())
        dismiss = button("Dismiss", self.hide)
        for press in (self.offered, dismiss):
            press.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # Enter goes on working where it did
        self.setLayout(row((self._text, 1), self.offered, dismiss, margin=6))
        self.hide()

    @property
    def text(self) -> str:
        return "" if self.isHidden() else self._text.text()

    def inform(self, text: str, report: Path | None = None) -> None:
        self._say(text, "#e2f3ec", theme.INK)
        if report and report.exists():
            url = QUrl.fromLocalFile(report.absolute())
            self.offer("Open the report", lambda: QDesktopServices.openUrl(url))

    def offer(self, text: str, action: Callable[[], object]) -> None:
        """A button beside the present message."""
        self._action = action
        self.offered.setText(text)
        self.offered.show()

    def complain(self, text: str) -> None:
        lines = text.splitlines()
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"... and {len(lines) - _MOST_LINES + 1} more"]
        self._say("\n".join(lines), "#fdeceb", theme.ALARM)

    def warn(self, text: str) -> None:
        """A run's warnings gather until they are dismissed. The oldest make room."""
        earlier = self._warnings if self.text == "\n".join(self._warnings) else []
        self._warnings = [*(line for line in earlier if line != text), *text.splitlines()]
        del self._warnings[:-_MOST_LINES]
        self._say("\n".join(self._warnings), "#fff3d6", theme.INK)

    def alarm(self, text: str) -> None:
        self._say(text, theme.ALARM, "white")

    def _say(self, text: str, background: str, colour: str) -> None:
        self.setStyleSheet(f"Banner {{ background: {background}; }} QLabel {{ color: {colour}; }}")
        self._text.setText(text)
        self.offered.hide()
        self.show()
