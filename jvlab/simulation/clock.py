"""Clocks on which waiting takes no time."""

import time
from datetime import UTC, datetime, timedelta


class VirtualClock:
    """With a `speed`, a wait takes 1/speed of its length, so that a run can be watched."""

    def __init__(self, speed: float | None = None) -> None:
        self._speed = speed
        self._elapsed_s = 0.0
        self._owed_s = 0.0
        self._started = datetime.now(UTC)

    def now(self) -> float:
        return self._elapsed_s

    def skip(self, seconds: float) -> None:
        """Jump forward at once, whatever the speed."""
        self._elapsed_s += max(seconds, 0.0)

    def sleep(self, seconds: float) -> None:
        if seconds <= 0:
            return
        self._elapsed_s += seconds
        if self._speed:
            # Short waits are gathered, since the system's own sleep overshoots them.
            self._owed_s += seconds / self._speed
            if self._owed_s > 0.002:
                owed, self._owed_s = self._owed_s, 0.0
                time.sleep(owed)

    def timestamp(self) -> datetime:
        return self._started + timedelta(seconds=self._elapsed_s)


def real_wait(seconds: float, speed: float | None) -> float:
    """Sleep for the share of a wait that `speed` leaves, and return it."""
    if not speed:
        return 0.0
    time.sleep(seconds / speed)
    return seconds / speed


class SkippingClock:
    """Runs in real time, for clients that wait by their own clocks, but jumps over its waits."""

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self._zero = time.perf_counter()
        self._started = datetime.now(UTC)

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def skip(self, seconds: float) -> None:
        self._zero -= seconds

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self.skip(seconds - real_wait(seconds, self.speed))

    def timestamp(self) -> datetime:
        return self._started + timedelta(seconds=self.now())
