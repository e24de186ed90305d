"""What the window remembers from one day to the next. Losing it costs nothing but convenience."""

import json
import os
from typing import TypeVar

from PySide6.QtCore import QSettings

T = TypeVar("T", str, bool, float, list[str], dict[str, str])

FILE_VARIABLE = "JVLAB_SETTINGS"


def recall(key: str, default: T) -> T:
    """The default, unless what is stored is of its type."""
    stored = _settings().value(key)
    if isinstance(default, str):
        return stored if isinstance(stored, str) else default
    try:
        value = json.loads(str(stored))
    except ValueError:
        return default
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        if not all(isinstance(item, str) for item in items):
            return default
    return value if type(value) is type(default) else default


def remember(key: str, value: T) -> None:
    # As JSON, since QSettings gives a bool back as text, and a list of one as its item.
    _settings().setValue(key, value if isinstance(value, str) else json.dumps(value))


def _settings() -> QSettings:
    if file := os.environ.get(FILE_VARIABLE):
        return QSettings(file, QSettings.Format.IniFormat)
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "jvlab", "jvlab")
