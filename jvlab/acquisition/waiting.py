"""Waits that a stop request cuts short."""

from collections.abc import Callable, Iterator

from jvlab.clock import Clock

_LOOK_EVERY_S = 0.2


class Stopped(BaseException):
    """The measurement was asked to stop. Like Ctrl-C, it passes every `except Exception`."""


class Skipped(BaseException):
    """The step was asked to end, and the campaign to go on."""


class Waiter:
    """`announce` is told what the rig is waiting for, and `observe` each temperature and light."""

    def __init__(
        self,
        clock: Clock,
        should_stop: Callable[[], bool] = lambda: False,
        announce: Callable[[str], None] = lambda _: None,
        observe: Callable[[float | None, float | None], None] = lambda *_: None,
        should_skip: Callable[[], bool] = lambda: False,
    ) -> None:
        self.clock = clock
        self.announce = announce
        self.observe = observe
        self._should_stop = should_stop
        self._should_skip = should_skip

    def check(self) -> None:
        if self._should_stop():
            raise Stopped
        if self._should_skip():
            raise Skipped

    def ticks(self, duration_s: float, interval_s: float) -> Iterator[None]:
        """Now, then each interval, and last at the end. Ticks that were missed are dropped."""
        due = self.clock.now()
        end = due + duration_s
        yield
        while due < end - 1e-9:
            due = min(max(due + interval_s, self.clock.now()), end)
            self.sleep(due - self.clock.now())
            yield

    def sleep(self, seconds: float) -> None:
        self.check()
        end = self.clock.now() + seconds
        while (left := end - self.clock.now()) > 1e-6:
            self.clock.sleep(min(left, _LOOK_EVERY_S))
            self.check()
