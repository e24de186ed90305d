"""The window's end of a worker process.

Measuring, fitting and drawing a report in a thread would hold Python's lock against the window,
and the window would hold it against the measurement. A process of its own also outlives a crash of
the window, and so can still make the rig safe.
"""

import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import IO, Any

from PySide6.QtCore import QObject, QTimer

from jvlab.gui.tasks.channel import Channel
from jvlab.gui.tasks.serving import DONE, FAILED, Task

Listeners = Mapping[str, Callable[..., object]]

LOST = "the worker process ended unexpectedly"
_LOOK_EVERY_MS = 20
# What is left of a backlog waits for the next look, so that the window is redrawn in between.
_LONGEST_LOOK_S = 0.012
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; import jvlab.gui.tasks.serving as s; s.main()"


def launch() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes from and to a new worker."""
    process = subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *sys.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    threading.Thread(target=process.wait, daemon=True).start()
    assert process.stdout
    assert process.stdin
    return process.stdout, process.stdin


class Worker(QObject):
    """Starts with its first task. Listeners are called on the window's thread."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._channel: Channel | None = None
        self._inbox: deque[tuple[Any, ...] | None] = deque()
        self._waiting: deque[Listeners] = deque()
        self._timer = QTimer(self, interval=_LOOK_EVERY_MS)
        self._timer.timeout.connect(self._look)

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def submit(self, function: Callable[..., object], *arguments: object, **on: Any) -> None:
        """`on` has a listener for each kind of news that the task tells, `done` and `failed`."""
        if self._channel is None:
            inbox = self._inbox = deque()
            self._channel = Channel(*launch(), inbox.append, lambda: inbox.append(None))
            self._timer.start()
        self._waiting.append(on)
        self._channel.send(Task(function, arguments))

    def order(self, *words: object) -> None:
        if self._channel:
            self._channel.send(words)

    def close(self) -> None:
        """The process ends by itself, once its task has made everything safe."""
        if self._channel:
            self._channel.close()
        self._channel = None
        self._timer.stop()
        self._inbox = deque()
        self._waiting.clear()

    def _look(self) -> None:
        until = time.monotonic() + _LONGEST_LOOK_S
        while self._inbox and time.monotonic() < until:
            message = self._inbox.popleft()
            if message is None:
                orphans = list(self._waiting)
                self.close()
                for listeners in orphans:
                    listeners[FAILED](LOST)
            elif self._waiting:
                kind, *news = message
                listeners = self._waiting.popleft() if kind in (DONE, FAILED) else self._waiting[0]
                listeners[kind](*news)
