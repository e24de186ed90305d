"""Turn Ctrl-C and its kin into a request, so that no bus transaction or clean-up is cut."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from jvlab.acquisition.controls import Controls
from jvlab.acquisition.waiting import Stopped

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK", "SIGTSTP")
CTRL_C = "Ctrl-C"


class Interrupts:
    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._raise_at_once = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Only the main thread receives signals. One that is being ignored (nohup) stays so."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        previous = {
            number: signal.signal(number, self._on_signal)
            for number in (numbers if on_main_thread else [])
            if signal.getsignal(number) not in (signal.SIG_IGN, None)
        }
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def breaking_in(self) -> Iterator[None]:
        """For a prompt, which cannot look at the request while it waits."""
        self._raise_at_once = True
        try:
            if self._controls.is_stopped:
                raise Stopped
            yield
        finally:
            self._raise_at_once = False

    def _on_signal(self, number: int, _frame: object) -> None:
        if signal.Signals(number).name == "SIGTSTP":
            return  # Ctrl-Z would freeze the run with the cell under bias
        self._controls.stop(CTRL_C if number == signal.SIGINT else signal.Signals(number).name)
        if self._raise_at_once:
            self._raise_at_once = False
            raise Stopped
