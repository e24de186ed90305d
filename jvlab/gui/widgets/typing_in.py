"""A box to type in, and the numbers that it may hold."""

import math
import re

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit


class Box(QLineEdit):
    """Unlike a spin box it can be empty, and it never clips or rounds what was typed."""

    entered = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.editingFinished.connect(self._finish)

    def put(self, text: str, when_empty: str = "") -> None:
        self.setText(text)
        self.setCursorPosition(0)
        self.setPlaceholderText(when_empty)
        self.mark(wrong=False)

    def mark(self, wrong: bool) -> None:
        if bool(self.property("wrong")) != wrong:
            self.setProperty("wrong", wrong)
            self.style().polish(self)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.entered.emit(self.text().strip())


def number(text: str) -> float:
    """With a decimal point or a decimal comma. Raises ValueError, in words for the user."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise ValueError(f"{text!r} can be read in two ways. Write it without a comma")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number")
    return value


def whole_number(text: str) -> int:
    if not (value := number(text)).is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def numbers(text: str) -> list[float]:
    """Apart by spaces or commas. "300 to 200 by 20" counts in steps."""
    if found := re.search(r"\d+,\d+", text):
        raise ValueError(
            f"{found[0]!r} can be read in two ways. Use a decimal point, and a space between values"
        )
    values: list[float] = []
    for steps in re.finditer(r"([^\s,;]+)(?:\s+to\s+([^\s,;]+)\s+by\s+([^\s,;]+))?", text):
        first, last, step = steps.groups()
        values += _counted(*map(number, (first, last, step))) if step else [number(first)]
    return values


def _counted(first: float, last: float, step: float) -> list[float]:
    if not step or abs((last - first) / step) > 1000:
        raise ValueError(f"steps of {step:g} from {first:g} to {last:g} are too many")
    count = math.floor(abs((last - first) / step) + 1e-9) + 1
    return [round(first + n * math.copysign(step, last - first), 10) for n in range(count)]


def written(value: object) -> str:
    """So that reading it back gives the same value."""
    if isinstance(value, list):
        return ", ".join(map(written, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
