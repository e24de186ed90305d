"""Messages both ways over a pair of pipes. Neither end ever waits for the other."""

import pickle
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

_END = object()


class Channel:
    """`on_message` and `on_end` are called on the channel's own reading thread."""

    def __init__(
        self,
        reader: IO[bytes],
        writer: IO[bytes],
        on_message: Callable[[Any], None],
        on_end: Callable[[], None],
    ) -> None:
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=self._write, args=(writer,), daemon=True).start()
        threading.Thread(target=_read, args=(reader, on_message, on_end), daemon=True).start()

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def close(self) -> None:
        """After what has been sent so far."""
        self._outbox.put(_END)

    def _write(self, writer: IO[bytes]) -> None:
        with suppress(OSError), writer:  # the other end has gone
            messages: list[object] = []
            while not (messages and messages[-1] is _END):
                # All that waits goes as one, so that a burst of points wakes the reader once.
                messages = [self._outbox.get()]
                while messages[-1] is not _END and not self._outbox.empty():
                    messages.append(self._outbox.get())
                writer.write(pickle.dumps([each for each in messages if each is not _END]))
                writer.flush()


def _read(reader: IO[bytes], on_message: Callable[[Any], None], on_end: Callable[[], None]) -> None:
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError), reader:
            while True:
                # The pipes have no names, so only jvlab's own process can write to them.
                for message in pickle.load(reader):
                    on_message(message)
    finally:
        on_end()
