"""What a user does to the window."""

import time

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest


def wait_for(condition, seconds=60):
    """pytest-qt's own wait keeps Python's lock from the workers' threads for most of the time."""
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it did not happen in time"
        loop = QEventLoop()
        QTimer.singleShot(5, loop.quit)
        loop.exec()


def click(button):
    assert button.isEnabled()
    assert button.isVisible()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def type_in(box, text):
    assert box.isEnabled()
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def fill_in(window, values):
    for key, text in values.items():
        type_in(window.setup.form.editors[key], text)
    window.setup.check()
