"""Labels, buttons and boxes, each in one call."""

import html
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

# With a number, a part takes that share of the spare room. None is an empty stretch.
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """Plain text, since names and messages come from files."""
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    return made


def plain_tip(text: str) -> str:
    """A tooltip has no plain mode, and would take a name such as <b>x for markup."""
    lines = html.escape(text).replace("\n", "<br>")
    is_short = max(map(len, text.split("\n"))) < 80
    return text and f'<p style="white-space: {"pre" if is_short else "normal"}">{lines}</p>'


def button(text: str, action: Callable[[], object], tip: str = "", role: str = "") -> QPushButton:
    made = QPushButton(text, autoDefault=False)
    made.setToolTip(tip)
    made.setProperty("role", role)
    made.clicked.connect(lambda: action())
    return made


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts, margin, spacing)


def stack(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin, spacing)


def card(*parts: Part, margin: int = 8) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(stack(*parts, margin=margin))
    return frame


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def text_area() -> QTextBrowser:
    area = QTextBrowser()
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def _filled(box: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> QBoxLayout:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for part in parts:
        inner, share = part if isinstance(part, tuple) else (part, 0)
        if inner is None:
            box.addStretch(1)
        elif isinstance(inner, QLayout):
            box.addLayout(inner, share)
        else:
            box.addWidget(inner, share)
    return box
