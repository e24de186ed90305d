"""Time. Every wait and time stamp of a measurement goes through a Clock."""

import time
from datetime import UTC, datetime
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds on a scale that never runs backwards."""

    def sleep(self, seconds: float) -> None: ...

    def timestamp(self) -> datetime:
        """The date and time, in UTC."""


class SystemClock:
    def now(self) -> float:
        # time.monotonic() ticks only every 16 ms on Windows.
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def timestamp(self) -> datetime:
        return datetime.now(UTC)
