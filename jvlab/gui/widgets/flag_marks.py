"""A curve's flags in a few characters. Each level has its own sign and its own colour."""

import functools
from collections.abc import Iterable

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter

from jvlab.curve import LEVELS, Level, level_of
from jvlab.gui import theme
from jvlab.workflows.by_hand import FLAG as SET_BY_HAND

Marks = list[tuple[str, str]]  # texts and their colours


@functools.cache
def look(level: Level) -> tuple[str, str]:
    """Its sign and its colour."""
    if level == "note":  # the usual fonts of Linux lack the sign with a circle
        has_circle = QFontMetrics(QFont()).inFontUcs4(ord("ⓘ"))
        return "ⓘ" if has_circle else "\N{INFORMATION SOURCE}", theme.GREY
    return ("⚑", theme.CAUTION) if level == "caution" else ("✖", theme.ALARM)


def marks_of(codes: Iterable[str]) -> Marks:
    """How many flags there are of each level, the gravest first, and ✎ for what is set by hand."""
    distinct = set(codes)
    levels = [level_of(code) for code in distinct - {SET_BY_HAND}]
    marks = [
        (f"{look(level)[0]}{levels.count(level)}", look(level)[1])
        for level in reversed(LEVELS)
        if level in levels
    ]
    return marks + [("✎", theme.INK)] * (SET_BY_HAND in distinct)


def as_text(marks: Marks) -> str:
    return " ".join(text for text, _ in marks)


def paint(painter: QPainter, rect: QRect, marks: Marks) -> None:
    painter.save()
    painter.setClipRect(rect, Qt.ClipOperation.IntersectClip)
    for text, colour in marks:
        painter.setPen(QColor(colour))
        painter.drawText(rect, Qt.AlignmentFlag.AlignVCenter, text)
        rect = rect.adjusted(painter.fontMetrics().horizontalAdvance(f"{text} "), 0, 0, 0)
    painter.restore()
