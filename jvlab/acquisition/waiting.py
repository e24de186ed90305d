"""Waits that a stop request cuts short."""

from collections.abc import Callable

from jvlab.clock import Clock

_LOOK_EVERY_S = 0.2


class Stopped(BaseException):
    """The measurement was asked to stop. Like Ctrl-C, it passes every `except Exception`."""


class Waiter:
    """`announce` is told, now and then, what the rig is waiting for."""

    def __init__(
        self,
        clock: Clock,
        should_stop: Callable[[], bool] = lambda: False,
        announce: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.clock = clock
        self.announce = announce
        self._should_stop = should_stop

    def check(self) -> None:
        if self._should_stop():
            raise Stopped

    def sleep(self, seconds: float) -> None:
        self.check()
        end = self.clock.now() + seconds
        while (left := end - self.clock.now()) > 1e-6:
            self.clock.sleep(min(left, _LOOK_EVERY_S))
            self.check()
