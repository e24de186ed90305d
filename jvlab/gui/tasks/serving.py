"""A worker process: it does the window's tasks in turn, until the window has gone."""

import logging
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

from jvlab.errors import describe
from jvlab.gui.tasks.channel import Channel

log = logging.getLogger(__name__)

DONE, FAILED = "done", "failed"
# The last order, which the worker gives itself.
WINDOW_GONE = ("window-gone",)


class Abandoned(BaseException):
    """Nobody is left to want the result."""


@dataclass(frozen=True)
class Task:
    function: Callable[..., object]  # is given the Link, and then the arguments
    arguments: tuple[object, ...]


class Link:
    """A task's line to the window."""

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self.tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self.orders: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self.gone = threading.Event()
        self._channel = Channel(reader, writer, self._receive, self._end)

    def tell(self, kind: str, *news: object) -> None:
        self._channel.send((kind, *news))

    def give_up_if_alone(self) -> None:
        if self.gone.is_set():
            raise Abandoned

    def close(self) -> None:
        self._channel.close()

    def _receive(self, message: Any) -> None:
        if isinstance(message, Task):
            self.tasks.put(message)
        else:
            self.orders.put(message)

    def _end(self) -> None:
        self.gone.set()
        self.orders.put(WINDOW_GONE)
        self.tasks.put(None)


def give_way() -> None:
    """Let the window come first from now on. Windows favours the foreground by itself."""
    if sys.platform != "win32":
        os.nice(10)


def serve(reader: IO[bytes], writer: IO[bytes]) -> None:
    link = Link(reader, writer)
    try:
        while (task := link.tasks.get()) and not link.gone.is_set():
            try:
                link.tell(DONE, task.function(link, *task.arguments))
            except Abandoned:
                break
            except Exception as error:
                log.debug("A task failed", exc_info=True)
                link.tell(FAILED, describe(error))
    finally:
        link.close()


def main() -> None:
    # The pipes move off the standard streams, where a stray print would break a message.
    reader, writer = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere if sys.stderr is None else 2, 1)
    # Ctrl-C ends the window, and that ends this process. A campaign sets its own handler.
    signal.signal(signal.SIGINT, lambda *_: None)
    logging.getLogger("pyvisa").addHandler(logging.NullHandler())
    serve(reader, writer)
