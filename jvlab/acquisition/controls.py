"""What a person can ask of a running campaign. Any thread may ask."""

import threading

_LOOK_EVERY_S = 0.1


class Controls:
    def __init__(self) -> None:
        self.stop_cause: str | None = None
        self.skip_is_wanted = False
        self._may_go_on = threading.Event()
        self._may_go_on.set()

    @property
    def is_stopped(self) -> bool:
        return self.stop_cause is not None

    @property
    def is_paused(self) -> bool:
        return not self._may_go_on.is_set()

    def stop(self, cause: str = "asked to stop") -> None:
        """End the run after the present point. This takes no lock, so a signal may call it."""
        self.stop_cause = self.stop_cause or cause

    def pause(self) -> None:
        """Hold once the present sweep has ended, with the output off and the shutter closed."""
        self._may_go_on.clear()

    def carry_on(self) -> None:
        self._may_go_on.set()

    def skip(self) -> None:
        """Abandon the present step, for good."""
        self.skip_is_wanted = True

    def wait_while_paused(self) -> None:
        """In real time, even on a virtual clock, since it waits for a person."""
        while not (self.is_stopped or self._may_go_on.wait(_LOOK_EVERY_S)):
            pass
